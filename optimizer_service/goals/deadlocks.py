"""Keeps a search away from allocations under which a network locks.

Such an allocation counts as making nothing, so a search leaves it by itself. That is not enough
where all its neighbours lock too, or where it locks so rarely that only the final check sees it.
"""

from dataclasses import replace

import numpy as np

from bufferplan_api.errors import ApiError
from optimizer_service.algorithms.search import Outcome, Probe, Problem, Step, shown
from optimizer_service.goals.requests import Batch, Goal
from optimizer_service.goals.supervisor import Supervisor
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Allocation

_MOST_SINGLED_OUT = 32  # buffers
_RETREATS = (0.25, 0.5, 1.0)  # shares of the way back to the start


def running_start(question: Question, problem: Problem) -> Goal[Allocation]:
    """The start or, if it locks, the best of some quite different allocations of as many slots."""
    start, space, flow = problem.start, problem.space, problem.needs_flow
    [measure] = yield Batch([Probe(start, problem.run, flow=flow)], check=True)
    if not measure.deadlock:
        return start
    count, returns = len(start), np.array([buffer.is_return for buffer in question.buffers])
    assembled = np.array([question.facts.network.is_assembly(b.target) for b in question.buffers])
    favoured = [returns, ~returns, assembled, *np.eye(count)[:_MOST_SINGLED_OUT]]
    shapes = [question.today or start, *(1 + n * count * each for each in favoured for n in (1, 9))]
    batch = list(dict.fromkeys(space.fit(list(shape), sum(start)) for shape in shapes))
    probes = [Probe(slots, replace(problem.run, replications=2), flow=flow) for slots in batch]
    figures = np.array(list(map(problem.figures, batch, (yield Batch(probes)))))
    best = batch[problem.objective.ranked(figures)[0]]
    yield Step("The start locks, so other allocations were tried.", best)
    return best


def running_answer(supervisor: Supervisor, outcome: Outcome) -> Goal[tuple[Outcome, str]]:
    """The nearest to the outcome that passes the final check; or else where the line locks."""
    if not (deadlock := (yield from supervisor.check(outcome.allocation)).measure.deadlock):
        return outcome, ""
    space, found = supervisor.problem.space, np.array(outcome.allocation)
    steps = (found + share * (supervisor.problem.start - found) for share in _RETREATS)
    for slots in (*outcome.tied, *(space.fit(each.tolist(), sum(each)) for each in steps)):
        if not (yield from supervisor.check(slots)).measure.deadlock:
            yield Step("The best allocation locks in a longer run. This one does not.", slots)
            return Outcome(slots), ""
    return outcome, deadlock


def always_locked(slots: Allocation, deadlock: str) -> ApiError:
    return ApiError(
        "OUT_OF_RANGE",
        f"No allocation was found under which the line keeps running. With {sum(slots):,} slots "
        f"({shown(slots)}), {deadlock}",
    )
