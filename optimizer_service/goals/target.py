"""What only a target needs: the reasons that it is out of reach, and a search total by total."""

from dataclasses import replace
from itertools import groupby

from bufferplan_api.errors import ApiError
from bufferplan_theory.statistics import exceeds, interval
from optimizer_service.algorithms.search import (
    Check,
    Measure,
    Outcome,
    Probe,
    Problem,
    Search,
    Verdict,
)
from optimizer_service.goals.requests import Batch, Goal
from optimizer_service.goals.scale import NEAR_BOUND
from optimizer_service.problem.objective import MOST_THROUGHPUT, THROUGHPUT
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Allocation

_EFFECTIVELY_UNLIMITED = 100_000  # slots, which would take long to simulate and rule nothing out
_SAME_SHAPE = 0.08  # beyond _FEW slots, totals this close share their best shape
_FEW = 32
_MOST_REPLICATIONS = 256
_DOUBLINGS = 4  # of the start's total, at most


def refuse_beyond_limits(question: Question) -> Goal[None]:
    """Fail at once if the target is clearly out of reach with every buffer at its max_buffer.

    Unlimited buffers cut a serial line into stretches, of which the slowest sets the pace.
    """
    facts, upper, buffers = question.facts, question.space.upper, question.buffers
    if facts.is_network or any(buffer.transfer_time_per_slot for buffer in buffers):
        return  # more slots can be worse: on a conveyor, in a slow lane, or with a shared crew
    stretches = {}
    for is_limited, group in groupby(
        range(len(upper)), lambda i: upper[i] < _EFFECTIVELY_UNLIMITED
    ):
        indices = list(group)
        slots, is_whole = tuple(upper[i] for i in indices), len(indices) == len(upper)
        if is_limited and (is_whole or facts.has_sub_lines) and sum(slots) <= question.most_slots:
            first, last = buffers[indices[0]].source, buffers[indices[-1]].target
            probe = Probe(slots, question.rough_run(sum(slots)), first)
            stretches[probe] = len(facts.stations) - 1 if is_whole else last
    measures: list[Measure] = yield Batch(list(stretches), check=True)
    target = question.problem.target_throughput
    for (probe, last), measure in zip(stretches.items(), measures, strict=True):
        mean, half_width = (facts.worth[last] * value for value in interval(measure.values))
        if exceeds(target, mean + 2 * half_width):
            raise ApiError(
                "OUT_OF_RANGE",
                f"The target of {target:g} cannot be reached: {sum(probe.slots):,} slots from "
                f"{facts.stations[probe.first_station].name} to {facts.stations[last].name} give "
                f"{mean:.6g} ± {half_width:.2g} {facts.throughput_unit}, and the limits on the "
                "buffers allow no more.",
            )


def is_at_bound(question: Question) -> bool:
    return question.problem.target_throughput > NEAR_BOUND * question.facts.upper_bound


def is_hopeless(question: Question, problem: Problem) -> Search[bool]:
    """A target at the line's bound is reached by the start's ample buffers, or by none."""
    return is_at_bound(question) and not (yield Check(problem.start)).keeps_limits


def unconfirmed(question: Question, slots: Allocation, mean: float, half_width: float) -> ApiError:
    facts, cause = question.facts, "more slots give no more"
    if is_at_bound(question) or mean + 2 * half_width >= facts.upper_bound:
        cause = (
            f"the target is too near the rate of the bottleneck, {facts.bottleneck.name} "
            f"({facts.upper_bound:.6g}), for more to show"
        )
    elif sum(slots) == question.most_slots:
        cause = "the limits on the buffers allow no more"
    return ApiError(
        "OUT_OF_RANGE",
        f"The target of {question.problem.target_throughput:g} cannot be confirmed: "
        f"{sum(slots):,} slots give {mean:.6g} ± {half_width:.2g} {facts.throughput_unit}, and "
        f"{cause}.",
    )


def search_each_total(question: Question, problem: Problem) -> Search[Outcome]:
    """The fewest slots that reach the target, for an algorithm that places a given number.

    The best shape of an allocation changes slowly with its total. So bisection scales the known
    shapes to find the total, and a search of that total improves the shape, until neither changes.
    """
    fewest, solved = question.fewest_slots, dict[int, Allocation]()

    def allocation(total: int) -> Allocation:
        if not solved:
            return question.start(total)
        nearest = solved[min(solved, key=lambda other: abs(other - total))]
        return question.with_total(total).fit_from(nearest)

    def is_searched(total: int) -> bool:
        near = (other for other in solved if other > fewest + _FEW)
        close = any(abs(total - other) <= _SAME_SHAPE * (other - fewest) for other in near)
        return close or total in solved or total < fewest

    def search(total: int) -> Search[None]:
        question.refuse_unsearchable(total)
        space, run = question.with_total(total), question.run(total)
        own = replace(
            problem, space=space, start=allocation(total), run=run, objective=MOST_THROUGHPUT
        )
        if space.count() > 1:
            solved[total] = (yield from question.algorithm.search(own)).allocation
        else:
            solved[total] = own.start

    high = sum(problem.start)
    most = min(max(high, fewest + 1) * 2**_DOUBLINGS, question.most_slots)
    while True:
        while not (yield from _reaches(problem, allocation(high))):
            if not is_searched(high):
                yield from search(high)
            elif high == most:
                return Outcome(
                    allocation(most if most == question.most_slots else sum(problem.start))
                )
            else:
                high = min(high + high // 4 + 1, most)
        low = fewest - 1
        while high - low > 1:
            middle = (low + high) // 2
            is_enough = yield from _reaches(problem, allocation(middle))
            low, high = (low, middle) if is_enough else (middle, high)
        if (total := next((each for each in (high, low) if not is_searched(each)), None)) is None:
            return Outcome(allocation(high))
        yield from search(total)


def _reaches(problem: Problem, slots: Allocation) -> Search[bool]:
    """Replications are added while the target lies within twice the interval."""
    verdict: Verdict = yield Check(slots)
    [target] = problem.objective.limits
    while (count := len(verdict.measure.values)) < _MOST_REPLICATIONS and not verdict.is_final:
        if abs(verdict.measure.mean - target.bound) >= 2 * verdict.measure.half_widths[THROUGHPUT]:
            break
        verdict = yield Check(slots, 2 * count)
    return verdict.keeps_limits
