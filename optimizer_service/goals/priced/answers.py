"""The questions that a priced search answers: one allocation, or a frontier over cost."""

from dataclasses import replace

from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import Result
from bufferplan_theory.statistics import interval
from optimizer_service.algorithms.search import Step, shown
from optimizer_service.goals.ceiling import refuse_beyond_limits
from optimizer_service.goals.check import final_check
from optimizer_service.goals.frontier import checked_frontier
from optimizer_service.goals.plan import Plan
from optimizer_service.goals.priced.solving import Solution, Solver
from optimizer_service.question import Question
from optimizer_service.terms import COST, SLOTS, THROUGHPUT, Limit, Terms

_SHORT = 12  # stations
_POINTS, _LONG_POINTS = 24, 12
_POINT_EFFORT, _LONG_POINT_EFFORT = 0.25, 0.1
_NEAREST_EFFORT = 0.5


def best_allocation(question: Question) -> Plan[Result]:
    if question.goal == "target_throughput":
        yield from refuse_beyond_limits(question)
    solution = yield from _solved(question, question.money.terms(question.slots))
    result = yield from final_check(question, solution.found, solution.fresh)
    if solution.found.cut_short and question.goal == "target_throughput":
        result.warnings.append("The search was stopped before it ended: less may do.")
    return result


def frontier(question: Question) -> Plan[Result]:
    """From the top down, each point starting from the shape of the one above."""
    lattice, terms = question.money.lattice, question.money.terms(question.slots)
    top = yield from _solved(question, terms)
    is_short = len(question.facts.stations) <= _SHORT
    count, effort = (_POINTS, _POINT_EFFORT) if is_short else (_LONG_POINTS, _LONG_POINT_EFFORT)
    least, most = lattice.cost(lattice.lower), lattice.cost(top.found.allocation)
    points, above = [top.found], top
    others = [limit for limit in terms.limits if limit.figure != COST]
    for number in reversed(range(count - 1)):
        # Closer together where the curve is steep.
        budget = least + (most - least) * (number / (count - 1)) ** 1.6
        if above.found.cut_short:
            break
        if budget < lattice.cost(points[-1].allocation):
            cheaper = replace(terms, limits=(*others, Limit(COST, budget)))
            above = yield from Solver(question, cheaper, effort).solve(above.sizes)
            if not above.broken:
                points.append(above.found)
                yield Step(f"The best for a cost of {budget:,.6g}.", above.found.allocation)
    points[0] = replace(points[0], stop_reason=above.found.stop_reason)
    return (
        yield from checked_frontier(question, points[::-1], top.fresh if terms.measured else None)
    )


def _solved(question: Question, terms: Terms, effort: float = 1.0) -> Plan[Solution]:
    """Raises OUT_OF_RANGE, with the nearest that can be had, if nothing keeps the limits."""
    solution = yield from Solver(question, terms, effort).solve()
    if (limit := solution.broken) is None:
        return solution
    others = [each for each in terms.limits if each != limit]
    nearing = Terms.of({limit.figure: -limit.sign}, others)
    nearest = yield from _solved(question, nearing, _NEAREST_EFFORT)
    slots, money = nearest.found.allocation, question.money
    [measure] = yield from nearest.fresh.to_precision([slots])
    estimate = interval(measure.series[limit.figure])
    if (
        limit.sign * ((estimate.low if limit.figure == THROUGHPUT else estimate.mean) - limit.bound)
        <= 0
    ):
        return nearest  # hardly any allocation keeps the limit, but this one does
    has = [money.said(limit.figure, *estimate), f"{sum(slots):,} slots ({shown(slots)})"]
    has[1] += f" that cost {money.lattice.cost(slots):,.10g}" * money.has_costs
    hint = ""
    if terms.total is not None:
        hint = " Fewer slots may keep it." * (terms.bound(SLOTS) != sum(money.lattice.lower))
    raise ApiError(
        "OUT_OF_RANGE",
        f"No allocation was found that keeps the limits. The nearest has {has[0]}, "
        f"{money.asked(limit)}, with {has[1]}.{hint}",
    )
