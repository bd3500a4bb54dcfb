"""From a valid request to its response."""

import asyncio
import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from bufferplan_api import limits
from bufferplan_api.v1 import evaluator_pb2
from bufferplan_theory import statistics
from bufferplan_theory.admission import Setup
from bufferplan_theory.run_length import Run, precision_warning, run_warnings
from bufferplan_theory.work import cycles_per_part
from evaluator_service import details, metrics
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.simulator import Simulator, engine_name


@dataclass
class _Group:
    """Candidates of one line or sub-line, with the same run settings."""

    model: Model
    run: Run
    work: float  # of one candidate
    indexes: list[int]
    slots: Integers
    fractions: Floats
    values: list[list[float]] = field(default_factory=list)
    gradients: list[list[float]] = field(default_factory=list)
    details: list[evaluator_pb2.Details] = field(default_factory=list)


async def evaluate(
    simulator: Simulator, request: evaluator_pb2.EvaluateRequest, setups: list[Setup]
) -> evaluator_pb2.EvaluateResponse:
    groups = await asyncio.to_thread(_groups, request, setups)
    # A few groups at a time keep the threads busy, without one call taking many turns.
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
    return await asyncio.to_thread(_response, request, groups)


def _groups(request: evaluator_pb2.EvaluateRequest, setups: list[Setup]) -> list[_Group]:
    whole = Model.of(request.line)
    members = defaultdict(list)
    for index, setup in enumerate(setups):
        members[setup.first_station, len(setup.facts.stations), setup.run].append(index)
    groups = []
    for (first, count, run), indexes in members.items():
        slots = np.zeros((len(indexes), count - 1), np.int64)
        fractions = np.zeros(slots.shape if request.gradient else 0)
        for row, index in enumerate(indexes):
            candidate = request.candidates[index]
            slots[row] = candidate.slots[:]
            if candidate.fractions:
                fractions[row] = candidate.fractions[:]
        model, work = whole.sub_line(first, count), setups[indexes[0]].work
        groups.append(_Group(model, run, work, indexes, slots, fractions))
    return groups


async def _simulate(
    simulator: Simulator, request: evaluator_pb2.EvaluateRequest, group: _Group
) -> None:
    model, run, simpy = group.model, group.run, request.engine == evaluator_pb2.ENGINE_SIMPY
    if request.gradient:
        values, gradients = await simulator.gradients(model, run, group.slots, group.fractions)
        group.values, group.gradients = values.tolist(), gradients.tolist()
        return
    group.values = (await simulator.throughputs(model, run, group.slots, simpy)).tolist()
    if request.run.HasField("precision"):
        await _refine(simulator, request, group)
    if request.details:
        for slots, own in zip(group.slots, group.values, strict=True):
            longer = replace(run, replications=len(own))
            group.details.append(
                await details.describe(simulator, request.line, model, longer, slots, own, simpy)
            )


async def _refine(
    simulator: Simulator, request: evaluator_pb2.EvaluateRequest, group: _Group
) -> None:
    """Add replications to each candidate until it is precise enough, or has had its share."""
    run, batch = group.run, len(request.candidates)
    most = min(
        limits.MAX_REPLICATIONS,
        limits.MAX_BATCH_REPLICATIONS // batch,
        int(limits.MAX_WORK / batch / group.work * run.replications),
    )
    simpy = request.engine == evaluator_pb2.ENGINE_SIMPY
    done, rows = run.replications, list(range(len(group.values)))
    while done < most:
        rows = [row for row in rows if not _is_precise(group.values[row], request.run.precision)]
        if not rows:
            return
        # The steps are fixed, so a candidate's count does not depend on the rest of the batch.
        count = min(math.ceil(done / 4 / LANES) * LANES, most - done)
        more = replace(run, first_replication=run.first_replication + done, replications=count)
        values = await simulator.throughputs(group.model, more, group.slots[rows], simpy)
        for row, added in zip(rows, values.tolist(), strict=True):
            group.values[row] += added
        done += count


def _is_precise(values: list[float], precision: float) -> bool:
    estimate = statistics.interval(values)
    return estimate.half_width <= precision * estimate.mean


def _response(
    request: evaluator_pb2.EvaluateRequest, groups: list[_Group]
) -> evaluator_pb2.EvaluateResponse:
    response = evaluator_pb2.EvaluateResponse()
    evaluations = [response.evaluations.add() for _ in request.candidates]
    warnings: list[str] = []
    for group in groups:
        facts, run = group.model.facts, group.run
        engine = engine_name(group.model, request.engine == evaluator_pb2.ENGINE_SIMPY)
        cycles = cycles_per_part(facts) * run.parts
        for row, (index, values) in enumerate(zip(group.indexes, group.values, strict=True)):
            evaluation, passes = evaluations[index], 1
            estimate = statistics.interval(values)
            evaluation.throughput.CopyFrom(estimate.to_proto(facts.throughput_unit))
            evaluation.replications.extend(values)
            evaluation.run.CopyFrom(run.to_proto())
            evaluation.run.replications = len(values)
            evaluation.engine = engine
            if request.gradient:
                evaluation.gradient.extend(group.gradients[row])
                passes = 2
            if request.details:
                evaluation.details.CopyFrom(group.details[row])
                passes = 2 + len(evaluation.details.bottlenecks)
            evaluation.simulated_cycles = round(cycles * len(values) * passes)
            if request.run.precision and not _is_precise(values, request.run.precision):
                warnings.append(precision_warning(request.run.precision, len(values)))
        whole = len(group.model) == len(request.line.stations)
        metrics.EVALUATIONS.labels("line" if whole else "subline").inc(len(group.indexes))
        metrics.CYCLES.labels(engine).inc(
            sum(evaluations[i].simulated_cycles for i in group.indexes)
        )
        if whole:
            warnings += run_warnings(facts, int(group.slots.sum(axis=1).max()), run)
    response.warnings.extend(list(dict.fromkeys(warnings))[:10])
    return response
