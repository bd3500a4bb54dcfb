"""Simulates a validated request, and builds its response."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_theory import statistics
from bufferplan_theory.admission import Setup, both_versions
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.lumping import lumped_line, lumped_slots
from bufferplan_theory.patterns import flow_warnings
from bufferplan_theory.precision import Aim, reported, reported_throughput
from bufferplan_theory.run_length import Run, most_parts, run_warnings
from bufferplan_theory.work import cycles_per_part
from evaluator_service import details, metrics
from evaluator_service.engines.compiler.lanes import Floats, Integers
from evaluator_service.engines.sampling.model import Model
from evaluator_service.simulator import Gradients, Simulator, engine_name


@dataclass
class _Group:
    """Candidates of one line or sub-line, with the same run settings. All counts are in lumps."""

    line: line_pb2.Line
    model: Model
    aim: Aim
    indexes: list[int]
    slots: Integers
    fractions: Floats
    values: list[list[float]] = field(default_factory=list)
    flows: list[tuple[list[float], list[float]]] = field(default_factory=list)  # WIP, lead time
    gradients: list[Gradients] = field(default_factory=list)
    details: dict[int, evaluator_pb2.Details] = field(default_factory=dict)  # by row
    passes: list[float] = field(default_factory=list)  # the work done, in replications
    locks: dict[int, str] = field(default_factory=dict)  # by row: where the line locked


async def evaluate(
    simulator: Simulator, request: evaluator_pb2.EvaluateRequest, setups: list[Setup]
) -> evaluator_pb2.EvaluateResponse:
    if request.HasField("against"):
        return await _compare(simulator, request, setups)
    groups = await asyncio.to_thread(_groups, request, setups)
    # Two groups at a time keep the threads busy. More would give this call an unfair share of them.
    waiting = iter(groups)

    async def work() -> None:
        for group in waiting:
            await _simulate(simulator, request, group)

    try:
        async with asyncio.TaskGroup() as tasks:
            for _ in groups[:2]:
                tasks.create_task(work())
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None
    return await asyncio.to_thread(_response, request, setups, groups)


async def _compare(
    simulator: Simulator, request: evaluator_pb2.EvaluateRequest, setups: list[Setup]
) -> evaluator_pb2.EvaluateResponse:
    own, other = both_versions(request)
    response = await evaluate(simulator, own, setups[:1])
    [first], aim = response.evaluations, setups[1].aim
    same = Aim(replace(aim.run, replications=len(first.replications)))
    others = await evaluate(simulator, other, [replace(setups[1], aim=same)])
    [second], difference = others.evaluations, response.difference
    difference.against.CopyFrom(second)
    gain = statistics.paired(first.replications, second.replications)
    difference.throughput.CopyFrom(gain.to_proto(first.throughput.unit))
    if request.flow:
        wip = statistics.paired(first.flow.wip_replications, second.flow.wip_replications)
        difference.wip.CopyFrom(wip.to_proto(first.flow.wip.unit))
        scale = setups[0].facts.throughput_scale / setups[1].facts.throughput_scale
        times = [time * scale for time in second.flow.lead_time_replications]
        lead_time = statistics.paired(first.flow.lead_time_replications, times)
        difference.lead_time.CopyFrom(lead_time.to_proto(first.flow.lead_time.unit))
    response.warnings.extend(f"The other version: {text}" for text in others.warnings)
    return response


def _groups(request: evaluator_pb2.EvaluateRequest, setups: list[Setup]) -> list[_Group]:
    members = defaultdict(list)
    for index, setup in enumerate(setups):
        members[setup.first_station, len(setup.facts.stations), setup.aim].append(index)
    lines = {
        lump: lumped_line(request.line, lump) if lump > 1 else request.line
        for lump in {aim.run.lump for _, _, aim in members}
    }
    models = {lump: Model.of(line) for lump, line in lines.items()}
    groups = []
    for (first, count, aim), indexes in members.items():
        lump = aim.run.lump
        model = models[lump].sub_line(first, count)
        slots = np.zeros((len(indexes), len(model.facts.buffers)), np.int64)
        fractions = np.zeros(slots.shape if request.gradient else 0)
        for row, index in enumerate(indexes):
            candidate = request.candidates[index]
            slots[row] = candidate.slots[:]
            if request.gradient:
                slots[row], rest = divmod(slots[row], lump)
                fractions[row] = (rest + (candidate.fractions[:] or 0)) / lump
            elif lump > 1:
                slots[row] = lumped_slots(candidate.slots, lump)
        groups.append(_Group(lines[lump], model, aim, indexes, slots, fractions))
    return groups


def _in_lumps(run: Run) -> Run:
    warmup = run.warmup // run.lump
    return replace(run, warmup=warmup, parts=max(run.parts // run.lump, warmup + 1))


async def _simulate(
    simulator: Simulator, request: evaluator_pb2.EvaluateRequest, group: _Group
) -> None:
    model, run = group.model, _in_lumps(group.aim.run)
    simpy = request.engine == evaluator_pb2.ENGINE_SIMPY
    if request.gradient:
        group.gradients = await simulator.gradients(
            model, run, group.slots, group.fractions, request.flow, request.sensitivities
        )
        group.values = [gradients.throughputs.tolist() for gradients in group.gradients]
        group.passes = [2 * run.replications] * len(group.gradients)
        return
    await _replicate(simulator, group, simpy, request.flow, request.allow_deadlock)
    group.passes = [len(values) for values in group.values]
    if request.details:
        for row, own in enumerate(group.values):
            if row in group.locks:
                continue
            # Bottleneck trials are paired, so they need few replications. Unless the caller asked
            # for a precision, they use only the first ones.
            trials = own if group.aim.asked else own[: run.replications]
            trials = [] if request.skip_bottlenecks else trials
            longer = replace(run, replications=len(own))
            described = await details.describe(
                simulator, group.line, model, longer, group.slots[row], trials, simpy
            )
            group.details[row] = described
            group.passes[row] += len(own) + len(trials) * len(described.bottlenecks)


async def _replicate(
    simulator: Simulator, group: _Group, simpy: bool, flow: bool, may_lock: bool
) -> None:
    """Add replications to each candidate until it is precise enough, or reaches its limit."""
    aim, rows = group.aim, list(range(len(group.slots)))
    group.values, group.flows = [[] for _ in rows], [([], []) for _ in rows if flow]
    run: Run | None = aim.run
    while run:
        locks: dict[int, str] = {}
        figures = await simulator.figures(
            group.model, _in_lumps(run), group.slots[rows], simpy, flow, locks if may_lock else None
        )
        group.locks |= {rows[number]: text for number, text in locks.items()}
        for row, added in zip(rows, figures.transpose(1, 0, 2).tolist(), strict=True):
            kept = (group.values[row], *(group.flows[row] if flow else ()))
            for values, more in zip(kept, added, strict=True):
                values += more
                if row in group.locks:
                    values[:] = [0.0] * len(values)
        rows = [row for row in rows if not aim.is_reached(group.values[row])]
        run = aim.next_run(len(group.values[rows[0]])) if rows else None


def _response(
    request: evaluator_pb2.EvaluateRequest, setups: list[Setup], groups: list[_Group]
) -> evaluator_pb2.EvaluateResponse:
    response = evaluator_pb2.EvaluateResponse()
    evaluations = [response.evaluations.add() for _ in request.candidates]
    warnings: list[str] = []
    for group in groups:
        facts, run = setups[group.indexes[0]].facts, group.aim.run
        engine = engine_name(group.model, request.engine == evaluator_pb2.ENGINE_SIMPY)
        cycles, settings = (
            cycles_per_part(facts) * most_parts(group.model.facts, _in_lumps(run)),
            run.to_proto(),
        )
        for row, (index, values) in enumerate(zip(group.indexes, group.values, strict=True)):
            evaluation = evaluations[index]
            estimate = reported_throughput(facts, run, values)
            evaluation.throughput.CopyFrom(estimate.to_proto(facts.throughput_unit))
            evaluation.replications.extend(values)
            evaluation.run.CopyFrom(settings)
            evaluation.run.replications = len(values)
            evaluation.engine, evaluation.deadlock = engine, group.locks.get(row, "")
            if request.gradient:
                _add_gradients(evaluation, facts, run, group.gradients[row])
            elif request.flow:
                _add_flow(evaluation.flow, facts, run, *group.flows[row])
            if row in group.details:
                evaluation.details.CopyFrom(group.details[row])
            evaluation.simulated_cycles = round(cycles * group.passes[row])
            warnings += group.aim.warnings(values)
        whole = len(group.model) == len(request.line.stations)
        metrics.EVALUATIONS.labels("line" if whole else "subline").inc(len(group.indexes))
        metrics.CYCLES.labels(engine).inc(
            sum(evaluations[i].simulated_cycles for i in group.indexes)
        )
        if whole:
            slots = max(sum(request.candidates[index].slots) for index in group.indexes)
            warnings += run_warnings(facts, slots, run)
            if request.flow or request.details:
                warnings += flow_warnings(facts, run.parts)
    response.warnings.extend(list(dict.fromkeys(warnings))[:10])
    return response


def _add_flow(
    flow: evaluator_pb2.Flow, facts: LineFacts, run: Run, wips: list[float], lead_times: list[float]
) -> None:
    flow.wip.CopyFrom(reported(facts, run, wips).to_proto("parts"))
    flow.wip_replications.extend(wips)
    if lead_times:
        flow.lead_time.CopyFrom(reported(facts, run, lead_times).to_proto(facts.time_unit))
        flow.lead_time_replications.extend(lead_times)


def _add_gradients(
    evaluation: evaluator_pb2.Evaluation, facts: LineFacts, run: Run, gradients: Gradients
) -> None:
    evaluation.gradient.extend((gradients.gradient / run.lump).tolist())
    if gradients.wips is not None and gradients.wip_gradient is not None:
        _add_flow(evaluation.flow, facts, run, gradients.wips.tolist(), [])
        evaluation.flow.wip_gradient.extend((gradients.wip_gradient / run.lump).tolist())
    if gradients.path_shares is None:
        return
    shares = iter(gradients.path_shares.tolist())
    for station in facts.stations:
        # Within one run, shorter work does not shorten the stops by time. On average it meets fewer
        # of them, so the shares are scaled up to include those.
        work, changeover = (next(shares) * station.calendar_factor for _ in range(2))
        repairs = []
        for mode in station.modes:
            share = next(shares) * station.calendar_factor
            repairs.append(share / (1 + mode.loss) if mode.time_clock else share)
        evaluation.sensitivities.add(work=work, changeover=changeover, repairs=repairs)
