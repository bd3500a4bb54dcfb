"""What more slots would gain, if today's stayed and the new ones were well placed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from bufferplan_api import limits
from bufferplan_theory.run_length import Run
from bufferplan_theory.statistics import paired
from optimizer_service.algorithms.gradient import GRADIENT
from optimizer_service.algorithms.search import Problem, Step
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.requests import Goal
from optimizer_service.goals.scale import usual_total
from optimizer_service.goals.supervisor import Supervisor
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Space, stepped_upper

_POINTS = 7
_EFFORT = 0.07  # of a search, for each point


class SlotCurve:
    def __init__(self, question: Question, fresh: FreshSeeds) -> None:
        self._question, self._today, self._fresh = question, question.today or (), fresh
        steps = question.space.steps
        upper = stepped_upper(self._today, question.space.upper, steps)
        self._space = Space(limits.MAX_SLOTS, self._today, upper, steps, exact=False)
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

    def trace(self, gains: Sequence[float], run: Run) -> Goal[None]:
        """Far enough for all of these gains that buffers could bring."""
        question, space, today = self._question, self._space, self._today
        [base] = yield from self._fresh.measure([today], 0)
        within = [gain for gain in gains if 0 < gain < question.facts.upper_bound - base.mean]
        if not (within and space.free):
            return
        room = min(sum(space.upper), limits.MAX_SLOTS) - sum(today)
        total = max(sum(today), usual_total(question) / 4)
        # The loss to too few slots is about in inverse proportion to them.
        loss = question.facts.upper_bound - base.mean
        more = max(total * min(within) / loss / 4, min(space.steps[i] for i in space.free))
        slots, fresh = today, FreshSeeds(self._fresh.aim)
        count = self._fresh.aim.run.replications
        effort = 2 * _EFFORT if question.is_short else _EFFORT
        for _ in range(_POINTS):
            total = space.nearest_totals(sum(today) + min(math.ceil(more), room))[0] or 0
            own = replace(space, total=total, exact=True)
            start, options = own.fit_from(slots), question.problem.options
            problem = Problem(question.facts, own, start, run, options, slots != today, effort)
            slots = (
                yield from Supervisor(question, problem).run(GRADIENT.search(problem))
            ).allocation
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
