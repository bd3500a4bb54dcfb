"""Copies a file's cells into another format. Formulas and styles cannot be carried over."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from bufferplan.linefiles.grids.delimited import DECLARATION, records
from bufferplan.linefiles.grids.grid import Book, Formula, Grid, Row
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.values.numbers import CellError, NumberReader
from bufferplan.linefiles.writing.edits import Edits
from bufferplan.linefiles.writing.edits.text import edited_text
from bufferplan.linefiles.writing.new_files import (
    csv_file,
    grid_of,
    int_if_whole,
    stacked,
    utf8,
    xlsx_file,
)


def edited(reading: Reading, book: Book, edits: Edits, path: Path) -> bytes:
    """`book` is the file that was read, or an edited copy of it without the outdated results."""
    table, sheets = reading.table, book.sheets
    if path.suffix.lower() == ".csv":
        if book.form == "text":
            return _with_commas(edited_text(reading, edits), table.grid.separator or ",")
        own = next(sheet for sheet in sheets if sheet.name == table.grid.sheet)
        added = [grid_of(edits.new_table.rows)] if edits.new_table else []
        return csv_file(stacked([_with_edits(own.read(None), edits), *added]))
    grids = [replace(sheet.read(None), hidden=sheet.hidden) for sheet in sheets]
    if book.form == "text":
        grids = [_with_numbers(grids[0], reading)]
    last = table.grid.rows[table.header.end - 1].number
    headers = {} if table.grid.transposed else {table.grid.sheet: last}
    grids = [_with_edits(grid, edits) for grid in grids]
    if new := edits.new_table:
        grids.append(grid_of(new.rows, new.sheet))
        headers[new.sheet] = 1
    return xlsx_file(grids, path, headers)


def _with_commas(text: str, separator: str) -> bytes:
    if declared := DECLARATION.match(text):
        text = text[declared.end() :]
    output = io.StringIO()
    csv.writer(output).writerows(records(io.StringIO(text, newline=""), separator))
    return utf8(output.getvalue())


def _with_edits(grid: Grid, edits: Edits) -> Grid:
    rows = {n: [None if isinstance(c, Formula) else c for c in cells] for n, cells in grid.rows}
    for ref, value in edits.of(grid.sheet).items():
        cells = rows.setdefault(ref.number, [])
        cells += [None] * (ref.position + 1 - len(cells))
        cells[ref.position] = value
    merges = [merge for merge in grid.merges if merge not in edits.unmerged.get(grid.sheet, ())]
    grid = replace(grid, rows=[Row(*row) for row in sorted(rows.items())], merges=merges)
    new = edits.new_cells(grid.sheet)
    if edits.adds_rows:
        return replace(grid, hidden_rows=grid.hidden_rows - {ref.number for ref in new})
    return replace(grid, hidden_columns=grid.hidden_columns - {ref.position for ref in new})


def _with_numbers(grid: Grid, reading: Reading) -> Grid:
    """Every cell of a CSV file is a text. In a workbook, a number should be a number."""
    table = reading.table
    named = [record.entries["station"] for record in table.records if record.has("station")]
    names = {(ref.number, ref.position) for entry in named for ref in entry.refs}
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
    return cell if rest else int_if_whole(float(value))
