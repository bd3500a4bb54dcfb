"""What a check finds, and the changes to the table that an answer can make."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from bufferplan.line import Line
from bufferplan.linefiles.lines.places import cell_at, place_of
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values.times import amounts_in
from bufferplan.linefiles.words.columns import Column, is_exact
from bufferplan.rpc.encode import line_message
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.facts import LineFacts

AS_WRITTEN = "as-written"
_UNITS = {"s": (1, "seconds"), "min": (60, "minutes"), "h": (3600, "hours")}
_POWERS = (10, 100, 1000)


class Option(NamedTuple):
    meaning: str
    edit: Callable[[], object]


@dataclass(frozen=True)
class Finding:
    """Something valid but unlikely. With a question it is a doubt, and otherwise a warning."""

    place: str
    warning: str = ""
    id: str = ""
    question: str = ""
    options: Mapping[str, Option] = field(default_factory=dict)
    taken: str = "it is read as it stands"
    #: Textbook lines have the milder ones on purpose, so only `check` warns of those.
    is_mild: bool = False


@dataclass(frozen=True)
class Subject:
    """A line, and the table that it was built from."""

    table: Table
    line: Line

    @cached_property
    def message(self) -> line_pb2.Line:
        return line_message(self.line)

    @cached_property
    def facts(self) -> LineFacts:
        return LineFacts.of(self.message)

    @cached_property
    def is_textbook(self) -> bool:
        """It has our own headers and no units, as lines from the literature do, however odd."""
        entries = [entry for record in self.table.all_records for entry in record.entries.values()]
        timed = [entry.column for entry in entries if entry.column.field.is_timed]
        return self.line.time_unit is None and all(map(is_exact, timed))

    def place(self, path: str) -> str:
        """The cell that gives a field of the line's message."""
        cell = cell_at(self.table, path)
        return place_of(*cell) if cell else f"{self.table.grid.source}, {path}"

    def put(self, record: Record, key: str, cell: Any) -> None:
        record.entries[key] = Entry(cell, Column(key, key), self.table.numbers, record.place, ())


def size_of(entry: Entry) -> Fraction:
    """Its value as a plain number: the largest, if it has several."""
    values = [each.value for each in amounts_in(entry.value)] or [entry.value]
    return max((Fraction(v) for v in values if isinstance(v, int | Fraction)), default=Fraction(0))


def other_scales(entry: Entry) -> dict[str, tuple[Fraction, str]]:
    """What else its number could mean: by choice, the factor on its value and that in words."""
    found, kind = {}, entry.column.field.kind
    unit = next((each.unit for each in amounts_in(entry.value)), None)
    for symbol, (seconds, name) in _UNITS.items():
        if unit and unit != seconds and kind == "rate":
            found[f"per-{symbol}"] = unit / seconds, f"per {name[:-1]}"
        elif unit and unit != seconds:
            found[f"in-{symbol}"] = seconds / unit, f"in {name}"
    for factor in (*_POWERS, *((60, 3600) if entry.column.field.is_timed and not unit else ())):
        found[f"times-{factor}"] = Fraction(factor), f"{factor:,} times too small"
        found[f"divide-by-{factor}"] = Fraction(1, factor), f"{factor:,} times too large"
    return found


def rescale(records: Iterable[Record], keys: Sequence[str], factor: Fraction) -> None:
    """Multiply the first of these entries, and those of the others that are off with it.

    The others describe the same time, as its minimum or its standard deviation do.
    """
    for record in records:
        main, *others = (record.entries[key] for key in keys if record.has(key))
        if main.column.field.kind == "rate":
            middle, of_times = 1 / float(size_of(main)) / float(factor) ** 0.5, 1 / factor
        else:
            middle, of_times = float(size_of(main)) * float(factor) ** 0.5, factor
        for key, entry in list(record.entries.items()):
            usual = middle / 10 if key.endswith("deviation") else middle
            is_time = entry.column.field.is_timed and entry.column.field.kind != "rate"
            if entry is main:
                record.entries[key] = entry.times(factor)
            elif is_time and entry in others and (size_of(entry) < usual) == (of_times > 1):
                record.entries[key] = entry.times(of_times)
