"""The fewest slots that reach a target throughput.

The best shape of an allocation changes slowly with its total. So an allocation that is enough is
found first, by a rule. Searches then improve the shape, and scaling that shape finds the total.
"""

import math
from dataclasses import replace

from bufferplan_api import limits
from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import STOP_REASON_TIME_BUDGET, Result, StopReason
from bufferplan_theory.precision import Aim, affordable_replications
from bufferplan_theory.run_length import Run, whole_vectors
from bufferplan_theory.statistics import Interval, exceeds, interval
from optimizer_service.algorithms.search import Measure, Probe, Step
from optimizer_service.algorithms.space import Allocation
from optimizer_service.goals.allocate import Found, allocate
from optimizer_service.goals.ceiling import refuse_beyond_limits
from optimizer_service.goals.check import check_aim, final_check
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.plan import Batch, Best, BudgetSpent, Plan
from optimizer_service.question import Question

_MOST_REPLICATIONS = 2_048
_FUTILE_TRIES = 3
_RUNGS = 3  # totals that are tried at once, each twice the one before
_MANY = 32  # slots to place. Up to here, each total needs a search of its own.
_SAME_SHAPE = 0.08  # beyond that, totals this close share their best shape
_NEAR = 0.03  # how far the curve is looked at, around a total
_WORTH_SAVING = 0.01
_LEVEL = 2e-4  # a gain so small, from twice the slots, is none
_RESOLUTION = 0.003  # totals this close are not told apart
_MARGIN = 0.0075  # the share of the total that noise may add to it
_FIRST_EFFORT, _SECOND_EFFORT = 0.25, 0.7


def reach_target(question: Question) -> Plan[Result]:
    search = _TargetSearch(question)
    try:
        yield from refuse_beyond_limits(question)
        return (yield from search.shrink((yield from search.find_enough())))
    except BudgetSpent as spent:
        return (yield from search.give_up(spent.reason))


class _TargetSearch:
    def __init__(self, question: Question) -> None:
        self._question, self._target = question, question.problem.target_throughput
        self._solved: dict[int, Found] = {}
        self._enough: set[Allocation] = set()
        self._rough = question.rough_run(question.fewest_slots)
        self._curve: dict[int, float] = {}  # the rough throughput of each total's present shape
        self._futile, self._most = 0, question.most_slots
        self._largest_tried: int | None = None

    def find_enough(self) -> Plan[int]:
        """A total that is enough even as the starting rule places it."""
        facts, fewest = self._question.facts, self._question.fewest_slots
        spare = [0, *(2**power for power in range(self._most.bit_length() + 1))]
        rungs = sorted({min(fewest + more, self._most) for more in spare})
        # From here on, buffers are long enough for any pallets and any repair to show their worth.
        longest = max((mode.repair.mean for s in facts.stations for mode in s.modes), default=0)
        ample = len(facts.stations) * (facts.pallets or max(longest / facts.takt, _MANY))
        may_level_off = facts.has_conveyors or not facts.reaches_bound
        seen: dict[int, float] = {}
        for first in range(0, len(rungs), _RUNGS):
            totals = rungs[first : first + _RUNGS]
            self._rough, self._curve = self._question.rough_run(totals[-1]), {}
            for total, estimate in zip(totals, (yield from self._look(totals)), strict=True):
                if not exceeds(self._target, estimate.mean):
                    return total
                level = estimate.mean < max(seen.values(), default=0) * (1 + _LEVEL)
                seen[total] = estimate.mean
                if may_level_off and (total == self._most or (level and total > ample)):
                    return (yield from self._peak(seen))
                self._give_up_if_futile(total, estimate)
        return self._most

    def _peak(self, seen: dict[int, float]) -> Plan[int]:
        """Where more slots stop helping, or do harm: the best total, beyond which none is tried."""
        top = min(total for total, mean in seen.items() if mean * (1 + _LEVEL) > max(seen.values()))
        fewest = self._question.fewest_slots
        spare = [round(max(top - fewest, 1) * 2 ** (power / 3)) for power in range(-3, 5)]
        totals = sorted({top, *(min(fewest + more, self._most) for more in spare)})
        self._rough = self._question.rough_run(totals[-1])
        for total in totals:
            yield from self._solve(total, None)
        yield from self._look(totals)
        self._most, self._curve = max(totals, key=self._curve.__getitem__), {}
        return self._most

    def shrink(self, total: int) -> Plan[Result]:
        total = yield from self._locate(total, 0.0)
        if total > self._question.fewest_slots + _MANY:
            # The rule's total may be far too large, and is not worth a whole search.
            for effort in (_FIRST_EFFORT, _SECOND_EFFORT):
                total = yield from self._locate(total, 0.0)
                yield from self._hold_near(total)
                yield from self._solve(total, effort)
        while True:
            total = yield from self._locate(total, 0.0)
            if not self._unsearched(total):
                total, aim, run = yield from self._settle(total)
                if not self._unsearched(total):
                    found, fresh = self._found(total), FreshSeeds(aim)
                    yield from fresh.measure([found.allocation], run.replications)
                    return (yield from final_check(self._question, found, fresh))
            yield from self._solve(self._unsearched(total)[0], None)

    def give_up(self, reason: "StopReason.ValueType") -> Plan[Result]:
        """The smallest allocation that was seen to be enough, and is so on fresh seeds too."""
        for slots in sorted(self._enough, key=lambda slots: (sum(slots), slots)):
            found = Found(slots, self._question.start(sum(slots)), self._rough, reason)
            result = yield from final_check(self._question, found)
            if not exceeds(self._target, result.throughput.mean - result.throughput.half_width):
                result.warnings.append(
                    "The budget ran out before the search ended: fewer slots may do."
                )
                return result
        budget = "time" if reason == STOP_REASON_TIME_BUDGET else "iterations"
        tried = (
            f"The most that it tried was {self._largest_tried:,} slots."
            if self._largest_tried is not None
            else "It had not taken a step yet."
        )
        raise ApiError(
            "DEADLINE_EXCEEDED",
            f"The budget of {budget} ran out before the search had an allocation that reaches the "
            f"target of {self._target:g}. {tried} Allow it more.",
        )

    def _hold_near(self, total: int) -> Plan[None]:
        """Try a total that should be clearly enough, in case the budget ends the next search."""
        [estimate] = yield from self._look([total])
        if slope := (yield from self._slope(total)):
            more = min(math.ceil(3 * estimate.half_width / slope), total)
            yield from self._look([min(total + more, self._most)])

    def _unsearched(self, total: int) -> list[int]:
        """Of this total and the one below it, those that no search has come near."""
        fewest = self._question.fewest_slots
        reaches = {
            other: _SAME_SHAPE * (other - fewest) * (other > fewest + _MANY)
            for other in self._solved
        }
        return [
            each
            for each in range(total, max(total - 2, fewest - 1), -1)
            if all(abs(each - other) > reach for other, reach in reaches.items())
        ]

    def _nearest(self, total: int) -> Found | None:
        """Of two that are about as near, the later: it had the other to start from."""
        near = [found for other, found in self._solved.items() if abs(total - other) <= other // 8]
        if total in self._solved or not near:
            nearest = min(self._solved, key=lambda other: abs(other - total), default=None)
            return None if nearest is None else self._solved[nearest]
        return near[-1]

    def _found(self, total: int) -> Found:
        start, nearest = self._question.start(total), self._nearest(total)
        if nearest is None:
            return Found(start, start, self._rough)
        if sum(nearest.allocation) == total:
            return nearest
        return Found(self._question.space(total).fit(nearest.allocation), start, nearest.run)

    def _solve(self, total: int, effort: float | None) -> Plan[None]:
        self._question.refuse_unsearchable(total)
        nearest = self._nearest(total)
        neighbour = nearest.allocation if nearest else None
        found = yield from allocate(self._question, total, neighbour, effort=effort)
        if found.cut_short:
            raise BudgetSpent(found.stop_reason, [])
        self._solved.pop(total, None)
        self._solved[total], self._curve = found, {}

    def _look(self, totals: list[int]) -> Plan[list[Interval]]:
        batch = [self._found(total).allocation for total in totals]
        measures: list[Measure] = yield Batch([Probe(slots, self._rough) for slots in batch])
        self._largest_tried = max([self._largest_tried or 0, *totals])
        for total, slots, measure in zip(totals, batch, measures, strict=True):
            self._curve[total] = measure.mean
            yield from self._note(slots, measure)
        return [interval(measure.values) for measure in measures]

    def _note(self, slots: Allocation, measure: Measure) -> Plan[None]:
        """Hold on to an allocation that is clearly enough, if it is the smallest so far."""
        estimate, held = interval(measure.values), min(map(sum, self._enough), default=math.inf)
        if sum(slots) < held and not exceeds(self._target, estimate.low - estimate.half_width):
            self._enough.add(slots)
            yield Step(f"{sum(slots):,} slots reach the target.", slots, measure)
            yield Best(slots, measure.mean, held=True)

    def _locate(self, guess: int, offset: float) -> Plan[int]:
        """The smallest total whose rough throughput, plus an offset, reaches the target."""
        fewest, most = self._question.fewest_slots, self._most
        reach = max(round(guess * _NEAR), 1)
        while True:
            enough = [
                t for t, mean in self._curve.items() if not exceeds(self._target, mean + offset)
            ]
            high = min(enough, default=None)
            low = max((t for t in self._curve if high is None or t < high), default=None)
            if low is None or high is None:
                if high == fewest or low == most:
                    return fewest if high == fewest else most
                centre = next(total for total in (low, high, guess) if total is not None)
                tries, reach = [centre - reach, centre, centre + reach], 3 * reach
            elif high - low <= (step := max(int(high * _RESOLUTION), 1)):
                return high
            else:
                rise = (self._target - offset - self._curve[low]) / (
                    self._curve[high] - self._curve[low]
                )
                between = min(max(math.ceil(low + rise * (high - low)), low + 1), high)
                tries = [between, max(between - step, low), (low + high) // 2]
            totals = sorted({min(max(total, fewest), most) for total in tries} - self._curve.keys())
            for total, estimate in zip(totals, (yield from self._look(totals)), strict=True):
                if high is None and total > 2 * guess:
                    self._give_up_if_futile(total, estimate)

    def _settle(self, total: int) -> Plan[tuple[int, Aim, Run]]:
        """The smallest total whose 95% interval lies above the target, on the final check's seeds.

        Near totals share nearly all of their error, so choosing among them flatters none. An early
        look decides only at twice the half-width, so that looking several times adds next to
        nothing to the chance of a false pass.
        """
        question = self._question
        aim = check_aim(question, self._found(total))
        most = min(affordable_replications(question.facts, aim.run), _MOST_REPLICATIONS)
        most = max(most, aim.most_replications if aim.asked and aim.precision else 0)
        run, failed = aim.run, question.fewest_slots - 1
        while True:
            slots = self._found(total).allocation
            [measure] = yield Batch([Probe(slots, run)])
            yield from self._note(slots, measure)
            estimate, slope = interval(measure.values), (yield from self._slope(total))
            excess, doubt = estimate.mean - self._target, 2 * estimate.half_width
            decided = doubt <= excess and (
                total == question.fewest_slots or excess + doubt <= slope
            )
            wanted = min(
                math.inf if decided else slope * max(total, 1) * _MARGIN,
                estimate.mean * (aim.precision or math.inf),
            )
            if estimate.half_width > wanted and run.replications < most:
                growth = min(1.1 * (estimate.half_width / wanted) ** 2, 4) if wanted > 0 else 4
                count = min(whole_vectors(run.replications * growth), most)
                offset = estimate.mean - estimate.half_width * (run.replications / count) ** 0.5
                run = replace(run, replications=count)
                total = yield from self._locate(total, offset - self._curve[total])
                continue
            holds = not exceeds(self._target, estimate.low)
            text = f"{total:,} slots {'reach' if holds else 'do not reach'} the target"
            yield Step(f"{text} on fresh seeds.", slots, measure)
            if not holds:
                self._give_up_if_futile(total, estimate, last=total == self._most)
                failed = total
            step = max(int(total * _RESOLUTION), 1)
            better = yield from self._locate(total, estimate.low - self._curve[total])
            better += abs(total - better) // 4  # so that the next look is likely to be the last
            better = min(max(better, failed + step), self._most)
            if holds and total - better < max(total * _WORTH_SAVING, 1):
                return total, aim, run
            total = better

    def _slope(self, total: int) -> Plan[float]:
        """What a slot gains just below this total."""
        fewer = max(total - max(round(total * _NEAR), 1), self._question.fewest_slots)
        more = min(total + (fewer == total), self._most)
        yield from self._look([fewer, total, more])
        return max(self._curve[more] - self._curve[fewer], 0) / max(more - fewer, 1)

    def _give_up_if_futile(self, total: int, estimate: Interval, last: bool = False) -> None:
        facts = self._question.facts
        self._futile += estimate.high >= facts.upper_bound
        if last and total < self._question.most_slots:
            cause = "and more slots give no more"
        elif last and total < limits.MAX_SLOTS:
            cause = "and the limits on the buffers allow no more"
        elif last or self._futile >= _FUTILE_TRIES:
            cause = (
                f"and the target is too near the rate of the bottleneck, {facts.bottleneck.name} "
                f"({facts.upper_bound:.6g}), for more to show"
            )
        else:
            return
        raise ApiError(
            "OUT_OF_RANGE",
            f"The target of {self._target:g} cannot be confirmed: {total:,} slots give "
            f"{estimate.mean:.6g} ± {estimate.half_width:.2g} {facts.throughput_unit}, {cause}.",
        )
