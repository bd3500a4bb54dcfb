"""Messages as the SDK's values."""

from collections.abc import Iterable
from dataclasses import fields
from datetime import UTC
from typing import Any, cast

from bufferplan import results
from bufferplan.doubts import Doubt
from bufferplan.line import Crew, Distribution, FailureMode, Line, Machine, Product, Route, Station
from bufferplan_api.enums import word
from bufferplan_api.fields import Field, RandomTime
from bufferplan_api.line_fields import FAILURE_TIMES, FIELDS, LINE_FIELDS, PLAIN_FIELDS, TIMES
from bufferplan_api.v1 import evaluator_pb2, line_pb2, optimizer_pb2

_BUDGETS: tuple[Any, ...] = ("max_cost", "frontier_max_cost")


def line(message: line_pb2.Line, open_doubts: Iterable[Doubt] = ()) -> Line:
    stations = [_station(station, index) for index, station in enumerate(message.stations)]
    settings = _values(message, LINE_FIELDS)
    settings["products"] = [Product(product.name, product.lot) for product in message.products]
    settings["crews"] = [Crew(crew.name, crew.size) for crew in message.crews]
    settings |= {"time_unit": _word(message, "time_unit"), "currency": message.currency or None}
    return Line(stations, **settings, doubts=tuple(open_doubts))


def doubts(messages: Iterable[line_pb2.Doubt]) -> tuple[Doubt, ...]:
    return tuple(map(_doubt, messages))


def _doubt(message: line_pb2.Doubt) -> Doubt:
    choices = tuple(message.choices)
    in_order = (each for each in (message.taken, *choices) if each in message.meanings)
    meanings = {choice: message.meanings[choice] for choice in in_order}
    return Doubt(
        message.id,
        message.place,
        message.question,
        message.taken,
        choices,
        message.effect,
        meanings,
    )


def _station(message: line_pb2.Station, index: int) -> Station:
    values = _machine_values(message)
    if message.routes:
        values["next"] = [
            Route(route.to, **{f.name: value for f, value in route.ListFields() if f.name != "to"})
            for route in message.routes
        ]
    if message.machine_list:
        values["machines"] = [Machine(m.name, **_machine_values(m)) for m in message.machine_list]
    return Station(message.name or f"M{index + 1}", **values)


def _machine_values(message: line_pb2.Station | line_pb2.Machine) -> dict[str, Any]:
    clock = [FIELDS["failure_clock"]]
    values = _times(message, TIMES) | _values(message, PLAIN_FIELDS)
    values["failures"] = [
        FailureMode(mode.name, **_times(mode, FAILURE_TIMES), **_values(mode, clock))
        for mode in message.failures
    ]
    order = sorted(message.cycle_times)  # a map has none of its own
    values["cycle_times"] = {name: message.cycle_times[name] for name in order}
    values["changeovers"] = {}
    for pair in message.changeovers:
        values["changeovers"].setdefault(pair.before, {})[pair.after] = pair.time
    return values


def _times(message: Any, times: Iterable[RandomTime]) -> dict[str, Any]:
    return {
        time.mean: _time(getattr(message, time.proto)) if message.HasField(time.proto) else None
        for time in times
    }


def _values(message: Any, fields: Iterable[Field]) -> dict[str, Any]:
    """The fields that the message sets. The others keep the SDK's defaults."""
    given = {declared.name: value for declared, value in message.ListFields()}
    return {
        field.name: (_word(message, field.name) or field.default)
        if field.kind == "word"
        else given[field.name]
        for field in fields
        if field.name in given
    }


def _time(message: line_pb2.Distribution) -> float | Distribution:
    given = _optional(message, "mean", "cv", "minimum", "maximum")
    time = Distribution(kind=_word(message, "kind"), samples=message.samples, **given)
    return message.mean if time == Distribution(message.mean) else time


def evaluations(
    of: Line, request: evaluator_pb2.EvaluateRequest, response: evaluator_pb2.EvaluateResponse
) -> list[results.Evaluation]:
    return [
        _evaluation(of, tuple(candidate.slots), message, response)
        for candidate, message in zip(request.candidates, response.evaluations, strict=True)
    ]


def difference(
    own: results.Evaluation, other: Line, response: evaluator_pb2.EvaluateResponse
) -> results.Difference:
    message = response.difference
    against = _evaluation(other, other.buffers or (), message.against, response)
    changes = map(_estimate, (message.throughput, message.wip, message.lead_time))
    return results.Difference(own, against, *changes)


def _evaluation(
    of: Line,
    allocation: results.Allocation,
    message: evaluator_pb2.Evaluation,
    response: evaluator_pb2.EvaluateResponse,
) -> results.Evaluation:
    return results.Evaluation(
        line=of,
        allocation=allocation,
        throughput=_estimate(message.throughput),
        replications=tuple(message.replications),
        deadlock=message.deadlock or None,
        run=_run(message.run),
        engine=message.engine,
        simulated_cycles=message.simulated_cycles,
        stream_version=response.stream_version,
        warnings=tuple(response.warnings),
        details=_details(message.details) if message.HasField("details") else None,
        **_estimates(message.flow, "wip", "lead_time"),
    )


def _details(message: evaluator_pb2.Details) -> results.Details:
    return results.Details(
        tuple(map(_station_time, message.stations)),
        tuple(results.BufferUse(b.mean_level, b.full, b.empty) for b in message.buffers),
        _estimate(message.wip),
        _estimate(message.lead_time),
        tuple(
            results.Bottleneck(b.station, b.name, _estimate(b.gain)) for b in message.bottlenecks
        ),
        tuple(
            results.RouteFlow(r.source, _optional(r, "target")["target"], _estimate(r.flow))
            for r in message.routes
        ),
        tuple(results.CrewLoad(crew.name, crew.size, crew.load) for crew in message.crews),
    )


def _station_time(message: evaluator_pb2.StationDetails) -> results.StationTime:
    shares = {field.name: getattr(message, field.name) for field in fields(results.StationTime)}
    shares["failures"] = tuple(results.FailureTime(f.name, f.down) for f in message.failures)
    shares["machines"] = tuple(results.MachineTime(m.name, m.working) for m in message.machines)
    return results.StationTime(**shares)


def session(message: optimizer_pb2.Session, own_doubts: Iterable[Doubt] = ()) -> results.Session:
    """`own_doubts` stand in for those that the server kept."""
    progress, problem = message.progress, message.problem
    of = line(problem.line, own_doubts or doubts(problem.doubts))
    return results.Session(
        name=message.name,
        state=cast(results.State, _word(message, "state")),
        message=message.state_message,
        labels=dict(sorted(message.labels.items())),
        line=of,
        algorithm=message.problem.algorithm,
        created=message.create_time.ToDatetime(UTC),
        updated=message.update_time.ToDatetime(UTC),
        iterations=progress.iterations,
        simulated_cycles=progress.simulated_cycles,
        seconds=progress.elapsed_seconds,
        initial_allocation=tuple(progress.initial_allocation.slots),
        best_allocation=tuple(progress.best_allocation.slots),
        plan=_plan(message, of) if message.HasField("result") else None,
        **_optional(progress, "best_throughput"),
    )


def _plan(message: optimizer_pb2.Session, of: Line) -> results.Plan:
    problem, result, progress = message.problem, message.result, message.progress
    return results.Plan(
        session=message.name,
        line=of,
        algorithm=message.problem.algorithm,
        target=message.problem.target_throughput or None,
        allocation=tuple(result.allocation.slots),
        throughput=_estimate(result.throughput),
        replications=tuple(result.replications),
        initial_allocation=tuple(progress.initial_allocation.slots),
        iterations=progress.iterations,
        simulated_cycles=progress.simulated_cycles,
        seconds=progress.elapsed_seconds,
        stop_reason=_word(result, "stop_reason") or "unknown",
        start=_baseline(result.start),
        today=_baseline(result.today) if result.HasField("today") else None,
        even=_baseline(result.even),
        zero=_baseline(result.zero),
        unlimited_throughput=result.unlimited_throughput,
        bottleneck=result.bottleneck,
        near_bottleneck_rate=result.near_bottleneck_rate,
        tied=tuple(tuple(allocation.slots) for allocation in result.tied),
        points=tuple(map(_point, result.frontier)),
        search_run=_run(result.search_run),
        check_run=_run(result.check_run),
        stream_version=progress.stream_version,
        warnings=tuple(result.warnings),
        payback=_payback(result.payback) if result.HasField("payback") else None,
        improvements=tuple(map(_improvement, result.improvements)),
        changes_screened=result.changes_screened,
        budget=next((getattr(problem, name) for name in _BUDGETS if problem.HasField(name)), None),
        **_estimates(result, "wip", "lead_time", "profit"),
        **_optional(result, "cost"),
        **_optional(problem, "max_wip", "max_lead_time"),
        **_optional(problem.economics, "margin", "holding_cost", "payback_hours"),
    )


def _point(message: optimizer_pb2.FrontierPoint) -> results.FrontierPoint:
    own = _optional(message, "cost") | _estimates(message, "profit")
    slots = tuple(message.allocation.slots)
    return results.FrontierPoint(message.slots, slots, _estimate(message.throughput), **own)


def _payback(message: optimizer_pb2.Payback) -> results.Payback:
    times = _optional(message, "hours", "shortest_hours", "longest_hours")
    return results.Payback(message.extra_cost, _estimate(message.extra_earnings), **times)


def _improvement(message: optimizer_pb2.Improvement) -> results.Improvement:
    return results.Improvement(
        _word(message, "kind") or "unknown",
        message.station or None,
        message.failure or None,
        message.description,
        message.before,
        message.after,
        crew=message.crew or None,
        **_estimates(message, "gain", "earnings"),
        **_optional(message, "equivalent_slots"),
    )


def step(message: optimizer_pb2.Step) -> results.Step:
    return results.Step(
        message.number,
        message.iterations,
        message.text,
        tuple(message.allocation.slots),
        _estimate(message.throughput) if message.HasField("throughput") else None,
        **_optional(message, "main_buffer", "giver", "receiver", "moved"),
    )


def _baseline(message: optimizer_pb2.Baseline) -> results.Baseline:
    return results.Baseline(
        tuple(message.allocation.slots),
        _estimate(message.throughput),
        _estimate(message.gain),
        broken_limits=tuple(message.broken_limits),
        **_optional(message, "cost"),
        **_estimates(message, "wip", "lead_time", "profit"),
        **_estimates(message, "wip_change", "lead_time_change", "profit_change"),
    )


def _estimates(message: Any, *names: str) -> dict[str, Any]:
    return {name: each and _estimate(each) for name, each in _optional(message, *names).items()}


def _estimate(message: line_pb2.Estimate) -> results.Estimate:
    return results.Estimate(message.mean, message.half_width, message.unit)


def _run(message: line_pb2.RunSettings) -> results.RunSettings:
    return results.RunSettings(
        message.replications,
        message.parts,
        message.warmup,
        message.seed,
        message.lump or 1,
        message.control_variates,
    )


def _optional(message: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(message, name) if message.HasField(name) else None for name in names}


def _word(message: Any, name: str) -> str | None:
    return word(message.DESCRIPTOR.fields_by_name[name].enum_type, getattr(message, name))
