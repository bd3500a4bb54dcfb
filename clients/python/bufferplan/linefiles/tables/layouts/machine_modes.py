"""In a table of failure modes, a column that says which of a station's unlike machines has each."""

from bufferplan.linefiles.tables.second_tables import JoinError
from bufferplan.linefiles.tables.table import Record, Table, text_of
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.names import names_machines


def take_column(table: Table, side: Table) -> int | None:
    """The position of that column, if there is one."""
    stations = {folded(station.label) for station in table.records}
    machines = {
        folded(each.label)
        for station in table.records
        for each in station.machines or station.alike
    }
    for position, title in side.unclaimed.items() if "failure" in side.keys else ():
        named = {folded(text_of(cell)) for cell in side.cells(position)}
        if names_machines(title) and named & (machines - stations - {""}):
            del side.unclaimed[position]
            return position
    return None


def owner(station: Record, row: Record, position: int | None) -> Record:
    """The machine that a row names, or else the station."""
    name = "" if position is None else text_of(row.row.at(position))
    if name and station.alike and not (station.machines or station.modes):
        own = {"machines", *station.alike[0].entries} - {"station"}
        station.entries = {key: each for key, each in station.entries.items() if key not in own}
        station.machines = station.alike
    if not (name and station.machines):
        return station
    for machine in station.machines:
        if folded(machine.label) == folded(name):
            return machine
    known = ", ".join(machine.label for machine in station.machines)
    raise JoinError(
        f"{shown(name)} is no machine of {station.label}, which has {known}.", row.place
    )
