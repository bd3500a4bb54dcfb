"""One priced search, from its start to an allocation that keeps the limits on fresh seeds."""

import math
from dataclasses import dataclass, replace
from itertools import islice

from bufferplan_api import limits
from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import STOP_REASON_TIME_BUDGET, StopReason
from optimizer_service.algorithms.search import Step
from optimizer_service.algorithms.space import Allocation
from optimizer_service.goals.allocate import Found
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.plan import Best, BudgetSpent, Plan
from optimizer_service.goals.priced import ladder
from optimizer_service.goals.priced.bench import Bench, half_widths
from optimizer_service.goals.priced.climb import climb
from optimizer_service.goals.priced.confirming import Confirming
from optimizer_service.goals.priced.trading import GLANCE, Trading
from optimizer_service.question import Question, too_many_to_enumerate
from optimizer_service.terms import COST, SLOTS, THROUGHPUT, Limit, Terms

_ATTEMPTS = 8
_IDLE_SLOTS = 2e-6  # the share of the value that the usual total must add, to be worth placing


@dataclass(frozen=True)
class Solution:
    found: Found
    sizes: list[float]  # for a search of similar terms to start from
    fresh: FreshSeeds
    #: The limit that it breaks on fresh seeds, if no allocation was found that keeps them all.
    broken: Limit | None = None


class Solver:
    def __init__(self, question: Question, terms: Terms, effort: float = 1.0) -> None:
        self._question, self._terms = question, _bounded(question, terms)
        effort *= question.problem.options.gradient.effort or 1.0
        lattice, total = question.money.lattice, terms.total
        run = question.run(total or sum(lattice.lower))
        self._bench = Bench(question.facts, lattice, self._terms, run, effort)
        if total is None:  # in case the search is stopped before it has found its scale
            shape, usual = (
                ladder.shape_of(question, self._bench),
                ladder.usual_total(question.facts),
            )
            self._start = self._bench.rounded(self._bench.scaled(shape, usual))
        else:
            self._start = question.start(total)
        self._all: list[Allocation] | None = None
        self._set_up(self._bench)

    def _set_up(self, bench: Bench) -> None:
        self._bench, self._trading = bench, Trading(bench)
        self._check = Confirming(self._question, bench, self._trading, self._start)

    def solve(self, warm: list[float] | None = None) -> Plan[Solution]:
        try:
            yield from self._explore(warm)
            for attempt in range(_ATTEMPTS):
                best = yield from self._refine(attempt)
                if not self._terms.measured or self._check.kept.get(best):
                    return self._solution(best)
                if best in self._check.kept:
                    break
                is_hopeless = attempt and self._terms.excess(self._trading.figures(best))
                yield from self._check.confirm(best)
                if not self._check.could_gain(best) if self._check.kept[best] else is_hopeless:
                    break
        except BudgetSpent as spent:
            return (yield from self._give_up(spent.reason))
        return self._solution(self._check.best_kept() or self._trading.ranked()[0])

    def _explore(self, warm: list[float] | None) -> Plan[None]:
        question, bench = self._question, self._bench
        sizes = list(map(float, self._start))
        if warm is not None:
            sizes = bench.scaled([size + 0.5 for size in warm], limits.MAX_SLOTS)
            self._start = bench.rounded(sizes)
        elif self._terms.total is None:
            self._start = yield from ladder.best_rung(question, bench)
            # A multiplied size is slow to leave zero.
            spare = max(sum(self._start) - sum(bench.lattice.lower), len(self._start) / 2)
            sizes = bench.scaled(ladder.shape_of(question, bench), spare)
        yield Best(self._start, None)
        question.refuse_unsearchable(sum(self._start))
        self._set_up(replace(bench, run=question.run(sum(self._start))))
        bench, trading = self._bench, self._trading
        yield from trading.judge([self._start])
        yield Step("Start.", self._start, trading.judged[self._start])
        if question.algorithm_name == "enumerate" and self._terms.total is None:
            # One that clearly keeps the limits rules out all that are far dearer.
            shape, spare = [size + 0.5 for size in sizes], sum(sizes) + len(sizes)
            yield from trading.judge(
                [bench.rounded(bench.scaled(shape, n * spare)) for n in (1, 2)]
            )
        self._all = self._few_allocations()
        if self._all is None:
            known = trading.figures(self._start)
            self._check.summit = yield from climb(bench, sizes, known, warm is not None)
        elif question.algorithm_name != "enumerate" and len(self._all) > 2 * trading.screened:
            self._all = yield from trading.glance_at(self._all)

    def _few_allocations(self) -> list[Allocation] | None:
        """All that could be the best, if those are few, or if they are to be enumerated."""
        question, terms, trading = self._question, self._terms, self._trading
        most_cost = terms.bound(COST)
        for slots, measure in trading.judged.items() if terms.weights[COST] < 0 else ():
            figures = trading.figures(slots)
            if not terms.excess(figures - terms.eased(3 * half_widths(measure))):
                # A dearer one could not beat it, even at the upper bound and with no stock.
                best = terms.weights[THROUGHPUT] * question.facts.upper_bound
                most_cost = min(
                    most_cost, float(best - terms.value(figures)) / -terms.weights[COST]
                )
        enumerates = question.algorithm_name == "enumerate"
        # A limit on the flow cuts the space into pieces, between which exchanges do not lead.
        most = trading.screened * (GLANCE if question.money.flow_limits else 2)
        most = question.most_enumerated if enumerates else most
        every = self._bench.lattice.allocations(
            most_cost, int(terms.bound(SLOTS)), terms.total is not None
        )
        if len(found := list(islice(every, most + 1))) <= most:
            return found
        if enumerates:
            raise ApiError("OUT_OF_RANGE", too_many_to_enumerate(most))
        return None

    def _refine(self, attempt: int) -> Plan[Allocation]:
        trading, summit = self._trading, self._check.summit
        if summit is None:
            yield from trading.try_all(self._all or [], self._bench.run)
        else:
            yield from trading.round(summit)
            if trading.is_worthwhile(summit) and (trading.is_cheap or attempt < 2):
                yield from trading.exchange(summit, 1 + (trading.is_cheap and not attempt))
        return trading.ranked()[0]

    def _give_up(self, reason: "StopReason.ValueType") -> Plan[Solution]:
        """The best so far that keeps the limits."""
        ranked = self._trading.ranked()
        for slots in dict.fromkeys([*ranked[:2], self._start]):
            if not self._terms.measured:
                return self._solution(slots, reason)
            if not self._check.best_kept() and slots not in self._check.kept:
                yield from self._check.confirm(slots)
        if (best := self._check.best_kept()) is not None:
            return self._solution(best, reason)
        budget = "time" if reason == STOP_REASON_TIME_BUDGET else "iterations"
        raise ApiError(
            "DEADLINE_EXCEEDED",
            f"The limit on {budget} ended the search before it had an allocation that keeps the "
            "other limits. Allow it more.",
        )

    def _solution(
        self, slots: Allocation, reason: "StopReason.ValueType | None" = None
    ) -> Solution:
        found = Found(slots, self._start, self._bench.run, tied=self._trading.tied(slots))
        sizes = self._check.summit.sizes.tolist() if self._check.summit else list(map(float, slots))
        broken = None
        if self._terms.measured and not self._check.kept.get(slots):
            figures = self._trading.figures(slots)
            # A limit on the flow gives way before a target does.
            broken = max(
                reversed(self._terms.measured), key=lambda limit: limit.excess(figures) > 0
            )
        found = replace(found, stop_reason=reason or found.stop_reason)
        return Solution(found, sizes, self._check.seeds(slots), broken)


def _bounded(question: Question, terms: Terms) -> Terms:
    """With an end to the slots, and a trifling price that keeps idle ones from being placed."""
    if terms.total is not None:
        return terms
    weights, facts = list(terms.weights), question.facts
    worth = weights[THROUGHPUT] * facts.upper_bound
    weights[SLOTS] -= _IDLE_SLOTS * worth / max(ladder.usual_total(facts), 1)
    most = [Limit(SLOTS, limits.MAX_SLOTS)] * (terms.bound(SLOTS) == math.inf)
    return Terms(tuple(weights), (*terms.limits, *most))
