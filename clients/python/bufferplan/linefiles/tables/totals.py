"""Detects totals rows, by their label or, in any language, by their numbers."""

import math
import re
from collections import Counter
from itertools import pairwise

from bufferplan.linefiles.grids.grid import Formula
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.names import is_totals, suggests_summary
from bufferplan_api.line_fields import MODE_FIELDS, UPTIME

_MOST_ROWS = 5  # a total, an average, a maximum and so on
_LONGEST_SECTION = 50  # under a subtotal. Without a limit, a long line would take long.
SKIPPED = "taken for a totals row, and skipped."
_KEPT = "the sum of those above, but read as a station. If it is none, call it Total."


def drop(table: Table) -> None:
    stations = _surely_stations(table.records)
    _drop_subtotals(table, stations)
    _drop_last_rows(table, stations)
    records = table.records
    if len(records) > 2 and records[0] not in stations:
        first = _Comparison(records[0], records[1:])
        if is_totals(records[0].label) or first.is_clearly_a_total() or first.is_a_section_total():
            _settle(table, records[0], is_likely=True)
        elif first.may_be_a_total() or first.may_be_a_first_summary():
            _settle(table, records[0], is_likely=first.is_a_first_summary())


def _surely_stations(records: list[Record]) -> set[Record]:
    """Those that are linked by `next`, named as the row above is, or numbered as most are."""
    fed = {folded(record.value("next")) for record in records} - {""}
    found = {r for r in records if r.has("next") or folded(r.value("station")) in fed}
    found |= {r for above, r in pairwise(records) if r.label and r.label == above.label}
    stems = {r: re.sub(r"\d+|^[a-z]$", "#", folded(r.value("station"))) for r in records}
    counts = Counter(stems.values())
    return found | {r for r, stem in stems.items() if stem and 2 * counts[stem] > len(records)}


def _drop_subtotals(table: Table, stations: set[Record]) -> None:
    section: list[Record] = []
    has_sections, last = False, table.records[-_MOST_ROWS:]
    records = list(table.records)
    for index, record in enumerate(records):
        is_short = len(section) <= _LONGEST_SECTION and record not in stations
        found = _Comparison(record, section if is_short else [])
        is_named = is_totals(record.label) and index > 0
        is_another = has_sections and found.sums_the_times()
        is_alone = has_sections and len(section) == 1 and found.repeats(section[0])
        below = records[index + 1 :] if record in last else None
        if is_another or is_alone:
            is_dropped = _settle(table, record, is_likely=True)
        elif below is not None and all(_Comparison(r, section).may_follow() for r in below):
            is_dropped = False  # it is for `_drop_last_rows`
        elif found.is_clearly_a_total() or found.is_a_section_total():
            is_dropped = _settle(table, record, is_likely=True)
        elif is_named:
            is_dropped = True
            if record.cycle_entries and not found.explains_the_times():
                cause = "looks like a totals row among the stations, but does not add up."
                remedy = "Remove it, or rename the station."
                table.remarks.refuse(table.grid.place(record.row.number), f"{cause} {remedy}")
            else:
                table.skip(record, SKIPPED)
        elif found.sums_the_times() and _next_section_adds_up(records[index + 1 :], record):
            is_dropped = _settle(table, record, is_likely=True)
        else:
            is_dropped = found.may_be_a_total() and _settle(table, record, is_likely=False)
        if is_dropped:
            section, has_sections = [], True
        else:
            section.append(record)


def _next_section_adds_up(rest: list[Record], subtotal: Record) -> bool:
    """Whether a later row, whose label has a word of this one's, is the sum of the rows between."""
    words = set(folded(subtotal.label).split())
    return any(
        _Comparison(record, rest[:index]).sums_the_times()
        for index, record in enumerate(rest[:_LONGEST_SECTION])
        if any(len(word) > 3 for word in words.intersection(folded(record.label).split()))
    )


def _drop_last_rows(table: Table, stations: set[Record]) -> None:
    records, hidden = table.records, table.grid.hidden_rows
    for start in range(max(len(records) - _MOST_ROWS, 1), len(records)):
        above, (first, *rest) = records[:start], records[start:]
        visible = [each for each in above if each.row.number not in hidden]
        begins = is_totals(first.label) or any(
            _Comparison(first, others).starts_summary(alone=not rest)
            for others in ([above, visible] if hidden else [above])
            if first not in stations
        )
        if begins and all(_Comparison(each, above).may_follow() for each in rest):
            for record in records[start:]:
                _settle(table, record, is_likely=True)
            return
    if records and records[-1] not in stations:
        last = _Comparison(records[-1], records[:-1])
        if last.may_be_a_total() or last.may_be_a_last_summary():
            _settle(table, records[-1], False, _KEPT if last.sums_the_times() else "")


def summarises(record: Record, others: list[Record]) -> bool:
    """For a second table, whose rows have no cycle times."""
    return _Comparison(record, others).has_only_summaries()


def _settle(table: Table, record: Record, is_likely: bool, warning: str = "") -> bool:
    """Whether the row is left out. Unless its label or a formula says so, the user is asked."""
    has_formula = any(_is_sum_formula(entry.cell) for entry in record.entries.values())
    if is_likely and (suggests_summary(record.label) or has_formula):
        table.skip(record, SKIPPED)
        return True
    choices = {"total": "it is left out of the line", "station": "it is read as a station"}
    name = shown(record.label) if record.label else "this row"
    choice = table.remarks.ask(
        doubt_id("total", record.label),
        table.grid.place(record.row.number),
        f"Is {name} a total or a station? Its numbers are the sum, mean, maximum or minimum of "
        "other rows.",
        choices if is_likely else dict(reversed(choices.items())),
        warning=SKIPPED if is_likely else warning,
    )
    if choice == "total":
        table.records.remove(record)
    return choice == "total"


class _Comparison:
    """Compares a row's numbers with the sums, means and extremes of other rows.

    A real station can happen to take as long as all before it. So a match is weighed by how many
    digits agree, and one with few digits needs further evidence.
    """

    def __init__(self, record: Record, others: list[Record]) -> None:
        self._record, self._others = record, others
        self._cycles = {entry.column.key for entry in record.cycle_entries}
        self._sums: dict[str, int] = {}  # the digits, by field
        self._means: dict[str, int] = {}
        self._maxima, self._minima, self._constants = set[str](), set[str](), set[str]()
        self._untied = set[str]()  # the columns in which no two of the others are equal
        self._has_other_numbers = False  # numbers that no summary would give
        for key, entry in record.entries.items() if len(others) > 1 else ():
            if entry.column.field.kind in ("time", "rate", "share", "count") and entry.number:
                self._compare(key, entry)

    def _compare(self, key: str, entry: Entry) -> None:
        sources = [p for r in self._others for p in (r, *(r.modes if key in MODE_FIELDS else ()))]
        numbers = [float(n) for other in sources if (n := other.number(key))]
        total, own = math.fsum(numbers), float(entry.number)
        if len(set(numbers)) == len(numbers):
            self._untied.add(key)
        if len(numbers) > 1 and (digits := agreeing_digits(entry, total)):
            # Twice the machines for twice the time is how a line is balanced.
            self._sums[key] = 0 if key == "machines" else digits
        elif len(set(numbers)) > 1 and (digits := agreeing_digits(entry, total / len(numbers))):
            self._means[key] = digits
        elif set(numbers) == {own}:
            self._constants.add(key)
        elif own == max(numbers, default=0):
            self._maxima.add(key)
        elif own == min(numbers, default=0):
            self._minima.add(key)
        elif len(numbers) > 1 and agreeing_digits(entry, _in_series(key, numbers)) > 1:
            return
        elif not entry.column.field.of_buffer:  # a typed total of buffers is often out of date
            self._has_other_numbers = True

    def _digits(self, matches: dict[str, int]) -> int:
        return max((matches.get(key, 0) for key in self._cycles), default=0)

    def sums_the_times(self) -> bool:
        return bool(self._digits(self._sums))

    def explains_the_times(self) -> bool:
        extremes = self._maxima | self._minima | self._constants
        return bool(self._cycles & {*self._sums, *self._means, *extremes})

    def has_only_summaries(self) -> bool:
        return bool(self._sums or self._means) and not self._has_other_numbers

    def repeats(self, only: Record) -> bool:
        """Whether it is the subtotal of a section with one station."""
        is_same = all(self._record.number(key) == only.number(key) for key in self._cycles)
        return is_same and suggests_summary(self._record.label)

    def may_follow(self) -> bool:
        """Whether the row could be an average or a maximum under a total."""
        extremes = self._maxima | self._minima | self._constants
        matches = len(self._sums) + len(self._means) + len(extremes)
        is_bare = self.explains_the_times() and (self._follows_the_last() or matches > 2)
        is_alike = bool(self._means) or is_bare or self.sums_the_times()
        return (is_alike and not self._has_other_numbers) or suggests_summary(self._record.label)

    def is_clearly_a_total(self) -> bool:
        if not self.sums_the_times():
            return False
        digits = [count for count in self._sums.values() if count]
        is_plain = len(digits) > 1 and max(digits) > 1 and sum(digits) + len(self._others) >= 6
        return self._is_marked() or (is_plain and not self._has_other_numbers)

    def is_a_section_total(self) -> bool:
        """For a row that has stations below it."""
        if self._has_other_numbers or self._is_balanced():
            return False
        lacks_buffer = self._lacks_buffer()
        if digits := self._digits(self._sums):
            has_buffer = self._record.has("buffer") and "buffer" not in self._sums
            sign = -2 if has_buffer else 2 if lacks_buffer or self._lacks_cells() else 0
            return digits + len(self._others) + sign >= 6
        is_mean = bool(self._digits(self._means))
        return self._is_plain_mean() or (is_mean and lacks_buffer and self._has_finer_digits())

    def may_be_a_total(self) -> bool:
        """Whether the numbers agree too well to pass without a question."""
        if self._has_other_numbers or self._is_balanced():
            return False
        digits = self._digits(self._sums)
        is_sum = digits > 0 and digits + len(self._others) >= 4
        if len(self._others) == 2 and self._record.has("buffer") and "buffer" not in self._sums:
            is_sum = digits > 2
        is_mixed = self._mixes_extremes() and not any(
            r.has("buffer") for r in (self._record, *self._others)
        )
        return is_sum or is_mixed or self._has_finer_digits() or self._mixes_rare_extremes()

    def may_be_a_first_summary(self) -> bool:
        is_varied = self.explains_the_times() and self._cycles.isdisjoint(self._constants)
        return is_varied and self._lacks_buffer() and not self._has_other_numbers

    def is_a_first_summary(self) -> bool:
        is_fed = self._record.number("buffer") and "buffer" not in self._maxima | self._minima
        has_several = self._lacks_buffer() and self._most_matches() > 1 and bool(self._untied)
        return has_several or (
            (self._mixes_rare_extremes() or self._has_finer_digits()) and not is_fed
        )

    def _most_matches(self) -> int:
        """The most columns that have the same statistic, among those whose values differ."""
        return max(map(len, (self._means, self._maxima, self._minima)))

    def _lacks_buffer(self) -> bool:
        inner = self._others[:-1]
        return not self._record.has("buffer") and all(
            each.has("buffer") for each in inner or [self._record]
        )

    def may_be_a_last_summary(self) -> bool:
        is_outside = len(self._others) > 1 and self._follows_the_last()
        is_alike = self.explains_the_times() and not self._has_other_numbers
        return is_outside and is_alike and bool(self._record.label)

    def starts_summary(self, alone: bool) -> bool:
        """Whether it begins the summary under the stations. `alone`: no row comes after it."""
        record, others = self._record, self._others
        if any(_is_sum_formula(record.entries[key].cell) for key in self._cycles or record.entries):
            return True
        is_outside = len(others) > 1 and self._follows_the_last()
        if digits := self._digits(self._sums):
            if self.is_clearly_a_total() or is_outside:
                return True
            if self._has_other_numbers or self._is_balanced():
                return False
            # A last station has no buffer after it, and the one before it has.
            sign = 2 if "buffer" in self._sums else -1 if others[-1].number("buffer") else 0
            if sign >= 0 and self._is_odd_sum():
                return True
            return digits + len(others) + sign + (0 if alone else 1) >= 6
        if not self._cycles:
            return bool(self._sums) and (self._is_marked() or is_outside)
        if self._has_other_numbers:
            return False
        if self._digits(self._means):
            is_odd = self._has_finer_digits() and not others[-1].number("buffer")
            return self._is_marked() or is_outside or self._is_plain_mean() or is_odd
        is_extreme = any(self._cycles <= each for each in (self._maxima, self._minima))
        is_rare = len(others) > 3 and self._cycles <= self._untied
        is_extreme = is_extreme and (is_rare or self._most_matches() > 1)
        is_apart = (alone or not record.has("buffer")) and (is_extreme or record.number("buffer"))
        is_apart = is_apart or suggests_summary(record.label)
        is_mixed = self._mixes_rare_extremes() and not others[-1].number("buffer")
        return (is_outside and bool(is_apart)) or is_mixed

    def _is_odd_sum(self) -> bool:
        """Whether the times are too uneven to add up by chance, as 20, 25 and 45 may."""
        key = next(key for key in self._cycles if key in self._sums)
        times = [number for each in self._others if (number := each.number(key))]
        is_round = all(time % 5 == 0 or time < 5 for time in times)
        return len(set(times)) > 1 and not (is_round and len(times) < 4)

    def _is_balanced(self) -> bool:
        """Whether its machines or its batch make up for a time that is as long as all others."""
        counts = [self._record.number(key) or 1 for key in ("machines", "batch", "parts_in")]
        is_summed = "machines" in self._sums and self.sums_the_times() and self._is_odd_sum()
        return max(counts) > 1 and not (is_summed or "buffer" in self._sums)

    def _is_plain_mean(self) -> bool:
        digits = self._means.values()
        return bool(self._digits(self._means)) and len(digits) > 1 and sum(digits) >= 7

    def _has_finer_digits(self) -> bool:
        """Whether its time is the others' mean, with more digits than anyone typed for those."""
        return any(
            self._means.get(key, 0) > 2
            and all(
                _digits_of(each.entries[key]) < _digits_of(self._record.entries[key])
                for each in self._others
                if each.number(key)
            )
            for key in self._cycles
        )

    def _mixes_extremes(self) -> bool:
        """Whether it has the maximum, or the minimum, of each column, which no other row has."""
        keys = self._maxima or self._minima
        if self._sums or self._means or (self._maxima and self._minima):
            return False
        is_copy = any(
            all(each.number(key) == self._record.number(key) for key in keys)
            for each in self._others
        )
        return len(keys) > 2 and len(self._others) > 2 and self._cycles <= keys and not is_copy

    def _mixes_rare_extremes(self) -> bool:
        """Where other rows share their values, a station can easily have each extreme too."""
        return self._mixes_extremes() and len(self._untied & (self._maxima | self._minima)) > 1

    def _lacks_cells(self) -> bool:
        """Whether it leaves a column empty that every other row fills."""
        keys = (key for key in self._record.entries if not self._record.has(key))
        return any(all(each.has(key) for each in self._others) for key in keys)

    def _is_marked(self) -> bool:
        is_unnamed = not self._record.value("station")
        stands_out = is_unnamed and all(other.value("station") for other in self._others)
        return stands_out or suggests_summary(self._record.label)

    def _follows_the_last(self) -> bool:
        """Whether the row above has no buffer after it, as only the last station has none."""
        *inner, last = self._others
        is_linked = last.has("next")
        return all(each.has("buffer") for each in inner) and not (last.has("buffer") or is_linked)


def _in_series(key: str, numbers: list[float]) -> float:
    """The whole line's MTBF or availability, as a planner works it out. Otherwise 0."""
    if key == UPTIME.mean:
        return (
            1 / math.fsum(1 / number for number in numbers if number > 0) if numbers[0] > 0 else 0
        )
    return math.prod(numbers) if key == "availability" else 0


def _is_sum_formula(cell: object) -> bool:
    return isinstance(cell, Formula) and cell.upper().startswith(("=SUM(", "=SUBTOTAL("))


def agreeing_digits(entry: Entry, exact: float) -> int:
    """How many significant digits match `exact`. 0 if rounding cannot explain the difference."""
    error = abs(entry.number / exact - 1) if exact else math.inf
    if error > 0.005:
        return 0
    return min(_digits_of(entry), int(-math.log10(error)) + 1) if error else _digits_of(entry)


def _digits_of(entry: Entry) -> int:
    """The significant digits of a number as it was written."""
    unit = getattr(entry.value, "unit", None) or 1
    written = entry.number * unit if entry.column.field.kind == "rate" else entry.number / unit
    return len(f"{float(written):.5e}".partition("e")[0].replace(".", "").strip("-0"))
