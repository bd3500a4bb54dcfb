"""A pair of columns for each failure mode, as in `MTBF Jam` and `MTTR Jam`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from bufferplan.formatting import joined
from bufferplan.linefiles.remarks import doubt_id, slug
from bufferplan.linefiles.tables.layouts.failure_rows import split_mode
from bufferplan.linefiles.tables.references import Names
from bufferplan.linefiles.tables.table import Entry, Record, Table, text_of
from bufferplan.linefiles.values.numbers import is_amount, shown
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.headers import spaced
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan_api.line_fields import MODE_FIELDS, REPAIR, UPTIME

#: By a mode's name, its columns by position.
Modes = dict[str, dict[int, Column]]

_KEYS = ("failure", *MODE_FIELDS)
_MOST_WORDS = 8
_ALIKE = 0.6  # the smaller of two times, divided by the larger


def find(table: Table, vocabulary: Vocabulary) -> Modes:
    """The columns of each mode, which are then kept from being read as the station's own."""
    header = table.header
    plain = {
        at: column
        for at, column in enumerate(header.columns)
        if column and column.key in _KEYS and not column.problem
    }
    found = _by_group(table, plain)
    for position, title in table.unclaimed.items():
        is_open = position not in plain and (not (c := header.columns[position]) or c.problem)
        if is_open and (named := _named(title, vocabulary)):
            name = next((each for each in found if each.casefold() == named[0].casefold()), None)
            found.setdefault(name or named[0], {})[position] = named[1]
    repairs = {at: column for at, column in plain.items() if column.key == REPAIR.mean}
    if len(found) > 1 and len(plain) == len(repairs) == 1:  # one MTTR for all modes
        found = {name: repairs | columns for name, columns in found.items()}
    found = {name: columns for name, columns in found.items() if _is_whole(columns)}
    own = {at: c for at, c in plain.items() if not any(at in each for each in found.values())}
    found = _chosen(table, found, _is_whole(own), vocabulary.products) if found else {}
    for position in (position for columns in found.values() for position in columns):
        header.columns[position] = None
    return found


def names_a_mode(cell: object, vocabulary: Vocabulary) -> bool:
    is_short = isinstance(cell, str) and len(cell) < 60 and not is_amount(cell)
    return is_short and bool(_named(str(cell), vocabulary))


def _named(title: str, vocabulary: Vocabulary) -> tuple[str, Column] | None:
    """The fewest words of a header without which it is a failure's column, and that column."""
    text = re.sub(r"(?<=[^\W\d_])(?=\d)", " ", spaced(title[:200]))
    words = list(re.finditer(r"[^\W_]+", text))
    for length in range(1, len(words)) if len(words) <= _MOST_WORDS else ():
        for first, last in zip(words, words[length - 1 :], strict=False):
            rest = re.sub(r"[(\[]\W*[)\]]", " ", f"{text[: first.start()]} {text[last.end() :]}")
            column = vocabulary.column(rest)
            if column and column.key in _KEYS and not (column.problem or column.mapped):
                name = text[first.start() : last.end()].replace("_", " ")
                return name, replace(column, title=title, weak_match=False)
    return None


def _by_group(table: Table, plain: dict[int, Column]) -> Modes:
    """Repeated headers, under a row that names each group or beside a column of names."""
    counts = Counter(column.key for column in plain.values())
    if table.grid.keyed or min(counts[UPTIME.mean], counts[REPAIR.mean]) < 2:
        return {}
    main, found = table.header.main, Modes()
    above = table.grid.rows[main - 1] if main else None
    name = ""
    for position, column in plain.items():
        if counts["failure"] > 1 and column.key == "failure":
            name = str(len(found) + 1)
        elif above and counts["failure"] < 2:
            name = re.sub(r"\s*[(\[].*", "", text_of(above.at(position))) or name
        if name and not (column.mapped or column.weak_match):
            found.setdefault(name, {})[position] = column
    is_distinct = all(len({c.key for c in each.values()}) == len(each) for each in found.values())
    return found if is_distinct and len(found) > 1 else {}


def _is_whole(columns: dict[int, Column]) -> bool:
    keys = {column.key for column in columns.values()}
    given = [keys & {time.mean, time.rate} for time in (UPTIME, REPAIR)] + [keys & {"availability"}]
    return len(keys) == len(columns) and sum(map(bool, given)) > 1


def _are_alike(table: Table, found: Modes) -> bool:
    """Whether the pairs are close at every station, as two estimates of one thing would be."""
    ratios = []
    for row in table.station_rows if len(found) > 1 else ():
        for key in (UPTIME.mean, REPAIR.mean):
            cells = [
                (row.at(at), c) for each in found.values() for at, c in each.items() if c.key == key
            ]
            numbers = [Entry(cell, c, table.numbers, "", ()).number or 0 for cell, c in cells]
            if any(numbers):
                ratios.append(min(numbers) / max(numbers) if max(numbers) > 0 else 0)
    return len(ratios) > 2 and min(ratios) > _ALIKE


def _chosen(table: Table, found: Modes, has_own: bool, products: Sequence[str]) -> Modes:
    """Pairs of columns may also be other years' figures, or targets, which must not add up."""
    are_versions = len(found) > 1 and any(map(names.names_a_version, found))
    are_versions |= len(found) > 1 and all(map(Names(products).match, found))
    if not (has_own or are_versions or _are_alike(table, found)):
        return found
    choices = {"modes": "each pair of columns is a further failure mode"}
    if has_own:
        choices = {"ignore": "only the station's own MTBF and MTTR are read"} | choices
    else:
        only = {f"only-{slug(n)}": f"only {shown(n)} is read" for n in reversed(found)}
        choices = only | choices if are_versions else choices | only
    position = min(next(iter(found.values())))
    choice = table.remarks.ask(
        doubt_id("modes", table.header.titles[position]),
        table.header_place(position),
        f"Are the columns for {joined(list(map(shown, found)), 'and')} failure modes, which add "
        "up, or other figures for the same failures?",
        choices,
    )
    kept = {name: each for name, each in found.items() if choice in ("modes", f"only-{slug(name)}")}
    for position in set().union(*found.values()).difference(*kept.values()):
        table.header.columns[position] = None
        del table.unclaimed[position]
    return kept


def add_to_stations(table: Table, modes: Modes) -> None:
    uses = Counter(position for columns in modes.values() for position in columns)
    for name, columns in modes.items():
        for position, column in columns.items():
            if column.key == "failure":
                del table.unclaimed[position]
            else:
                table.take(position, column)
        for record in table.records:
            entries = {c.key: table.entry(record, at, c) for at, c in columns.items()}
            mode = Record(record.row, record.place, name, entries)
            times = [
                entries[c.key] for at, c in columns.items() if uses[at] == 1 and c.key != "failure"
            ]
            if any(entry.number or entry.problem for entry in times):
                if not mode.has("failure"):
                    label = f"Failure {name}" if name.isdigit() else name
                    named = Column("failure", "failure")
                    entries["failure"] = Entry(label, named, table.numbers, record.place, ())
                record.modes.append(split_mode(mode))
    if modes:
        table.remarks.how_read.append("failure modes as columns")
