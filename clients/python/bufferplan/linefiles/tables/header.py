"""Finds a grid's header, and joins it into one title per column if it spans several rows.

A header has a main row, which names the most columns. Rows above it may name groups of columns, and
rows below it may give units. These rows give the titles "CT [s]", "MTBF [min]" and "MTTR [min]":

              Failures (min)
    CT        MTBF    MTTR
    s
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from bufferplan.formatting import printable
from bufferplan.linefiles.grids.grid import Grid, Row, is_blank
from bufferplan.linefiles.tables.contents import is_quantity
from bufferplan.linefiles.tables.header_cells import by_cells
from bufferplan.linefiles.values.cells import are_hours, is_none
from bufferplan.linefiles.values.numbers import is_amount
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.columns import BY_PRODUCT, IGNORE, Column, is_count_unit
from bufferplan.linefiles.words.currencies import currency_in, is_currency_unit
from bufferplan.linefiles.words.folding import folded, words_of
from bufferplan.linefiles.words.headers import UNIT_OR_STATISTIC, split
from bufferplan.linefiles.words.hints import FAILURE_WORDS, OTHER_TIMES
from bufferplan.linefiles.words.notes import ALL, stated_units
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan_api.line_fields import PROCESSING

#: The fields from which a cycle time can be worked out.
CYCLE_KEYS = {
    PROCESSING.mean,
    PROCESSING.rate,
    PROCESSING.mode,
    PROCESSING.maximum,
    PROCESSING.samples,
    BY_PRODUCT,
}
HEADER_WITHIN = 50  # the header must be among the first this many rows that are not empty
#: Words that can be the unit of a count, but are more likely a column's name.
_ALSO_NAMES = ("no", "cycle", "slots", "zyklus", "ciclo")
_MORE_ROWS = 2  # the most header rows above the main one, and the most below it


@dataclass
class Header:
    #: Indices into the grid's rows: of its first row, of its main one, and of the first after it.
    start: int
    main: int
    end: int
    titles: list[str]
    columns: list[Column | None]

    @property
    def keys(self) -> set[str]:
        return _keys(self.columns)

    def gives_cycle_time(self, certainly: bool = False) -> bool:
        """Whether a column gives the cycle time or the rate.

        With `certainly`, weak matches do not count. Nor do times by product, since a table of those
        may only supplement another.
        """
        keys = {
            column.name
            for column in self.columns
            if column and not (certainly and column.weak_match)
        }
        return bool(keys & (CYCLE_KEYS - {BY_PRODUCT} if certainly else CYCLE_KEYS))


class _Part(NamedTuple):
    """The text of one header cell: a group's name, a column's name or a unit."""

    text: str
    #: The cell is empty, and the text was copied from its left, in case that was a merged cell.
    filled_in: bool = False


def known_keys(cells: Any, vocabulary: Vocabulary) -> set[str]:
    return _keys(vocabulary.columns(cells))


def _keys(columns: list[Column | None]) -> set[str]:
    """The known fields. Ambiguous words such as "hours" do not make a header on their own."""
    known = [column for column in columns if column]
    return set() if all(map(_is_ambiguous, known)) else {column.name for column in known}


def find_header(grid: Grid, vocabulary: Vocabulary, main: int | None = None) -> Header:
    """The row that names most columns, with the groups and units above and below it."""
    rows = grid.rows
    if main is None:
        main = _main_row(rows[: 1 if grid.keyed else HEADER_WITHIN], vocabulary)
    header = _header_from_rows(grid, main, main, main + 1, vocabulary)
    if grid.keyed:
        return header
    for more_above in (False, True):
        for _ in range(_MORE_ROWS):
            if more_above:
                start, end = header.start - 1, header.end
            else:
                start, end = header.start, header.end + 1
            if start < 0 or end > len(rows) or not _may_belong(grid, header, more_above):
                break
            wider = _header_from_rows(grid, start, main, end, vocabulary)
            if not _adds(wider, header, rows[start if more_above else end - 1], more_above):
                break
            header = wider
    return header


def _main_row(rows: list[Row], vocabulary: Vocabulary) -> int:
    """The index of the row that names the most known columns."""
    keys = [known_keys(row.cells, vocabulary) for row in rows]
    best = max(range(len(rows)), key=lambda index: len(keys[index]))
    if len(keys[best]) < 2 and not keys[best] & CYCLE_KEYS:
        # Going by its shape, it is the row of texts just above the first rows of numbers.
        for index, (row, below) in enumerate(pairwise(rows)):
            is_wider = len(row.filled) > max(len(rows[best].filled), 1) or not keys[best]
            is_text = len(row.filled) > 1 and not any(map(is_amount, row.cells))
            is_full = len(row.filled) >= max(len(each.filled) for each in rows[index:][:3]) - 1
            if is_wider and is_text and is_full and any(map(is_quantity, below.cells)):
                return index
    # A table of failures further down may name more columns than the table of stations. Prefer the
    # earlier header if only it has a cycle time.
    follows_empty_row = best and rows[best].number > rows[best - 1].number + 1
    for index in range(best) if follows_empty_row or "failure" in keys[best] else ():
        is_table = len(keys[index]) > 1 or (follows_empty_row and "failure" in keys[best])
        is_line = is_table and keys[index] & (CYCLE_KEYS - {BY_PRODUCT})
        has_body = any(is_amount(cell) for row in rows[index + 1 : best] for cell in row.cells)
        if is_line and has_body and not keys[best] & (CYCLE_KEYS - {BY_PRODUCT}):
            return index
    return best


def _may_belong(grid: Grid, header: Header, above: bool) -> bool:
    """Whether the row just above or below the header could be part of it.

    It cannot if it has numbers, or is the sheet's title or a note such as "All times in s".
    """
    row = grid.rows[header.start - 1 if above else header.end]
    is_note = len(row.filled) == 2 and ALL in stated_units(" ".join(map(str, row.filled)))
    if any(map(is_amount, row.cells)) or (above and is_note and _text(row.at(0))):
        return False
    if not above or all(_is_unit(str(cell)) or is_none(cell) for cell in row.filled[-1:]):
        return True
    first = next((at for at, title in enumerate(header.titles) if title), 0)
    is_title = len(row.filled) == 1 and any(map(_text, row.cells[: first + 1]))
    return not is_title and row.number == grid.rows[header.start].number - 1


def _adds(wider: Header, header: Header, row: Row, above: bool) -> bool:
    """Whether a further row makes sense as part of the header, in at least one column."""
    for position, column in enumerate(wider.columns):
        earlier = header.columns[position] if position < len(header.columns) else None
        if above and earlier and not column:  # a group such as "Setup" changes what it means
            return True
        if column and column.key != IGNORE and not is_none(row.at(position)):
            is_same = earlier and replace(earlier, title="") == replace(column, title="")
            if above and not is_same and not (column.problem and "two units" not in column.problem):
                return True
            if not above and column.field.is_numeric and not column.problem:
                return True
    return False


def _header_from_rows(
    grid: Grid, start: int, main: int, end: int, vocabulary: Vocabulary
) -> Header:
    """The header that the rows from `start` up to `end` make together."""
    rows = grid.rows[start:end]
    width = max(len(row.cells) for row in rows)
    stacks: list[list[_Part]] = [[] for _ in range(width)]
    for index, row in enumerate(rows):
        for stack, part in zip(
            stacks, _parts_of_row(grid, row, rows[index + 1 :], width), strict=True
        ):
            says_nothing = is_none(part.text) or not (folded(part.text) or currency_in(part.text))
            is_dash = len(rows) > 1 and says_nothing
            if part.text and not is_dash and part.text not in [each.text for each in stack]:
                stack.append(part)
    has_statistics = any(
        words_of(part.text) & {"max", "mean", "avg", "average", "maximum", "mittel"}
        for stack in stacks
        for part in stack
    )
    body = grid.rows[end : end + HEADER_WITHIN] if len(rows) > 1 else []
    texts = [
        _joined_title(stack, has_statistics, _has_hours(body, position), vocabulary)
        for position, stack in enumerate(stacks)
    ]
    titles = [
        printable(text or " ".join(part.text for part in stack))
        for text, stack in zip(texts, stacks, strict=True)
    ]
    columns = [
        column and replace(column, title=title)
        for column, title in zip(vocabulary.columns(texts), titles, strict=True)
    ]
    return Header(start, main, end, titles, by_cells(titles, columns, grid.rows[end:]))


def _has_hours(body: list[Row], position: int) -> bool:
    """Whether a column holds working hours. A plain 6-8 is more likely a range of hours."""
    cells = (str(row.at(position)) for row in body if not is_none(row.at(position)))
    return any(
        are_hours(cell) and not re.fullmatch(r"[\d.,]+ ?(\W ?[\d.,]+)? ?h?", cell) for cell in cells
    )


def _text(cell: Any) -> str:
    return "" if is_blank(cell) else " ".join(str(cell).split())


def _parts_of_row(grid: Grid, row: Row, below: list[Row], width: int) -> list[_Part]:
    """A header row's texts, with the name of each group repeated over all its columns."""
    parts = [_Part(_text(row.at(position))) for position in range(width)]
    if not below:
        return parts
    merges = [m for m in grid.merges if m.top == row.number and m.left < min(m.right, width)]
    for merge in merges:
        for position in range(merge.left + 1, min(merge.right + 1, width)):
            parts[position] = parts[merge.left]
    for position in range(1, width) if not merges else ():  # CSV leaves a merge's other cells empty
        left = parts[position - 1].text
        has_names_below = all(_text(below[0].at(at)) for at in (position - 1, position))
        if left and has_names_below and not parts[position].text and not _is_unit(left):
            parts[position] = _Part(left, filled_in=True)
    return parts


def _is_unit(text: str) -> bool:
    unit = folded(text)
    found = units.time_unit(unit) or units.rate_unit(unit) or units.clock_form(unit)
    is_money = currency_in(text) and is_currency_unit(unit)
    return (
        bool(found or is_money)
        or unit in ("%", "in %")
        or (is_count_unit(unit) and unit not in _ALSO_NAMES)
    )


def _joined_title(
    stack: list[_Part], has_statistics: bool, has_hours: bool, vocabulary: Vocabulary
) -> str:
    """Join a column's header cells, given from top to bottom, into one title.

    The title is empty if the column's group gives it a meaning that we do not know.
    `has_statistics` says that some header has a word such as "max", so that "min" means a minimum
    and not minutes. `has_hours` says that the column holds working hours.
    """
    if len(stack) < 2:
        return "".join(part.text for part in stack)
    names = [part for part in stack if not _is_unit(part.text)]
    if has_hours and _is_unit(stack[-1].text) and vocabulary.named(stack[-1].text):
        return stack[-1].text  # "Hours" is a name here, and no unit
    unit = "".join(
        f" {text}"
        if folded(text) in UNIT_OR_STATISTIC and has_statistics
        else f" [{text.strip('()[] ')}]"
        for text in (part.text for part in stack if part not in names)
    )
    if not names:
        return stack[0].text
    # Find the longest run of texts at the bottom that is a known name. Those above it are groups.
    for first in range(len(names)):
        if column := vocabulary.named(name := " ".join(part.text for part in names[first:])):
            groups = names[:first]
            if _is_ambiguous(column) and any(
                _names_a_quantity(each, vocabulary) for each in groups
            ):
                continue  # "shifts" under "MTBF" is meant for its unit
            if column.key == IGNORE or not (column.field.is_numeric or groups):
                return name
            if any(_excludes(group, column) for group in groups):
                return ""
            if column.problem and column.field.kind == "share" and len(names) > 1:
                return f"{split(name)[0]}{unit}"  # the cv under "Cycle time (s)"
            is_bare = column.lacks_unit and not unit
            return name + (_group_unit(groups, column, vocabulary) if is_bare else unit)
    for index, part in enumerate(names):  # what stands under a known name can only be its unit
        if not part.filled_in and (column := vocabulary.named(part.text)):
            is_numeric = column.key != IGNORE and column.field.is_numeric
            rest = "".join(f" [{each.text.strip('()[] ')}]" for each in names[index + 1 :])
            return part.text + rest + unit if is_numeric else part.text
    return " ".join(part.text for part in names if not part.filled_in) + unit


def _is_ambiguous(column: Column) -> bool:
    return column.key != IGNORE and column.name != BY_PRODUCT and column.field.ambiguous


def _names_a_quantity(group: _Part, vocabulary: Vocabulary) -> bool:
    column = None if group.filled_in else vocabulary.named(group.text)
    return bool(
        column and column.key != IGNORE and column.field.is_numeric and not _is_ambiguous(column)
    )


def _excludes(group: _Part, column: Column) -> bool:
    """Whether the group shows that the column is not about the cycle time.

    Examples are a cv under "Breakdowns", and a time under "Setup".
    """
    is_other = FAILURE_WORDS.search(folded(group.text)) or OTHER_TIMES.search(folded(group.text))
    is_outside_group = group.filled_in and column.key == PROCESSING.mean and not column.weak_match
    return bool(is_other) and column.key in PROCESSING.names and not is_outside_group


def _group_unit(groups: list[_Part], column: Column, vocabulary: Vocabulary) -> str:
    """The unit of "Times (min)" or "Failures in h", for a column under it that has none."""
    for group in reversed(groups):
        name, brackets = split(group.text)
        other = vocabulary.named(group.text)
        if FAILURE_WORDS.search(name) or (other and other.takes_cycles):
            applies = column.takes_cycles
        elif other or OTHER_TIMES.search(name):
            applies = column.key in PROCESSING.names
        else:
            applies = True
        if applies:
            for unit in [*brackets, *re.findall(r"\b(?:in|en) (\w+)$", name)]:
                if units.time_unit(unit) and column.field.kind != "rate":
                    return f" [{unit}]"
    return ""
