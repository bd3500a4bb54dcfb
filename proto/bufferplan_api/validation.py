"""What each field of a line, of run settings and of an evaluation request may hold.

Each `*_violations` function yields what is wrong, with the path of the field. Callers go through
bufferplan_theory.admission, which adds what no simulation would get through.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from bufferplan_api import distributions, limits
from bufferplan_api.errors import Violation, quoted
from bufferplan_api.fields import Field
from bufferplan_api.line_fields import LINE_FIELDS, PLAIN_FIELDS, TIMES
from bufferplan_api.v1 import evaluator_pb2, line_pb2


def range_violations(field: str, value: float, least: float, most: float) -> Iterator[Violation]:
    if not least <= value <= most:  # NaN fails too
        yield Violation(field, f"must be from {least:,} to {most:,}, not {value:,}.")


def optional_violations(
    field: str, message: Any, **ranges: tuple[float, float]
) -> Iterator[Violation]:
    """Those of a message's optional fields that are set and out of range."""
    for name, (least, most) in ranges.items():
        if message.HasField(name):
            yield from range_violations(f"{field}.{name}", getattr(message, name), least, most)


def enum_violations(field: str, value: int, enum: Any) -> Iterator[Violation]:
    if value not in enum.values():
        yield Violation(field, f"{value} is not a known {enum.DESCRIPTOR.name}.")


def line_violations(line: line_pb2.Line, field: str = "line") -> Iterator[Violation]:
    count = len(line.stations)
    if not 1 <= count <= limits.MAX_STATIONS:
        description = f"a line has 1 to {limits.MAX_STATIONS:,} stations, not {count:,}."
        yield Violation(f"{field}.stations", description)
        return
    samples = sum(len(getattr(s, time.proto).samples) for s in line.stations for time in TIMES)
    if samples > limits.MAX_SAMPLES:
        description = f"{samples:,} samples in all, and the limit is {limits.MAX_SAMPLES:,}."
        yield Violation(f"{field}.stations", description)
        return
    for each in LINE_FIELDS:
        yield from _field_violations(line, each, field)
    yield from enum_violations(f"{field}.time_unit", line.time_unit, line_pb2.TimeUnit)
    for index, station in enumerate(line.stations):
        yield from _station_violations(station, f"{field}.stations[{index}]", index == count - 1)


def _station_violations(station: line_pb2.Station, field: str, last: bool) -> Iterator[Violation]:
    if len(station.name) > limits.MAX_NAME_LENGTH:
        yield Violation(f"{field}.name", f"longer than {limits.MAX_NAME_LENGTH} characters.")
    yield from distributions.violations(station.processing, f"{field}.processing", processing=True)
    for name, other in (("uptime", "repair"), ("repair", "uptime")):
        if station.HasField(name):  # type: ignore[arg-type]
            time = getattr(station, name)
            yield from distributions.violations(time, f"{field}.{name}", processing=False)
        elif station.HasField(other):  # type: ignore[arg-type]
            remedy = "Give both, or neither for a station that never fails."
            yield Violation(f"{field}.{name}", f"missing, but {other} is set. {remedy}")
    for each in PLAIN_FIELDS:
        if last and each.of_buffer and getattr(station, each.name):
            yield Violation(f"{field}.{each.name}", "the last station has no buffer after it.")
        else:
            yield from _field_violations(station, each, field)
    if station.HasField("max_buffer") and 0 <= station.max_buffer < station.min_buffer:
        description = f"{station.max_buffer:,} is below min_buffer, {station.min_buffer:,}."
        yield Violation(f"{field}.max_buffer", description)


def _field_violations(message: Any, field: Field, parent: str) -> Iterator[Violation]:
    declared, value = message.DESCRIPTOR.fields_by_name[field.name], getattr(message, field.name)
    if not (message.HasField(field.name) if declared.has_presence else value):
        return
    path = f"{parent}.{field.name}"
    if enum := declared.enum_type:
        if value not in enum.values_by_number:
            yield Violation(path, f"{value} is not a known {enum.name}.")
    elif field.limits and field.kind == "product times":
        for name in sorted(value):
            if fault := distributions.time_fault(value[name]):
                yield Violation(path, f"{quoted(name)}: {fault}")
    elif field.limits and field.kind == "share":
        least, most = field.limits
        if not least <= value <= most or value == 1:
            bound = "below" if most == 1 else "at most"
            allowed = f"at least {least:g} and {bound} {most:g} ({most:.0%})"
            yield Violation(path, f"must be a share of {allowed}, not {value:g}.")
    elif field.limits:
        yield from range_violations(path, value, *field.limits)


def run_violations(run: line_pb2.RunSettings, field: str = "run") -> Iterator[Violation]:
    yield from optional_violations(
        field,
        run,
        replications=(2, limits.MAX_REPLICATIONS),
        parts=(1, limits.MAX_PARTS),
        warmup=(0, limits.MAX_PARTS - 1),
        seed=(0, 2**63 - 1),
        lump=(1, limits.MAX_LUMP),
        precision=(limits.MIN_PRECISION, 0.5),
    )
    if 0 < run.parts <= run.warmup:
        description = f"{run.warmup:,} must be below parts, {run.parts:,}, which includes it."
        yield Violation(f"{field}.warmup", description)


def slots_violations(slots: Sequence[int], stations: int, field: str) -> Iterator[Violation]:
    if len(slots) != stations - 1:
        yield Violation(
            field,
            f"{stations:,} stations have {stations - 1:,} buffers, but the allocation has "
            f"{len(slots):,}.",
        )
    elif min(slots, default=0) < 0:
        yield Violation(field, f"a buffer cannot have {min(slots):,} slots.")
    elif (total := sum(slots)) > limits.MAX_ALLOCATION_SLOTS:
        yield Violation(
            field, f"{total:,} slots, and the limit is {limits.MAX_ALLOCATION_SLOTS:,}."
        )


def request_violations(
    request: evaluator_pb2.EvaluateRequest, *, candidates: bool
) -> Iterator[Violation]:
    """All but those of its line. Its `candidates` can be judged only against a valid line."""
    count, stations = len(request.candidates), len(request.line.stations)
    found = [
        *run_violations(request.run),
        *range_violations("first_replication", request.first_replication, 0, 2**30),
        *enum_violations("engine", request.engine, evaluator_pb2.Engine),
    ]
    if not 1 <= count <= limits.MAX_BATCH:
        description = f"a batch has 1 to {limits.MAX_BATCH:,} allocations, not {count:,}."
        found.append(Violation("candidates", description))
    run = request.run
    if request.gradient and (request.details or run.HasField("precision") or run.control_variates):
        description = "cannot be combined with details, a precision or control variates."
        found.append(Violation("gradient", description))
    yield from found
    if found or not candidates:
        return
    if count * request.run.replications > limits.MAX_BATCH_REPLICATIONS:
        description = f"more than {limits.MAX_BATCH_REPLICATIONS:,} replications in all."
        yield Violation("candidates", description)
    if (request.details or request.gradient) and count * stations > limits.MAX_BATCH_DETAILS:
        description = f"details or gradients of more than {limits.MAX_BATCH_DETAILS:,} stations."
        yield Violation("candidates", description)
    for index, candidate in enumerate(request.candidates):
        yield from _candidate_violations(candidate, stations, request.gradient, index)


def _candidate_violations(
    candidate: evaluator_pb2.Candidate, stations: int, gradient: bool, index: int
) -> Iterator[Violation]:
    field = f"candidates[{index}]"
    if candidate.HasField("sub_line"):
        first, count = candidate.sub_line.first_station, candidate.sub_line.station_count
        if first < 0 or count < 1 or first + count > stations:
            description = (
                f"{count:,} stations from index {first:,} are not in a line of {stations:,}."
            )
            yield Violation(f"{field}.sub_line", description)
            return
        stations = count
    yield from slots_violations(candidate.slots, stations, f"{field}.slots")
    if fractions := candidate.fractions:
        if not gradient:
            yield Violation(f"{field}.fractions", "only for a request with gradient set.")
        elif len(fractions) != stations - 1 or not all(0 <= part < 1 for part in fractions):
            yield Violation(f"{field}.fractions", "needs one for each buffer, from 0 to below 1.")
