"""Whose failures differ from those in the planner's file, and how a failure mode is written."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from bufferplan.line import FailureMode, Line, Machine, Station, machines_in
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.tables.table import Entry, Record
from bufferplan.linefiles.writing import keys
from bufferplan.linefiles.writing.new_files import int_if_whole
from bufferplan_api.line_fields import FIELDS, MODE_FIELDS

_Owner = TypeVar("_Owner", Station, Machine)
_OWN = ("mtbf", "mttr", "failure_clock")
_MOST_DIGITS = 9


class Change(NamedTuple):
    """A station, or one of its unlike machines, whose failures are to be written anew."""

    station: Record
    machine: Record | None
    new: Station | Machine
    name: str  # for messages

    @property
    def record(self) -> Record:
        return self.machine or self.station

    @property
    def own_keys(self) -> keys.Keys:
        """Its new failures that are not among its named modes."""
        given: dict[str, Any] = {key: getattr(self.new, key) for key in _OWN}
        given["failure_clock"] = given["failure_clock"] or "operating"
        return keys.of_mode(FailureMode("", **given))


def changes(reading: Reading, line: Line) -> list[Change]:
    return [
        change
        for record, old, new in zip(
            reading.table.records, reading.line.stations, line.stations, strict=True
        )
        for change in _changes(record, old, new)
    ]


def _changes(record: Record, old: Station, new: Station) -> Iterator[Change]:
    machines = list(zip(record.machines, machines_in(old), machines_in(new), strict=True))
    differing = [each for each in machines if _with_own_failures(each[1], each[2]) != each[1]]
    # The reader may have worked out each machine's failures from the station's cells.
    if _with_own_failures(old, new) != old or (differing and own_entries(record)):
        yield Change(record, None, new, new.name)
        differing = machines
    for machine_record, _, machine in differing:
        yield Change(record, machine_record, machine, f"{new.name} ({machine.name})")


def own_entries(record: Record) -> list[Entry]:
    """Its filled cells about failures, such as its MTBF or availability."""
    return [record.entries[key] for key in MODE_FIELDS if record.has(key)]


def with_failures_of(line: Line, other: Line) -> Line:
    """The line with the other's failures. It stays as it is unless both have as many stations."""
    if len(line.stations) != len(other.stations):
        return line
    return replace(line, stations=list(map(failing_like, line.stations, other.stations)))


def failing_like(station: Station, other: Station) -> Station:
    """The station with the other's failures, and those of its machines."""
    own, others = machines_in(station), machines_in(other)
    if own and len(own) == len(others):
        station = replace(station, machines=list(map(_with_own_failures, own, others)))
    return _with_own_failures(station, other)


def _with_own_failures(owner: _Owner, other: Station | Machine) -> _Owner:
    return replace(owner, **{key: getattr(other, key) for key in (*_OWN, "failures")})


def in_order(line: Line) -> Line:
    """With its modes by name, for comparing. A mode may keep its row in the planner's table."""

    def ordered(owner: _Owner) -> _Owner:
        return replace(owner, failures=sorted(owner.failures, key=lambda mode: mode.name))

    stations = [
        replace(each, machines=list(map(ordered, machines_in(each))) or each.machines)
        for each in map(ordered, line.stations)
    ]
    return replace(line, stations=stations)


def in_unit(seconds: float, unit: Fraction | int) -> int | float | None:
    """A time as a short number of this unit, or None if that would not read back exactly."""
    short = repr(seconds) if unit == 1 else f"{float(seconds / unit):.{_MOST_DIGITS}g}"
    return int_if_whole(float(short)) if float(Fraction(short) * unit) == seconds else None


def unit_for(key: str, values: Iterable[Any], line: Line) -> tuple[str, int]:
    """The name and the seconds of a unit for a column: minutes where they are exact."""
    if not (line.time_unit and key in FIELDS and FIELDS[key].is_timed):
        return "", 1
    is_exact = FIELDS[key].kind == "time" and all(in_unit(each, 60) is not None for each in values)
    return ("min", 60) if is_exact else ("s", 1)


def title_of(key: str, unit: str) -> str:
    return f"{key} [{unit}]" if unit else key
