"""What all further tables about the line share, whether on another sheet or below the first."""

from collections.abc import Mapping

from bufferplan.linefiles.grids.grid import Grid
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables import footnotes, hidden, separate_units, time_cells
from bufferplan.linefiles.tables.table import Table, text_of
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import names

NOT_READ = "looks like part of the line, but was not read"


class JoinError(Exception):
    """Why a table cannot be joined. It has a place if one cell is to blame."""

    def __init__(self, cause: str, place: str = "") -> None:
        self.cause, self.place = cause, place


def place_of(table: Table, grid: Grid) -> str:
    if grid.keyed:
        return f"{grid.source}, {grid.sheet}"
    return grid.place(grid.rows[0].number) if grid.source == table.grid.source else grid.source


def identity(table: Table, grid: Grid) -> tuple[str, str]:
    """The id of a doubt about the whole of it, and its sheet's name or else its first header."""
    if grid.keyed or grid.source != table.grid.source:
        return doubt_id("sheet", grid.sheet), grid.sheet
    header = next((row for row in grid.rows if len(row.filled) > 1), grid.rows[0])
    return doubt_id("table", text_of(header.filled[0])), text_of(header.filled[0])


def ask_about(
    table: Table, grid: Grid, cause: str, warning: str, others: Mapping[str, str] | None = None
) -> str:
    """The doubt about a table that was not read. `others` are the ways in which it can be."""
    id, name = identity(table, grid)
    ending = "What does it hold?" if others else "Can it be left out?"
    question = f"{shown(name)} looks like part of the line, but {cause.rstrip('.')}. {ending}"
    choices = {"ignore": "it is left out", **(others or {})}
    return table.remarks.ask(id, place_of(table, grid), question, choices, warning=warning)


def tidy(side: Table) -> None:
    """Leave out its totals, notes and hidden rows, and find its units."""
    side.records = [
        record
        for record in side.records
        if not names.is_totals(record.label) or record.label in side.station_names
    ]
    for step in (footnotes.set_aside, hidden.leave_out, separate_units.from_columns):
        step(side)
    separate_units.from_notes(side)
    time_cells.check(side)
