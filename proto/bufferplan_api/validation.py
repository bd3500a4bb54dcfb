"""What each field of a line, of run settings and of an evaluation request may hold.

Each `*_violations` function yields what is wrong, with the path of the field. Callers go through
bufferplan_theory.admission, which also refuses what is too large to simulate.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from bufferplan_api import distributions, hours, limits, plant, plant_validation
from bufferplan_api.errors import Violation, quoted
from bufferplan_api.fields import Field
from bufferplan_api.line_fields import (
    FAILURE_TIMES,
    FIELDS,
    LINE_FIELDS,
    PLAIN_FIELDS,
    ROUTE_FIELDS,
    TIMES,
)
from bufferplan_api.machines import machines_of
from bufferplan_api.routes import buffers_of
from bufferplan_api.v1 import evaluator_pb2, line_pb2

_LISTS = {
    "failures": ("failure modes", limits.MAX_FAILURE_MODES),
    "cycle_times": ("products", limits.MAX_PRODUCTS),
    "products": ("products", limits.MAX_PRODUCTS),
    "routes": ("routes", limits.MAX_ROUTES),
    "machine_list": ("unlike machines", limits.MAX_UNLIKE_MACHINES),
}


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
        yield from _station_violations(station, line, f"{field}.stations[{index}]")
    shares = (route.share for station in line.stations for route in station.routes)
    if all(0 <= share <= 1 for share in shares):
        yield from plant_validation.violations(line, field)


def _size_violations(line: line_pb2.Line, field: str) -> Iterator[Violation]:
    """Lists that are too long. These are checked first, so that they need not be gone through."""
    if not 1 <= (count := len(line.stations)) <= limits.MAX_STATIONS:
        description = f"a line has 1 to {limits.MAX_STATIONS:,} stations, not {count:,}."
        yield Violation(f"{field}.stations", description)
    yield from _over_limit(f"{field}.products", len(line.products), "products", limits.MAX_PRODUCTS)
    yield from _over_limit(f"{field}.crews", len(line.crews), "crews", limits.MAX_CREWS)
    routes = unlike = samples = pairs = 0
    for index, station in enumerate(line.stations):
        at = f"{field}.stations[{index}]"
        yield from _list_violations(station, at)
        for name in ("routes", "machine_list"):
            for number, each in enumerate(getattr(station, name)):
                yield from _list_violations(each, f"{at}.{name}[{number}]")
        routes, unlike = routes + (len(station.routes) or 1), unlike + len(station.machine_list)
        copies = len(station.machine_list) or 1  # each machine gets the station's lists
        owners: list[Any] = [*[station] * copies, *station.machine_list]
        for each in owners:
            samples += sum(len(getattr(each, time.proto).samples) for time in TIMES)
            samples += sum(len(m.uptime.samples) + len(m.repair.samples) for m in each.failures)
            pairs += len(each.changeovers)
    at = f"{field}.stations"
    yield from _over_limit(at, samples, "samples in all", limits.MAX_SAMPLES)
    yield from _over_limit(at, routes, "routes in all", limits.MAX_LINE_ROUTES)
    yield from _over_limit(at, unlike, "unlike machines in all", limits.MAX_LINE_UNLIKE_MACHINES)
    yield from _over_limit(at, pairs, "changeovers in all", limits.MAX_CHANGEOVERS)
    if unlike or any(station.routes for station in line.stations):
        size, noun = (routes + unlike) * len(line.products), "routes and unlike machines"
        yield from _over_limit(at, size, f"{noun}, times the products", limits.MAX_PRODUCT_ROUTES)


def _list_violations(message: Any, field: str) -> Iterator[Violation]:
    for name, (noun, limit) in _LISTS.items():
        if hasattr(message, name):
            yield from _over_limit(f"{field}.{name}", len(getattr(message, name)), noun, limit)


def _over_limit(field: str, count: int, noun: str, limit: int) -> Iterator[Violation]:
    if count > limit:
        yield Violation(field, f"{count:,} {noun}, and the limit is {limit:,}.")


def _station_violations(
    station: line_pb2.Station, line: line_pb2.Line, field: str
) -> Iterator[Violation]:
    if len(station.name) > limits.MAX_NAME_LENGTH:
        yield Violation(f"{field}.name", f"longer than {limits.MAX_NAME_LENGTH} characters.")
    found: list[Violation] = []
    for number, machine in enumerate(machines_of(station)):
        at = f"{field}.machine_list[{number}]" if station.machine_list else field
        for path, description in _machine_violations(machine, line, at):
            # What a machine takes over from its station is the station's fault.
            rest = path.removeprefix(at)
            name = rest.split(".")[1].partition("[")[0]
            is_own = at != field and (
                _has(station.machine_list[number], name) or not _has(station, name)
            )
            found.append(Violation(path if is_own else field + rest, description))
    yield from dict.fromkeys(found)
    for index, route in enumerate(station.routes):
        at = f"{field}.routes[{index}]"
        if not 0 <= route.share <= 1:
            description = f"must be a share from 0 to 1 (100%), not {route.share:g}."
            yield Violation(f"{at}.share", description)
        for name in ROUTE_FIELDS:
            yield from _field_violations(route, FIELDS[name], at)


def _has(message: Any, name: str) -> bool:
    return any(field.name == name for field, _ in message.ListFields())


def _machine_violations(
    machine: line_pb2.Station, line: line_pb2.Line, field: str
) -> Iterator[Violation]:
    # Report a product's bad time as such, and not also as the station's mean that comes from it.
    are_sound = not any(map(distributions.time_problem, machine.cycle_times.values()))
    if are_sound or plant.has_cycle_time(machine):
        work = plant.processing(machine)
        yield from distributions.violations(work, f"{field}.processing", processing=True)
    for name, other in (("uptime", "repair"), ("repair", "uptime")):
        if machine.HasField(name):  # type: ignore[arg-type]
            time = getattr(machine, name)
            yield from distributions.violations(time, f"{field}.{name}", processing=False)
        elif machine.HasField(other):  # type: ignore[arg-type]
            remedy = "Give both, or neither for a station that never fails."
            yield Violation(f"{field}.{name}", f"missing, but {other} is set. {remedy}")
    for index, mode in enumerate(machine.failures):
        yield from _mode_violations(mode, f"{field}.failures[{index}]")
    for each in PLAIN_FIELDS:
        yield from _field_violations(machine, each, field)
    yield from plant_validation.machine_violations(machine, line, field)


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


def doubts_violations(doubts: Sequence[line_pb2.Doubt], field: str) -> Iterator[Violation]:
    yield from _over_limit(field, len(doubts), "doubts", limits.MAX_DOUBTS)
    size = sum(doubt.ByteSize() for doubt in doubts)
    yield from _over_limit(field, size, "bytes", limits.MAX_DOUBTS_BYTES)
    for index, doubt in enumerate(doubts[: limits.MAX_DOUBTS]):
        for name in ("id", "question", "taken"):
            if not getattr(doubt, name):
                yield Violation(f"{field}[{index}].{name}", "missing.")
        texts = [doubt.id, doubt.place, doubt.question, doubt.taken, doubt.effect, *doubt.choices]
        longest = max(map(len, [*texts, *doubt.meanings, *doubt.meanings.values()]))
        noun = "characters in one text"
        yield from _over_limit(f"{field}[{index}]", longest, noun, limits.MAX_DOUBT_LENGTH)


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


def slots_violations(
    slots: Sequence[int], stations: int, buffers: int, field: str
) -> Iterator[Violation]:
    if len(slots) != buffers:
        has = f"{stations:,} stations have {buffers:,} buffers"
        if buffers != stations - 1:
            has = f"the line has {buffers:,} buffers, one on each route between two stations"
        yield Violation(field, f"{has}, but the allocation has {len(slots):,}.")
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
    buffers = len(buffers_of(request.line))
    for index, candidate in enumerate(request.candidates):
        yield from _candidate_violations(candidate, stations, buffers, request.gradient, index)


def _candidate_violations(
    candidate: evaluator_pb2.Candidate, stations: int, buffers: int, gradient: bool, index: int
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
        if count < stations:
            stations, buffers = count, count - 1
    yield from slots_violations(candidate.slots, stations, buffers, f"{field}.slots")
    if fractions := candidate.fractions:
        if not gradient:
            yield Violation(f"{field}.fractions", "only for a request with gradient set.")
        elif len(fractions) != buffers or not all(0 <= part < 1 for part in fractions):
            yield Violation(f"{field}.fractions", "needs one for each buffer, from 0 to below 1.")
