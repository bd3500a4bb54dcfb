"""A split's shares in a column beside `next`, and the warning for shares that were not read."""

from collections import Counter
from dataclasses import replace
from typing import Any

from bufferplan.formatting import counted
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values import route_lists
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.words import route_headers
from bufferplan.linefiles.words.columns import Column
from bufferplan_api.network_fields import OPEN_TO, SHARE

CHOICE = "route-shares"


def take_column(table: Table) -> None:
    """Give the routes their shares from a column such as Share, whose cells say `10%; 90%`."""
    for position, title in list(table.unclaimed.items()):
        column = route_headers.column_for(title)
        if title and table.remarks.answer(doubt_id("column", title)) == CHOICE:
            column = Column(SHARE.name, title)
        if not (column and column.key == SHARE.name):
            continue
        entries = _entries(table, position, column)
        at_splits = [entry for station, entry in entries.items() if len(station.routes) > 1]
        has_lists = any(len(route_lists.values_in(entry.cell)) > 1 for entry in at_splits)
        # A planner's own Share, such as that of the line's cost, has a value in other rows too.
        if has_lists or len(at_splits) == len(entries) > 0:
            del table.unclaimed[position]
            for station, entry in entries.items():
                _share_out(table, station, entry)


def _entries(table: Table, position: int, column: Column) -> dict[Record, Entry]:
    """By station. A share of 100% for its only route says nothing, and is left out."""
    found, own_rows = dict[Record, Entry](), set(map(id, table.rows))
    for station in table.records:
        for record in (station, *station.machines):
            if id(record.row) in own_rows and not is_none(record.row.at(position)):
                entry = table.entry(record, position, column)
                if len(station.routes) > 1 or entry.value != 1:
                    found.setdefault(station, entry)
    return found


def _share_out(table: Table, station: Record, entry: Entry) -> None:
    routes, cells = station.routes, route_lists.values_in(entry.cell)
    if len(routes) < 2:
        cause = "the station has one route, which takes all its parts. List the others under next."
        table.remarks.refuse(entry.place, cause)
    elif len(cells) != len(routes):
        cause = f"has {counted(len(cells), 'value')} for {counted(len(routes), 'route')}."
        table.remarks.refuse(entry.place, f"{cause} Give one for each route, as in 10%; 90%.")
    else:
        for route, cell in zip(routes, cells, strict=True):
            own, given = replace(entry, cell=cell, refs=()), route.entries.get(SHARE.name)
            if given is None or is_none(given.cell):
                route.entries[SHARE.name] = own
            elif not is_none(cell) and own.value != given.value:
                table.remarks.refuse(entry.place, f"differs from {given.place}. Keep one.")


def fit_the_routes(table: Table, position: int) -> bool:
    """Whether a column has a value for each route of a station that has several."""
    return any(
        1 < len(each.routes) == len(route_lists.values_in(each.row.at(position)))
        for each in table.records
    )


def may_be_shares(title: str, cell: Any) -> bool:
    """Whether an unread cell in a station's own row could be meant for its routes."""
    return route_headers.speaks_of_shares(title) or len(route_lists.values_in(cell)) > 1


def explain_unread(table: Table) -> None:
    """Add to the warning about an unread column that a split is left without shares."""
    stations: dict[str, str] = {}  # the first for each place
    for station, name in zip(table.records, table.names, strict=True):
        if _chooses_by_room(station):
            for record in (station, *station.routes):
                stations = dict.fromkeys(record.unread, name) | stations
    warnings, warned = table.remarks.warnings, table.remarks.warned
    for place, name in stations.items():
        effect = (
            f"The routes from {name} have no shares, so parts will choose by room. "
            "If it gives their shares, name its column or key `share`."
        )
        for index, text in enumerate(warnings):
            if text.startswith(f"{place}: "):
                warnings[index] = f"{text.partition(' To use it, ')[0]} {effect}"
                warned |= {id: warnings[index] for id, old in warned.items() if old == text}


def _chooses_by_room(station: Record) -> bool:
    """Whether some product has several routes open to it, of which none has a share."""
    routes, with_share = Counter[str](), set[str]()
    for route in station.routes:
        products = route.value(OPEN_TO.name) or [""]
        routes.update(products)
        if route.has(SHARE.name):
            with_share.update(products)
    is_open = any(count > 1 and name not in with_share for name, count in routes.items())
    return is_open and station.value("split") != "all"
