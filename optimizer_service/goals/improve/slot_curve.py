"""What more slots would gain, if today's stayed and the new ones were well placed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from bufferplan_api import limits
from bufferplan_theory.run_length import Run
from bufferplan_theory.statistics import paired
from optimizer_service.algorithms.lattice import Lattice
from optimizer_service.algorithms.search import Step
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.plan import Plan
from optimizer_service.goals.priced.bench import Bench
from optimizer_service.goals.priced.climb import climb
from optimizer_service.goals.priced.ladder import usual_total
from optimizer_service.goals.priced.trading import Trading
from optimizer_service.question import Question
from optimizer_service.terms import SLOTS, THROUGHPUT, Limit, Terms

_RUNGS = 7
_EFFORT = 0.07  # of a search, for each rung
_SHORT = 12  # stations


class SlotCurve:
    def __init__(self, question: Question, fresh: FreshSeeds) -> None:
        self._question, self._today, self._fresh = question, question.today or (), fresh
        own = question.money.lattice
        self._lattice = Lattice.within(self._today, own.upper, own.steps, (1.0,) * len(own.steps))
        self._points = [(0, 0.0)]  # more slots, and their gain

    def slots_for(self, gain: float) -> int | None:
        """Between two points, the curve is taken to be straight against log(1 + slots)."""
        for (fewer, less), (more, much) in pairwise(self._points):
            if less < gain <= much:
                rise = (gain - less) / (much - less)
                between = (
                    (1 + fewer) * ((1 + more) / (1 + fewer)) ** rise - 1 if fewer else more * rise
                )
                return math.ceil(between - 1e-9)
        return 0 if gain <= 0 else None

    def trace(self, gains: Sequence[float], run: Run) -> Plan[None]:
        """Far enough for all of these gains that buffers could bring."""
        question, lattice, today = self._question, self._lattice, self._today
        [base] = yield from self._fresh.measure([today], 0)
        within = [gain for gain in gains if 0 < gain < question.facts.upper_bound - base.mean]
        if not (within and lattice.free):
            return
        room = min(sum(lattice.upper), limits.MAX_SLOTS) - sum(today)
        total = max(sum(today), usual_total(question.facts) / 4)
        # The loss to too few slots is about in inverse proportion to them.
        loss = question.facts.upper_bound - base.mean
        more = max(total * min(within) / loss / 4, min(lattice.steps[i] for i in lattice.free))
        sizes, fresh = list(map(float, today)), FreshSeeds(self._fresh.aim)
        count = self._fresh.aim.run.replications
        effort = _EFFORT * (question.problem.options.gradient.effort or 1.0)
        effort *= 1 + (len(question.facts.stations) <= _SHORT)
        for rung in range(_RUNGS):
            limit = Limit(SLOTS, sum(today) + min(math.ceil(more), room))
            bench = Bench(question.facts, lattice, Terms.of({THROUGHPUT: 1}, [limit]), run, effort)
            summit = yield from climb(bench, sizes, bench.figures_of(today), warm=rung > 0)
            sizes, trading = summit.sizes.tolist(), Trading(replace(bench, effort=2 * effort))
            slots = bench.rounded(sizes)
            if trading.is_cheap or more < len(lattice.free):  # it matters just where each goes
                yield from trading.round(summit)
                slots = trading.ranked()[0]
            [measure] = yield from fresh.measure([slots], count)
            gain, added = paired(measure.values, base.values).mean, sum(slots) - sum(today)
            yield Step(f"{added:,} more slots gain {gain / base.mean:.2%}.", slots, measure)
            if added > self._points[-1][0] and gain > self._points[-1][1]:
                self._points.append((added, gain))
            if gain >= max(within) or more >= room:
                return
            # No further than the next gain needs, if the curve went straight on.
            wanted = min(each for each in within if each > gain)
            more *= min(max(2.5, 1.5 * wanted / gain), 6) if gain > 0 else 6
