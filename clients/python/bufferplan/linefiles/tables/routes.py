"""A station's routes as records, from a cell, from a document's list or from a table's rows."""

from dataclasses import replace

from bufferplan.formatting import counted
from bufferplan.linefiles.grids import documents
from bufferplan.linefiles.grids.grid import Grid
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables import columns, separate_units, unread_columns
from bufferplan.linefiles.tables.header import Header, find_header
from bufferplan.linefiles.tables.references import respell, stations_of
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values import route_lists
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import CellError
from bufferplan.linefiles.words import route_headers
from bufferplan.linefiles.words.columns import IGNORE, Column
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan_api import limits
from bufferplan_api.line_fields import ROUTE_FIELDS


def table_of(table: Table, grid: Grid, header: Header, remarks: Remarks) -> Table:
    """A table with a row for each route, of which only the columns of a route are read."""
    known = list(map(_column, header.titles, header.columns))
    side = table.second(grid, replace(header, columns=known), remarks)
    columns.choose(side, screened=False)
    columns.take_sizes(side)
    side.make_records()
    return side


def _column(title: str, usual: Column | None) -> Column | None:
    if usual and usual.key in (*ROUTE_FIELDS, "to", IGNORE):
        return usual
    return route_headers.column_for(title)


def expand(table: Table, vocabulary: Vocabulary) -> None:
    """Replace each `next` that lists routes by those routes."""
    stations, count = stations_of(table), 0
    for record in table.records:
        entry = record.entries.get("next")
        if entry and not entry.cell and entry.problem:  # an empty list
            del record.entries["next"]
            if record is not table.records[-1]:
                remedy = "Write end to finish its parts, or leave it out to feed the next station."
                table.remarks.refuse(entry.place, f"lists no route. {remedy}")
        if not (entry and route_lists.is_list(entry.cell, stations.match)):
            continue
        del record.entries["next"]
        try:
            items = route_lists.routes_in(entry.cell, stations.target)
        except CellError as error:
            table.remarks.refuse(entry.place, str(error))
            continue
        if (count := count + len(items)) > limits.MAX_LINE_ROUTES:
            cause = f"more than the limit of {limits.MAX_LINE_ROUTES:,} routes in all."
            table.remarks.refuse(entry.place, cause)
            return
        grid = documents.grid_of(items, entry.place, "route", table.remarks)
        side = table_of(table, grid, find_header(grid, vocabulary), table.remarks)
        separate_units.from_notes(side)
        unread_columns.report(side)
        if len(side.records) < len(items):
            table.remarks.refuse(entry.place, "a route is empty. Give each its `to`.")
        for route in side.records:
            route.entries = {key: replace(each, refs=()) for key, each in route.entries.items()}
            if route.has("to"):
                route.entries["to"] = replace(route.entries["to"], refs=entry.refs)
            respell(route, "to", stations.target(route.value("to")))
        record.routes = side.records


def share_out_buffers(table: Table) -> None:
    """A station's `2; 4` under a buffer's column has a value for each of its routes."""
    buffered = {route for _, route in table.buffers}
    for record in (record for record in table.records if record.routes):
        for key, entry in list(record.entries.items()):
            if entry.column.before:
                cause = "with routes, a station can have several buffers before it."
                remedy = "Give each buffer with the station that fills it."
                table.remarks.refuse(entry.place, f"{cause} {remedy}")
            elif key in ROUTE_FIELDS and len(route_lists.values_in(entry.cell)) > 1:
                _share_out(table, entry, record.routes, buffered)
                record.entries[key] = replace(entry, cell=None, is_shared_out=True)


def _share_out(table: Table, entry: Entry, routes: list[Record], buffered: set[Record]) -> None:
    cells, key = route_lists.values_in(entry.cell), entry.column.key
    if len(cells) != len(routes):
        routes = [route for route in routes if route in buffered]
    if len(cells) != len(routes):
        cause = f"has {len(cells):,} values for {counted(len(routes), 'buffer')}."
        table.remarks.refuse(entry.place, f"{cause} Give one for each route, or one for all.")
        cells = [1] * len(routes)  # so that it causes no further errors
    for route, cell in zip(routes, cells, strict=True):
        own = replace(
            entry, cell=cell, refs=route.entries[key].refs if key in route.entries else ()
        )
        if not (is_none(cell) or route.has(key)):
            route.entries[key] = own
        elif not is_none(cell) and own.number != route.number(key):
            table.remarks.refuse(entry.place, f"differs from {route.entries[key].place}. Keep one.")
