"""The best allocation against the total of slots."""

from dataclasses import replace

from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import Result
from bufferplan_theory.statistics import interval
from optimizer_service.algorithms.search import Probe, Step
from optimizer_service.goals.allocate import WARM_EFFORT, Found, allocate
from optimizer_service.goals.check import check_aim, final_check
from optimizer_service.goals.plan import Batch, Plan
from optimizer_service.question import Question

_EVERY_TOTAL_UP_TO = 30
_SHORT = 12  # stations
_SEARCHES = 4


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
    aim = check_aim(question, points[-1], [point.allocation for point in points])
    result = yield from final_check(question, points[-1], aim)
    check = replace(aim.run, replications=result.check_run.replications)
    measures = yield Batch([Probe(point.allocation, check) for point in points], check=True)
    for point, measure in zip(points, measures, strict=True):
        result.frontier.add(
            slots=sum(point.allocation),
            allocation=line_pb2.Allocation(slots=point.allocation),
            throughput=interval(measure.values).to_proto(question.facts.throughput_unit),
        )
    return result
