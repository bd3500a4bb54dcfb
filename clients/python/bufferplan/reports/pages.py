"""What each kind of report says."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bufferplan.errors import BufferplanError
from bufferplan.formatting import counted, listed, money, number
from bufferplan.line import Line
from bufferplan.reports import curves, services
from bufferplan.reports.charts import Chart
from bufferplan.reports.services import Services
from bufferplan.results import (
    Allocation,
    Contender,
    Difference,
    Estimate,
    Evaluation,
    FrontierPoint,
    Plan,
    RunSettings,
)
from bufferplan.summaries import answers, decision
from bufferplan.summaries.assumptions import Inspection
from bufferplan.summaries.decision import Shift

Table = Sequence[Sequence[str]]  # the first row is the header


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
    table: Table
    method: list[str]
    #: What it leads with, in place of the allocation's own figures.
    decision: Table = ()
    moves: Sequence[str] = ()
    shifts: Sequence[Shift] = ()  # where the moves are too many to list
    improvements_title: str = ""
    improvements: Table = ()
    improvements_note: str = ""

    @property
    def today(self) -> Allocation | None:
        """Today's buffers, where they are to be drawn beside the page's own."""
        return None if self.allocation_name == "Today" else self.line.buffers


def of_plan(client: Services, plan: Plan) -> Page:
    page = _page(client, plan, curves.of_plan(client, plan), answers.baseline_rows(plan))
    if plan.points:
        title = f"The best for each {'total' if plan.cost is None else 'cost'}"
        rows = answers.frontier_rows(plan, 24)
        return replace(page, headline=_frontier_headline(plan), table_title=title, table=rows)
    if plan.improvements:
        page = replace(page, allocation_name="Today", table=(), decision=decision.today_rows(plan))
        page = replace(page, headline=decision.improvement_headline(plan))
        return _with_improvements(page, "What to improve first", plan)
    title = "What else would help, with the proposal in place"
    try:
        return _with_improvements(page, title, services.improved(client, plan))
    except BufferplanError as error:  # such as a token that may only read
        note = f"Other improvements could not be ranked: {error}"
        return replace(page, improvements_title=title, improvements_note=note)


def _with_improvements(page: Page, title: str, plan: Plan) -> Page:
    return replace(
        page,
        improvements_title=title,
        improvements=decision.improvement_rows(plan),
        improvements_note=decision.improvement_notes(plan),
    )


def _frontier_headline(plan: Plan) -> str:
    peak = max(plan.points, key=lambda point: point.throughput.mean)

    def outlay(point: FrontierPoint) -> str:
        costing = "" if point.cost is None else f" for {money(point.cost, plan.line.currency)}"
        return counted(point.slots, "slot") + costing

    everything = f"all {outlay(plan.points[-1])} would give {decision.rounded(plan.throughput)}."
    if peak.throughput.low > plan.throughput.high:  # as a longer conveyor can, in a pallet loop
        most = f"With {outlay(peak)} the line makes {decision.rounded(peak.throughput)}"
        return f"{most}, and more slots lower that: {everything}"
    first, last = plan.points[0].throughput.mean, plan.throughput.mean
    knee = next(
        p for p in plan.points if p.throughput.mean >= min(first + 0.8 * (last - first), last)
    )
    return (
        f"With {outlay(knee)} the line makes {decision.rounded(knee.throughput)}, which is "
        f"most of the gain; {everything}"
    )


def of_comparison(client: Services, contenders: Sequence[Contender]) -> Page:
    best, rows = answers.best_plan(contenders), answers.comparison_rows(contenders, 8)
    page = _page(client, best, curves.of_comparison(contenders), rows)
    found = {v: [c.plan.algorithm for c in contenders if c.verdict == v] for v in ("best", "tied")}
    remark = f"Found by {', '.join(found['best'])}."
    remark += f" Within noise of it: {', '.join(found['tied'])}." * bool(found["tied"])
    return replace(page, remarks=[remark, *page.remarks], table_title="The algorithms compared")


def of_evaluations(client: Services, results: Sequence[Evaluation]) -> Page:
    best = answers.best_evaluation(results)
    line, total = best.line, sum(best.allocation)
    is_today = best.allocation == line.buffers
    subject = "today's buffers" if is_today else f"the {counted(total, 'slot')} drawn below"
    headline = f"With {subject} the line makes {decision.rounded(best.throughput)}"
    headline += f", the best of {len(results)} allocations." if len(results) > 1 else "."
    rows = [["Buffers", "Throughput", "Against the best"], *answers.evaluation_rows(results, 24)]
    facts = Inspection(line).facts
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
        best if best.details else services.detailed(client, line, best.allocation, best.run),
        curves.scaled(client, line, best.allocation, best.run),
        "The allocations compared",
        rows if len(results) > 1 else [],
        _method(line, best.allocation, best.run, best.stream_version),
    )


def of_difference(client: Services, difference: Difference) -> Page:
    return replace(
        of_evaluations(client, [difference.evaluation]),
        headline=decision.difference_headline(difference),
        decision=decision.difference_rows(difference),
    )


def _page(client: Services, plan: Plan, chart: Chart, table: Table) -> Page:
    search = (
        f"Search: {plan.algorithm}, {counted(plan.iterations, 'iteration')}, from "
        f"{answers.described(plan.search_run)}; stored as {plan.session}. The figures above come "
        "from other seeds, which the search never saw."
    )
    is_kept = decision.keeps_today(plan)
    moves = [] if is_kept else decision.moves(plan)
    return Page(
        plan.line,
        decision.headline(plan),
        [*decision.limit_remarks(plan), *answers.remarks(plan)],
        plan.warnings,
        plan.throughput,
        plan.allocation,
        "Proposed",
        services.detailed(client, plan.line, plan.allocation, plan.check_run),
        chart,
        "Against the alternatives",
        table,
        [
            *_question(plan),
            search,
            *_method(plan.line, plan.allocation, plan.check_run, plan.stream_version),
        ],
        decision.rows(plan),
        moves,
        [] if moves or is_kept else decision.shifts(plan),
    )


def _question(plan: Plan) -> list[str]:
    """The prices and limits that it was given."""
    currency, facts = plan.line.currency, Inspection(plan.line).facts
    hour, found = "hour" if plan.line.time_unit else "time unit", []
    if plan.margin:
        terms = [f"{money(plan.margin, currency)} for each good part"]
        if plan.holding_cost:
            terms.append(f"{money(plan.holding_cost, currency)} for each part in the line")
        if plan.payback_hours and plan.cost is not None:
            terms.append(
                f"the cost of all slots spread over {counted(round(plan.payback_hours), hour)}"
            )
        found.append(f"The profit in each {hour} is {', less '.join(terms)}.")
    if plan.payback:
        found.append(
            "The payback time is the cost beyond today's slots, over what is earned beyond today. "
            "A slot that is taken out is credited at its cost."
        )
    given = [
        *([] if plan.budget is None else [f"a cost of {money(plan.budget, currency)}"]),
        *([f"a mean WIP of {number(plan.max_wip)} parts"] if plan.max_wip else []),
        *(
            [f"a mean lead time of {number(plan.max_lead_time)} {facts.time_unit}"]
            if plan.max_lead_time
            else []
        ),
    ]
    return found + [f"Limits: {', '.join(given)}."] * bool(given)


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
