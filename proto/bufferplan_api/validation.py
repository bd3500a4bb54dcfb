"""What each field of a line, of run settings and of an evaluation request may hold.

Each `*_violations` function yields what is wrong, with the path of the field. Callers go through
bufferplan_theory.admission, which also refuses what is too large to simulate.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from bufferplan_api import distributions, hours, limits, plant, plant_validation
from bufferplan_api.errors import Violation, quoted
from bufferplan_api.fields import Field
from bufferplan_api.line_fields import FAILURE_TIMES, FIELDS, LINE_FIELDS, PLAIN_FIELDS, TIMES
from bufferplan_api.v1 import evaluator_pb2, line_pb2


def range_violations(field: str, value: float, least: float, most: float) -> Iterator[Violation]:
    if not least <= value <= most:  # NaN fails too
        yield Violation(field, f"must be from {least:,} to {most:,}, not {value:,}.")


def optional_violations(
    field: str, message: Any, **ranges: tuple[float, float]
) -> Iterator[Violation]:
    """A violation for each optional field of a message that is set and out of range."""
    for name, (least, most) in ranges.items():
        if message.HasField(name):
            yield from range_violations(f"{field}.{name}", getattr(message, name), least, most)


def money_violations(field: str, amount: float) -> Iterator[Violation]:
    if amount < 0:
        yield Violation(field, f"cannot be negative, and is {amount:g}.")
    elif not amount <= limits.MAX_MONEY:
        yield Violation(field, f"must be a number up to {limits.MAX_MONEY:g}, not {amount:g}.")


def enum_violations(field: str, value: int, enum: Any) -> Iterator[Violation]:
    if value not in enum.values():
        yield Violation(field, f"{value} is not a known {enum.DESCRIPTOR.name}.")


def line_violations(line: line_pb2.Line, field: str = "line") -> Iterator[Violation]:
    if too_many := next(_size_violations(line, field), None):
        yield too_many
        return
    for each in LINE_FIELDS:
        yield from _field_violations(line, each, field)
    yield from enum_violations(f"{field}.time_unit", line.time_unit, line_pb2.TimeUnit)
    if len(line.currency) > limits.MAX_CURRENCY_LENGTH:
        description = f"longer than {limits.MAX_CURRENCY_LENGTH} characters. Give a sign or a code."
        yield Violation(f"{field}.currency", description)
    for index, station in enumerate(line.stations):
        last = index == len(line.stations) - 1
        yield from _station_violations(station, f"{field}.stations[{index}]", last)
    yield from plant_validation.violations(line, field)


def _size_violations(line: line_pb2.Line, field: str) -> Iterator[Violation]:
    """Lists that are too long. These are checked first, so that they need not be gone through."""
    if not 1 <= (count := len(line.stations)) <= limits.MAX_STATIONS:
        description = f"a line has 1 to {limits.MAX_STATIONS:,} stations, not {count:,}."
        yield Violation(f"{field}.stations", description)
    yield from _over_limit(f"{field}.products", len(line.products), "products", limits.MAX_PRODUCTS)
    samples = 0
    for index, station in enumerate(line.stations):
        at, modes, times = f"{field}.stations[{index}]", station.failures, station.cycle_times
        yield from _over_limit(
            f"{at}.failures", len(modes), "failure modes", limits.MAX_FAILURE_MODES
        )
        yield from _over_limit(f"{at}.cycle_times", len(times), "products", limits.MAX_PRODUCTS)
        samples += sum(len(getattr(station, time.proto).samples) for time in TIMES)
        samples += sum(len(mode.uptime.samples) + len(mode.repair.samples) for mode in modes)
    yield from _over_limit(f"{field}.stations", samples, "samples in all", limits.MAX_SAMPLES)


def _over_limit(field: str, count: int, noun: str, limit: int) -> Iterator[Violation]:
    if count > limit:
        yield Violation(field, f"{count:,} {noun}, and the limit is {limit:,}.")


def _station_violations(station: line_pb2.Station, field: str, last: bool) -> Iterator[Violation]:
    if len(station.name) > limits.MAX_NAME_LENGTH:
        yield Violation(f"{field}.name", f"longer than {limits.MAX_NAME_LENGTH} characters.")
    # Report a product's bad time as such, and not also as the station's mean that comes from it.
    are_sound = not any(map(distributions.time_problem, station.cycle_times.values()))
    if are_sound or plant.has_cycle_time(station):
        work = plant.processing(station)
        yield from distributions.violations(work, f"{field}.processing", processing=True)
    for name, other in (("uptime", "repair"), ("repair", "uptime")):
        if station.HasField(name):  # type: ignore[arg-type]
            time = getattr(station, name)
            yield from distributions.violations(time, f"{field}.{name}", processing=False)
        elif station.HasField(other):  # type: ignore[arg-type]
            remedy = "Give both, or neither for a station that never fails."
            yield Violation(f"{field}.{name}", f"missing, but {other} is set. {remedy}")
    for index, mode in enumerate(station.failures):
        yield from _mode_violations(mode, f"{field}.failures[{index}]")
    for each in PLAIN_FIELDS:
        if last and each.of_buffer and getattr(station, each.name):
            yield Violation(f"{field}.{each.name}", "the last station has no buffer after it.")
        else:
            yield from _field_violations(station, each, field)
    if station.HasField("max_buffer") and 0 <= station.max_buffer < station.min_buffer:
        description = f"{station.max_buffer:,} is below min_buffer, {station.min_buffer:,}."
        yield Violation(f"{field}.max_buffer", description)
    elif station.HasField("max_buffer") and station.slot_step > 1:
        fewest = max(station.min_buffer, 1 if plant.is_conveyor(station) else 0)
        if station.max_buffer // station.slot_step * station.slot_step < fewest:
            between = f"from {fewest:,} to max_buffer, {station.max_buffer:,}"
            description = f"no multiple of {station.slot_step:,} lies {between}."
            yield Violation(f"{field}.slot_step", description)


def _mode_violations(mode: line_pb2.FailureMode, field: str) -> Iterator[Violation]:
    for time in FAILURE_TIMES:
        path = f"{field}.{time.proto}"
        if mode.HasField(time.proto):  # type: ignore[arg-type]
            yield from distributions.violations(getattr(mode, time.proto), path, processing=False)
        else:
            yield Violation(path, "missing. A failure mode needs both an mtbf and an mttr.")
    yield from _field_violations(mode, FIELDS["failure_clock"], field)


def _field_violations(message: Any, field: Field, parent: str) -> Iterator[Violation]:
    declared, value = message.DESCRIPTOR.fields_by_name[field.name], getattr(message, field.name)
    if not (message.HasField(field.name) if declared.has_presence else value):
        return
    path = f"{parent}.{field.name}"
    if enum := declared.enum_type:
        if value not in enum.values_by_number:
            yield Violation(path, f"{value} is not a known {enum.name}.")
    elif field.kind == "hours":
        try:
            hours.closed_intervals(value)
        except ValueError as error:
            yield Violation(path, str(error))
    elif field.kind == "time":
        if problem := distributions.time_problem(value):
            yield Violation(path, f"{problem} Leave it out for none.")
    elif field.kind == "product times":
        for name in sorted(value):
            if problem := distributions.time_problem(value[name]):
                yield Violation(path, f"{quoted(name)}: {problem}")
    elif field.limits and field.kind == "share":
        least, most = field.limits
        if not least <= value <= most or value == 1:
            bound = "below" if most == 1 else "at most"
            allowed = f"at least {least:g} and {bound} {most:g} ({most:.0%})"
            yield Violation(path, f"must be a share of {allowed}, not {value:g}.")
    elif field.kind == "money":
        yield from money_violations(path, value)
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
    """A request's violations, apart from its line's. Set `candidates` only if the line is valid."""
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
    for name, needed in (("sensitivities", "gradient"), ("skip_bottlenecks", "details")):
        if getattr(request, name) and not getattr(request, needed):
            found.append(Violation(name, f"only for a request with {needed} set."))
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
