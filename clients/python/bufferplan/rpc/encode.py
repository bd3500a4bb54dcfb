"""The SDK's values as messages."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict, TypeVar

from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.line import (
    Distribution,
    FailureMode,
    Line,
    Machine,
    Station,
    machines_in,
    routes_in,
)
from bufferplan_api import enums, limits
from bufferplan_api.fields import RandomTime
from bufferplan_api.line_fields import (
    FAILURE_TIMES,
    LINE_FIELDS,
    MACHINE_FIELDS,
    PLAIN_FIELDS,
    TIMES,
)
from bufferplan_api.v1 import evaluator_pb2, line_pb2, optimizer_pb2

_M = TypeVar("_M")
_OPTIONS_FIELDS = {"non-seva": "non_seva", "non-seva-small": "non_seva"}


class RunOptions(TypedDict, total=False):
    """How long and how often to simulate. What is left out is chosen to suit the line."""

    replications: int | None
    parts: int | None
    warmup: int | None
    seed: int | None
    precision: float | None  # a share of the mean: 0.001 is 0.1%
    lump: int | None  # the parts that are simulated as one; 1 is the exact model
    control_variates: bool | None


class SearchOptions(RunOptions, total=False):
    start: str | Sequence[int] | None  # "criticality", "seong", "even", or an allocation
    max_iterations: int | None
    max_seconds: float | None
    labels: Mapping[str, str] | None


class Economics(TypedDict, total=False):
    """Profit an hour = margin * throughput - holding_cost * WIP - slots' cost / payback_hours."""

    margin: float | None
    holding_cost: float | None
    payback_hours: float | None


class FlowLimits(TypedDict, total=False):
    max_wip: float | None
    max_lead_time: float | None  # in the line's time unit


class Changes(TypedDict, total=False):
    """The sizes of the improvements to try: shares, and then counts. 0 leaves a kind out."""

    faster: float | None
    shorter_repairs: float | None
    rarer_failures: float | None
    shorter_changeovers: float | None
    more_machines: int | None
    more_pallets: int | None
    more_repairers: int | None
    more_crew: int | None
    top: int | None  # how many of the best to list


class SessionOptions(SearchOptions, Economics, FlowLimits, total=False):
    algorithm: str | None
    options: Mapping[str, Any] | None  # the algorithm's own
    request_id: str | None  # repeating a request with its id gives the session it first made


class ImproveOptions(SessionOptions, Changes, total=False):
    pass


def filled(message: _M, path: str, /, **values: Any) -> _M:
    """Set the fields whose value is not None. Enum values go by their words."""
    fields = message.DESCRIPTOR.fields_by_name  # type: ignore[attr-defined]
    for name, value in values.items():
        place = f"{path}.{name}".lstrip(".")
        if name not in fields:
            raise InvalidInput((place, f"not known. Choose from {', '.join(fields)}."))
        if value is None:
            continue
        if enum := fields[name].enum_type:
            known = enums.words(enum)
            if not isinstance(value, str) or value not in known:
                raise InvalidInput(
                    (place, f"{value!r} is not known. Choose from {', '.join(known)}.")
                )
            value = known[value]
        try:
            current = getattr(message, name)
            if hasattr(current, "extend"):
                current.extend(value)
            elif hasattr(current, "update"):
                current.update(value)
            else:
                setattr(message, name, value)
        except (TypeError, ValueError, OverflowError):
            raise InvalidInput(
                (place, f"{value!r:.60} is of the wrong type, or too large.")
            ) from None
    return message


def line_message(line: Line, path: str = "line") -> line_pb2.Line:
    if not isinstance(line, Line):
        raise InvalidInput(
            (path, "not a Line. bufferplan.read_line() makes one from a file or table.")
        )
    settings = {field.name: getattr(line, field.name) for field in LINE_FIELDS}
    settings |= {"products": None, "crews": None}
    settings |= {"time_unit": line.time_unit, "currency": line.currency}
    message = filled(line_pb2.Line(), path, **settings)
    for name in ("products", "crews"):
        for index, each in enumerate(getattr(line, name)):
            filled(getattr(message, name).add(), f"{path}.{name}[{index}]", **vars(each))
    for index, station in enumerate(line.stations):
        _fill_station(message.stations.add(), station, f"{path}.stations[{index}]")
    return message


def _fill_station(message: line_pb2.Station, station: Station, path: str) -> None:
    plain = {field.name: getattr(station, field.name) for field in PLAIN_FIELDS}
    for index, route in enumerate(routes_in(station)):
        filled(message.routes.add(), f"{path}.routes[{index}]", **vars(route))
        plain["next"] = None
    for index, machine in enumerate(machines_in(station)):
        own = {name: getattr(machine, name) for name in MACHINE_FIELDS}
        _fill_machine(message.machine_list.add(), machine, own, f"{path}.machine_list[{index}]")
        plain["machines"] = None
    _fill_machine(message, station, plain, path)


def _fill_machine(
    message: line_pb2.Station | line_pb2.Machine,
    owner: Station | Machine,
    plain: Mapping[str, Any],
    path: str,
) -> None:
    _fill_times(message, owner, TIMES, path)
    filled(message, path, name=owner.name, **plain)
    for index, mode in enumerate(owner.failures):
        added, place = message.failures.add(), f"{path}.failures[{index}]"
        _fill_times(added, mode, FAILURE_TIMES, place)
        filled(added, place, name=mode.name, failure_clock=mode.failure_clock)
    for before, row in owner.changeovers.items():
        for after, time in row.items():
            place = f"{path}.changeovers[{len(message.changeovers)}]"
            filled(message.changeovers.add(), place, before=before, after=after, time=time)


def _fill_times(
    message: Any, owner: Station | Machine | FailureMode, times: Sequence[RandomTime], path: str
) -> None:
    for time in times:
        if (given := getattr(owner, time.mean)) is not None:
            distribution = given if isinstance(given, Distribution) else Distribution(given)
            getattr(message, time.proto).SetInParent()
            filled(getattr(message, time.proto), f"{path}.{time.proto}", **vars(distribution))


def doubt_messages(doubts: Sequence[Doubt]) -> list[line_pb2.Doubt]:
    """As many of the first as the limits allow, with any text that is too long cut short."""

    def text(given: object) -> str:
        whole, most = printable(str(given)), limits.MAX_DOUBT_LENGTH
        return whole if len(whole) <= most else f"{whole[: most - 1]}…"

    messages, size = [], 0
    for doubt in doubts[: limits.MAX_DOUBTS]:
        message = line_pb2.Doubt(
            id=text(doubt.id),
            place=text(doubt.place),
            question=text(doubt.question),
            taken=text(doubt.taken),
            choices=map(text, doubt.choices),
            effect=text(doubt.effect),
            meanings={text(choice): text(meaning) for choice, meaning in doubt.meanings.items()},
        )
        size += message.ByteSize()
        if size > limits.MAX_DOUBTS_BYTES:
            break
        messages.append(message)
    return messages


def evaluate_request(
    line: Line,
    allocations: Iterable[Sequence[int]],
    details: bool,
    engine: str,
    run: Mapping[str, Any],
) -> evaluator_pb2.EvaluateRequest:
    request = evaluator_pb2.EvaluateRequest(line=line_message(line))
    filled(request, "", details=details, engine=engine)
    filled(request.run, "run", **run)
    for index, allocation in enumerate(allocations):
        filled(request.candidates.add(), f"candidates[{index}]", slots=allocation)
    return request


def create_request(
    line: Line, goal: Mapping[str, Any], settings: Mapping[str, Any]
) -> optimizer_pb2.CreateSessionRequest:
    rest: dict[str, Any] = dict(settings)
    request = filled(
        optimizer_pb2.CreateSessionRequest(), "", request_id=rest.pop("request_id", None)
    )
    problem = filled(request.session, "", labels=rest.pop("labels", None)).problem
    problem.line.CopyFrom(line_message(line))
    problem.doubts.extend(doubt_messages(line.doubts))
    if sum(value is not None for value in goal.values()) > 1:
        raise InvalidInput(("slots", "give one of the slots, a budget and a target, not both."))
    goal = dict(goal)
    if (changes := goal.pop("improve", None)) is not None:
        problem.improve.SetInParent()
        filled(problem.improve, "improve", **changes)
    filled(problem, "", algorithm=rest.pop("algorithm", None), **goal)
    filled(problem, "", **{name: rest.pop(name, None) for name in FlowLimits.__annotations__})
    prices = {name: rest.pop(name, None) for name in Economics.__annotations__}
    filled(problem.economics, "economics", **prices)
    if isinstance(start := rest.pop("start", None), str):
        filled(problem, "", start_rule=start)
    elif start is not None:
        filled(problem.start_allocation, "start_allocation", slots=start)
    if options := rest.pop("options", None):
        name = _OPTIONS_FIELDS.get(problem.algorithm, problem.algorithm or "gradient")
        if name not in problem.options.DESCRIPTOR.fields_by_name:
            raise InvalidInput(("options", f"none are known for the algorithm {name!r}."))
        filled(getattr(problem.options, name), f"options.{name}", **options)
    budget = {name: rest.pop(name, None) for name in ("max_iterations", "max_seconds")}
    filled(problem.budget, "budget", **budget)
    filled(problem.run, "run", **rest)
    return request
