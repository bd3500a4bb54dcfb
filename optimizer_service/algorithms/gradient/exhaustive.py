"""Where few allocations could be the best, all of them are evaluated."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from bufferplan_theory.run_length import VECTOR, shortest_warmup
from optimizer_service.algorithms.gradient.candidates import Candidates
from optimizer_service.algorithms.gradient.selection import choose
from optimizer_service.algorithms.search import Outcome, Search, Step
from optimizer_service.problem.objective import COST, THROUGHPUT
from optimizer_service.problem.space import Allocation

_FEW = 120  # evaluations, which is about what the ascent and the local search cost
_SHORTER = 16  # times, for the first runs of many allocations
_BATCH = 2_048
_FINALISTS = 8


def possible_answers(candidates: Candidates, most: int) -> list[Allocation] | None:
    """All allocations that could be the best, or None if there are more than `most`."""
    problem = candidates.problem
    objective, space = problem.objective, problem.space
    if objective.weights[COST] < 0 and not space.exact:
        for slots, measure in candidates.measures.items():
            figures = candidates.figures(slots)
            if not objective.excess(figures - objective.relaxation(3 * measure.half_widths)):
                # It clearly keeps the limits. Beyond some cost, no allocation could beat it,
                # even at the line's upper bound and with no stock.
                ideal = objective.weights[THROUGHPUT] * problem.facts.upper_bound
                cost = float(ideal - objective.value(figures)) / -objective.weights[COST]
                space = replace(space, budget=min(space.budget, cost))
    found = list(islice(space.allocations(), most + 1))
    return found if len(found) <= most else None


def few_allocations(candidates: Candidates) -> list[Allocation] | None:
    problem = candidates.problem
    most = round(_FEW * problem.effort)
    if problem.needs_flow and problem.objective.limits:
        # A limit on the flow cuts the space into pieces, and local search stays within one.
        most = _SHORTER * candidates.screened
    elif not problem.is_classic:
        most = max(most, 2 * candidates.screened)
    return possible_answers(candidates, most)


def search_all(
    candidates: Candidates, every: Sequence[Allocation], in_full: bool = False
) -> Search[Outcome]:
    """Unless they are wanted `in_full`, very short runs first thin out many allocations."""
    problem, count = candidates.problem, len(every)
    run = problem.run if in_full else replace(problem.run, replications=VECTOR)
    if not in_full and count > max(2 * candidates.screened, _FEW * problem.effort):
        first = candidates.screening_run()
        warmup = shortest_warmup(problem.facts, max(map(sum, every)), run)
        parts = warmup + math.ceil((run.parts - run.warmup) / _SHORTER)
        first = replace(first, warmup=warmup, parts=parts)
        every = yield from candidates.shortlist(problem.start, every, candidates.screened, first)

    def refine(attempt: int) -> Search[None]:
        size = max(candidates.finalists, round(_FINALISTS * min(problem.effort, 1)))
        for first in range(0, len(every), _BATCH):
            best = candidates.ranked()[0]
            batch = [
                each for each in every[first : first + _BATCH] if each not in candidates.measures
            ]
            shortlist = yield from candidates.shortlist(best, batch, size, run)
            best = yield from candidates.compare([best, *shortlist])
            done = count - max(len(every) - first - _BATCH, 0)
            yield Step(
                f"Evaluated {done:,} of {count:,} allocations.", best, candidates.measures[best]
            )

    return (yield from choose(candidates, refine))
