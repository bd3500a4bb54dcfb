"""The chart of each kind of report."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from bufferplan.line import Line
from bufferplan.reports.charts import Chart, Point
from bufferplan.reports.services import Services
from bufferplan.results import Allocation, Contender, Plan, RunSettings
from bufferplan.summaries.assumptions import Inspection
from bufferplan.summaries.decision import outlay
from bufferplan_api import limits

_MILESTONES = 12
_PATH_REPLICATIONS = 128  # a target's check can have thousands
_SCALED_REPLICATIONS = 32


def of_plan(client: Services, plan: Plan) -> Chart:
    if plan.points:
        return _frontier(plan)
    is_open = plan.budget is not None or plan.margin or (plan.target and plan.cost is not None)
    if is_open or plan.improvements or plan.max_wip or plan.max_lead_time:
        run = replace(
            plan.check_run, replications=min(len(plan.replications), _SCALED_REPLICATIONS)
        )
        chart = scaled(client, plan.line, plan.allocation, run)
        levels = [("Target", plan.target)] if plan.target else []
        return replace(chart, levels=[*chart.levels, *levels])
    return _search(client, plan)


def of_comparison(contenders: Sequence[Contender]) -> Chart:
    points = [
        Point(c.plan.iterations, c.plan.throughput, c.plan.algorithm, c.verdict == "best", False)
        for c in contenders
    ]
    caption = (
        "Each algorithm's result on the same fresh seeds. The table's paired intervals are sharper."
    )
    return Chart("Throughput against effort", caption, "Iterations", points)


def scaled(client: Services, line: Line, allocation: Allocation, run: RunSettings) -> Chart:
    shape = allocation if sum(allocation) else (1,) * len(allocation)
    facts = Inspection(line).facts
    sizes = [
        tuple(map(max, (round(size * factor) for size in shape), facts.fewest_slots))
        for factor in (0, 0.25, 0.5, 1, 1.5, 2, 3)
    ]
    batch = [slots for slots in dict.fromkeys(sizes) if sum(slots) <= limits.MAX_ALLOCATION_SLOTS]
    points = [
        Point(sum(each.allocation), each.throughput, chosen=each.allocation == allocation)
        for each in client.evaluate_batch(line, batch, **asdict(run))
    ]
    caption = "Every buffer scaled by the same factor. A search may place the slots better."
    return Chart("Throughput against slots", caption, "Slots in all", points, [_bound(line)])


def _search(client: Services, plan: Plan) -> Chart:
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
    results = client.evaluate_batch(plan.line, [slots for slots, _ in places], **asdict(run))
    points = [Point(x, each.throughput) for (_, x), each in zip(places, results, strict=True)]
    points[-1] = points[-1]._replace(label="proposed", chosen=True)
    if plan.target:
        levels = [("Target", plan.target)]
        return Chart(
            "Throughput against slots",
            "The totals that the search tried.",
            "Slots in all",
            points,
            levels,
        )
    levels = [("Today", plan.today.throughput.mean)] if plan.today else []
    caption = "Where the search stood, evaluated again on fresh seeds."
    return Chart("Throughput as the search went on", caption, "Iterations", points, levels)


def _frontier(plan: Plan) -> Chart:
    points = [Point(outlay(p), p.throughput, chosen=p is plan.points[-1]) for p in plan.points]
    if today := plan.today:
        points.append(Point(outlay(today), today.throughput, "today", joined=False))
    noun, each, axis = "slots", "total", "Slots in all"
    if plan.cost is not None:
        currency = f" [{plan.line.currency}]" * bool(plan.line.currency)
        noun, each, axis = "cost", "cost", f"Cost of the slots{currency}"
    caption = f"Each {each} with its best allocation."
    return Chart(f"Throughput against {noun}", caption, axis, points, [_bound(plan.line)])


def _bound(line: Line) -> tuple[str, float]:
    facts = Inspection(line).facts
    return "Unlimited buffers" if facts.reaches_bound else "Upper bound", facts.upper_bound
