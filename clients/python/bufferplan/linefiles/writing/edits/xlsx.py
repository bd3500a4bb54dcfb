"""An xlsx workbook, edited part by part in its XML.

Loading and saving it with openpyxl would drop charts, pictures and the results of formulas.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.writing.edits import Edited, Edits, FormulaChanges, xlsx_columns
from bufferplan.linefiles.writing.edits.dependencies import Area, Names, dependents
from bufferplan.linefiles.writing.edits.xlsx_new_sheet import NewSheet
from bufferplan.linefiles.writing.edits.xlsx_sheet import SheetEditor, formulas_in, has_formulas
from bufferplan.linefiles.writing.edits.xml_stream import (
    children,
    elements,
    local_name,
    rewritten,
)

# The list of cells with formulas. Excel makes it anew, but calls a file damaged if it is wrong.
_CHAIN = re.compile(rb"<(?:\w+:)?(?:Override|Relationship)\b[^>]*calcChain[^>]*/>")
# The elements of workbook.xml that the schema puts after calcPr, and the file's end.
_AFTER_CALCULATION = re.compile(
    rb"<(\w+:)?(?:oleSize|customWorkbookViews|pivotCaches|smartTagPr|smartTagTypes|webPublishing"
    rb"|fileRecoveryPr|webPublishObjects|extLst)\b|</(\w+:)?workbook>"
)


def edited(reading: Reading, edits: Edits) -> Edited:
    original = zipfile.ZipFile(io.BytesIO(reading.book.content))
    sheets = {sheet.part: sheet.name for sheet in reading.book.sheets}
    tables = {table: sheet for part, sheet in sheets.items() for table in _tables(original, part)}
    formulas = (
        formula
        for part, sheet in sheets.items()
        for formula in formulas_in(original.read(part), sheet)
    )
    is_dependent = dependents(formulas, edits.values, _names(original, sheets, tables))

    content, changes = io.BytesIO(), FormulaChanges()
    new = NewSheet(original, sheets, edits.new_table) if edits.new_table else None
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in dict.fromkeys(original.namelist()):
            part = original.read(name)
            if name in sheets and (edits.of(sheets[name]) or has_formulas(part)):
                part = SheetEditor(sheets[name], edits, is_dependent, changes).edited(part)
            elif name in tables:
                widen = partial(xlsx_columns.widen_table, sheet=tables[name], edits=edits)
                part = rewritten(part, ["table"], widen)
            elif name.endswith("calcChain.xml"):
                continue
            elif name.endswith(("[Content_Types].xml", "workbook.xml.rels")):
                part = _CHAIN.sub(b"", part)
            elif name.endswith("/workbook.xml"):
                widen = partial(xlsx_columns.widen_filter_name, edits=edits)
                part = _recalculated_on_load(rewritten(part, ["definedName"], widen))
            elif re.search(r"pivotCacheDefinition\d*\.xml$", name):
                part = _refreshed_on_load(part)
            copy.writestr(name, new.listed_in(name, part) if new else part)
        if new:
            copy.writestr(new.part, new.xml())
    return Edited(content.getvalue(), changes)


def _tables(archive: zipfile.ZipFile, sheet_part: str) -> Iterator[str]:
    """The parts that define a sheet's tables."""
    folder, name = posixpath.split(sheet_part)
    if (links := f"{folder}/_rels/{name}.rels") in archive.namelist():
        for link in elements(archive.read(links), "Relationship"):
            if link.get("Type", "").endswith("/table"):
                yield posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")


def _names(archive: zipfile.ZipFile, sheets: dict[str, str], tables: dict[str, str]) -> Names:
    names = Names(list(sheets.values()))
    for part in archive.namelist():
        if part.endswith("/workbook.xml"):
            for each in elements(archive.read(part), "definedName"):
                names.defined.setdefault(each.attrib["name"].casefold(), []).append(each.text or "")
        elif part in tables:
            [table] = elements(archive.read(part), "table")
            [columns] = children(table, "tableColumns")
            names.tables[table.attrib["displayName"].casefold()] = (
                Area.parse(tables[part], table.attrib["ref"]),
                [column.attrib["name"].casefold() for column in columns],
            )
    return names


def _recalculated_on_load(workbook: bytes) -> bytes:
    """Excel heeds this setting. LibreOffice does not, and needs the old results removed."""

    def recalculate(settings: Element) -> list[Element]:
        settings.set("fullCalcOnLoad", "1")
        return [settings]

    def insert(match: re.Match[bytes]) -> bytes:
        prefix = match[1] or match[2] or b""
        return b'<%scalcPr fullCalcOnLoad="1"/>%s' % (prefix, match[0])

    if any(True for _ in elements(workbook, "calcPr")):
        return rewritten(workbook, ["calcPr"], recalculate)
    return _AFTER_CALCULATION.sub(insert, workbook, count=1)


def _refreshed_on_load(cache: bytes) -> bytes:
    """A pivot table over the workbook's own cells keeps a copy of them, with the old buffers."""
    sources = list(elements(cache, "worksheetSource"))
    if not sources or any(local_name(key) == "id" for key in sources[0].attrib):  # another file's
        return cache
    cache = re.sub(rb"""\srefreshOnLoad=["']\w+["']""", b"", cache, count=1)
    return re.sub(rb"<(\w+:)?pivotCacheDefinition\b", rb'\g<0> refreshOnLoad="1"', cache, count=1)
