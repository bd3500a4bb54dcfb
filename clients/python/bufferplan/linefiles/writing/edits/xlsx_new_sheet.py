"""One more sheet in an xlsx workbook: its own XML, and its entries in the lists of parts."""

import posixpath
import re
import zipfile
from itertools import count
from xml.etree.ElementTree import Element, SubElement, tostring

from bufferplan.linefiles.grids.grid import letters
from bufferplan.linefiles.writing.edits import NewTable
from bufferplan.linefiles.writing.edits.xlsx_sheet import set_value, style_at
from bufferplan.linefiles.writing.edits.xml_stream import local_name, new_element, rewritten

_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
#: Excel's usual form of the format, and its strict one: a sheet's namespace, and a link's.
_USUAL = (
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
)
_STRICT = (
    "http://purl.oclc.org/ooxml/spreadsheetml/main",
    "http://purl.oclc.org/ooxml/officeDocument/relationships",
)


class NewSheet:
    def __init__(self, archive: zipfile.ZipFile, sheets: dict[str, str], table: NewTable) -> None:
        """`sheets` has each sheet's name, by its part."""
        self._table, names = table, archive.namelist()
        model = archive.read(next(p for p, n in sheets.items() if n == table.header_like.sheet))
        self._header_style = style_at(model, table.header_like)
        self._namespace, self._links = _STRICT if _STRICT[0].encode() in model[:2000] else _USUAL
        links = next(name for name in names if name.endswith("workbook.xml.rels"))
        folder, taken = posixpath.dirname(posixpath.dirname(links)), archive.read(links)
        self._id = next(f"rId{n}" for n in count(1) if not re.search(rb"rId%d\b" % n, taken))
        targets = (f"worksheets/sheet{number}.xml" for number in count(1))
        self._target = next(each for each in targets if posixpath.join(folder, each) not in names)
        self.part = posixpath.join(folder, self._target)

    def xml(self) -> bytes:
        sheet = Element("worksheet", xmlns=self._namespace)
        view = SubElement(SubElement(sheet, "sheetViews"), "sheetView", workbookViewId="0")
        frozen = {"ySplit": "1", "topLeftCell": "A2", "activePane": "bottomLeft", "state": "frozen"}
        SubElement(view, "pane", frozen)
        columns = SubElement(sheet, "cols")
        for at, width in enumerate(self._table.widths, 1):
            SubElement(columns, "col", min=str(at), max=str(at), width=str(width), customWidth="1")
        rows = SubElement(sheet, "sheetData")
        for number, values in enumerate(self._table.rows, 1):
            row = SubElement(rows, "row", r=str(number))
            for position, value in enumerate(values):
                style = self._header_style if number == 1 else "0"
                set_value(SubElement(row, "c", r=f"{letters(position)}{number}", s=style), value)
        return bytes(tostring(sheet, "utf-8", xml_declaration=True))

    def listed_in(self, name: str, part: bytes) -> bytes:
        """Another part of the workbook, which gains an entry if it lists the sheets."""
        if name.endswith(("/workbook.xml", "workbook.xml.rels", "[Content_Types].xml")):
            return rewritten(part, ["sheets", "Relationships", "Types"], self._with_entry)
        return part

    def _with_entry(self, entries: Element) -> list[Element]:
        match local_name(entries.tag):
            case "sheets":
                number = 1 + max(int(sheet.attrib["sheetId"]) for sheet in entries)
                tag, given = "sheet", {"name": self._table.sheet, "sheetId": str(number)}
                given |= {"xmlns:r": self._links, "r:id": self._id}
            case "Relationships":
                kind = f"{self._links}/worksheet"
                tag, given = "Relationship", {"Id": self._id, "Type": kind, "Target": self._target}
            case _:
                tag, given = "Override", {"PartName": f"/{self.part}", "ContentType": _CONTENT_TYPE}
        entries.append(entry := new_element(entries, tag))
        entry.attrib = given
        return [entries]
