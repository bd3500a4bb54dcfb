"""Workbooks for tests, in each format from one description."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from itertools import groupby
from xml.sax.saxutils import escape, quoteattr

import openpyxl
import xlwt
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.datetime import CALENDAR_MAC_1904

FORMATS = ("xlsx", "xls", "ods")


@dataclass
class Sheet:
    """A cell is a value, or a value and its number format. Rows and columns count from 1."""

    rows: list
    name: str = ""
    merged: list = field(default_factory=list)
    hidden_rows: list = field(default_factory=list)
    hidden_columns: list = field(default_factory=list)
    hidden: bool = False

    def cells(self):
        for r, row in enumerate(self.rows, 1):
            for c, cell in enumerate(row, 1):
                yield r, c, *(cell if isinstance(cell, tuple) else (cell, "General"))


def cells(text):
    """Rows of cells from "a,1 / b,2"."""

    def value(cell):
        return float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None

    return [[value(cell.strip()) for cell in row.split(",")] for row in re.split(r" / |\n", text)]


def workbook(*sheets, form="xlsx", from_1904=False):
    sheets = [each if isinstance(each, Sheet) else Sheet(each) for each in sheets]
    named = {sheet.name or f"S{number}": sheet for number, sheet in enumerate(sheets, 1)}
    content = io.BytesIO()
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[form](named, content, from_1904)
    return content.getvalue()


def with_part(content, name, change):
    """A workbook in which the text of one part has gone through `change`."""
    original, copy = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED) as archive:
        for each in original.namelist():
            part = original.read(each)
            archive.writestr(each, change(part.decode()) if each == name else part)
    return copy.getvalue()


def _xlsx(sheets, content, from_1904):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for name, each in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if each.hidden else "visible"
        for r, c, value, form in each.cells():
            sheet.cell(r, c, value).number_format = form
        for span in each.merged:
            sheet.merge_cells(span)
        for r in each.hidden_rows:
            sheet.row_dimensions[r].hidden = True
        for c in each.hidden_columns:
            sheet.column_dimensions[get_column_letter(c)].hidden = True
    book.save(content)


def _xls(sheets, content, from_1904):
    book = xlwt.Workbook(style_compression=2)
    book.dates_1904 = from_1904
    for name, each in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(each.hidden)
        for span in each.merged:
            left, top, right, bottom = range_boundaries(span)
            sheet.merge(top - 1, bottom - 1, left - 1, right - 1)
        for r, c, value, form in each.cells():
            sheet.write(r - 1, c - 1, value, xlwt.easyxf(num_format_str=form))
        for r in each.hidden_rows:
            sheet.row(r - 1).hidden = True
        for c in each.hidden_columns:
            sheet.col(c - 1).hidden = True
    book.save(content)


_NAMESPACES = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for prefix, name in [
        ("number", "datastyle"),
        *((n, n) for n in ("office", "table", "text", "style", "meta", "manifest")),
    ]
)
_ODS = "application/vnd.oasis.opendocument.spreadsheet"


def _ods(sheets, content, _):
    """As LibreOffice writes it: like cells as one run, and empty ones out to the sheet's end."""
    forms = sorted({form for each in sheets.values() for *_, form in each.cells()})
    styles = (
        '<style:style style:name="off" style:family="table">'
        '<style:table-properties table:display="false"/></style:style>'
    ) + "".join(_ods_style(number, form) for number, form in enumerate(forms))
    tables = "".join(_ods_table(name, each, forms) for name, each in sheets.items())
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", _ODS)
        archive.writestr("styles.xml", f"<office:document-styles {_NAMESPACES}/>")
        archive.writestr(
            "meta.xml", f"<office:document-meta {_NAMESPACES}><office:meta/></office:document-meta>"
        )
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {_NAMESPACES}/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {_NAMESPACES}><office:automatic-styles>{styles}"
            f"</office:automatic-styles><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


def _ods_style(number, form):
    kind, parts = "number", "<number:number/>"
    if label := re.search('"(.*)"', form):
        parts += f"<number:text>{label[1]}</number:text>"
    elif ":" in form:
        names = {"h": "hours", "m": "minutes", "s": "seconds"}
        kind, parts = "time", "".join(f"<number:{n}/>" for c, n in names.items() if c in form)
    elapsed = ' number:truncate-on-overflow="false"' * ("[" in form)
    return (
        f'<number:{kind}-style style:name="N{number}"{elapsed}>{parts}</number:{kind}-style>'
        f'<style:style style:name="c{number}" style:family="table-cell" '
        f'style:data-style-name="N{number}"/>'
    )


def _ods_cell(value, form, forms):
    style = f'table:style-name="c{forms.index(form)}"'
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, str):
        kind = 'office:value-type="string"'
    elif ":" in form:
        minutes, seconds = divmod(round(value * 86_400, 3), 60)
        time = f"PT{minutes // 60:02.0f}H{minutes % 60:02.0f}M{seconds:g}S"
        kind = f'office:value-type="time" office:time-value="{time}"'
    else:
        name = "percentage" if form.endswith("%") else "float"
        kind = f'office:value-type="{name}" office:value="{value!r}"'
    return (
        f"<table:table-cell {style} {kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"
    )


def _ods_table(name, sheet, forms):
    grid = {(r, c): _ods_cell(value, form, forms) for r, c, value, form in sheet.cells()}
    for span in sheet.merged:
        left, top, right, bottom = range_boundaries(span)
        spans = (
            f' table:number-rows-spanned="{bottom - top + 1}"'
            f' table:number-columns-spanned="{right - left + 1}" '
        )
        first = grid[top, left].replace(" ", spans, 1)
        covered = [(r, c) for r in range(top, bottom + 1) for c in range(left, right + 1)]
        grid |= dict.fromkeys(covered, "<table:covered-table-cell/>") | {(top, left): first}
    width, hide = max(c for _, c in grid), ' table:visibility="collapse"'
    xml = "".join(
        f"<table:table-column{hide * (c in sheet.hidden_columns)}/>" for c in range(1, width + 1)
    )
    rest = f'<table:table-cell table:number-columns-repeated="{16_384 - width}"/>'
    for r in range(1, len(sheet.rows) + 1):
        row = [grid.get((r, c), "<table:table-cell/>") for c in range(1, width + 1)]
        runs = "".join(
            re.sub(
                "-cell", f'-cell table:number-columns-repeated="{len(list(run))}"', cell, count=1
            )
            for cell, run in groupby(row)
        )
        xml += f"<table:table-row{hide * (r in sheet.hidden_rows)}>{runs}{rest}</table:table-row>"
    xml += f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table-row>'
    style = ' table:style-name="off"' * sheet.hidden
    return f"<table:table table:name={quoteattr(name)}{style}>{xml}</table:table>"
