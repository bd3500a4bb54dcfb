"""A file's cells in another format, which is all that can be carried over."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from bufferplan.linefiles.grids.grid import Formula, Grid, Row
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.values.numbers import CellError, NumberReader
from bufferplan.linefiles.writing.edits import Edits
from bufferplan.linefiles.writing.new_files import csv_file, tidy, xlsx_file


def edited(reading: Reading, edits: Edits, path: Path) -> bytes:
    table = reading.table
    sheets = reading.book.sheets
    if path.suffix.lower() == ".csv":
        own = next(sheet for sheet in sheets if sheet.name == table.grid.sheet)
        return csv_file(_with_edits(own.read(None), edits))
    grids = [replace(sheet.read(None), hidden=sheet.hidden) for sheet in sheets]
    if reading.book.form == "text":
        grids = [_with_numbers(grids[0], reading)]
    last = table.grid.rows[table.header.end - 1].number
    headers = {} if table.grid.turned else {table.grid.sheet: last}
    return xlsx_file([_with_edits(grid, edits) for grid in grids], path, headers)


def _with_edits(grid: Grid, edits: Edits) -> Grid:
    rows = {n: [None if isinstance(c, Formula) else c for c in cells] for n, cells in grid.rows}
    for spot, value in edits.of(grid.sheet).items():
        cells = rows.setdefault(spot.number, [])
        cells += [None] * (spot.position + 1 - len(cells))
        cells[spot.position] = value
    merges = [merge for merge in grid.merges if not edits.splits(grid.sheet, merge)]
    return replace(grid, rows=[Row(*row) for row in sorted(rows.items())], merges=merges)


def _with_numbers(grid: Grid, reading: Reading) -> Grid:
    """Every cell of a CSV file is a text. In a workbook, a number should be a number."""
    table = reading.table
    named = [record.entries["station"] for record in table.records if record.has("station")]
    names = {(spot.number, spot.position) for entry in named for spot in entry.spots}
    rows = [
        Row(n, [c if (n, at) in names else _number(c, table.numbers) for at, c in enumerate(cells)])
        for n, cells in grid.rows
    ]
    return replace(grid, rows=rows)


def _number(cell: str, numbers: NumberReader) -> Any:
    if re.match(r"\s*0\d|\s*\d{16}", cell):  # a code, whose digits all matter
        return cell
    try:
        value, rest = numbers.read(cell)
    except CellError:
        return cell
    return cell if rest else tidy(float(value))
