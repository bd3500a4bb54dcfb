"""Detects totals rows, by their label or, in any language, by their sums."""

import math

from bufferplan.linefiles.grids.grid import Formula
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.words.names import is_totals, suggests_summary
from bufferplan_api.line_fields import PROCESSING

_CYCLES = {PROCESSING.mean, PROCESSING.rate}
_MOST_ROWS = 5  # a total, an average, a maximum and so on
_LONGEST_SECTION = 50  # under a subtotal. Without a limit, a long line would take long.
_SKIPPED = "taken for a totals row, and skipped."


def drop(table: Table) -> None:
    records, hidden = table.records, table.grid.hidden_rows
    for start in range(max(len(records) - _MOST_ROWS, 1), len(records)):
        above, (first, *rest) = records[:start], records[start:]
        visible = [each for each in above if each.row.number not in hidden]
        begins = is_totals(first.label) or any(
            _Comparison(first, others).starts_summary(alone=not rest)
            for others in ([above, visible] if hidden else [above])
        )
        if begins and all(_Comparison(each, above).may_follow() for each in rest):
            for record in records[start:]:
                table.skip(record, _SKIPPED)
            break
    if len(records) > 2 and _Comparison(records[0], records[1:]).is_clearly_a_total():
        table.skip(records[0], _SKIPPED)
    _refuse_subtotals(table)
    if len(records) > 3 and (keys := _Comparison(records[-1], records[:-1]).sums.keys() & _CYCLES):
        message = "the sum of those above, but read as a station. If it is none, call it Total."
        table.remarks.warn(records[-1].entries[min(keys)].place, message)


def _refuse_subtotals(table: Table) -> None:
    start = 0
    for index, record in enumerate(table.records[:-1]):
        section = table.records[start:index] if index - start <= _LONGEST_SECTION else []
        # Only a row that takes longer than any before it can be their sum.
        if not any(_exceeds(record, section, key) for key in _CYCLES):
            section = []
        if is_totals(record.label) or _Comparison(record, section).is_clearly_a_total():
            cause = "looks like a totals row among the stations. Remove it, or rename the station."
            table.remarks.refuse(table.grid.place(record.row.number), cause)
            start = index + 1


def _exceeds(record: Record, others: list[Record], key: str) -> bool:
    return record.has(key) and all((r.number(key) or 0) < (record.number(key) or 0) for r in others)


class _Comparison:
    """Compares a row's numbers with the sums and means of other rows.

    A real station can happen to take as long as all before it. So a match is weighed by how many
    digits agree, and one with few digits needs further evidence.
    """

    def __init__(self, record: Record, others: list[Record]) -> None:
        self._record, self._others = record, others
        self.sums: dict[str, int] = {}  # the digits, by field
        self._means: dict[str, int] = {}
        self._extremes = 0
        self._has_other_numbers = False  # numbers that no summary would give
        for key, entry in record.entries.items() if len(others) > 1 else ():
            if (
                entry.column.field.kind not in ("time", "rate", "share", "count")
                or not entry.number
            ):
                continue
            numbers = [float(n) for other in others if (n := other.number(key))]
            total = math.fsum(numbers)
            if len(numbers) > 1 and (digits := _agreeing_digits(entry, total)):
                # Twice the machines for twice the time is how a line is balanced.
                self.sums[key] = 0 if key == "machines" else digits
            elif len(set(numbers)) > 1 and (
                digits := _agreeing_digits(entry, total / len(numbers))
            ):
                self._means[key] = digits
            elif float(entry.number) in (min(numbers, default=0), max(numbers, default=0)):
                self._extremes += 1
            elif not entry.column.field.of_buffer:  # a typed total of buffers is often out of date
                self._has_other_numbers = True

    def may_follow(self) -> bool:
        """Whether the row could be an average or a maximum under a total."""
        matches = len(self.sums) + len(self._means) + self._extremes
        is_alike = not self._has_other_numbers and (bool(self._means) or matches > 2)
        return is_alike or suggests_summary(self._record.label)

    def is_clearly_a_total(self) -> bool:
        if not self.sums.keys() & _CYCLES:
            return False
        digits = [count for count in self.sums.values() if count]
        is_plain = len(digits) > 1 and max(digits) > 1 and sum(digits) + len(self._others) >= 6
        return self._is_marked() or (is_plain and not self._has_other_numbers)

    def starts_summary(self, alone: bool) -> bool:
        """Whether it begins the summary under the stations. `alone`: no row comes after it."""
        record, others = self._record, self._others
        keys = _CYCLES & record.entries.keys() if record.cycle_entries else record.entries.keys()
        if any(_is_sum_formula(record.entries[key].cell) for key in keys):
            return True
        is_outside = len(others) > 1 and self._follows_the_last()
        if digits := max((self.sums.get(key, 0) for key in _CYCLES), default=0):
            if self.is_clearly_a_total() or is_outside:
                return True
            if not alone or self._has_other_numbers or "machines" in self.sums:
                return False
            # A last station has no buffer after it, and the one before it has.
            sign = 2 if "buffer" in self.sums else -1 if others[-1].has("buffer") else 0
            return digits + len(others) + sign >= 6
        if not record.cycle_entries:
            return bool(self.sums) and (self._is_marked() or is_outside)
        if self._has_other_numbers:
            return False
        is_average = bool(self._means.keys() & _CYCLES)
        is_plain = len(self._means) > 1 and sum(self._means.values()) >= 7
        is_named = suggests_summary(record.label)
        return (is_average and (self._is_marked() or is_outside or is_plain)) or (
            is_named and is_outside
        )

    def _is_marked(self) -> bool:
        is_unnamed = not self._record.value("station")
        stands_out = is_unnamed and all(other.value("station") for other in self._others)
        return stands_out or suggests_summary(self._record.label)

    def _follows_the_last(self) -> bool:
        """Whether the row above has no buffer after it, as only the last station has none."""
        *inner, last = self._others
        return all(each.has("buffer") for each in inner) and not last.has("buffer")


def _is_sum_formula(cell: object) -> bool:
    return isinstance(cell, Formula) and cell.upper().startswith(("=SUM(", "=SUBTOTAL("))


def _agreeing_digits(entry: Entry, exact: float) -> int:
    """How many significant digits match `exact`. 0 if rounding cannot explain the difference."""
    error = abs(entry.number / exact - 1) if exact else math.inf
    if error > 0.005:
        return 0
    unit = getattr(entry.value, "unit", None) or 1
    written = entry.number * unit if entry.column.field.kind == "rate" else entry.number / unit
    digits = len(f"{float(written):.5e}".partition("e")[0].replace(".", "").strip("-0"))
    return min(digits, int(-math.log10(error))) if error else digits
