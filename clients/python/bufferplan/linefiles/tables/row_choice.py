"""Which rows are the line, where an unread column marks some or tells several lines apart."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, groupby

from bufferplan.linefiles.grids.grid import Row
from bufferplan.linefiles.remarks import doubt_id, slug
from bufferplan.linefiles.tables import contents
from bufferplan.linefiles.tables.table import Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import names

MOST_GROUPS = 8
_DOUBLED = "doubled"


class RowChoice:
    """It asks before the layout is known, since the layout depends on the rows that are left."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._asked: dict[int, str] = {}
        self._doubled: set[int] = set()
        for position, title in list(table.unclaimed.items()):
            if title and not table.header.columns[position]:
                self._ask(position, title)

    def settle(self) -> None:
        """Withdraw the doubts about columns that a layout has used, and double what is marked."""
        table = self._table
        for position, id in self._asked.items():
            if position not in table.unclaimed:
                table.remarks.doubts.pop(id, None)
        for record in (each for each in table.records if each.row.number in self._doubled):
            table.put(record, "machines", 2)

    def _ask(self, position: int, title: str) -> None:
        table = self._table
        rows = [r for r in table.station_rows if not names.is_totals(text_of(r.filled[0]))]
        values = [str(r.at(position)).strip() if r.at(position) is not None else "" for r in rows]
        spelt = {value.casefold(): value for value in reversed(values)}
        values = [spelt[value.casefold()] for value in values]
        if not 1 < len(set(values)) <= MOST_GROUPS:
            return
        groups = contents.filled_down(values)
        choices = {"all": "every row is part of the line"}
        if _are_lines(table, title, rows, groups):
            values = groups
            question = "Does it tell several lines or scenarios apart?"
        elif _are_marks(title, values):
            question = "Does it mark stations that are not in use, or that have two machines?"
        else:
            return
        found = [value for value, _ in Counter(values).most_common()]
        choices |= only(found)
        if values is not groups and "machines" not in table.header.keys:
            choices[_DOUBLED] = f"the rows with {_named(found[-1])} have two machines each"
        id = self._asked[position] = doubt_id("marks", title)
        question = f"This column has {' or '.join(map(_named, found[:3]))}. {question}"
        choice = table.remarks.ask(id, table.header_place(position), question, choices)
        if choice == "all":
            return
        del table.unclaimed[position]
        by_row = {row.number: value for row, value in zip(rows, values, strict=True)}
        if choice == _DOUBLED:
            self._doubled |= {number for number, value in by_row.items() if value == found[-1]}
            return
        # A row of a failure mode or a buffer goes with the station above it.
        kept, is_kept = [], True
        for row in table.rows:
            is_kept = choice in only([by_row[row.number]]) if row.number in by_row else is_kept
            if is_kept:
                kept.append(row)
        table.keep_rows(kept)


def only(groups: Sequence[str]) -> dict[str, str]:
    return {f"only-{_word(each)}": f"only the rows of {_named(each)} are read" for each in groups}


def _word(value: str) -> str:
    """A sign such as a tick is called by its name."""
    is_sign = len(value) == 1 and not value.isalnum()
    return slug(unicodedata.name(value, "") if is_sign else value)


def _named(value: str) -> str:
    return shown(value) if value else "an empty cell"


def _are_lines(table: Table, title: str, rows: Sequence[Row], groups: Sequence[str]) -> bool:
    """Sections of one line have other stations, and a buffer between them."""
    counts = Counter(groups)
    if "" in counts or len(counts) < 2 or min(counts.values()) < 2:
        return False
    if names.names_lines(title):
        return True
    if names.only_describes(title) or names.names_products(title) or names.names_machines(title):
        return False
    at = {column.key: at for at, column in enumerate(table.header.columns) if column}
    stations = [text_of(row.at(at["station"])) for row in rows] if "station" in at else [""]
    if all(stations) and 3 * len(set(stations)) <= 2 * len(rows):
        return len(set(zip(stations, groups, strict=True))) == len(rows)
    ends = list(accumulate(len(list(run)) for _, run in groupby(groups)))
    is_short = all(len(group.split()) < 3 for group in counts)
    is_linked = "buffer" in at and not is_none(rows[ends[0] - 1].at(at["buffer"]))
    is_measured = contents.holds_quantities(groups) and list(counts) != ["1", "2"]
    return len(ends) == len(counts) < 4 and is_short and not (is_linked or is_measured)


def _are_marks(title: str, values: Sequence[str]) -> bool:
    """Yes and no, crosses, or one word in most rows and another in the rest."""
    counts = Counter(values)
    if len(counts) > 3 or names.only_describes(title) or any(map(names.says_absent, counts)):
        return False
    if any(character.isdigit() for value in counts for character in value):
        return counts.keys() == {"0", "1"}
    if all(
        names.is_yes_or_no(v) or (len(v) < 2 and ("" in counts or not v.isalpha())) for v in counts
    ):
        return len(counts) == 2 or "" in counts
    is_short = all(len(value.split()) in (1, 2) for value in counts)
    return is_short and 3 * max(counts.values()) >= 2 * len(values)
