"""Where to start when the number of slots is open: one shape, tried at doubling totals."""

import math
from dataclasses import replace

import numpy as np

from bufferplan_theory.run_length import VECTOR
from optimizer_service.algorithms.search import Problem, Search, Step
from optimizer_service.problem.objective import SLOTS, THROUGHPUT, Objective
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Allocation, Space

_FIRST_TOTALS = (0, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2)  # times the line's usual total
#: Throughput has stopped rising at this share of the upper bound.
NEAR_BOUND = 0.9995
_IDLE_SLOTS = 2e-6  # the share of throughput that the usual total must add, to be worth placing


def usual_total(question: Question) -> float:
    """A total at which buffers begin to cover the line's repairs and packs."""
    facts = question.facts
    modes = [mode for station in facts.stations for mode in station.modes]
    losses = math.fsum(mode.loss for mode in modes)
    repair = math.fsum(mode.loss * mode.repair.mean for mode in modes) / (losses or 1)
    return math.fsum(
        (4 + repair / facts.takt / 2) / facts.worth[source] + facts.stations[source].parts_out
        for source in (buffer.source for buffer in question.buffers)
    )


def with_slot_penalty(question: Question, objective: Objective) -> Objective:
    """A tiny price on every slot, so that a large budget is not spent on useless ones."""
    weights = list(objective.weights)
    worth = weights[THROUGHPUT] * question.facts.upper_bound
    weights[SLOTS] -= _IDLE_SLOTS * worth / max(usual_total(question), 1)
    return replace(objective, weights=tuple(weights))


def first_guess(question: Question, space: Space, times: float = 1) -> Allocation:
    """A multiple of the usual total, placed by the starting rule, but less where it costs more."""
    count = len(space)
    shape = np.add(question.by_rule(Space(100 * count, (0,) * count, (100 * count,) * count)), 1.0)
    if any(space.costs):
        shape /= np.sqrt(np.add(space.costs, math.fsum(space.costs) / count / 10))
    return space.fit((shape - 1).tolist(), sum(space.lower) + times * usual_total(question))


def find_scale(question: Question, problem: Problem) -> Search[Allocation]:
    space, multiples = problem.space, list(_FIRST_TOTALS)
    while True:
        batch = list(dict.fromkeys(first_guess(question, space, times) for times in multiples))
        run = question.rough_run(
            min(sum(batch[-1]), round(usual_total(question) * multiples[-1] / 2))
        )
        figures = yield from problem.measure_figures(batch, replace(run, replications=VECTOR))
        best = problem.objective.ranked(figures)[0]
        yield Step(f"Tried {len(batch)} totals, up to {sum(batch[-1]):,} slots.", batch[best])
        is_largest = batch[-1] == first_guess(question, space, 2 * multiples[-1])
        *_, last = rates = figures[-3:, THROUGHPUT]
        is_level = last > NEAR_BOUND * problem.facts.upper_bound or np.ptp(rates) < 1e-4 * last
        if best < len(batch) - 1 or is_largest or is_level:
            return batch[best]
        multiples = [multiples[-1] * times for times in (1, 2, 4, 8)]
