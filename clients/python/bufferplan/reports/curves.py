"""The chart of each kind of report."""

from collections.abc import Sequence
from dataclasses import replace

from bufferplan.formatting import joined
from bufferplan.line import Line
from bufferplan.reports import services
from bufferplan.reports.charts import Chart, Point
from bufferplan.reports.services import Services
from bufferplan.results import Allocation, Contender, Plan, RunSettings
from bufferplan.summaries.answers import locks
from bufferplan.summaries.assumptions import Inspection
from bufferplan.summaries.decision import allocation_title, outlay
from bufferplan_api import limits

_MILESTONES = 12
_PATH_REPLICATIONS = 128  # a target's check can have thousands
_SCALED_REPLICATIONS = 32


def of_plan(client: Services, plan: Plan) -> Chart:
    if plan.points:
        return _frontier(plan)
    has_no_total = plan.budget is not None or plan.margin or (plan.target and plan.cost is not None)
    if has_no_total or plan.improvements or plan.max_wip or plan.max_lead_time:
        run = replace(
            plan.check_run, replications=min(len(plan.replications), _SCALED_REPLICATIONS)
        )
        chart = scaled(client, plan.line, services.advised(plan).allocation, run)
        levels = [("Target", plan.target)] if plan.target else []
        return replace(chart, levels=[*chart.levels, *levels])
    return _search_path(client, plan)


def of_comparison(contenders: Sequence[Contender]) -> Chart:
    points = [
        Point(c.plan.iterations, c.plan.throughput, c.plan.algorithm, c.verdict == "best", False)
        for c in contenders
    ]
    caption = (
        "Each algorithm's result, simulated on the same random numbers. The table below gives "
        "their differences more precisely."
    )
    return Chart("Throughput against effort", caption, "Iterations", points)


def scaled(client: Services, line: Line, allocation: Allocation, run: RunSettings) -> Chart:
    """The throughput with more and fewer slots, in the allocation's own proportions."""
    shape = allocation if sum(allocation) else (1,) * len(allocation)
    facts = Inspection(line).facts
    sizes = [
        tuple(map(max, (round(size * factor) for size in shape), facts.fewest_slots))
        for factor in (0, 0.25, 0.5, 1, 1.5, 2, 3)
    ]
    batch = [slots for slots in dict.fromkeys(sizes) if sum(slots) <= limits.MAX_ALLOCATION_SLOTS]
    results = services.evaluations(client, line, batch, run)
    points = [
        Point(sum(each.allocation), each.throughput, chosen=each.allocation == allocation)
        for each in results
        if not each.deadlock
    ]
    caption = (
        "The throughput if all buffers grow or shrink in proportion. "
        "A search for each number of slots might do better."
    )
    if locked := [f"{sum(each.allocation):,}" for each in results if each.deadlock]:
        caption += f" The line locks if the slots total {joined(locked, 'or')}."
    return Chart("Throughput against slots", caption, "Total slots", points, [_bound(line)])


def _search_path(client: Services, plan: Plan) -> Chart:
    """The search's path, evaluated again on the final check's seeds."""
    path = {} if plan.target else {plan.initial_allocation: 0}
    for step in client.steps(plan.session):
        path.setdefault(step.allocation, step.iterations)
    if plan.target:  # the last allocation of each total, which is its best
        path = {
            slots: total
            for total, slots in {sum(s): s for s in path}.items()
            if total != plan.slots
        }
    every = max(-(-len(path) // _MILESTONES), 1)
    places = [
        *list(path.items())[::every],
        (plan.allocation, plan.slots if plan.target else plan.iterations),
    ]
    run = replace(plan.check_run, replications=min(plan.check_run.replications, _PATH_REPLICATIONS))
    results = services.evaluations(client, plan.line, [slots for slots, _ in places], run)
    points = [Point(x, each.throughput) for (_, x), each in zip(places, results, strict=True)]
    points[-1] = points[-1]._replace(label=allocation_title(plan).lower(), chosen=True)
    points = [point for point in points if point.chosen or point.throughput.mean]  # others lock
    if plan.target:
        levels = [("Target", plan.target)]
        return Chart(
            "Throughput against slots",
            "The best allocation for each number of slots that the search tried.",
            "Total slots",
            points,
            levels,
        )
    levels = [("Today", plan.today.throughput.mean)] if plan.today and not locks(plan.today) else []
    caption = "The search's best allocation at each stage, simulated again on new random numbers."
    return Chart("Throughput as the search went on", caption, "Iterations", points, levels)


def _frontier(plan: Plan) -> Chart:
    points = [Point(outlay(p), p.throughput, chosen=p is plan.points[-1]) for p in plan.points]
    if (today := plan.today) and not locks(today):
        points.append(Point(outlay(today), today.throughput, "today", joined=False))
    noun, each, axis = "slots", "number of slots", "Total slots"
    if plan.cost is not None:
        currency = f" [{plan.line.currency}]" if plan.line.currency else ""
        noun, each, axis = "cost", "cost", f"Cost of the slots{currency}"
    caption = f"The best allocation that was found for each {each}."
    return Chart(f"Throughput against {noun}", caption, axis, points, [_bound(plan.line)])


def _bound(line: Line) -> tuple[str, float]:
    facts = Inspection(line).facts
    return "Unlimited buffers" if facts.reaches_bound else "Upper bound", facts.upper_bound
