"""A routing with a row for each product at each station."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

from bufferplan.linefiles.remarks import doubt_id, slug
from bufferplan.linefiles.tables import listings
from bufferplan.linefiles.tables.contents import filled_down
from bufferplan.linefiles.tables.references import Names
from bufferplan.linefiles.tables.table import Entry, Record, Table, text_of
from bufferplan.linefiles.values.cells import is_none, read_members
from bufferplan.linefiles.values.numbers import CellError, shown
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.columns import Column, product_key
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import split
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan_api import limits
from bufferplan_api.line_fields import PROCESSING
from bufferplan_api.routes import END_NAME

_TIMES = (PROCESSING.mean, PROCESSING.rate)
_LOT = 100  # where the file gives none


class Routing(NamedTuple):
    position: int  # of the products' column
    #: By the number of a row with a time, its product. It is "" if the row is for all products.
    products: dict[int, str]
    has_lots: bool


def find(table: Table, vocabulary: Vocabulary) -> Routing | None:
    """The column that tells a station's rows apart by product. Headers may depend on it."""
    header, rows = table.header, table.station_rows
    named = [at for at, c in enumerate(header.columns) if c and c.key == "station"]
    if not named or header.keys.isdisjoint(_TIMES) or table.grid.row_word != "row":
        return None
    named.sort(key=lambda at: names.name_rank(header.titles[at]))
    stations = filled_down([folded(text_of(row.at(named[0]))) for row in rows])
    if len(set(stations)) == len(stations):
        return None
    listed, found = Names(vocabulary.products), []
    for position, title in table.unclaimed.items():
        if (column := header.columns[position]) and column.key != "products":
            continue
        cells = _products_in([row.at(position) for row in rows], listed)
        counts = Counter(filter(None, cells))
        is_grid = len(set(zip(stations, cells, strict=True))) == len(rows)
        repeats = max(counts.values(), default=0) > 1 or "" in cells
        if is_grid and repeats and 1 < len(counts) <= limits.MAX_PRODUCTS:
            is_clear = all(map(listed.match, counts)) or names.names_products(title)
            if is_clear or (min(counts.values()) > 1 and not names.names_machines(title)):
                found.append((not is_clear, position, cells))
    if not found:
        return None
    is_open, position, cells = min(found)
    if is_open and not _ask_if_products(table, position, cells):
        return None
    routing = Routing(
        position, {row.number: c for row, c in zip(rows, cells, strict=True)}, table.has_products
    )
    header.columns[position] = None
    del table.unclaimed[position]
    vocabulary.products = vocabulary.products or list(dict.fromkeys(filter(None, cells)))
    table.has_products = True
    if not routing.has_lots:
        table.listed["products"] = _lots(table, routing)
    return routing


def _products_in(cells: list[Any], listed: Names) -> list[str]:
    """A product may be named in its first row only. "" stands for all products."""
    texts = [listed.match(cell) or ("" if is_none(cell) else text_of(cell)) for cell in cells]
    counts = Counter(filled := filled_down(texts))
    if len(counts) == len(list(filter(None, texts))) and min(counts.values()) > 1:
        texts = filled
    return ["" if names.means_all(text) and not listed.match(text) else text for text in texts]


def _ask_if_products(table: Table, position: int, cells: list[str]) -> bool:
    title = table.header.titles[position]
    choice = table.remarks.ask(
        doubt_id("rows", title),
        table.header_place(position),
        f"The stations have a row for each {shown(title)}, such as {shown(max(cells))}. Are those "
        "products, or does a part pass every row?",
        {
            "series": "every row is a station of its own",
            "products": "a station's rows are its cycle times for each product",
        },
    )
    return choice == "products"


def _lots(table: Table, routing: Routing) -> dict[str, int]:
    """From a column of lots, or else from the user."""
    products = list(dict.fromkeys(filter(None, routing.products.values())))
    for position, title in list(table.unclaimed.items()):
        if split(title)[0].replace(" ", "") in listings.PRODUCTS.counts:
            table.header.columns[position] = None
            del table.unclaimed[position]
            return _lots_in_column(table, routing, position, products)
    lots = {
        "mixed": "equal numbers are made, one of each in turn",
        f"lots-of-{_LOT}": f"equal numbers are made, in lots of {_LOT}",
    }
    choice = table.remarks.ask(
        doubt_id("lots", table.header.titles[routing.position]),
        table.header_place(routing.position),
        "In what lots are the products made? The file gives none. For your own mix, add a table "
        "with the headers Product and Lot.",
        dict(reversed(lots.items())) if "changeover" in table.header.keys else lots,
    )
    return dict.fromkeys(products, 1 if choice == "mixed" else _LOT)


def _lots_in_column(
    table: Table, routing: Routing, position: int, products: list[str]
) -> dict[str, int]:
    lots: dict[str, int] = {}
    for row in table.station_rows:
        place = f"{table.grid.place(row.number)}, {table.header.titles[position]}"
        if (name := routing.products[row.number]) and not is_none(row.at(position)):
            try:
                lot = read_members(row.at(position), listings.PRODUCTS.subject, table.numbers)
                if lots.setdefault(name, lot) != lot:
                    raise CellError(f"a second lot for {shown(name)}. Give it one for the line.")
            except CellError as error:
                table.remarks.refuse(place, str(error))
                lots.setdefault(name, 1)
    for name in (name for name in products if name not in lots):
        table.remarks.refuse(table.header_place(position), f"missing for {shown(name)}.")
    return {name: lots.get(name, 1) for name in products}


def merge_into_stations(table: Table, routing: Routing | None) -> None:
    if routing is None:
        return
    rows: dict[str, dict[str, Record]] = {}  # by station and product
    below: dict[str, dict[tuple[str, ...], Record]] = {"": {}}  # rows without a time
    paths: dict[str, list[str]] = {}
    station = ""
    for record in table.records:
        if (product := routing.products.get(record.row.number)) is None:
            cells = (text_of(entry.cell) for entry in record.entries.values())
            below.setdefault(station, {}).setdefault((*cells,), record)
            continue
        station = folded(record.value("station")) or station
        rows.setdefault(station, {})[product] = record
        paths.setdefault(product, []).append(station)
    paths.pop("", None)
    order = _order(table, list(rows), paths)
    merged = {name: _merged(table, rows[name], list(paths)) for name in order}
    _route_skips(table, merged, rows, list(paths))
    table.records = list(below[""].values())
    for name, record in merged.items():
        table.records += [record, *(below.get(name, {}).values() if name else ())]
    table.remarks.how_read.append("a row for each product at each station")


def _order(table: Table, stations: list[str], paths: dict[str, list[str]]) -> list[str]:
    """The order of the rows, except that each product's stations keep their order."""
    graph = TopologicalSorter({name: list[str]() for name in stations})
    for before, after in (pair for path in paths.values() for pair in pairwise(path)):
        graph.add(after, before)
    try:
        graph.prepare()
    except CycleError:
        cause = "its products pass the stations in different orders. List each in the line's order."
        table.remarks.refuse(table.grid.source, cause)
        return stations
    order, ready = [], list[str]()
    while graph.is_active():
        ready = sorted([*ready, *graph.get_ready()], key=stations.index)
        order.append(ready.pop(0))
        graph.done(order[-1])
    return order


def _merged(table: Table, rows: dict[str, Record], products: list[str]) -> Record:
    first = next(iter(rows.values()))
    entries = {}
    for key in first.entries.keys() - {*_TIMES}:
        given = {name: record.entries[key] for name, record in rows.items() if record.has(key)}
        if key == "changeover" and len({entry.number for entry in given.values()}) > 1:
            entries["changeovers"] = _changeovers(given, products)
        else:
            entries[key] = _shared(table, first, given) if given else first.entries[key]
    times = {record.number(PROCESSING.mean) for record in rows.values()}
    is_conveyor = len(times) == 1 and names.speaks_of_conveyors(first.label)
    for product, record in rows.items():
        for entry in (record.entries[key] for key in _TIMES if record.has(key)):
            if product and not is_conveyor:
                entries[product_key(product)] = _time_for(product, entry, record)
            else:
                entries[entry.column.key] = entry
    first.entries = dict(sorted(entries.items()))
    first.modes = next((record.modes for record in rows.values() if record.modes), [])
    return first


def _shared(table: Table, station: Record, given: dict[str, Entry]) -> Entry:
    """The one value that a station has for all its products."""
    distinct = {str(e.cell if e.problem else e.number).casefold(): n for n, e in given.items()}
    chosen = next(iter(given.values()))
    if len(distinct) > 1:
        title = chosen.column.title
        choice = table.remarks.ask(
            doubt_id("differs", station.label, title),
            chosen.place,
            f"{shown(title)} differs by product, but a station has one for all. Whose holds?",
            {slug(name): f"{shown(e.cell)} holds for every product" for name, e in given.items()},
        )
        chosen = next(entry for name, entry in given.items() if slug(name) == choice)
    return replace(chosen, refs=tuple(ref for entry in given.values() for ref in entry.refs))


def _changeovers(given: dict[str, Entry], products: list[str]) -> Entry:
    """A product's row has the time that it takes to change to that product."""
    matrix = {
        before: {after: entry.cell for after, entry in given.items() if after not in (before, "")}
        for before in products
    }
    first = next(iter(given.values()))
    return replace(first, cell=matrix, column=replace(first.column, key="changeovers"))


def _time_for(product: str, entry: Entry, record: Record) -> Entry:
    key = product_key(product)
    if entry.column.key == PROCESSING.mean:
        return replace(entry, column=replace(entry.column, key=key))
    if not entry.number:
        return replace(entry, column=Column(key, entry.column.title))
    parts = record.number("parts_out") or record.number("batch") or 1
    return _in_seconds(entry, key, parts / entry.number)


def _in_seconds(entry: Entry, key: str, time: Any) -> Entry:
    seconds = Fraction(1) if entry.value.unit else None
    return replace(entry, cell=time, column=Column(key, entry.column.title, seconds=seconds))


def _route_skips(
    table: Table,
    stations: dict[str, Record],
    rows: dict[str, dict[str, Record]],
    products: list[str],
) -> None:
    """Ask what becomes of a product at a station that has no row for it."""
    paths = {product: list(stations.values()) for product in products}
    has_routes = any(record.has("next") for record in stations.values())
    for index, (name, station) in enumerate(stations.items()):
        times = [entry for entry in station.cycle_entries if entry.number]
        missing = [product for product in products if product not in rows[name]]
        is_for_all = any(map(station.has, _TIMES))
        if is_for_all or not (missing and times) or names.is_totals(station.label):
            continue
        choices = {"through": "it passes through the station, in next to no time"}
        if index and not has_routes:
            choices["bypass"] = "it goes straight to its next station, by a buffer of its own"
        for product in missing:
            choice = table.remarks.ask(
                doubt_id("skips", product, station.label),
                station.place,
                f"{shown(product)} has no row at {shown(station.label)}. Which way does it go?",
                choices,
            )
            key = product_key(product)
            station.entries[key] = _in_seconds(times[0], key, times[0].number / 100)
            if choice == "bypass":
                paths[product].remove(station)
    for station in stations.values() if any(len(p) < len(stations) for p in paths.values()) else ():
        targets: dict[str, list[str]] = {}
        for product, path in paths.items():
            if station in path:
                following = [*(each.label for each in path), END_NAME][path.index(station) + 1]
                targets.setdefault(following, []).append(product)
        routes = [{"to": target, "products": each} for target, each in targets.items()]
        cell = routes if len(routes) > 1 else next(iter(targets))
        table.put(station, "next", cell)
