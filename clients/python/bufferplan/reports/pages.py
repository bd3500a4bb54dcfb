"""What each kind of report says."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Protocol

from bufferplan.formatting import counted, listed, number
from bufferplan.line import Line
from bufferplan.reports.charts import Chart, Point
from bufferplan.results import Allocation, Contender, Estimate, Evaluation, Plan, RunSettings, Step
from bufferplan.summaries import answers
from bufferplan.summaries.assumptions import Inspection
from bufferplan_api import limits


class Services(Protocol):
    """What a page asks of a client, for its pictures."""

    @property
    def evaluate_batch(self) -> Callable[..., list[Evaluation]]: ...

    def steps(self, name: str) -> Iterator[Step]: ...


_MILESTONES = 12
_PATH_REPLICATIONS = 128  # a target's check can have thousands
_DETAIL_REPLICATIONS = 8  # shares of time are shown to a percent, which these few give


@dataclass(frozen=True)
class Page:
    line: Line
    headline: str
    remarks: list[str]
    warnings: Sequence[str]
    throughput: Estimate
    allocation: Allocation
    allocation_name: str
    detailed: Evaluation
    chart: Chart
    table_title: str
    table: list[list[str]]  # the first row is the header
    method: list[str]

    @property
    def today(self) -> Allocation | None:
        """Today's buffers, where they are to be drawn beside the page's own."""
        return None if self.allocation_name == "Today" else self.line.buffers


def of_plan(client: Services, plan: Plan) -> Page:
    rows = [["Buffers", "Slots", "Throughput", "The proposal gains"]]
    rows.append(["Proposed", f"{plan.slots:,}", str(plan.throughput), ""])
    for name, each in answers.baselines(plan).items():
        gain = answers.relative_gain(each.gain, each.throughput.mean)
        rows.append([name, f"{sum(each.allocation):,}", str(each.throughput), gain])
    page = _page(
        client,
        plan,
        _search_chart(client, plan) if not plan.points else _frontier_chart(plan),
        rows,
    )
    if not plan.points:
        return page
    headline = _frontier_headline(plan)
    rows = answers.frontier_rows(plan, 24)
    return replace(page, headline=headline, table_title="The best for each total", table=rows)


def _frontier_headline(plan: Plan) -> str:
    peak = max(plan.points, key=lambda point: point.throughput.mean)
    everything = f"all {plan.slots:,} would give {_rounded(plan.throughput)}."
    if peak.throughput.low > plan.throughput.high:  # as a longer conveyor can, in a pallet loop
        most = f"With {counted(peak.slots, 'slot')} the line makes {_rounded(peak.throughput)}"
        return f"{most}, and more slots lower that: {everything}"
    first, last = plan.points[0].throughput.mean, plan.throughput.mean
    knee = next(
        p for p in plan.points if p.throughput.mean >= min(first + 0.8 * (last - first), last)
    )
    return (
        f"With {counted(knee.slots, 'slot')} the line makes {_rounded(knee.throughput)}, which is "
        f"most of the gain; {everything}"
    )


def of_comparison(client: Services, contenders: Sequence[Contender]) -> Page:
    best = answers.best_plan(contenders)
    rows = answers.comparison_rows(contenders, 8)
    points = [
        Point(
            c.plan.iterations,
            c.plan.throughput,
            c.plan.algorithm,
            c.verdict == "best",
            joined=False,
        )
        for c in contenders
    ]
    caption = (
        "Each algorithm's result on the same fresh seeds. The table's paired intervals are sharper."
    )
    page = _page(
        client, best, Chart("Throughput against effort", caption, "Iterations", points), rows
    )
    found = {v: [c.plan.algorithm for c in contenders if c.verdict == v] for v in ("best", "tied")}
    remark = f"Found by {', '.join(found['best'])}."
    remark += f" Within noise of it: {', '.join(found['tied'])}." * bool(found["tied"])
    return replace(page, remarks=[remark, *page.remarks], table_title="The algorithms compared")


def of_evaluations(client: Services, results: Sequence[Evaluation]) -> Page:
    best = answers.best_evaluation(results)
    line, total = best.line, sum(best.allocation)
    is_today = best.allocation == line.buffers
    subject = "today's buffers" if is_today else f"the {counted(total, 'slot')} drawn below"
    headline = f"With {subject} the line makes {_rounded(best.throughput)}"
    headline += f", the best of {len(results)} allocations." if len(results) > 1 else "."
    rows = [["Buffers", "Throughput", "Against the best"], *answers.evaluation_rows(results, 24)]

    shape = best.allocation if total else (1,) * len(best.allocation)
    facts = Inspection(line).facts
    scaled = [
        tuple(map(max, (round(size * factor) for size in shape), facts.fewest_slots))
        for factor in (0, 0.25, 0.5, 1, 1.5, 2, 3)
    ]
    batch = [slots for slots in dict.fromkeys(scaled) if sum(slots) <= limits.MAX_ALLOCATION_SLOTS]
    points = [
        Point(sum(each.allocation), each.throughput, chosen=each.allocation == best.allocation)
        for each in client.evaluate_batch(line, batch, **asdict(best.run))
    ]
    caption = "Every buffer scaled by the same factor. A search may place the slots better."
    levels = [(_bound_name(line), facts.upper_bound)]
    return Page(
        line,
        headline,
        [
            answers.upper_bound(
                line, facts.upper_bound, facts.throughput_unit, facts.bottleneck.name
            ),
            *answers.approximations(each.run for each in results),
        ],
        best.warnings,
        best.throughput,
        best.allocation,
        "Today" if is_today else "Evaluated",
        best if best.details else _detailed(client, line, best.allocation, best.run),
        Chart("Throughput against slots", caption, "Slots in all", points, levels),
        "The allocations compared",
        rows if len(results) > 1 else [],
        _method(line, best.allocation, best.run, best.stream_version),
    )


def _page(client: Services, plan: Plan, chart: Chart, table: list[list[str]]) -> Page:
    search = (
        f"Search: {plan.algorithm}, {counted(plan.iterations, 'iteration')}, from "
        f"{answers.described(plan.search_run)}; stored as {plan.session}. The figures above come "
        "from other seeds, which the search never saw."
    )
    return Page(
        plan.line,
        _recommendation(plan),
        answers.remarks(plan),
        plan.warnings,
        plan.throughput,
        plan.allocation,
        "Proposed",
        _detailed(client, plan.line, plan.allocation, plan.check_run),
        chart,
        "Against the alternatives",
        table,
        [search, *_method(plan.line, plan.allocation, plan.check_run, plan.stream_version)],
    )


def _recommendation(plan: Plan) -> str:
    makes, slots = _rounded(plan.throughput), counted(plan.slots, "slot")
    if plan.target:
        outcome = "which meets" if answers.meets_target(plan) else "which is short of"
        return (
            f"With {slots} placed as drawn the line makes {makes}, {outcome} the target of "
            f"{number(plan.target)}."
        )
    base, name = (plan.today, "today") if plan.today else (plan.even, "with an even split")
    change = base.gain.mean / base.throughput.mean
    if base.gain.low <= 0 <= base.gain.high:
        if plan.today and sum(plan.today.allocation) <= plan.slots:
            return (
                f"Keep today's buffers: no placing of {slots} was found to beat them. The line "
                f"makes {makes}."
            )
        return f"Place the {slots} as drawn: the line makes {makes}, much the same as {name}."
    more = f"{abs(change):.{1 if abs(change) >= 0.001 else 2}%} {'more' if change > 0 else 'less'}"
    return f"Place the {slots} as drawn: the line makes {makes}, {more} than {name}."


def _rounded(throughput: Estimate) -> str:
    mean = throughput.mean
    return f"{mean:,.0f} {throughput.unit}" if mean >= 100 else f"{mean:#.3g} {throughput.unit}"


def _search_chart(client: Services, plan: Plan) -> Chart:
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


def _frontier_chart(plan: Plan) -> Chart:
    points = [Point(p.slots, p.throughput, chosen=p.slots == plan.slots) for p in plan.points]
    if plan.today:
        points.append(
            Point(sum(plan.today.allocation), plan.today.throughput, "today", joined=False)
        )
    levels = [(_bound_name(plan.line), plan.unlimited_throughput)]
    return Chart(
        "Throughput against slots",
        "Each total with its best allocation.",
        "Slots in all",
        points,
        levels,
    )


def _bound_name(line: Line) -> str:
    return "Unlimited buffers" if Inspection(line).facts.reaches_bound else "Upper bound"


def _detailed(client: Services, line: Line, allocation: Allocation, run: RunSettings) -> Evaluation:
    run = replace(run, replications=min(run.replications, _DETAIL_REPLICATIONS))
    return client.evaluate_batch(line, [allocation], details=True, **asdict(run))[0]


def _method(line: Line, allocation: Allocation, run: RunSettings, streams: str) -> list[str]:
    flags = f"--replications {run.replications} --parts {run.parts} --warmup {run.warmup}"
    flags += f" --seed {run.seed}" + f" --lump {run.lump}" * (run.lump > 1)
    flags += " --control-variates" * run.control_variates
    buffers = f" --buffers {listed(allocation)}" * bool(allocation)
    inspection = Inspection(line)
    sources = "A station that nothing feeds" if inspection.facts.is_tree else "The first station"
    return [
        f"Intervals are 95%, from {answers.described(run)}, on random streams {streams}.",
        f"{sources} never waits for parts, and the last never for room. A buffer's size "
        f"counts waiting slots, not machines. Blocking is {line.blocking}.",
        *inspection.structure(),
        f"To repeat the throughput: bufferplan evaluate LINE{buffers} --blocking {line.blocking} "
        f"{flags}",
    ]
