"""Whether an allocation keeps the measured limits on fresh seeds, and how sure that must be."""

import math

from bufferplan_theory.precision import affordable_replications
from bufferplan_theory.run_length import whole_vectors
from optimizer_service.algorithms.search import Step
from optimizer_service.algorithms.space import Allocation
from optimizer_service.goals.allocate import Found
from optimizer_service.goals.check import check_aim
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.plan import Best, Plan
from optimizer_service.goals.priced.bench import Bench, half_widths
from optimizer_service.goals.priced.climb import Summit
from optimizer_service.goals.priced.trading import Trading
from optimizer_service.question import Question
from optimizer_service.terms import THROUGHPUT, Figures

_MOST_REPLICATIONS = 1_024
# What the doubt about a limit may cost, as a share of the value: where evaluations are cheap, and
# otherwise of a throughput or a profit, and of a least cost.
_CHEAP_MARGIN, _VALUE_MARGIN, _COST_MARGIN = 0.0005, 0.0015, 0.01


class Confirming:
    def __init__(
        self, question: Question, bench: Bench, trading: Trading, start: Allocation
    ) -> None:
        self._question, self._bench, self._trading, self._start = question, bench, trading, start
        self._terms, self._replications = bench.terms, 0
        self._fresh: FreshSeeds | None = None
        #: Each allocation that has been confirmed, and whether it keeps the limits.
        self.kept: dict[Allocation, bool] = {}
        #: Where there was a climb, its prices say what a doubt is worth.
        self.summit: Summit | None = None

    def confirm(self, slots: Allocation) -> Plan[None]:
        """Hold an allocation to the limits on the final check's seeds, and learn their offset.

        Throughput must reach its bound at 95% confidence, and WIP and lead time keep theirs in the
        mean. Near allocations share nearly all of their error, so choosing one flatters none.
        """
        terms, trading, fresh = self._terms, self._trading, self.seeds(slots)
        run = fresh.aim.run
        most = min(affordable_replications(self._bench.facts, run), _MOST_REPLICATIONS)
        yield from fresh.measure([slots], max(self._replications, run.replications))
        [measure] = yield from fresh.to_precision([slots])
        while True:
            count, doubt = len(measure.values), half_widths(measure)
            figures = self._bench.figures_of(slots, measure)
            figures[THROUGHPUT] -= doubt[THROUGHPUT] * (terms.bound(THROUGHPUT) < math.inf)
            if slots in trading.judged:
                trading.offset = trading.offset + figures - trading.figures(slots)
            if count >= most or not self._doubt_matters(slots, figures, doubt):
                break
            [measure] = yield from fresh.measure([slots], min(whole_vectors(2 * count), most))
        self._replications, self.kept[slots] = count, not terms.excess(figures)
        if self.kept[slots]:
            yield Best(self.best_kept() or slots, None, held=True)
        else:
            trading.failed.add(slots)
        verdict = "keeps" if self.kept[slots] else "does not keep"
        yield Step(f"On fresh seeds, this {verdict} the limits.", slots, measure)

    def _doubt_matters(self, slots: Allocation, figures: Figures, doubt: Figures) -> bool:
        """Whether more replications might lead to a better answer."""
        terms, trading, summit = self._terms, self._trading, self.summit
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

    def could_gain(self, slots: Allocation) -> bool:
        """Whether the room that an allocation leaves under the limits is worth another attempt."""
        summit, figures = self.summit, self._trading.figures(slots)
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

    def seeds(self, slots: Allocation) -> FreshSeeds:
        aim = check_aim(self._question, Found(slots, self._start, self._bench.run))
        if self._fresh is None or aim.run.lump < self._fresh.aim.run.lump:
            self._fresh = FreshSeeds(aim, self._question.money.needs_flow)
        return self._fresh

    def best_kept(self) -> Allocation | None:
        kept = [slots for slots, is_kept in self.kept.items() if is_kept]
        judged = self._trading.judged
        return max(
            kept,
            key=lambda slots: float(
                self._terms.value(self._bench.figures_of(slots, judged.get(slots)))
            ),
            default=None,
        )
