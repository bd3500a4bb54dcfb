"""Warns of a count of pallets or repairers in a title or on another sheet, which is not read."""

import re
from collections.abc import Iterable

from bufferplan.linefiles.grids.grid import Grid
from bufferplan.linefiles.tables.table import Table, note_of
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import NAMES


def report(table: Table, others: Iterable[Grid]) -> None:
    notes = [(table.grid.source, note) for note in table.notes]
    notes += [(grid.place(row.number), note_of(row)) for grid in others for row in grid.rows]
    for place, note in notes:
        found = re.fullmatch(r"([^\d:]+)[ :]*\d+( 0)?", folded(note))
        column = NAMES.get(found[1].replace(" ", "")) if found else None
        key = column and {"repair_crew": "repairers"}.get(column.key, column.key)
        if key in ("pallets", "repairers") and key not in table.keys:
            remedy = f"To use it, give the stations a column {key}, filled in one row."
            table.remarks.warn(place, f"{shown(note)} was not read. {remedy}")
