"""Rows of cells as a new CSV file or workbook, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.linefiles.grids.delimited import FORMULA_START
from bufferplan.linefiles.grids.grid import Clock, Grid, Labelled, Percent, Row, letters

_LONGEST_CELL = 32_767  # Excel's limit
_CLOCK_FORMATS = {"h:mm": "[h]:mm", "h:mm:ss": "[h]:mm:ss"}


def grid_of(rows: Iterable[Sequence[Any]], sheet: str = "Line") -> Grid:
    return Grid("", [Row(number, cells) for number, cells in enumerate(rows, 1)], sheet)


def stacked(grids: Sequence[Grid]) -> Grid:
    """One table below the other, with an empty row between them."""
    rows: list[Row] = []
    for grid in grids:
        offset = rows[-1].number + 1 if rows else 0
        rows += [Row(offset + number, cells) for number, cells in grid.rows]
    return replace(grids[0], rows=rows)


def as_text(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would take for a formula."""
    return f"'{text}" if FORMULA_START.match(text) else text


def csv_file(grid: Grid) -> bytes:
    text, last = io.StringIO(), 0
    writer = csv.writer(text)
    width = max(len(row.cells) for row in grid.rows)
    for number, cells in grid.rows:
        writer.writerows([[]] * min(number - last - 1, 100))
        writer.writerow([*map(_csv_cell, cells), *[None] * (width - len(cells))])
        last = number
    return utf8(text.getvalue())


def utf8(text: str) -> bytes:
    """Encode as UTF-8. Excel needs a byte-order mark for anything but ASCII."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, Percent):
        return f"{cell * 100:.15g}%"
    return as_text(cell) if isinstance(cell, str) else int_if_whole(cell)


def int_if_whole(value: Any) -> Any:
    return int(value) if type(value) is float and value.is_integer() and value < 1e15 else value


def number_text(number: float, mark: str) -> str:
    """With this decimal mark. 1.234 gains a 0, so that it cannot be taken for 1,234."""
    text = repr(int_if_whole(number))
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        text += "0"
    return text.replace(".", mark)


def xlsx_file(grids: Sequence[Grid], path: Path, headers: Mapping[str, int]) -> bytes:
    """`headers` has the number of each sheet's header row. A sheet without one is left plain."""
    from openpyxl import Workbook

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for grid in grids:
        sheet = workbook.create_sheet(grid.sheet or "Line")
        header, widths = headers.get(grid.sheet), dict[int, int]()
        if header:
            sheet.freeze_panes = f"A{header + 1}"
        for number, cells in grid.rows:
            for position, value in enumerate(cells):
                if len(str(value)) > _LONGEST_CELL:
                    cause = "too many samples for a workbook's cell. Write .csv."
                    raise InvalidInput((str(path), cause))
                if value not in (None, ""):
                    _fill(sheet.cell(number, position + 1), value, bold=number == header)
                    if number >= (header or 0):
                        widths[position] = max(widths.get(position, 0), len(str(value)))
        for position, width in widths.items():
            sheet.column_dimensions[letters(position)].width = min(width + 3, 100)
        _keep_structure(sheet, grid)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _fill(cell: Any, value: Any, bold: bool) -> None:
    from openpyxl.styles import Font

    cell.font = Font(bold=bold)
    if isinstance(value, Labelled):
        label = value.label.replace('"', "")
        cell.number_format, value = f'General" {label}"', value.value
    elif isinstance(value, Clock):
        cell.number_format = _CLOCK_FORMATS.get(value.form, value.form)
        value = value.time.total_seconds() / 86_400
    elif isinstance(value, Percent):
        cell.number_format = "0.0%"
    if isinstance(value, str):
        cell.value = "\n".join(map(printable, value.splitlines()))
        cell.data_type = "s"  # never a formula
        cell.quotePrefix = bool(FORMULA_START.match(value))
    elif isinstance(value, float):  # openpyxl would write only 16 of its 17 digits
        cell.value, cell.data_type = repr(float(value)), "n"
    else:
        cell.value = value


def _keep_structure(sheet: Any, grid: Grid) -> None:
    for number in grid.hidden_rows:
        sheet.row_dimensions[number].hidden = True
    for position in grid.hidden_columns:
        sheet.column_dimensions[letters(position)].hidden = True
    for top, left, bottom, right in grid.merges:
        sheet.merged_cells.add(f"{letters(left)}{top}:{letters(right)}{bottom}")
    if grid.hidden:
        sheet.sheet_state = "hidden"
