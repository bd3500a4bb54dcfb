"""The last stage: which of the compared allocations is the answer."""

from collections.abc import Callable
from dataclasses import replace

from bufferplan_theory.statistics import paired
from optimizer_service.algorithms.gradient import local_search
from optimizer_service.algorithms.gradient.ascent import FractionalOptimum
from optimizer_service.algorithms.gradient.candidates import Candidates, values
from optimizer_service.algorithms.search import Check, Outcome, Search, Step, Verdict, reseeded
from optimizer_service.problem.objective import COST, THROUGHPUT, Figures
from optimizer_service.problem.space import Allocation

_FINALISTS = 4
_ATTEMPTS = 8
_INDIFFERENCE = 2e-4  # a share of the objective that is too small to spend replications on
# To be sure of a limit, an answer keeps a safety margin. Replications are added until that wastes
# no more than these shares of the objective.
_VALUE_LOSS = 0.0015  # of a throughput or a profit
_COST_LOSS = 0.01
_SLOTS_LOSS = 0.0075
_CHEAP_LOSS = 0.0005  # of any of them, where the line is cheap to simulate


def choose(
    candidates: Candidates,
    refine: Callable[[int], Search[None]],
    optimum: FractionalOptimum | None = None,
) -> Search[Outcome]:
    """`refine` adds candidates. It runs again whenever a check has corrected their figures."""
    if candidates.problem.objective.limits:
        return (yield from _WithinLimits(candidates, optimum).choose(refine))
    yield from refine(0)
    return (yield from _select(candidates))


def _select(candidates: Candidates) -> Search[Outcome]:
    """Paired sequential selection: replicate the finalists until one leads, or it cannot matter."""
    problem, block = candidates.problem, 32 if candidates.problem.facts.is_recursive else 16
    run = replace(reseeded(problem.run, "selection"), replications=block)
    measures = {slots: candidates.measures[slots] for slots in candidates.ranked()[:_FINALISTS]}
    is_costly = problem.facts.is_network and not candidates.can_try_every_buffer
    blocks = round((1 if is_costly else 4) * problem.effort)
    for number in range(blocks + 1):
        each = {slots: values(problem, slots, measure) for slots, measure in measures.items()}
        leader = max(each, key=lambda slots: sum(each[slots]))
        scale = abs(sum(each[leader])) / len(each[leader])
        leads = {slots: paired(each[leader], own).low / (scale or 1) for slots, own in each.items()}
        measures = {slots: own for slots, own in measures.items() if leads[slots] <= 1e-11}
        text = f"Finalists left after {len(each[leader])} replications: {len(measures)}."
        yield Step(text, leader, measures[leader])
        if number == blocks or min(leads.values()) >= -_INDIFFERENCE:
            break
        more = yield from problem.measure(measures, replace(run, first_replication=number * block))
        measures = {
            s: own.joined(new) for (s, own), new in zip(measures.items(), more, strict=True)
        }
    return Outcome(leader, tuple(slots for slots in measures if slots != leader))


class _WithinLimits:
    """Finds the best allocation that keeps the limits on the final check's seeds.

    Similar allocations have almost the same sampling error on those seeds. So choosing among them
    adds little selection bias, and the check of one corrects the estimates of all.
    """

    def __init__(self, candidates: Candidates, optimum: FractionalOptimum | None) -> None:
        self._candidates, self._optimum = candidates, optimum
        self._objective = candidates.problem.objective
        # Many allocations then lie near the limit, and telling them apart costs little.
        self._uses_tight_tolerance = candidates.is_cheap and not candidates.problem.slots_are_alike

    def choose(self, refine: Callable[[int], Search[None]]) -> Search[Outcome]:
        candidates, objective, passed = self._candidates, self._objective, []
        for attempt in range(_ATTEMPTS):
            yield from refine(attempt)
            best = candidates.ranked()[0]
            if best in passed or best in candidates.failed:
                break
            is_hopeless = attempt > 0 and objective.excess(candidates.figures(best)) > 0
            if (yield from self._passes(best)):
                passed.append(best)
                if not self._could_gain(best):
                    break
            else:
                candidates.failed.add(best)
                if is_hopeless:
                    break
        passed.sort(key=lambda slots: -float(objective.value(candidates.figures(slots))))
        if passed and (rival := self._near_miss(passed[0])) and (yield from self._passes(rival)):
            passed.insert(0, rival)
        for best in passed:  # one that passed narrowly may fail on the replications added since
            if (yield Check(best)).keeps_limits:
                break
        others = [slots for slots in candidates.ranked()[:_FINALISTS] if slots != best]
        within = [slots for slots in others if not objective.excess(candidates.figures(slots))]
        return Outcome(
            best, tuple(s for s in within if candidates.paired_difference(best, s).low <= 0)
        )

    def _near_miss(self, best: Allocation) -> Allocation | None:
        """A clearly better allocation that seems to break a limit, but only within the noise."""
        candidates, objective = self._candidates, self._objective
        figures = candidates.figures(best)
        enough = objective.value(figures) + 2 * self._tolerated_loss(figures)
        for slots in candidates.ranked():
            own = candidates.figures(slots)
            room = objective.relaxation(candidates.error(slots, best))
            if objective.value(own) > enough and not objective.excess(own + 2 * room):
                return slots
        return None

    def _passes(self, slots: Allocation) -> Search[bool]:
        verdict: Verdict = yield Check(slots)
        while True:
            self._candidates.correction += verdict.figures - self._candidates.figures(slots)
            if verdict.is_final or not self._needs_more_replications(verdict):
                return verdict.keeps_limits
            verdict = yield Check(slots, 2 * len(verdict.measure.values))

    def _needs_more_replications(self, verdict: Verdict) -> bool:
        """Whether a narrower interval might lead to a better answer."""
        candidates, objective = self._candidates, self._objective
        error = verdict.measure.half_widths
        relaxation, tolerated = objective.relaxation(error), self._tolerated_loss(verdict.figures)
        if objective.excess(verdict.figures + 3 * relaxation):
            return False
        if self._optimum:
            is_costly = float(sum(abs(self._optimum.multipliers.prices()) * error)) > tolerated
            if not local_search.is_worthwhile(candidates, self._optimum):
                return is_costly
            if candidates.problem.slots_are_alike and not is_costly:
                return False
        hopeful, safe = (
            candidates.figures(candidates.ranked(relaxation=n * relaxation)[0]) for n in (2, -1)
        )
        loss = objective.value(hopeful) - objective.value(safe)
        return bool(objective.excess(safe - relaxation) or loss > tolerated)

    def _could_gain(self, slots: Allocation) -> bool:
        """Whether the room that an allocation leaves under the limits is worth another attempt."""
        candidates, figures = self._candidates, self._candidates.figures(slots)
        if self._optimum is None or self._uses_tight_tolerance:
            return candidates.ranked()[0] != slots
        prices = abs(self._optimum.multipliers.prices())
        room = sum(prices[f] * abs(bound - figures[f]) for f, bound, _ in self._objective.limits)
        space = candidates.problem.space
        cheapest = -self._objective.weights[COST] * min(space.costs[i] for i in space.free)
        least = max(self._tolerated_loss(figures), cheapest) / 2
        lead = self._objective.value(candidates.figures(candidates.ranked()[0]) - figures)
        return bool(max(room, lead) > least)

    def _tolerated_loss(self, figures: Figures) -> float:
        if self._uses_tight_tolerance:
            share = _CHEAP_LOSS
        elif self._objective.weights[THROUGHPUT]:
            share = _VALUE_LOSS
        else:
            share = _SLOTS_LOSS if self._candidates.problem.slots_are_alike else _COST_LOSS
        return share * float(abs(self._objective.value(figures)))
