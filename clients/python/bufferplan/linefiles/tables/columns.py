"""Chooses which of a table's columns are read."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from bufferplan.formatting import printable
from bufferplan.linefiles.grids.grid import is_blank
from bufferplan.linefiles.remarks import SeenColumn
from bufferplan.linefiles.tables import ambiguous_headers, contents, meanings
from bufferplan.linefiles.tables.table import Table, text_of
from bufferplan.linefiles.tables.unread_columns import column_id
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import is_amount
from bufferplan.linefiles.words.columns import BY_PRODUCT, IGNORE, Column
from bufferplan.linefiles.words.folding import words_of
from bufferplan.linefiles.words.names import SIZES, name_rank
from bufferplan.linefiles.words.vocabulary import answered, meant

_UNREAD = {"unknown": "the file is refused"}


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

    _take_answers(table)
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
        _ask_of_duplicate(
            table, position, column, priority(duplicate) < priority(position), duplicate
        )
    _take_partner(table)
    table.columns = dict(sorted(table.columns.items()))


def _take_answers(table: Table) -> None:
    """The vocabulary has those for plain headers. A column may also have none, or a group's."""
    header = table.header
    for position in range(max(map(len, [header.titles, *(row.cells for row in table.rows)]))):
        answer = table.remarks.answer(column_id(table, position))
        if not (column := answer and answered(answer)):
            continue
        missing = position + 1 - len(header.titles)
        if missing > 0 and table.grid.separator:
            continue
        header.titles += [""] * missing
        header.columns += [None] * missing
        if not ((own := header.columns[position]) and own.mapped):
            title = header.titles[position] or table.grid.column_name(position)
            header.columns[position] = replace(meant(header.titles[position], column), title=title)
            table.unclaimed[position] = header.titles[position]
            if column.key == IGNORE:
                del table.unclaimed[position]


def _ask_of_duplicate(
    table: Table, position: int, column: Column, is_weaker: bool, taken: int
) -> None:
    place, other, remarks = table.header_place(position), table.columns[taken], table.remarks
    question = f"This column and {other.title} both give the {column.key}. Which is right?"
    choices = {IGNORE: f"{other.title} is read", column.key: "this column is read"}
    if not is_weaker or _are_two_buffers(table, taken, position):
        if not column.mapped:
            remarks.ask(column_id(table, position), place, question, choices)
        remedy = 'Remove one, or give --column "HEADER=ignore".'
        remarks.refuse(place, f"a second column for {column.key}, beside {other.title}. {remedy}")
        return
    is_hidden = position in table.grid.hidden_columns
    state = "hidden, and ignored" if is_hidden else "ignored"
    warning = f"{state}, since {other.title} is read for the same purpose."
    if is_hidden or other.mapped or other.key != column.key:
        remarks.warn(place, warning)
    else:
        remarks.ask(column_id(table, position), place, question, choices, warning=warning)


def _take_partner(table: Table) -> None:
    """An MTBF needs an MTTR. If the user has named one, guess the other so that the line opens."""
    named = [at for at, c in table.columns.items() if c.mapped and c.key in ("mtbf", "mttr")]
    lacking = meanings.lacking(table) & {"mtbf", "mttr"}
    if not (named and lacking and table.remarks.answer(column_id(table, named[0]))):
        return
    pattern = list(map(is_none, table.cells(named[0])))
    wanted = named[0] + (0.6 if "mttr" in lacking else -0.6)
    for position in sorted(table.unclaimed, key=lambda at: abs(at - wanted)):
        cells, title = table.cells(position), table.unclaimed[position]
        if title and list(map(is_none, cells)) == pattern and contents.holds_quantities(cells):
            choices = meanings.of_numbers(table, position, cells)
            choices = {c: text for c, text in choices.items() if c.split("_")[0] in lacking}
            unit = f"_{table.columns[named[0]].unit}"
            order = sorted(choices, key=lambda choice: not choice.endswith(unit))
            if column := order and answered(order[0]):
                question = f"{table.columns[named[0]].title} needs this column too. What is it?"
                place, id = table.header_place(position), column_id(table, position)
                table.remarks.ask(id, place, question, {c: choices[c] for c in order})
                table.take(position, replace(meant(title, column), title=title))
                return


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
        place = table.header_place(position)
        if not column.mapped:
            question = "The unit in this header is not known. What does the column hold?"
            choices = meanings.in_units(column.key)
            table.remarks.ask(column_id(table, position), place, question, _UNREAD | choices)
        table.remarks.refuse(place, column.problem)
        column = replace(column, seconds=Fraction(1))  # so that it causes no further errors
    if position in table.grid.hidden_columns and not all(map(is_none, table.cells(position))):
        remedy = f'To leave it out, give --column "{column.title[:60]}=ignore".'
        table.remarks.warn(table.header_place(position), f"hidden, but read. {remedy}")
    table.take(position, column)
