"""The one validation of lines, run settings and evaluation requests.

Each `*_violations` function yields what is wrong, with the path of the field. Each `check_*`
function raises INVALID_ARGUMENT.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from bufferplan_api import distributions, limits
from bufferplan_api.errors import Violation, invalid, refuse
from bufferplan_api.memo import once_per_line
from bufferplan_api.run_length import Run, choose_run
from bufferplan_api.theory import LineFacts
from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_api.work import work_per_part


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


@once_per_line
def line_violations(line: line_pb2.Line) -> tuple[Violation, ...]:
    return tuple(_line_violations(line, "line"))


def _line_violations(line: line_pb2.Line, field: str) -> Iterator[Violation]:
    count = len(line.stations)
    if not 1 <= count <= limits.MAX_STATIONS:
        description = f"a line has 1 to {limits.MAX_STATIONS:,} stations, not {count:,}."
        yield Violation(f"{field}.stations", description)
        return
    samples = sum(len(d.samples) for s in line.stations for d in (s.processing, s.uptime, s.repair))
    if samples > limits.MAX_SAMPLES:
        description = f"{samples:,} samples in all, and the limit is {limits.MAX_SAMPLES:,}."
        yield Violation(f"{field}.stations", description)
        return
    found = [
        *enum_violations(f"{field}.blocking", line.blocking, line_pb2.Blocking),
        *enum_violations(f"{field}.time_unit", line.time_unit, line_pb2.TimeUnit),
    ]
    for index, station in enumerate(line.stations):
        path = f"{field}.stations[{index}]"
        found += _station_violations(station, path)
        found += _buffer_violations(station, path, last=index == count - 1)
    yield from found or _scale_violations(line, field)


def _station_violations(station: line_pb2.Station, field: str) -> Iterator[Violation]:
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
    yield from enum_violations(
        f"{field}.failure_clock", station.failure_clock, line_pb2.FailureClock
    )
    if station.HasField("machines"):
        yield from range_violations(f"{field}.machines", station.machines, 1, limits.MAX_MACHINES)
    if not 0 <= station.scrap < 1:
        description = f"must be a share of at least 0 and below 1 (100%), not {station.scrap:g}."
        yield Violation(f"{field}.scrap", description)


def _buffer_violations(station: line_pb2.Station, field: str, last: bool) -> Iterator[Violation]:
    for name in ("buffer", "min_buffer", "max_buffer"):
        slots = getattr(station, name)
        if last and slots:
            yield Violation(f"{field}.{name}", "the last station has no buffer after it.")
        else:
            yield from range_violations(f"{field}.{name}", slots, 0, limits.MAX_SLOTS)
    if station.HasField("max_buffer") and 0 <= station.max_buffer < station.min_buffer:
        description = f"{station.max_buffer:,} is below min_buffer, {station.min_buffer:,}."
        yield Violation(f"{field}.max_buffer", description)


def _scale_violations(line: line_pb2.Line, field: str) -> Iterator[Violation]:
    """Stations that are each valid, but that no simulation would get through."""
    facts = LineFacts.of(line)
    if (machines := sum(s.machines for s in facts.stations)) > limits.MAX_LINE_MACHINES:
        description = (
            f"{machines:,} machines in all, and the limit is {limits.MAX_LINE_MACHINES:,}."
        )
        yield Violation(f"{field}.stations", description)
    if (slots := sum(s.buffer for s in line.stations)) > limits.MAX_ALLOCATION_SLOTS:
        description = f"{slots:,} slots in all, and the limit is {limits.MAX_ALLOCATION_SLOTS:,}."
        yield Violation(f"{field}.stations", description)
    if facts.yields[0] < limits.MIN_YIELD:
        worst = max(range(len(facts.stations)), key=lambda index: facts.stations[index].scrap)
        yield Violation(
            f"{field}.stations[{worst}].scrap",
            f"only {facts.yields[0]:.2g} of all parts would leave the line, and the limit is "
            f"{limits.MIN_YIELD:g}.",
        )
        return
    for index, station in enumerate(facts.stations):
        failures = facts.failures_per_part(index) / station.machines
        if failures > limits.MAX_FAILURES_PER_PART:
            yield Violation(
                f"{field}.stations[{index}].uptime.mean",
                f"a machine would fail about {failures:.3g} times for each part that the line "
                f"makes, and the limit is {limits.MAX_FAILURES_PER_PART:,}. Check the units.",
            )


def run_violations(run: line_pb2.RunSettings, field: str = "run") -> Iterator[Violation]:
    yield from optional_violations(
        field,
        run,
        replications=(2, limits.MAX_REPLICATIONS),
        parts=(1, limits.MAX_PARTS),
        warmup=(0, limits.MAX_PARTS - 1),
        seed=(0, 2**63 - 1),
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


def check_work(work: float, field: str) -> None:
    if work > limits.MAX_WORK:
        raise invalid(
            field,
            f"at least {work:.2g} units of work, and the limit is {limits.MAX_WORK:.0e}. "
            "Ask for fewer candidates, replications or parts.",
        )


@dataclass(frozen=True)
class Setup:
    """How one candidate is simulated. Candidates with equal setups can share their samples."""

    first_station: int
    facts: LineFacts
    run: Run
    work: float


def check_evaluate(request: evaluator_pb2.EvaluateRequest) -> list[Setup]:
    """Validate a request, and settle how each of its candidates is to be simulated."""
    refuse(_request_violations(request))
    whole = LineFacts.of(request.line)
    sub_line = cache(whole.sub_line)
    simpy = request.engine == evaluator_pb2.ENGINE_SIMPY
    if request.gradient and (simpy or not whole.has_gradient):
        raise invalid(
            "gradient",
            "needs the vector engine: single machines, no scrap, the operating clock, and bas or "
            "bbs-po. Use finite differences on this line.",
        )

    @cache
    def setup(first: int, count: int, slots: int) -> Setup:
        facts = sub_line(first, count)
        run = choose_run(facts, slots, request.run)
        rate = work_per_part(facts, simpy=simpy, details=request.details, gradient=request.gradient)
        run = replace(run, first_replication=request.first_replication)
        return Setup(first, facts, run, rate * run.parts * run.replications)

    setups, work = [], 0.0
    for candidate in request.candidates:
        count = len(candidate.slots) + 1
        setups.append(setup(candidate.sub_line.first_station, count, sum(candidate.slots)))
        work += setups[-1].work
        check_work(work, "run" if len(setups) == 1 else "candidates")
    return setups


def _request_violations(request: evaluator_pb2.EvaluateRequest) -> Iterator[Violation]:
    count, stations = len(request.candidates), len(request.line.stations)
    found = [
        *line_violations(request.line),
        *run_violations(request.run),
        *range_violations("first_replication", request.first_replication, 0, 2**30),
        *enum_violations("engine", request.engine, evaluator_pb2.Engine),
    ]
    if not 1 <= count <= limits.MAX_BATCH:
        description = f"a batch has 1 to {limits.MAX_BATCH:,} allocations, not {count:,}."
        found.append(Violation("candidates", description))
    if request.gradient and (request.details or request.run.HasField("precision")):
        found.append(Violation("gradient", "cannot be combined with details or a precision."))
    yield from found
    if found:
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
