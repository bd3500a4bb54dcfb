"""A copy of the planner's own file, in which only the buffers have changed."""

import warnings
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput, LineWarning
from bufferplan.line import Line
from bufferplan.linefiles.grids.grid import Spot, is_blank
from bufferplan.linefiles.reading import Reading, read_content
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables.table import Record, Table
from bufferplan.linefiles.writing import plain
from bufferplan.linefiles.writing.edits import Edits, converted
from bufferplan.safe_writing import check_writable, write_whole
from bufferplan_api.line_fields import LINE_FIELDS

#: The endings of the files that can be edited as they are.
_ENDINGS = {"text": (".csv", ".tsv", ".txt"), "xlsx": (".xlsx", ".xlsm"), "ods": (".ods",)}


def check_path(reading: Reading, path: Path) -> None:
    source = Path(reading.book.source)
    if path.resolve() == source.resolve():
        cause = "is the input file, whose own buffers would be lost. Choose another name."
        raise InvalidInput((str(path), cause))
    if has_same_form(reading, path):
        check_writable(path)
    else:
        plain.check_table_path(path)


def write_like(reading: Reading, line: Line, path: Path) -> None:
    check_path(reading, path)
    content, losses = content_like(reading, line, path)
    write_whole(path, content)
    for text in losses:
        warnings.warn(text, LineWarning, stacklevel=3)


def content_like(reading: Reading, line: Line, path: Path) -> tuple[bytes, list[str]]:
    """In the format that the path's ending names, and what that could not keep."""
    book, is_same_form = reading.book, has_same_form(reading, path)
    if not is_same_form:
        plain.check_ending(path)
    if book.form == "document":  # which has no layout for a table to keep
        return plain.line_content(line, path), []
    settings = {field.name: getattr(line, field.name) for field in LINE_FIELDS}
    slots = line.buffers if len(line.stations) == len(reading.line.stations) else None
    if slots is None or replace(reading.line, **settings).with_buffers(slots) != line:
        cause = f"the line must give its buffers, and differ from {book.source} only in those."
        raise InvalidInput(("like", cause))
    edits = _edits(reading, line)
    try:
        if is_same_form:
            content = import_module(f"{__package__}.edits.{book.form}").edited(reading, edits)
        else:
            content = converted.edited(reading, edits, path)
        is_faithful = _read_again(reading, content, path, is_same_form) == line
    except Exception:  # of any kind, from a library: a search's answer is not to be lost over it
        is_faithful = False
    if not is_faithful:
        said = f"{path}: the layout of {book.source} could not be kept, so it is a plain table."
        return plain.line_content(line, path), [said]
    lost = "its other sheets, " * (path.suffix.lower() == ".csv")
    said = f"{path}: has the cells of {book.source}, but not {lost}its formulas or styles."
    return content, [said] * (not is_same_form and book.form != "text")


def _read_again(reading: Reading, content: bytes, path: Path, is_same_form: bool) -> Line:
    """What a conversion has lost, such as a sheet of buffers, shows here."""
    choices = reading.choices
    if not is_same_form:
        sheet = choices.sheet if path.suffix.lower() == ".xlsx" else None
        choices = replace(choices, sheet=sheet, encoding=None)
    return read_content(content, path, choices, Remarks()).line


def has_same_form(reading: Reading, path: Path) -> bool:
    ending = path.suffix.lower()
    is_own = ending == Path(reading.book.source).suffix.lower()
    return is_own and ending in _ENDINGS.get(reading.book.form, ())


def _edits(reading: Reading, line: Line) -> Edits:
    table, edits = reading.table, Edits(shared=_shared(reading.table))
    grid = table.grid
    free = _first_free(table)
    added: dict[str, int] = {}

    def put(record: Record, key: str, value: Any) -> None:
        if entry := record.entries.get(key):
            # In a workbook, a cell that is right today may be a formula over those that change.
            if entry.value != value or reading.book.form != "text":
                edits.values |= dict.fromkeys(entry.spots, value)
            return
        if key not in added:
            added[key] = free + len(added)
            add(grid.rows[table.header.main].number, added[key], key)
        add(record.row.number, added[key], value)

    def add(number: int, position: int, value: Any) -> None:
        spot = grid.spot(number, position)
        edits.values[spot] = value
        edits.models[spot] = grid.spot(number, free - 1)

    for record, station in zip(table.records[:-1], line.stations, strict=False):
        put(record, "buffer", station.buffer)
    for field in LINE_FIELDS:
        if (value := getattr(line, field.name)) != getattr(reading.line, field.name):
            for record in [r for r in table.records if r.has(field.name)] or table.records[:1]:
                put(record, field.name, plain.cell_of(field, value))
    return edits


def _first_free(table: Table) -> int:
    """The position for a new column."""
    rows = table.grid.rows[table.header.start :]
    if table.grid.turned:  # below any footnotes
        return len(rows[0].cells)
    return 1 + max(at for row in rows for at, cell in enumerate(row.cells) if not is_blank(cell))


def _shared(table: Table) -> set[Spot]:
    """The buffers' cells that are merged across several stations."""
    entries = [record.entries["buffer"] for record in table.records if "buffer" in record.entries]
    owners = {spot: index for index, entry in enumerate(entries) for spot in entry.spots}
    numbers = [row.number for row in table.rows]
    found: set[Spot] = set()
    for top, left, bottom, _ in table.grid.merges:
        if table.grid.spot(top, left) in owners:
            spots = {
                table.grid.spot(n, left) for n in numbers if top <= n <= bottom
            } & owners.keys()
            found |= spots if len({owners[spot] for spot in spots}) > 1 else set()
    return found
