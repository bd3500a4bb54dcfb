"""The best allocation against the total of slots."""

from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import Result
from bufferplan_theory.precision import reported_throughput
from optimizer_service.algorithms.search import Step
from optimizer_service.goals.accounts import money_unit, profit
from optimizer_service.goals.allocate import WARM_EFFORT, Found, allocate
from optimizer_service.goals.check import check_aim, final_check
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.plan import Plan
from optimizer_service.question import Question

_EVERY_TOTAL_UP_TO = 30
_SHORT = 12  # stations
_SEARCHES = 4
_MOST_REPLICATIONS = 64  # for each point, where a limit made the last one need more


def totals(fewest: int, most: int) -> list[int]:
    """Each of the first thirty, and then round numbers a tenth to a quarter apart."""
    dense = range(fewest, min(max(_EVERY_TOTAL_UP_TO, fewest + 5), most) + 1)
    steps = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)
    sparse = [step * 10**power for power in range(6) for step in steps]
    return sorted({*dense, *(total for total in sparse if fewest < total < most), most})


def trace_frontier(question: Question) -> Plan[Result]:
    # One run length and one set of seeds for all points, so that their differences are paired.
    run, points = question.run(question.slots), list[Found]()
    wanted = totals(question.fewest_slots, question.slots)
    # A long line's points share the effort of a few searches: each goes on from the one before.
    share = (
        min(_SEARCHES / len(wanted), WARM_EFFORT) if len(question.facts.stations) > _SHORT else None
    )
    for total in wanted:
        neighbour = points[-1].allocation if points else None
        effort = share if neighbour and total < question.slots else None
        found = yield from allocate(question, total, neighbour, run, effort)
        points.append(found)
        yield Step(f"The best for {total:,} slots.", found.allocation)
        if found.cut_short:
            break
    return (yield from checked_frontier(question, points))


def checked_frontier(
    question: Question, points: list[Found], settled: FreshSeeds | None = None
) -> Plan[Result]:
    """`settled` has the replications on which the last point was held to its limits."""
    money, batch = question.money, [point.allocation for point in points]
    fresh = FreshSeeds(check_aim(question, points[-1], batch), money.needs_flow)
    result = yield from final_check(question, points[-1], settled or fresh)
    count = min(result.check_run.replications, _MOST_REPLICATIONS if settled else 2**31)
    for slots, measure in zip(batch, (yield from fresh.measure(batch, count)), strict=True):
        estimate = reported_throughput(question.facts, fresh.aim.run, measure.values)
        point = result.frontier.add(
            slots=sum(slots),
            allocation=line_pb2.Allocation(slots=slots),
            throughput=estimate.to_proto(question.facts.throughput_unit),
            cost=money.cost(slots),
        )
        if money.has_profit:
            point.profit.CopyFrom(profit(question, slots, measure).to_proto(money_unit(question)))
    return result
