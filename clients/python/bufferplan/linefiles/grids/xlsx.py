"""xlsx, through openpyxl."""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from typing import Any

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel

from bufferplan.linefiles.grids.grid import (
    MAX_COLUMNS,
    MAX_MERGES,
    Formula,
    Grid,
    Merge,
    Row,
    Sheet,
    filled_rows,
)
from bufferplan.linefiles.grids.number_formats import as_shown


def sheets(content: bytes, source: str) -> list[Sheet]:
    formulas = cache(lambda: load(content, results=False))

    def read(sheet: Any, top: int | None) -> Grid:
        grid = Grid(f"{source}, sheet {sheet.title}", [], sheet.title)
        grid.rows = filled_rows(_rows(sheet, formulas()[sheet.title]), grid.source, top)
        if not top:
            with zipfile.ZipFile(io.BytesIO(content)).open(part_name(sheet)) as xml:
                _add_structure(grid, xml)
        return grid

    return [
        Sheet(sheet.title, partial(read, sheet), sheet.sheet_state != "visible")
        for sheet in load(content).worksheets
    ]


def load(content: bytes, results: bool = True) -> Any:
    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)


def part_name(sheet: Any) -> str:
    """Where a sheet's XML is in the archive."""
    return str(sheet._worksheet_path)


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()  # some programs write wrong ones
    formulas.reset_dimensions()
    epoch = values.parent.epoch
    for number, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        yield Row(
            number, [_value(cell, written, epoch) for cell, written in zip(*pair, strict=True)]
        )


def _value(cell: Any, written: Any, epoch: datetime) -> Any:
    value = cell.value
    if value is None:  # a formula whose result is "" has a type that says so
        unsolved = written.data_type == "f" and cell.data_type == "n"
        return Formula(written.value) if unsolved else None
    if isinstance(value, date | time | timedelta):
        # Back to the number in the file, which means the same in the 1900 and 1904 date systems.
        value = to_excel(value, epoch)  # type: ignore[no-untyped-call]
    return as_shown(value, cell.number_format) if type(value) in (int, float) else value


def _add_structure(grid: Grid, xml: Any) -> None:
    """What is hidden or merged, which openpyxl's streaming reader does not tell."""
    number = 0
    for _, element in iterparse(xml):
        tag, size = element.tag.rpartition("}")[2], element.get("ht") or element.get("width")
        hidden = element.get("hidden") in ("1", "true") or size == "0"
        if tag == "row":
            number = int(float(element.get("r", number + 1)))
            if hidden:
                grid.hidden_rows.add(number)
            element.clear()
        elif tag == "col" and hidden:
            last = min(int(element.get("max")), MAX_COLUMNS)
            grid.hidden_columns.update(range(max(int(element.get("min")) - 1, 0), last))
        elif tag == "mergeCell" and len(grid.merges) < MAX_MERGES:
            left, top, right, bottom = (
                bound or 1 for bound in range_boundaries(element.get("ref"))
            )
            grid.merges.append(Merge(top, left - 1, bottom, right - 1))
