"""Routes in a table of their own, with a row for each: From, To, and its share and buffer."""

from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from bufferplan.linefiles.grids.grid import Grid, Row
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables import routes, second_tables, unread_columns
from bufferplan.linefiles.tables.header import HEADER_WITHIN, find_header
from bufferplan.linefiles.tables.references import Names, respell, scrap_as_target, stations_of
from bufferplan.linefiles.tables.second_tables import JoinError
from bufferplan.linefiles.tables.table import Record, Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import is_amount, shown
from bufferplan.linefiles.words import names, route_headers
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan_api.routes import END_NAME


class Ends(NamedTuple):
    """The positions of a header's From and To."""

    source: int
    target: int


def ends(row: Row) -> Ends | None:
    titles = [cell if isinstance(cell, str) and not is_amount(cell) else "" for cell in row.cells]
    targets = [at for at, title in enumerate(titles) if route_headers.is_to(title)]
    sources = [at for at, title in enumerate(titles) if targets and route_headers.is_from(title)]
    sources += [at for at, title in enumerate(titles) if folded(title) == "station"]
    return Ends(sources[0], targets[0]) if sources and targets else None


def find(grid: Grid, table: Table) -> tuple[int, Ends] | None:
    """The index of a header with From and To, if most cells under From name stations."""
    for index, row in enumerate(grid.rows[:HEADER_WITHIN]):
        if found := ends(row):
            stations = stations_of(table)
            cells = (each.at(found.source) for each in grid.rows[index + 1 :])
            known = [bool(stations.match(cell)) for cell in cells if not is_none(cell)]
            is_ours = any(known) and 2 * sum(known) >= len(known)
            return (index, found) if is_ours or grid.row_word == "route" else None
    return None


def _find_by_cells(grid: Grid, table: Table) -> tuple[int, Ends] | None:
    """Two columns of stations under any headers, if two rows lead to one station."""
    if grid.keyed or any(record.routes or record.has("next") for record in table.records):
        return None
    stations, order = stations_of(table), {name: n for n, name in enumerate(table.names)}
    named = [
        {
            at: name
            for at, c in enumerate(row.cells)
            if not is_amount(c) and (name := stations.match(c))
        }
        for row in grid.rows
    ]
    start = next((index for index, each in enumerate(named) if each), 0)
    if (
        not start
        or len(named[start]) != 2
        or any(n.keys() != named[start].keys() for n in named[start:])
    ):
        return None
    for source, target in permutations(named[start]):
        pairs = [(order.get(each[source], 0), order.get(each[target], 0)) for each in named[start:]]
        if all(a < b for a, b in pairs) and len({b for _, b in pairs}) < len(pairs):
            return start - 1, Ends(source, target)
    return None


def join(table: Table, grid: Grid, vocabulary: Vocabulary, remarks: Remarks) -> list[str] | None:
    """None for another kind of table, such as one that only lists today's buffers in series."""
    by_words = find(grid, table)
    if not (found := by_words or _find_by_cells(grid, table)):
        return None
    (main, at), own = found, remarks.trial()
    header = find_header(grid, vocabulary, main)
    if not by_words:
        header.columns[at.target] = Column("to", header.titles[at.target])
    side = routes.table_of(table, grid, header, own)
    side.unclaimed.pop(at.source, None)
    second_tables.tidy(side)
    stations = stations_of(table)
    for route in side.records:
        respell(route, "to", stations.target(route.value("to")))
    sources = _sources(side, at.source, stations)
    is_exact = "share" in side.header.titles or grid.row_word == "route"
    has_figures = any(
        is_amount(cell) for position in side.unclaimed for cell in side.cells(position)
    )
    if side.keys == {"to"} and has_figures:  # such as distances
        for station in (each for each in table.records if each.label in sources.values()):
            station.unread.append(second_tables.place_of(table, grid))
        return None
    if not is_exact:
        is_by_station = bool(by_words) and not route_headers.is_from(side.header.titles[at.source])
        if not _has_splits(table, sources) and (
            is_by_station or _is_known(table, sources, stations)
        ):
            return None if side.keys != {"to"} or is_by_station else []
        _check_skipped(table, sources)
    by_station = _by_station(table, side, at.source, sources)
    for position, title in list(side.unclaimed.items()):
        if names.speaks_of_buffers(title) or folded(title) in ("id", "name", "route"):
            del side.unclaimed[position]
    unread_columns.report(side)
    for station, listed in by_station.items():
        _attach(station, listed, stations, own)
    _end_the_line(table)
    remarks.problems += own.problems
    remarks.adopt(own)
    return ["routes"]


def _end_the_line(table: Table) -> None:
    """If every other station has its routes and none ends the line, the one that is left does."""
    left = [record for record in table.records if not (record.routes or record.has("next"))]
    targets = {each.value(key) for each in table.all_records for key in ("next", "to")}
    if len(left) == 1 and left[0] is not table.records[-1] and END_NAME not in targets:
        table.put(left[0], "next", END_NAME)


def _sources(side: Table, position: int, stations: Names) -> dict[Record, str]:
    """The station that each row leaves. An empty cell repeats the one above it."""
    found, name = {}, ""
    for route in side.records:
        if not is_none(cell := route.row.at(position)):
            name = stations.match(cell) or text_of(cell)
        found[route] = name
        route.place += f" ({name[:40]})"
        route.entries = {k: replace(e, row_place=route.place) for k, e in route.entries.items()}
    return found


def _has_splits(table: Table, sources: dict[Record, str]) -> bool:
    own = set(table.names)
    pairs = {(name, r.value("to")) for r, name in sources.items() if name in own and r.has("to")}
    return len(pairs) > len(dict(pairs)) or any(record.routes for record in table.records)


def _is_known(table: Table, sources: dict[Record, str], stations: Names) -> bool:
    """Whether each row is for a buffer that the stations' own table has."""
    own = table.names
    fed = {
        name: stations.target(record.value("next")) or following
        for name, record, following in zip(own, table.records, [*own[1:], END_NAME], strict=True)
    }
    pairs = [(name, route.value("to")) for route, name in sources.items() if name in fed]
    pairs = [(name, target) for name, target in pairs if target in fed or target == END_NAME]
    backward = [(target, name) for name, target in pairs if fed[name] != target]
    # A table may have all its rows the other way round. One such row alone is a return.
    is_mirrored = len(backward) == len(pairs) and all(fed.get(a) == b for a, b in backward)
    return not backward or is_mirrored


def _check_skipped(table: Table, sources: dict[Record, str]) -> None:
    """A slip in one row must not turn the station that it skips into a feeder line."""
    own, leaving = table.names, list(sources.values())
    named = {*leaving, *(route.value("to") for route in sources)}
    named |= {each.value(key) for each in table.all_records for key in ("next", "to")}
    below = dict(zip(own, zip(own[1:], table.records, strict=False), strict=False))
    for route, name in sources.items():
        skipped, station = below.get(name, (name, route))
        if skipped not in named and leaving.count(name) == 1 and not station.has("next"):
            raise JoinError(
                f"these stations are not neighbours, so nothing would feed {skipped}. If it starts "
                "parts of its own, list its route too.",
                route.place,
            )


def _by_station(
    table: Table, side: Table, position: int, sources: dict[Record, str]
) -> dict[Record, list[Record]]:
    records: dict[str, list[Record]] = {}
    for name, record in zip(table.names, table.records, strict=True):
        records.setdefault(name, []).append(record)
    found, targets = dict[Record, list[Record]](), {*records, END_NAME}
    for route, name in sources.items():
        place = f"{route.place}, {side.header.titles[position]}"
        if len(alike := records.get(name, [])) == 1:
            found.setdefault(alike[0], []).append(route)
        elif alike:
            raise JoinError(
                f"{len(alike):,} stations are called {shown(name)}. Rename them.", place
            )
        elif folded(name) not in names.ENDS - names.SINKS:
            raise JoinError(f"{shown(name)} is not the name of a station in the line.", place)
        elif route.value("buffer"):
            side.remarks.warn(route.place, "ignored: a line has no buffer before it starts.")
        is_lost = route.has("to") and route.value("to") not in targets
        if is_lost and not route.entries["to"].problem:
            cause = f"{shown(route.value('to'))} is not the name of a station in the line, or end."
            raise JoinError(scrap_as_target(route.value("to")) or cause, route.entries["to"].place)
    return found


def _attach(station: Record, listed: list[Record], stations: Names, remarks: Remarks) -> None:
    """The table may repeat a station's `next`, and add to the routes that it lists there."""
    if not station.routes:
        targets = [route.value("to") for route in listed]
        entry = station.entries.pop("next", None)
        if entry and entry.value and stations.target(entry.value) not in targets:
            cause = f"differs from the table of routes, at {listed[0].place}. Keep one."
            remarks.refuse(entry.place, cause)
        station.routes = listed
        return
    free = list(station.routes)
    for route in listed:
        twin = next((each for each in free if each.value("to") == route.value("to")), None)
        if twin is None:
            cause = f"{station.label} lists its routes elsewhere, without this one. Keep one list."
            remarks.refuse(route.place, cause)
            continue
        free.remove(twin)
        twin.unread += route.unread
        for key, entry in route.entries.items():
            if twin.has(key) and route.has(key) and entry.number != twin.number(key):
                remarks.refuse(entry.place, f"differs from {twin.entries[key].place}. Keep one.")
            elif route.has(key) or not twin.has(key):
                twin.entries[key] = entry
