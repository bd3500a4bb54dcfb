"""The best allocation for each of many totals, or of many budgets."""

import math
from dataclasses import replace

from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import Result
from bufferplan_theory.precision import reported_throughput
from bufferplan_theory.statistics import mean
from optimizer_service.algorithms import DEFAULT_ALGORITHM
from optimizer_service.algorithms.search import Step
from optimizer_service.goals.check import Found, check_aim, final_check
from optimizer_service.goals.deadlocks import always_locked
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.optimize import solve, solve_or_fail
from optimizer_service.goals.requests import Goal
from optimizer_service.goals.stock_and_money import money_unit, profit
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Allocation, Space

_EVERY_TOTAL_UP_TO = 30
_BUDGETS, _LONG_BUDGETS = 24, 12
_EFFORT, _LONG_EFFORT = 0.3, 0.1  # of a full search, for each point after the first one searched
_UNSEARCHED = 12  # points, at most, that complete the curve of a stopped search
_MOST_REPLICATIONS = 64  # for each point, where a limit made the last one need more


def totals(fewest: int, most: int) -> list[int]:
    """Each of the first thirty, and then round numbers a tenth to a quarter apart."""
    dense = range(fewest, min(max(_EVERY_TOTAL_UP_TO, fewest + 5), most) + 1)
    steps = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)
    sparse = [step * 10**power for power in range(6) for step in steps]
    return sorted({*dense, *(total for total in sparse if fewest < total < most), most})


def trace_frontier(question: Question) -> Goal[Result]:
    """Each point starts from the one before. Our own search begins with the largest."""
    if question.money.beyond_slots:
        run, found = None, (yield from solve_or_fail(question, question.objective))
        spaces = _cheaper_spaces(
            question, found.allocation, _BUDGETS if question.is_short else _LONG_BUDGETS
        )
    else:
        # One run length and one set of seeds for all points, so that their differences are paired.
        run = question.run(question.slots)
        spaces = list(map(question.with_total, totals(question.fewest_slots, question.slots)))
        if question.algorithm_name == DEFAULT_ALGORITHM:
            spaces.reverse()
        found = yield from solve(question, spaces.pop(0), None, run, 1.0)
    points, effort = [found], _EFFORT if question.is_short else _LONG_EFFORT
    while spaces and not found.cut_short:
        if (space := spaces.pop(0)).exact or points[-1].allocation not in space:
            found = yield from solve(question, space, found.allocation, run, effort)
            if not (found.broken or found.deadlock):
                points.append(found)
                what = f"{sum(found.allocation):,} slots"
                if cost := question.cost(found.allocation):
                    what = f"a cost of {cost:,.10g}"
                yield Step(f"The best for {what}.", found.allocation)
    if not (running := [point for point in points if not point.deadlock]):
        raise always_locked(points[0].allocation, points[0].deadlock)
    # If the search was stopped, its last allocation is scaled to complete the curve.
    left = spaces[::-1][:: math.ceil(len(spaces) / _UNSEARCHED) or 1]
    unsearched = [
        replace(found, allocation=each.fit_from(found.allocation), tied=()) for each in left
    ]
    return (yield from _checked(question, running, unsearched, found))


def _priced(space: Space) -> Space:
    """If all slots are free, the frontier goes by their number."""
    return space if any(space.costs) else replace(space, costs=())


def _cheaper_spaces(question: Question, top: Allocation, count: int) -> list[Space]:
    """Falling budgets, which lie closer together where the curve is steep."""
    space = _priced(question.space)
    least, most = space.cost(space.lower), space.cost(top)
    shares = [(number / (count - 1)) ** 1.6 for number in reversed(range(count - 1))]
    return [replace(space, budget=least + (most - least) * share) for share in shares]


def _checked(
    question: Question, points: list[Found], unsearched: list[Found], last: Found
) -> Goal[Result]:
    """All points on the same fresh seeds. The result's own figures are those of the largest."""
    money, space = question.money, question.space
    order = _priced(space).cost if money.beyond_slots else sum
    by_size = {order(each.allocation): each for each in (*unsearched, *points)}
    *_, top = curve = [by_size[size] for size in sorted(by_size)]
    batch = [point.allocation for point in curve]
    fresh = FreshSeeds(check_aim(question, top.allocation, top.start, batch), money.needs_flow)
    own = replace(top, stop_reason=last.stop_reason, fresh=top.fresh or fresh)
    result = yield from final_check(question, own)
    count = min(result.check_run.replications, _MOST_REPLICATIONS if top.fresh else 2**31)
    for found, measure in zip(curve, (yield from fresh.measure(batch, count)), strict=True):
        slots, limits = found.allocation, money.flow_limits if found in unsearched else []
        if measure.deadlock or any(
            mean(measure.series[each.figure]) > each.bound for each in limits
        ):
            continue
        estimate = reported_throughput(question.facts, fresh.aim.run, measure.values)
        point = result.frontier.add(
            slots=sum(slots),
            allocation=line_pb2.Allocation(slots=slots),
            throughput=estimate.to_proto(question.facts.throughput_unit),
            cost=question.cost(slots),
        )
        if money.has_profit:
            point.profit.CopyFrom(profit(question, slots, measure).to_proto(money_unit(question)))
    if last.cut_short:
        sizes = [sum(each.allocation) for each in (last, *unsearched)]
        result.warnings.append(
            f"The search was stopped before it ended. The points from {min(sizes):,} to "
            f"{max(sizes):,} slots are scaled from its last allocation, and better ones may exist."
        )
    return result
