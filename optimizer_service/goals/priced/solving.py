"""One priced search, from its start to an allocation that keeps the limits on fresh seeds."""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from bufferplan_api import limits
from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import STOP_REASON_TIME_BUDGET, StopReason
from bufferplan_theory.precision import affordable_replications
from bufferplan_theory.run_length import whole_vectors
from bufferplan_theory.statistics import interval
from optimizer_service.algorithms.search import Step
from optimizer_service.algorithms.space import Allocation
from optimizer_service.goals.allocate import Found
from optimizer_service.goals.check import check_aim
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.plan import Best, BudgetSpent, Plan
from optimizer_service.goals.priced import ladder
from optimizer_service.goals.priced.bench import Bench
from optimizer_service.goals.priced.climb import Summit, climb
from optimizer_service.goals.priced.trading import Trading
from optimizer_service.question import Question
from optimizer_service.terms import COST, FIGURES, SLOTS, THROUGHPUT, Figures, Limit, Terms

_ATTEMPTS = 8
_MOST_REPLICATIONS = 1_024
# What the doubt about a limit may cost, as a share of the value: where evaluations are cheap, and
# otherwise of a throughput or a profit, and of a least cost.
_CHEAP_MARGIN, _VALUE_MARGIN, _COST_MARGIN = 0.0005, 0.0015, 0.01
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
        self._start = lattice.lower if total is None else question.start(total)
        self._trading = Trading(self._bench)
        self._summit: Summit | None = None
        self._all: list[Allocation] | None = None
        self._fresh: FreshSeeds | None = None
        self._replications = 0
        self._kept: dict[Allocation, bool] = {}  # on fresh seeds

    def solve(self, warm: list[float] | None = None) -> Plan[Solution]:
        try:
            yield from self._explore(warm)
            for attempt in range(_ATTEMPTS):
                best = yield from self._refine(attempt)
                if not self._terms.measured or self._kept.get(best):
                    return self._solution(best)
                if best in self._kept:
                    break
                is_hopeless = attempt and self._terms.excess(self._trading.figures(best))
                yield from self._confirm(best)
                if not self._could_gain(best) if self._kept[best] else is_hopeless:
                    break
        except BudgetSpent as spent:
            return (yield from self._give_up(spent.reason))
        return self._solution(self._best_kept() or self._trading.ranked()[0])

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
        self._bench = bench = replace(bench, run=question.run(sum(self._start)))
        self._trading = trading = Trading(bench)
        yield from trading.judge([self._start])
        yield Step("Start.", self._start, trading.judged[self._start])
        self._all = self._few_allocations()
        if self._all is None:
            self._summit = yield from climb(
                bench, sizes, trading.figures(self._start), warm is not None
            )

    def _few_allocations(self) -> list[Allocation] | None:
        """All that could be the best, if those are few, or if they are to be enumerated."""
        question, terms, trading = self._question, self._terms, self._trading
        most_cost, figures = terms.bound(COST), trading.figures(self._start)
        doubt = np.zeros(len(FIGURES))
        doubt[:COST] = 0.01 * figures[:COST]
        if terms.weights[COST] < 0 and not terms.excess(figures - terms.eased(doubt)):
            # A dearer one could not beat the start, even at the upper bound and with no stock.
            most = terms.weights[THROUGHPUT] * question.facts.upper_bound
            most_cost = min(most_cost, float(most - terms.value(figures)) / -terms.weights[COST])
        enumerates, most = question.algorithm_name == "enumerate", 2 * trading.screened
        if enumerates:
            most = question.problem.options.enumerate.max_allocations or limits.MAX_ENUMERATION
        every = self._bench.lattice.allocations(
            most_cost, int(terms.bound(SLOTS)), terms.total is not None
        )
        if len(found := list(islice(every, most + 1))) <= most:
            return found
        if enumerates:
            raise ApiError(
                "OUT_OF_RANGE",
                f"Over {most:,} allocations could be the best, which is the limit for enumerate. "
                "Use gradient, or limit the buffers.",
            )
        return None

    def _refine(self, attempt: int) -> Plan[Allocation]:
        trading = self._trading
        if self._summit is None:
            yield from trading.try_all(self._all or [], self._bench.run)
        else:
            yield from trading.round(self._summit)
            if trading.is_worthwhile(self._summit) and (trading.is_cheap or attempt < 2):
                yield from trading.exchange(self._summit, 1 + (trading.is_cheap and not attempt))
        return trading.ranked()[0]

    def _confirm(self, slots: Allocation) -> Plan[None]:
        """Hold an allocation to the limits on the final check's seeds, and learn their offset.

        Throughput must reach its bound at 95% confidence, and WIP and lead time keep theirs in the
        mean. Near allocations share nearly all of their error, so choosing one flatters none.
        """
        terms, trading, fresh = self._terms, self._trading, self._seeds(slots)
        run = fresh.aim.run
        most = min(affordable_replications(self._bench.facts, run), _MOST_REPLICATIONS)
        yield from fresh.measure([slots], max(self._replications, run.replications))
        [measure] = yield from fresh.to_precision([slots])
        while True:
            count, doubt = len(measure.values), np.zeros(len(FIGURES))
            for figure, values in enumerate(measure.series):
                doubt[figure] = interval(values).half_width if values else 0
            figures = self._bench.figures_of(slots, measure)
            figures[THROUGHPUT] -= doubt[THROUGHPUT] * (terms.bound(THROUGHPUT) < math.inf)
            if slots in trading.judged:
                trading.offset = trading.offset + figures - trading.figures(slots)
            if count >= most or not self._doubt_matters(slots, figures, doubt):
                break
            [measure] = yield from fresh.measure([slots], min(whole_vectors(2 * count), most))
        self._replications, self._kept[slots] = count, not terms.excess(figures)
        if self._kept[slots]:
            yield Best(self._best_kept() or slots, None, held=True)
        else:
            trading.failed.add(slots)
        verdict = "keeps" if self._kept[slots] else "does not keep"
        yield Step(f"On fresh seeds, this {verdict} the limits.", slots, measure)

    def _doubt_matters(self, slots: Allocation, figures: Figures, doubt: Figures) -> bool:
        """Whether more replications might lead to a better answer."""
        terms, trading, summit = self._terms, self._trading, self._summit
        ease = terms.eased(doubt)
        if terms.excess(figures + 3 * ease) or slots not in trading.judged:
            return False
        if summit and not trading.is_worthwhile(summit):
            prices = zip(terms.limits, summit.pricing.prices, strict=True)
            at_stake = sum(price * doubt[limit.figure] for limit, price in prices)
            return bool(at_stake > self._margin(figures))
        hopeful, safe = (trading.figures(trading.ranked(n * ease)[0]) for n in (2, -1))
        return bool(
            terms.excess(safe - ease)
            or terms.value(hopeful) - terms.value(safe) > self._margin(figures)
        )

    def _could_gain(self, slots: Allocation) -> bool:
        """Whether the room that an allocation leaves under the limits is worth another attempt."""
        summit, figures = self._summit, self._trading.figures(slots)
        if summit is None or self._trading.is_cheap:
            return self._trading.ranked()[0] != slots
        prices = zip(self._terms.limits, summit.pricing.prices, strict=True)
        room = sum(
            p * abs(limit.bound - figures[limit.figure]) for limit, p in prices if limit.is_measured
        )
        return bool(room > self._margin(figures) / 2)

    def _margin(self, figures: Figures) -> float:
        share = _VALUE_MARGIN if self._terms.weights[THROUGHPUT] else _COST_MARGIN
        share = _CHEAP_MARGIN if self._trading.is_cheap else share
        return share * float(abs(self._terms.value(figures)))

    def _seeds(self, slots: Allocation) -> FreshSeeds:
        aim = check_aim(self._question, Found(slots, self._start, self._bench.run))
        if self._fresh is None or aim.run.lump < self._fresh.aim.run.lump:
            self._fresh = FreshSeeds(aim, self._question.money.needs_flow)
        return self._fresh

    def _best_kept(self) -> Allocation | None:
        kept = [slots for slots, is_kept in self._kept.items() if is_kept]
        judged = self._trading.judged
        return max(
            kept,
            key=lambda slots: float(
                self._terms.value(self._bench.figures_of(slots, judged.get(slots)))
            ),
            default=None,
        )

    def _give_up(self, reason: "StopReason.ValueType") -> Plan[Solution]:
        """The best so far that keeps the limits."""
        ranked = self._trading.ranked()
        for slots in dict.fromkeys([*ranked[:2], self._start]):
            if not self._terms.measured:
                return self._solution(slots, reason)
            if not self._best_kept() and slots not in self._kept:
                yield from self._confirm(slots)
        if (best := self._best_kept()) is not None:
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
        sizes = self._summit.sizes.tolist() if self._summit else list(map(float, slots))
        broken = None
        if self._terms.measured and not self._kept.get(slots):
            figures = self._trading.figures(slots)
            # A limit on the flow gives way before a target does.
            broken = max(
                reversed(self._terms.measured), key=lambda limit: limit.excess(figures) > 0
            )
        found = replace(found, stop_reason=reason or found.stop_reason)
        return Solution(found, sizes, self._seeds(slots), broken)


def _bounded(question: Question, terms: Terms) -> Terms:
    """With an end to the slots, and a trifling price that keeps idle ones from being placed."""
    if terms.total is not None:
        return terms
    weights, facts = list(terms.weights), question.facts
    worth = weights[THROUGHPUT] * facts.upper_bound
    weights[SLOTS] -= _IDLE_SLOTS * worth / max(ladder.usual_total(facts), 1)
    most = [Limit(SLOTS, limits.MAX_SLOTS)] * (terms.bound(SLOTS) == math.inf)
    return Terms(tuple(weights), (*terms.limits, *most))
