"""Excel 97 to 2003, through xlrd."""

import io
from functools import partial
from typing import Any

import xlrd

from bufferplan.linefiles.grids.grid import MAX_MERGES, Grid, Merge, Row, Sheet, filled_rows
from bufferplan.linefiles.grids.number_formats import as_shown


def sheets(content: bytes, source: str) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Sheet(sheet.name, partial(_grid, book, sheet, source), bool(sheet.visibility))
        for sheet in book.sheets()
    ]


def _grid(book: Any, sheet: Any, source: str, top: int | None) -> Grid:
    source = f"{source}, sheet {sheet.name}"
    rows = (Row(n + 1, [_value(book, cell) for cell in sheet.row(n)]) for n in range(sheet.nrows))
    return Grid(
        source,
        filled_rows(rows, source, top),
        sheet.name,
        merges=[
            Merge(first + 1, left, end, right - 1)
            for first, end, left, right in sheet.merged_cells[:MAX_MERGES]
        ],
        hidden_rows={index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden},
        hidden_columns={index for index, column in sheet.colinfo_map.items() if column.hidden},
    )


def _value(book: Any, cell: Any) -> Any:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return as_shown(cell.value, (form and form.format_str) or "")
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value or None
