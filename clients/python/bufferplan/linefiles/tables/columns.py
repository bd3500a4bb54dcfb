"""Chooses which of a table's columns are read, and warns about the others."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from bufferplan.formatting import printable
from bufferplan.linefiles.grids.grid import Clock, Row, is_blank
from bufferplan.linefiles.remarks import SeenColumn
from bufferplan.linefiles.tables import ambiguous_headers, shares
from bufferplan.linefiles.tables.table import Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import is_amount
from bufferplan.linefiles.words import hints
from bufferplan.linefiles.words.columns import BY_PRODUCT, IGNORE, Column
from bufferplan.linefiles.words.folding import words_of
from bufferplan.linefiles.words.names import SIZES, name_rank

_LISTS = {"hours", "products", BY_PRODUCT, "next", "changeovers", "crews"}


def choose(table: Table, screened: bool = True) -> None:
    """Take the known columns. Among duplicates, prefer mapped, then visible, then exactly named.

    Without `screened`, a header such as Quantity is taken to have our meaning.
    """

    def priority(position: int) -> tuple[bool, ...]:
        column = known[position]
        return (
            not column.mapped,
            position in table.grid.hidden_columns,
            column.weak_match,
            bool(column.before),
        )

    known = {
        position: column
        for position, column in enumerate(table.header.columns)
        if column and column.key != IGNORE and _could_be(column, table.cells(position))
    }
    if screened:
        known = ambiguous_headers.screened(table, known)
    names = [position for position, column in known.items() if column.key == "station"]
    for position in _name_columns(table, sorted(names, key=priority), known):
        table.take(position, known[position])
    for position in sorted(known.keys() - names, key=priority):
        column = known[position]
        duplicate = next((at for at in table.columns if _clash(table, at, position, column)), None)
        if duplicate is None:
            _take(table, position, column)
            continue
        del table.unclaimed[position]
        place, other = table.header_place(position), table.columns[duplicate].title
        if priority(duplicate) < priority(position) and not _are_two_buffers(
            table, duplicate, position
        ):
            state = "hidden, and ignored" if position in table.grid.hidden_columns else "ignored"
            table.remarks.warn(place, f"{state}, since {other} is read for the same purpose.")
        else:
            remedy = 'Remove one, or give --column "HEADER=ignore".'
            cause = f"a second column for {column.key}, beside {other}. {remedy}"
            table.remarks.refuse(place, cause)
    table.columns = dict(sorted(table.columns.items()))


def take_sizes(side: Table) -> None:
    """In a table about buffers, Capacity is the buffer, and Min and Max are its limits."""
    numeric = [at for at in side.unclaimed if any(map(is_amount, side.cells(at)))]
    ends = {at: words_of(side.unclaimed[at]) & {"min", "max"} for at in numeric}
    for position in sorted(numeric, key=lambda at: bool(ends[at])):
        words = words_of(side.unclaimed[position])
        is_size = words & SIZES or words in ({"today"}, {"current"})
        is_limit = ends[position] and (
            words == ends[position] or (is_size and "buffer" in side.keys)
        )
        key = f"{min(ends[position])}_buffer" if is_limit else "buffer"
        if (is_size or is_limit) and key not in side.keys:
            side.take(position, Column(key, side.unclaimed[position]))


def seen(table: Table, once_unclaimed: Collection[int] = ()) -> list[SeenColumn]:
    """Each column that has a header, for a user who is to choose what it means.

    A column that was `once_unclaimed` and no longer is was used to tell the layout or the units.
    """
    found = []
    for position, title in enumerate(table.header.titles):
        filled = (row.at(position) for row in table.rows if not is_blank(row.at(position)))
        cells = [printable(str(cell))[:40] for cell in islice(filled, 3)]
        column = table.columns.get(position)
        if column:
            key, unit = column.key, "" if column.problem else column.unit
        elif position in once_unclaimed and position not in table.unclaimed:
            key, unit = "layout", ""
        else:
            key, unit = "", ""
        if title:
            found.append(SeenColumn(title, key, unit, cells))
    return found


def _could_be(column: Column, cells: list[object]) -> bool:
    """A header that only weakly matches a numeric field must also have numbers under it."""
    is_guess = column.weak_match and column.field.is_numeric
    return not is_guess or any(map(is_amount, cells)) or all(map(is_none, cells))


def _name_columns(table: Table, positions: list[int], known: dict[int, Column]) -> Iterable[int]:
    def rank(position: int) -> tuple[bool, bool, bool, int]:
        cells = [cell for cell in table.cells(position) if not is_blank(cell)]
        names = set(map(text_of, cells))
        is_numbering = len(names) == len(cells) and all(name.isdigit() for name in names)
        column, is_hidden = known[position], position in table.grid.hidden_columns
        return not column.mapped, is_hidden, is_numbering, name_rank(column.title)

    first, *others = sorted(positions, key=rank) or [-1]
    if positions:
        yield first
    # One station of a document may have a "name", and another a "station".
    yield from (at for at in others if table.grid.keyed and not _overlap(table, first, at))


def _clash(table: Table, taken: int, position: int, column: Column) -> bool:
    other = table.columns[taken]
    if other.key == column.key:
        return not table.grid.keyed or _overlap(table, taken, position)
    # A weak match such as "Cases per hour" gives way to a cycle time. An availability is kept, and
    # must agree with the MTBF and MTTR.
    is_alike = other.field.path == column.field.path and "availability" not in (
        other.key,
        column.key,
    )
    is_alike = is_alike and other.name != BY_PRODUCT
    return is_alike and column.weak_match and _overlap(table, taken, position)


def _are_two_buffers(table: Table, after: int, before: int) -> bool:
    """An "Output buffer" and the next "Input buffer" are one and the same only if they agree."""
    first, second = table.columns[after], table.header.columns[before]
    if not (first.weak_match and second and second.before):
        return False
    gaps = zip(table.cells(after), table.cells(before)[1:], strict=False)
    return any(text_of(output) != text_of(following) for output, following in gaps)


def _overlap(table: Table, first: int, second: int) -> bool:
    return any(not (is_none(row.at(first)) or is_none(row.at(second))) for row in table.rows)


def _take(table: Table, position: int, column: Column) -> None:
    if column.problem:
        table.remarks.refuse(table.header_place(position), column.problem)
        column = replace(column, seconds=Fraction(1))  # so that it causes no further errors
    if position in table.grid.hidden_columns and not all(map(is_none, table.cells(position))):
        remedy = f'To leave it out, give --column "{column.title[:60]}=ignore".'
        table.remarks.warn(table.header_place(position), f"hidden, but read. {remedy}")
    table.take(position, column)


def report_unread(table: Table) -> None:
    rows = table.rows_read
    for position in range(max([len(table.header.titles), *(len(row.cells) for row in rows)])):
        filled = [row for row in rows if not is_blank(row.at(position))]
        is_beyond = position >= len(table.header.titles)
        if title := table.unclaimed.get(position):
            _report_column(table, position, title, filled)
        elif filled and (is_beyond or position in table.unclaimed):
            column = table.grid.column_name(position)
            if not (is_beyond and table.grid.separator and not table.grid.transposed):
                place = f"{table.grid.place(filled[0].number)}, {column}"
                table.remarks.warn(
                    place, f"this {column.split()[0]} has no header, and is ignored."
                )
    if table.grid.separator and not table.grid.transposed:
        hint = ""
        if table.grid.separator == ",":
            hint = " Put a number with a comma in quotes."
        elif table.grid.separator == ";" and table.keys & _LISTS:
            hint = " Put a list with semicolons in quotes."
        for row in rows:
            width = len(table.header.titles)
            if extra := [at for at in range(width, len(row.cells)) if not is_blank(row.at(at))]:
                place = f"{table.grid.place(row.number)}, column {extra[0] + 1}"
                table.remarks.refuse(place, f"the row has more cells than the header.{hint}")


def _report_column(table: Table, position: int, title: str, rows: list[Row]) -> None:
    place = table.header_place(position)
    is_constant = all(text_of(row.at(position)) in ("0", "deterministic") for row in rows)
    if hints.is_spread_of_manual_time(title) and not is_constant:
        table.remarks.refuse(
            place, "manual_time is a fixed time, and cannot vary. Give only its mean."
        )
        return
    table.remarks.warn(place, _unread(table, position, title, rows))
    for record in table.records:
        cell = record.row.at(position)
        is_on_route = record.has("to") and not is_blank(cell)
        if is_on_route or (record.routes and rows and shares.may_be_shares(title, cell)):
            record.unread.append(place)


def _unread(table: Table, position: int, title: str, rows: list[Row]) -> str:
    column = table.header.columns[position]
    if position in table.why_ignored:
        return table.why_ignored[position]
    if column and column.key == "station":
        name = next(each.title for each in table.columns.values() if each.key == "station")
        return f"ignored, since the stations' names are read from {name}."
    cells = [row.at(position) for row in rows]
    numeric = any(map(is_amount, cells))
    timed = any(isinstance(cell, Clock) or hints.has_time_unit(str(cell)) for cell in cells)
    return f"not a known column, and ignored. {hints.advice(title, numeric, timed)}"
