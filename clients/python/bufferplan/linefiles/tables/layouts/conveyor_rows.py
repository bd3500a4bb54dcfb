"""Rows that have a time, but may be conveyors: the time is then a part's travel time."""

import re
from dataclasses import replace

from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Record, Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.folding import folded, words_of
from bufferplan_api.line_fields import MODE_FIELDS, PROCESSING

_SLOW = 1.3  # times the slowest station. No line would keep a station that is slower still.


def find(table: Table, kinds: int | None, sizes: list[int], buffers: list[Record]) -> list[Record]:
    """The conveyors, whose cycle time becomes their `transfer_time`.

    `kinds` is the position of a column of types, and `sizes` those of columns such as Capacity.
    """
    records = table.records
    if table.grid.keyed and table.grid.row_word != "row":
        return []
    rows = _Rows(records, kinds, sizes, buffers)
    found = []
    for index, record in enumerate(records):
        is_open = rows.is_possible(index) and not rows.is_clear(index)
        if _ask(table, record, rows.is_likely(index)) if is_open else rows.is_clear(index):
            found.append(record)
    travelled = [r for r in buffers if r.number(PROCESSING.mean) and _is_travel_time(table, r)]
    for record in found + travelled:
        time = record.entries.pop(PROCESSING.mean)
        column = replace(time.column, key="transfer_time", weak_match=False)
        record.entries[column.key] = replace(time, column=column)
    return found


def _is_travel_time(table: Table, buffer: Record) -> bool:
    """For a row that is surely a buffer, but has a time."""
    choice = table.remarks.ask(
        doubt_id("conveyor", buffer.label),
        buffer.entries[PROCESSING.mean].place,
        f"The buffer {shown(buffer.label)} has a time. Is it a conveyor, with this travel time?",
        {"buffer": "its time is left out", "conveyor": "each part needs this long to pass it"},
    )
    return choice == "conveyor"


def _ask(table: Table, record: Record, is_likely: bool) -> bool:
    choices = {
        "conveyor": "it is the buffer between its neighbours, and its time is the travel time",
        "station": "it is a station that works on one part at a time",
    }
    choice = table.remarks.ask(
        doubt_id("conveyor", record.label),
        record.place,
        f"Is {shown(record.label)} a conveyor that carries several parts at once, or a station?",
        choices if is_likely else dict(reversed(choices.items())),
    )
    return choice == "conveyor"


class _Rows:
    def __init__(
        self, records: list[Record], kinds: int | None, sizes: list[int], buffers: list[Record]
    ) -> None:
        self._records, self._sizes = records, sizes
        self._has_routes = any(record.has("next") for record in records)
        self._timed = {
            record
            for record in records
            if record.number(PROCESSING.mean) and record not in buffers
            if (record.number("machines") or 1) == 1 and not record.has("transfer_time")
        }
        self._typed = {
            record
            for record in self._timed.intersection(records[1:-1])
            if kinds is not None and names.is_conveyor_name(text_of(record.row.at(kinds)))
        }
        mentioned = [r for r in self._timed if names.speaks_of_conveyors(r.label)]
        self._mentioned = set(mentioned) | self._typed
        others = {
            w for r in records if mentioned and r not in self._mentioned for w in words_of(r.label)
        }
        self._named = self._typed | {
            r for r in mentioned if names.is_conveyor_name(r.label, others)
        }
        self._alternating = self._find_alternating()
        stations = [r for r in records if r not in self._mentioned and r not in self._alternating]
        self._slowest = max(map(_pace, stations), default=0)
        self._has_clear_ones = any(map(self.is_clear, range(len(records))))

    def _find_alternating(self) -> set[Record]:
        """Every second row, if those alone hold parts, and their names differ only by a number."""
        between = self._records[1::2]
        stems = {re.sub(r"\d+|\b\w$", "", folded(record.label)).strip() for record in between}
        stations = {re.sub(r"\d+|\b\w$", "", folded(r.label)).strip() for r in self._records[::2]}
        is_regular = len(self._records) % 2 and len(between) > 1 and len(stems) == 1
        if not is_regular or stems & stations:
            return set()
        hold = all(self._holds_the_slots(index) for index in range(1, len(self._records), 2))
        return set(between) if hold and self._timed.issuperset(between) else set()

    def _holds_the_slots(self, index: int) -> bool:
        """Whether it lies between stations, and has slots that the station before it has not."""
        record = self._records[index]
        if not 0 < index < len(self._records) - 1:
            return False
        is_sized = not all(is_none(record.row.at(position)) for position in self._sizes)
        above = self._records[index - 1]
        is_free = not above.number("buffer") or above in self._named
        return (is_sized or bool(record.number("buffer"))) and is_free

    def _is_slow(self, record: Record) -> bool:
        return _pace(record) > self._slowest * _SLOW > 0

    def is_clear(self, index: int) -> bool:
        record = self._records[index]
        return record in self._named and self._holds_the_slots(index) and not _fails(record)

    def is_possible(self, index: int) -> bool:
        record = self._records[index]
        if record in self._mentioned:
            is_called_so = record in self._named and not names.speaks_of_buffers(record.label)
            return is_called_so or self._holds_the_slots(index) or self._is_slow(record)
        if record in self._alternating:
            return True
        # Whatever it is called, it holds parts, and is much too slow for a station.
        if not (record in self._timed and self._holds_the_slots(index)) or _fails(record):
            return False
        if self._records[index - 1].number("buffer") != 0 or self._has_routes:
            return False
        others = (_pace(each) for each in self._records if each is not record)
        return (record.number("buffer") or 0) > 1 and all(_pace(record) > 2 * p for p in others)

    def is_likely(self, index: int) -> bool:
        record = self._records[index]
        if record in self._alternating:
            return any(map(self._is_slow, self._alternating)) and not _fails(record)
        is_typed = record in self._typed and not _fails(record)
        has_others = self._has_clear_ones and not _fails(record)
        return is_typed or (record in self._named and (self._is_slow(record) or has_others))


def _pace(record: Record) -> float:
    """The time for each part."""
    parts = (record.number("machines") or 1) * (record.number("batch") or 1)
    return float((record.number(PROCESSING.mean) or 0) / parts)


def _fails(record: Record) -> bool:
    given = (record.number(key) for key in MODE_FIELDS if key != "failure_clock")
    return bool(record.modes) or any(number and number != 1 for number in given)
