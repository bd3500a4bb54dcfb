"""What each kind of report says."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bufferplan.errors import BufferplanError, InvalidInput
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
    Plan,
    RunSettings,
)
from bufferplan.summaries import answers, decision, figures
from bufferplan.summaries.assumptions import Inspection
from bufferplan.summaries.decision import Resize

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
    #: The table under the headline. Without one, the allocation's own figures stand there.
    decision: Table = ()
    resizes: Sequence[Resize] = ()
    improvements_title: str = ""
    improvements: Table = ()
    improvements_note: str = ""

    @property
    def today(self) -> Allocation | None:
        """Today's buffers, if they are to be drawn beside the page's own."""
        return None if self.allocation_name == "Today" else self.line.buffers

    @property
    def buffers_shown(self) -> str:
        """Which buffers the flows and the shares of time are for."""
        return "today's buffers" if self.allocation_name == "Today" else "the blue buffers above"

    @property
    def moves(self) -> list[str]:
        return decision.moves(self.resizes)


def of_plan(client: Services, plan: Plan) -> Page:
    baselines = answers.baseline_rows(plan, not decision.keeps_today(plan))
    page = _page(client, plan, curves.of_plan(client, plan), baselines)
    if plan.points:
        title = f"The best allocation for each {'number of slots' if plan.cost is None else 'cost'}"
        return replace(page, table_title=title, table=answers.frontier_rows(plan, 24))
    if plan.improvements:
        return _with_improvements(replace(page, table=()), "What to improve first", plan)
    buffers = "today's" if decision.keeps_today(plan) else "these"
    title = f"What else would help, with {buffers} buffers in place"
    try:
        return _with_improvements(page, title, services.improvements(client, plan, page.allocation))
    except BufferplanError as error:  # such as a token that may only read
        note = f"Other improvements could not be ranked: {error}"
        return replace(page, improvements_title=title, improvements_note=note)


def _with_improvements(page: Page, title: str, plan: Plan) -> Page:
    return replace(
        page,
        improvements_title=title,
        improvements=answers.improvement_rows(plan),
        improvements_note=answers.improvement_note(plan),
    )


def of_comparison(client: Services, contenders: Sequence[Contender]) -> Page:
    best, rows = answers.best_plan(contenders), answers.comparison_rows(contenders, 8)
    page = _page(client, best, curves.of_comparison(contenders), rows)
    found = {v: [c.plan.algorithm for c in contenders if c.verdict == v] for v in ("best", "tied")}
    remark = f"Found by {', '.join(found['best'])}."
    if found["tied"]:
        remark += f" These did as well, within noise: {', '.join(found['tied'])}."
    return replace(page, remarks=[remark, *page.remarks], table_title="The algorithms compared")


def of_evaluations(client: Services, results: Sequence[Evaluation]) -> Page:
    running = [each for each in results if not each.deadlock]
    if not running:
        cause = (
            f"every allocation locks the line, so there is nothing to report: {results[0].deadlock}"
        )
        raise InvalidInput(("result", cause))
    best = answers.best_evaluation(running)
    line, total = best.line, sum(best.allocation)
    is_today = best.allocation == line.buffers
    subject = "today's buffers" if is_today else f"the {counted(total, 'slot')} drawn below"
    headline = f"With {subject} the line makes {figures.rounded(best.throughput)}"
    headline += f", the best of {len(results)} allocations." if len(results) > 1 else "."
    return Page(
        line,
        headline,
        [
            Inspection(line).upper_bound(),
            *answers.approximations(each.run for each in results),
        ],
        best.warnings,
        best.throughput,
        best.allocation,
        "Today" if is_today else "Evaluated",
        best if best.details else services.detailed(client, line, best.allocation, best.run),
        curves.scaled(client, line, best.allocation, best.run),
        "The allocations compared",
        _evaluation_rows(results) if len(results) > 1 else [],
        [
            answers.intervals(best.run),
            *_method(line, best.allocation, best.run, best.stream_version),
        ],
    )


def _evaluation_rows(results: Sequence[Evaluation]) -> Table:
    """The allocations that lock the line come last."""
    rows = answers.evaluation_rows([each for each in results if not each.deadlock], 24)
    blanks = [""] * (len(rows[0]) - 2)
    locked = (listed(each.allocation, 24) for each in results if each.deadlock)
    return [*rows, *([slots, answers.LOCKED, *blanks] for slots in locked)]


def of_difference(client: Services, difference: Difference) -> Page:
    return replace(
        of_evaluations(client, [difference.evaluation]),
        headline=decision.difference_verdict(difference),
        decision=decision.difference_rows(difference),
    )


def _page(client: Services, plan: Plan, chart: Chart, table: Table) -> Page:
    search = (
        f"The algorithm {plan.algorithm} searched for {counted(plan.iterations, 'iteration')}, "
        f"starting with {answers.described(plan.search_run)}. It is stored as {plan.session}."
    )
    advised = services.advised(plan)
    if advised.allocation != plan.allocation:
        search += f" The best that it found, which is not drawn, is {listed(plan.allocation, 24)}."
    return Page(
        plan.line,
        decision.verdict(plan),
        [
            *decision.limit_remarks(plan),
            *answers.remarks(plan),
            *answers.approximations([plan.check_run]),
        ],
        plan.warnings,
        advised.throughput,
        advised.allocation,
        decision.allocation_title(plan) if advised is plan else "Today",
        services.detailed(client, plan.line, advised.allocation, plan.check_run),
        chart,
        "Against the alternatives",
        table,
        [
            *_prices_and_limits(plan),
            search,
            answers.final_check(plan),
            *_method(plan.line, advised.allocation, plan.check_run, plan.stream_version),
        ],
        decision.plan_rows(plan),
        decision.resizes(plan),
    )


def _prices_and_limits(plan: Plan) -> list[str]:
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
        found.append(f"The profit in each {hour} is {', minus '.join(terms)}.")
    if plan.payback:
        found.append(
            "The payback time is how long the extra earnings take to cover the extra cost of the "
            "slots. A slot that is taken out counts as saving its full cost."
        )
    limits = []
    if plan.budget is not None:
        limits.append(f"a cost of {money(plan.budget, currency)}")
    if plan.max_wip:
        limits.append(f"{number(plan.max_wip)} parts in process on average")
    if plan.max_lead_time:
        limits.append(f"a mean lead time of {number(plan.max_lead_time)} {facts.time_unit}")
    if limits:
        found.append(f"The search was limited to {', and '.join(limits)}.")
    return found


def _method(line: Line, allocation: Allocation, run: RunSettings, streams: str) -> list[str]:
    command = ["bufferplan evaluate LINE"]
    if allocation:
        command.append(f"--buffers {listed(allocation)}")
    command.append(f"--blocking {line.blocking} --replications {run.replications}")
    command.append(f"--parts {run.parts} --warmup {run.warmup} --seed {run.seed}")
    if run.lump > 1:
        command.append(f"--lump {run.lump}")
    if run.control_variates:
        command.append("--control-variates")
    inspection = Inspection(line)
    network = inspection.facts.network
    ends = "A station that starts new parts always has material, and an end always has room."
    if network.is_tree:
        first = "The first station" if network.is_series else "The first station of a branch"
        ends = f"{first} always has material, and the last can always pass a part on."
    return [
        f"{ends} A slot holds one waiting part; parts on machines need none. "
        f"{inspection.blocking()}",
        *inspection.structure(),
        f"To get the same throughput again, with version {streams} of the random numbers: "
        f"{' '.join(command)}",
    ]
