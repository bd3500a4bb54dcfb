"""Accounts for each column that is not read: it is text that nothing could use, or a doubt."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import filterfalse, islice
from typing import Any

from bufferplan.linefiles.grids.grid import Row, is_blank
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables import contents, meanings, shares
from bufferplan.linefiles.tables.table import Entry, Record, Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import is_amount, shown
from bufferplan.linefiles.words import hints
from bufferplan.linefiles.words.columns import IGNORE, Column
from bufferplan.linefiles.words.vocabulary import meant

_LISTS = {"hours", "products", "cycle_times", "next", "changeovers", "crews"}
_ROUNDING = 0.03  # of a column that a planner has worked out from others
_ENOUGH = 60  # rows to judge a column by
_ORDER = {"order": "the stations stand in the order of these numbers"}
LEFT_OUT = {IGNORE: "it is left out"}


def column_id(table: Table, position: int) -> str:
    """A column without a header is known by the nearest one to its left."""
    titles = table.header.titles
    if position < len(titles) and titles[position]:
        return doubt_id("column", titles[position])
    left = max((at for at, title in enumerate(titles[:position]) if title), default=-1)
    if left < 0:
        return doubt_id("column", f"unnamed {position + 1}")
    return doubt_id("column", f"unnamed {position - left} after {titles[left]}")


def report(table: Table) -> None:
    rows, width = table.rows_read, len(table.header.titles)
    is_text = table.grid.separator and not table.grid.transposed
    for position in range(max([width, *(len(row.cells) for row in rows if not is_text)])):
        filled = [row for row in rows if not is_blank(row.at(position))]
        if title := table.unclaimed.get(position):
            _report_titled(table, position, title, filled)
        elif filled and (position in table.unclaimed or position >= width):
            column = table.grid.column_name(position)
            place = f"{table.grid.place(filled[0].number)}, {column}"
            _ask(table, position, place, f"this {column.split()[0]} has no header, and is ignored.")
    if is_text:
        _refuse_long_rows(table, rows)


def _refuse_long_rows(table: Table, rows: Sequence[Row]) -> None:
    hint, width = "", len(table.header.titles)
    if table.grid.separator == ",":
        hint = " Put a number with a comma in quotes."
    elif table.grid.separator == ";" and table.keys & _LISTS:
        hint = " Put a list with semicolons in quotes."
    for row in rows:
        if extra := [at for at in range(width, len(row.cells)) if not is_blank(row.at(at))]:
            place = f"{table.grid.place(row.number)}, column {extra[0] + 1}"
            table.remarks.refuse(place, f"the row has more cells than the header.{hint}")


def _report_titled(table: Table, position: int, title: str, rows: list[Row]) -> None:
    place = table.header_place(position)
    is_constant = all(text_of(row.at(position)) in ("0", "deterministic") for row in rows)
    if hints.is_spread_of_manual_time(title) and not is_constant:
        table.remarks.refuse(
            place, "manual_time is a fixed time, and cannot vary. Give only its mean."
        )
        return
    is_wanted = not table.remarks.is_trial_of_a_choice
    _ask(table, position, place, _warning(table, position, title, rows) if is_wanted else "")
    for record in table.records:
        cell = record.row.at(position)
        is_on_route = record.has("to") and not is_blank(cell)
        if is_on_route or (record.routes and rows and shares.may_be_shares(title, cell)):
            record.unread.append(place)


def _warning(table: Table, position: int, title: str, rows: list[Row]) -> str:
    column = table.header.columns[position]
    if position in table.why_ignored:
        return f"ignored, since {table.why_ignored[position]}."
    if column and column.key == "station":
        name = next(each.title for each in table.columns.values() if each.key == "station")
        return f"ignored, since the stations' names are read from {name}."
    numeric = any(is_amount(row.at(position)) for row in rows)
    return f"not a known column, and ignored. {hints.advice(title, numeric)}"


def _ask(table: Table, position: int, place: str, warning: str) -> None:
    id, remarks = column_id(table, position), table.remarks
    if remarks.is_trial_of_a_choice and remarks.answer(id) is None:
        return
    cells = [row.at(position) for row in sorted(table.rows_read, key=lambda row: row.number)]
    if len(cells) > _ENOUGH:
        cells = [*islice(filterfalse(is_none, cells[:-1]), _ENOUGH), cells[-1]]
    choices = _choices(table, position, cells)
    if choices is None:
        if remarks.answer(id) != IGNORE:
            remarks.warn(place, warning)
        return
    examples = list(dict.fromkeys(shown(cell) for cell in cells if not is_none(cell)))[:3]
    title = table.unclaimed.get(position)
    column = f"The column {shown(title)}" if title else "A column without a header"
    question = f"{column} has {', '.join(examples)}, and was not read. What does it hold?"
    if why := table.why_ignored.get(position):
        question = f"{column} was not read, since {why}. What does it hold?"
    choice = remarks.ask(id, place, question, LEFT_OUT | choices, warning=warning)
    if choice == "order":
        own = [contents.number_in(r.row.at(position), table.numbers) or 0 for r in table.records]
        ranks = dict(zip(table.records, _numbers_of_codes(table, position) or own, strict=True))
        table.records.sort(key=ranks.__getitem__)
    elif choice == "yield":
        _take_yield(table, position)
    elif choice.startswith("added"):
        _add_to_cycle_time(table, position, choice.partition("_")[2])


def _choices(table: Table, position: int, cells: list[Any]) -> dict[str, str] | None:
    """The ways to read it, or None if it raises no doubt."""
    if all(map(is_none, cells)):
        return None
    if shares.fit_the_routes(table, position):
        return {shares.CHOICE: "it has the share of each route"}
    as_text = meanings.of_texts(table, position, cells)
    if not contents.holds_quantities(cells):
        codes = _numbers_of_codes(table, position)
        is_mixed = contents.is_numbering(codes) and codes != sorted(codes)
        return (_ORDER if is_mixed and not table.station_names else {}) | as_text or None
    numbers = [contents.number_in(cell, table.numbers) for cell in cells if not is_none(cell)]
    values = [each for each in numbers if each is not None]
    own = [contents.number_in(r.row.at(position), table.numbers) for r in table.records[:_ENOUGH]]
    order = [each for each in own if each is not None] if None not in own else []
    is_in_front = not any(c.field.is_numeric for at, c in table.columns.items() if at < position)
    if table.station_names and position:  # its first column has the stations' names
        order = order if position in table.code_columns else []
    is_numbering = contents.is_numbering(order) and all(map(contents.is_bare, cells))
    is_rising = len(order) > 2 and order == sorted(set(order))
    if not meanings.lacking(table) and len(values) == len(numbers):
        is_neutral = set(values) == {0} or (set(values) == {1} and "buffer" in table.keys)
        is_label = contents.are_labels(values) or (is_in_front and is_rising)
        if is_numbering and order == sorted(order):
            is_label |= is_in_front or len(order) > 3
        if is_neutral or is_label or _follows_from_others(table, own):
            return None
    found = as_text | meanings.of_numbers(table, position, cells)
    if table.station_names or meanings.lacking(table):
        return found
    is_distinct = is_in_front and len(set(order)) == len(order) > 2
    if (is_numbering or is_distinct) and order != sorted(order):
        found = _ORDER | found
    if "scrap" not in table.keys and values and min(map(_as_share, values)) > 0.5:
        found["yield"] = "it is the share of good parts"
    for choice in (choice for choice in list(found) if choice.startswith("standard_deviation")):
        added = choice.replace("standard_deviation", "added")
        unit = "".join(found[choice].partition(",")[1:])
        found[added] = f"it is a time that adds to each cycle{unit}"
    return found


def _numbers_of_codes(table: Table, position: int) -> list[Fraction]:
    """The 20 and 10 of OP20 and OP10, if every station has such a code."""
    texts = [text_of(record.row.at(position)) for record in table.records]
    found = [code for text in texts if (code := re.fullmatch(r"([^\W\d]+\W?)(\d{1,3})", text))]
    are_codes = len(found) == len(texts) and len({code[1] for code in found}) == 1
    return [Fraction(int(code[2])) for code in found] if are_codes else []


def _as_share(value: Fraction) -> Fraction:
    return Fraction(0) if value > 100 else value / 100 if value > 1 else value


def _follows_from_others(table: Table, own: Sequence[Fraction | None]) -> bool:
    """Whether it only restates columns that are read, as parts an hour or a load do."""
    if len(set(own)) < 3 or not all(own):
        return False
    times, shared, slowed = [], [], []
    for record in table.records[: len(own)]:
        time, up, down = map(record.number, ("cycle_time", "mtbf", "mttr"))
        if not isinstance(time, Fraction):
            return False
        times.append(time)
        shared.append(time / (record.number("machines") or 1) / (record.number("batch") or 1))
        slowed.append(shared[-1] * (1 + down / up if up and down else 1))
    for basis in (times, shared, slowed):
        pairs = [(value, time) for value, time in zip(own, basis, strict=True) if value]
        factors = [value / time for value, time in pairs]
        is_time = any(_are_alike([*factors, Fraction(1, unit)]) for unit in (1, 60, 3600))
        is_load = _are_alike(factors) and max(value for value, _ in pairs) in (1, 100)
        if is_time or is_load or _are_alike([value * time for value, time in pairs]):
            return True
    return False


def _are_alike(values: Sequence[Fraction]) -> bool:
    return 0 < max(values) <= min(values) * (1 + _ROUNDING)


def _filled(table: Table, position: int) -> list[Record]:
    return [record for record in table.records if not is_none(record.row.at(position))]


def _take_yield(table: Table, position: int) -> None:
    column = Column("scrap", "".join(table.header.titles[position : position + 1]), mapped=True)
    for record in _filled(table, position):
        entry = table.entry(record, position, column)
        if (value := contents.number_in(entry.cell, table.numbers)) is not None:
            entry = replace(entry, cell=1 - _as_share(value))
        record.entries["scrap"] = entry


def _add_to_cycle_time(table: Table, position: int, unit: str) -> None:
    title = "".join(table.header.titles[position : position + 1])
    column = meant(title, Column("transfer_time", title).with_unit(unit))
    for record in _filled(table, position):
        more: Entry = table.entry(record, position, column)
        own = record.entries.get("cycle_time")
        if more.problem or not (own and own.value) or bool(own.value.unit) != bool(more.value.unit):
            cause = more.problem or "needs a cycle time to add to, and both need a unit or neither."
            table.remarks.refuse(more.place, cause)
        else:
            record.entries["cycle_time"] = own.times(1 + more.number / own.number)
