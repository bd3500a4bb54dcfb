"""What a check finds, and the changes to the table that an answer can make."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from bufferplan.line import Line
from bufferplan.linefiles.lines.places import cell_at, place_of
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values.times import amounts_in
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.columns import is_exact
from bufferplan.rpc.encode import line_message
from bufferplan_api.line_fields import PROCESSING
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.facts import LineFacts

AS_WRITTEN = "as-written"
_POWERS = (10, 100, 1000)


class Option(NamedTuple):
    meaning: str
    edit: Callable[[], object]


class Scale(NamedTuple):
    """Another way to read a number."""

    factor: Fraction  # on its value
    words: str
    is_unit: bool  # and not a slipped decimal mark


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
    #: Building the line has already given a warning at this place that says the same.
    is_warned: bool = False


@dataclass(frozen=True)
class Subject:
    """A line, and the table that it was built from."""

    table: Table
    line: Line
    #: A warning for each cell that an answer has overridden.
    overridden: list[str]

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


def size_of(entry: Entry) -> Fraction:
    """Its value as a plain number: the largest, if it has several."""
    values = [each.value for each in amounts_in(entry.value)] or [entry.value]
    return max((Fraction(v) for v in values if isinstance(v, int | Fraction)), default=Fraction(0))


def other_scales(entry: Entry) -> dict[str, Scale]:
    """What else its number could mean, by choice."""
    found, unit = {}, next((each.unit for each in amounts_in(entry.value)), None)
    for symbol, name in units.OFFERED.items():
        seconds = units.seconds_in(symbol)
        if not unit or unit == seconds:
            continue
        if entry.column.field.kind == "rate":
            found[f"per-{symbol}"] = Scale(unit / seconds, f"per {name}", is_unit=True)
        else:
            found[f"in-{symbol}"] = Scale(seconds / unit, f"in {name}s", is_unit=True)
    between_units = (60, 3600) if entry.column.field.is_timed and not unit else ()
    for factor in (*_POWERS, *between_units):
        is_unit, times = factor in between_units, f"{factor:,} times too"
        found[f"times-{factor}"] = Scale(Fraction(factor), f"{times} small", is_unit)
        found[f"divide-by-{factor}"] = Scale(Fraction(1, factor), f"{times} large", is_unit)
    return found


def as_speeds(record: Record) -> dict[str, Scale]:
    """The ways to read its cycle time as a speed that stands under the wrong header."""
    time = record.value(PROCESSING.mean)
    if not (time and time.unit and time.value):
        return {}
    written = time.value / time.unit
    return {
        f"parts-per-{symbol}": Scale(
            units.seconds_in(symbol) / written / time.value,
            f"really a speed, in parts per {units.OFFERED[symbol]}",
            is_unit=False,
        )
        for symbol in ("min", "h")
    }


def rescale(records: Iterable[Record], keys: Sequence[str], factor: Fraction) -> None:
    """Multiply the first of these entries, and those of the others that are off with it.

    The others describe the same time, as its minimum or its standard deviation do.
    """
    for record in records:
        main, *others = filter(record.has, keys)
        time, on_times = float(size_of(record.entries[main])), factor
        if record.entries[main].column.field.kind == "rate":
            time, on_times = 1 / time, 1 / factor
        halfway = time * float(on_times) ** 0.5
        record.entries[main] = record.entries[main].times(factor)
        for key in dict.fromkeys(key for key in others if key != main):
            entry = record.entries[key]
            is_time = entry.column.field.is_timed and entry.column.field.kind != "rate"
            is_short = size_of(entry) < (halfway / 10 if key.endswith("deviation") else halfway)
            if is_time and is_short == (on_times > 1):
                record.entries[key] = entry.times(on_times)
