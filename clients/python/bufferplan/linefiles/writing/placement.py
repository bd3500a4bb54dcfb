"""Which cells of the planner's file take the new buffers, and where a new column goes."""

from itertools import groupby
from typing import Any

from bufferplan.line import Line
from bufferplan.linefiles.grids.grid import MAX_COLUMNS, CellRef, Merge, is_blank
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.tables.table import Record, Table
from bufferplan.linefiles.writing import keys, plain
from bufferplan.linefiles.writing.edits import Edits
from bufferplan.linefiles.writing.failure_placement import FailurePlacement
from bufferplan_api.line_fields import LINE_FIELDS, MODE_FIELDS


def edits_for(reading: Reading, line: Line, has_new_failures: bool) -> Edits:
    table, grid = reading.table, reading.table.grid
    entries = [entry for record in table.all_records for entry in record.entries.values()]
    line_cells = {ref for entry in entries for ref in entry.refs}
    edits = Edits(adds_rows=grid.transposed, line_cells=line_cells)
    is_text = reading.book.form == "text"
    last_filled = _last_filled(table, is_text)
    free = _first_unmerged(table, last_filled + 1)
    added: dict[str, int] = {}

    def put(record: Record, key: str, value: Any) -> None:
        if entry := record.entries.get(key):
            # In a workbook, a cell that is right today may be a formula over those that change.
            if entry.value != value or not is_text or key in MODE_FIELDS:
                edits.values |= dict.fromkeys(entry.refs, value)
            return
        if key not in added:
            added[key] = free + len(added)
            add(grid.rows[table.header.main].number, added[key], key)
        add(record.row.number, added[key], value)

    def add(number: int, position: int, value: Any) -> None:
        ref = grid.ref(number, position)
        edits.values[ref] = value
        edits.neighbours[ref] = grid.ref(number, last_filled)

    sizes = []
    if line.buffers is not None and line.buffers != reading.line.buffers:
        sizes = list(zip(table.buffers, line.buffers, strict=True))
    for station, run in groupby(sizes, lambda each: each[0][0]):
        owners = {owner: size for (_, owner), size in run}
        in_own_rows = [r for r in station.routes if r in owners and _has_cell(r, "buffer")]
        for route in in_own_rows:
            put(route, "buffer", owners[route])
        # The other routes have their buffers in the station's cell, as "2; 4".
        if len(in_own_rows) < len(owners) or _lists_buffers(station):
            first, *others = owners.values()
            put(station, "buffer", "; ".join(map(str, owners.values())) if others else first)
    for field in LINE_FIELDS:
        if (value := getattr(line, field.name)) != getattr(reading.line, field.name):
            for record in [r for r in table.records if r.has(field.name)] or table.records[:1]:
                put(record, field.name, plain.cell_of(keys.of_line(line).get(field.name, value)))
    if has_new_failures:
        FailurePlacement(reading, line, edits).place(put)
    for sheet in reading.book.sheets:
        if edits.of(sheet.name):
            is_at_hand = sheet.name == grid.sheet and not grid.transposed
            _resolve_merges(edits, sheet.name, (grid if is_at_hand else sheet.read(None)).merges)
    return edits


def _has_cell(record: Record, key: str) -> bool:
    return key in record.entries and bool(record.entries[key].refs)


def _lists_buffers(station: Record) -> bool:
    return "buffer" in station.entries and station.entries["buffer"].is_shared_out


def _last_filled(table: Table, is_text: bool) -> int:
    """The position of the last column that holds anything, even a formula that shows nothing."""
    rows = table.grid.rows[table.header.start :]
    if table.grid.transposed:  # below any footnotes
        return len(rows[0].cells) - 1
    return max(
        position
        for row in rows
        for position, cell in enumerate(row.cells)
        if not is_blank(cell) or (cell == "" and not is_text)
    )


def _first_unmerged(table: Table, position: int) -> int:
    """The first column from this one on that no merged cell of the table reaches into."""
    header = table.grid.rows[table.header.main]
    numbers = [header.number, *(record.row.number for record in table.records)]
    for merge in sorted(table.grid.merges, key=lambda merge: merge.left):
        if merge.right < MAX_COLUMNS - 1 and any(merge.holds(n, position) for n in numbers):
            position = merge.right + 1
    return position


def _resolve_merges(edits: Edits, sheet: str, merges: list[Merge]) -> None:
    """Unmerge cells that would hide a new value, since a merge shows only its first cell."""
    values = edits.of(sheet)
    for merge in merges:
        inside = [ref for ref in values if merge.holds(ref.number, ref.position)]
        first = CellRef(sheet, merge.top, merge.left)
        if any(values[ref] != values.get(first) or ref.position != merge.left for ref in inside):
            edits.unmerged.setdefault(sheet, []).append(merge)
        else:
            for ref in inside[1:]:  # unseen, yet a sum would count it
                del edits.values[ref]
                edits.neighbours.pop(ref, None)
