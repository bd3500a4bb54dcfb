"""The fewest slots that reach a target throughput."""

from dataclasses import dataclass, replace
from itertools import count

from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import Result
from bufferplan_theory.run_length import Run
from bufferplan_theory.statistics import Interval, exceeds, interval
from bufferplan_theory.work import work_per_part
from optimizer_service.algorithms.search import Probe, Step, reseeded
from optimizer_service.goals.allocate import Found, allocate
from optimizer_service.goals.check import final_check
from optimizer_service.goals.plan import Batch, BudgetSpent, Plan
from optimizer_service.question import Question

_MOST_REPLICATIONS = 2_048
_MOST_WORK = 5e9  # of one look at one allocation: a few seconds
_FUTILE_TRIES = 3


@dataclass(frozen=True)
class _Verdict:
    holds: bool
    throughput: Interval
    run: Run


def reach_target(question: Question) -> Plan[Result]:
    """Double the total until it is enough, bisect, and confirm on fresh seeds."""
    search = _TargetSearch(question)
    too_few, enough = question.fewest_slots - 1, None
    total = question.fewest_slots
    while enough is None or enough - too_few > 1:
        found = yield from search.solve(total)
        try:
            if found.cut_short:
                raise BudgetSpent(found.stop_reason, [])
            run = reseeded(question.check_run(total), "target")
            verdict = yield from search.test(found, run, check=False)
        except BudgetSpent as spent:
            found = search.solved[total if enough is None else enough]
            return (yield from search.give_up(replace(found, stop_reason=spent.reason)))
        too_few, enough = (too_few, total) if verdict.holds else (total, enough)
        if enough is None:
            total = search.raised(total, max(total - question.fewest_slots, 1), verdict)
        else:
            total = (too_few + enough) // 2

    # Each attempt has seeds of its own, so none is chosen for having been lucky before.
    total, attempts = enough, count()
    while True:
        attempt, found = next(attempts), (yield from search.solve(total))
        if found.cut_short:
            return (yield from search.give_up(found))
        verdict = yield from search.test(found, question.check_run(total, attempt), check=True)
        if verdict.holds:
            result = yield from final_check(question, found, verdict.run)
            if search.is_met(result):  # more replications, for a precision, could undo it
                return result
        total = search.raised(total, max(total * 2**attempt // 100, 1), verdict)


class _TargetSearch:
    def __init__(self, question: Question) -> None:
        self._question, self._target = question, question.problem.target_throughput
        self.solved: dict[int, Found] = {}
        self._futile = 0

    def solve(self, total: int) -> Plan[Found]:
        if total not in self.solved:
            self._question.refuse_unsearchable(total)
            nearest = min(self.solved, key=lambda other: abs(other - total), default=None)
            neighbour = None if nearest is None else self.solved[nearest].allocation
            self.solved[total] = yield from allocate(self._question, total, neighbour)
        return self.solved[total]

    def test(self, found: Found, run: Run, check: bool) -> Plan[_Verdict]:
        """Whether the 95% interval lies above the target, replicating more while it is close.

        An early look decides only at twice the half-width, so that looking several times adds next
        to nothing to the chance of a false pass.
        """
        affordable = _MOST_WORK / (work_per_part(self._question.facts) * run.parts)
        while True:
            [measure] = yield Batch([Probe(found.allocation, run)], check)
            estimate = interval(measure.values)
            clear = abs(estimate.mean - self._target) >= 2 * estimate.half_width
            if clear or 4 * run.replications > min(affordable, _MOST_REPLICATIONS):
                break
            run = replace(run, replications=4 * run.replications)
        holds = not exceeds(self._target, estimate.low)
        text = f"{sum(found.allocation):,} slots {'reach' if holds else 'do not reach'} the target"
        yield Step(f"{text}{' on fresh seeds' * check}.", found.allocation, measure)
        return _Verdict(holds, estimate, run)

    def raised(self, total: int, more: int, verdict: _Verdict) -> int:
        """A larger total to try, unless none can help."""
        facts, estimate = self._question.facts, verdict.throughput
        self._futile += not verdict.holds and estimate.high >= facts.upper_bound
        if total == self._question.most_slots:
            cause = "and the limits on the buffers allow no more"
        elif self._futile >= _FUTILE_TRIES:
            cause = (
                f"and the target is too near the rate of the bottleneck, {facts.bottleneck.name} "
                f"({facts.upper_bound:.6g}), for more to show"
            )
        else:
            return min(total + more, self._question.most_slots)
        raise ApiError(
            "OUT_OF_RANGE",
            f"The target of {self._target:g} cannot be confirmed: {total:,} slots give "
            f"{estimate.mean:.6g} ± {estimate.half_width:.2g} {facts.throughput_unit}, {cause}.",
        )

    def give_up(self, found: Found) -> Plan[Result]:
        check = self._question.check_run(sum(found.allocation))
        result = yield from final_check(self._question, found, check)
        outcome = "fewer slots may do" if self.is_met(result) else "the target is not reached"
        result.warnings.append(f"The budget ran out before the search ended: {outcome}.")
        return result

    def is_met(self, result: Result) -> bool:
        return not exceeds(self._target, result.throughput.mean - result.throughput.half_width)
