"""What all further tables about the line share, whether on another sheet or below the first."""

from bufferplan.linefiles.grids.grid import Grid
from bufferplan.linefiles.tables import footnotes, hidden, separate_units, time_cells
from bufferplan.linefiles.tables.table import Table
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
