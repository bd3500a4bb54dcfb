"""Turns a grid into a table: finds the header, and converts any layout to a record per station."""

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.grids.grid import Book
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables import (
    columns,
    failure_totals,
    footnotes,
    hidden,
    listings,
    references,
    routes,
    separate_units,
    shares,
    time_cells,
    totals,
    unread_columns,
    unread_notes,
)
from bufferplan.linefiles.tables.header import CYCLE_KEYS, find_header
from bufferplan.linefiles.tables.layouts import (
    buffer_rows,
    buffers_before,
    failure_columns,
    failure_rows,
    feeder_columns,
    line_hours,
    machine_lists,
    route_tables,
    row_groups,
    row_per_machine,
    row_per_product,
    side_tables,
    stations_in_columns,
)
from bufferplan.linefiles.tables.row_choice import RowChoice
from bufferplan.linefiles.tables.sheets import Sheets
from bufferplan.linefiles.tables.table import Table
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan_api import limits

#: In order. Each changes the records, or does nothing to a table that is not of its kind.
_STEPS = (
    failure_rows.merge_into_stations,
    failure_totals.drop_rows,
    totals.drop,
    hidden.leave_out,
    hidden.ask_if_absent,
    buffer_rows.merge_into_stations,
    row_groups.sort_out,
    row_per_machine.merge_into_stations,
    feeder_columns.turn_into_next,
    buffers_before.shift,
)


def table_of(
    book: Book, sheet: str | None, vocabulary: Vocabulary, decimal: str | None, remarks: Remarks
) -> Table:
    remarks.sheets = [each.name for each in book.sheets if book.form not in ("text", "document")]
    sheets = Sheets(book, sheet, vocabulary, remarks)
    remarks.sheet = sheets.main.name if remarks.sheets else ""
    grid, notes = stations_in_columns.transpose_if_needed(sheets.main.read(None), vocabulary)
    if not grid.rows:
        raise InvalidInput(
            (grid.source, "is empty. `bufferplan template FILE` writes one to fill in.")
        )
    grid, twins = side_tables.split_twins(grid, vocabulary, remarks)
    header, remarks.rows = find_header(grid, vocabulary), len(grid.rows)
    grid, beside = side_tables.split_beside(grid, header)
    if beside:
        header, notes = find_header(grid, vocabulary), notes + beside
    below = side_tables.split_off(grid, header, vocabulary)[1]
    listed = [
        listings.listing(each, decimal)
        for each in (*filter(listings.is_listing, below), *sheets.listings)
    ]
    vocabulary.products, crews = (
        [
            *listings.named_in_cells(kind, grid, header, book.settings),
            *listings.listed_names(kind, listed),
        ]
        for kind in (listings.PRODUCTS, listings.CREWS)
    )
    if vocabulary.products:  # whose names may stand in headers
        header = find_header(grid, vocabulary)
    grid, below = side_tables.split_off(grid, header, vocabulary)
    if below:  # their cells must not decide what a header means
        header = find_header(grid, vocabulary)
    below = [each for each in below if not listings.is_listing(each)] + twins
    if grid.transposed:
        remarks.how_read.append("stations in columns")
    if header.end - header.start > 1:
        remarks.how_read.append(
            f"a header of {header.end - header.start} {grid.row_name(1).split()[0]}s"
        )

    table = Table(grid, header, remarks, decimal)
    table.notes += notes + book.notes
    table.has_products, table.crews = bool(vocabulary.products), crews
    is_below = any(route_tables.ends(row) for each in below for row in each.rows[:2])
    table.has_routes = "next" in header.keys or is_below or sheets.have_routes()
    row_choice = RowChoice(table)
    routing = row_per_product.find(table, vocabulary)
    modes = failure_columns.find(table, vocabulary)
    columns.choose(table)
    remarks.columns, unclaimed = columns.seen(table), set(table.unclaimed)
    table.make_records()
    is_timed = CYCLE_KEYS & {column.name for column in table.columns.values()}
    if not (is_timed or any(map(machine_lists.is_listed, table.records))):
        unread_columns.report(table)
        raise InvalidInput(*remarks.problems, *_unmapped(table, vocabulary), _no_cycle_time(table))
    line_hours.set_aside(table)
    footnotes.set_aside(table)
    separate_units.from_columns(table)
    failure_columns.add_to_stations(table, modes)
    separate_units.from_notes(table)
    time_cells.check(table)
    row_per_product.merge_into_stations(table, routing)
    for step in _STEPS:
        step(table)
    remarks.columns = columns.seen(table, unclaimed)
    machine_lists.expand(table, vocabulary)
    routes.expand(table, vocabulary)
    line_hours.from_titles(table)
    for each in below:
        side_tables.join(table, each, vocabulary, must_fit=True)
    sheets.join_others(table)
    line_hours.from_first_row(table)
    failure_totals.drop_modes(table)
    routes.share_out_buffers(table)
    shares.take_column(table)
    row_choice.settle()
    remarks.columns = columns.seen(table, unclaimed)
    listings.adopt(table, listed)
    references.resolve(table)
    unread_notes.report(table, sheets.unaccounted(), book.unread)
    separate_units.from_setting(table, book.settings.get("time_unit"))
    unread_columns.report(table)
    shares.explain_unread(table)
    remarks.problems += _unmapped(table, vocabulary)
    if not 1 <= len(table.records) <= limits.MAX_STATIONS:
        cause = f"a line has 1 to {limits.MAX_STATIONS:,} stations, not {len(table.records):,}."
        raise InvalidInput(*remarks.problems, (grid.source, cause))
    return table


def _unmapped(table: Table, vocabulary: Vocabulary) -> list[tuple[str, str]]:
    unused = [header for header in vocabulary.mapped if header not in vocabulary.used]
    return [(table.grid.source, f"has no column {header!r} to map.") for header in unused]


def _no_cycle_time(table: Table) -> tuple[str, str]:
    found = ", ".join(shown(title) for title in table.header.titles[:12] if title) or "none"
    return table.header_place(), (
        f"no column gives the cycle time or the rate. The headers found: {found}. Name one "
        'cycle_time, or map it with --column "HEADER=cycle_time".'
    )
