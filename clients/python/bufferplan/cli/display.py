"""Results for people."""

from collections.abc import Iterable, Sequence

from bufferplan.cli.console import show, show_table
from bufferplan.formatting import counted, listed, number, significant
from bufferplan.results import Contender, Details, Difference, Evaluation, Plan, Session, Step
from bufferplan.summaries import answers, decision, figures, losses
from bufferplan.summaries.assumptions import Inspection

_LISTED = 16  # buffers, in a table's cell


def _show_rows(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """A table whose first row is its header."""
    show_table(rows[0], rows[1:], left)


def _show_verdict(text: str) -> None:
    show(text, "bold")
    show()


def show_evaluations(results: Sequence[Evaluation]) -> None:
    _show_rows(answers.evaluation_rows(results, _LISTED))
    for result in results:
        if result.details:
            if len(results) > 1:
                show(f"With the allocation {listed(result.allocation, _LISTED)}", "bold")
            _show_details(result.details, result)
    _show_runs(results)


def show_difference(of: Difference) -> None:
    _show_verdict(decision.difference_verdict(of))
    _show_rows(decision.difference_rows(of))
    for title, result in (("This line", of.evaluation), ("The other version", of.against)):
        if result.details:
            show(title, "bold")
            _show_details(result.details, result)
    _show_runs([of.evaluation])


def _show_runs(results: Sequence[Evaluation]) -> None:
    for remark in answers.approximations(result.run for result in results):
        show(remark)
    for run in dict.fromkeys(result.run for result in results):
        show(f"{answers.intervals(run)} Simulated by the {results[0].engine} engine.", "dim")


def _show_details(details: Details, result: Evaluation) -> None:
    states = losses.states(result.line)
    show_table(
        ["Station", *map(losses.title, states)],
        [
            (station.name, *(f"{getattr(station, state):.1%}" for state in states))
            for station in details.stations
        ],
    )
    show("A starved station is waiting for parts, and a blocked one for room.", "dim")
    show()
    if machines := losses.machine_rows(details):
        _show_rows(machines, left=2)
    if causes := losses.down_rows(result.line, details):
        _show_rows(causes, left=2)
    if crews := losses.crew_rows(result.line, details):
        _show_rows(crews)
    if details.buffers:
        _show_rows(answers.buffer_rows(result, details))
    show_table(
        ["Bottleneck", "Throughput if it were 5% faster"],
        [
            (each.name, figures.relative_change(each.gain, result.throughput.mean).text)
            for each in details.bottlenecks[:5]
        ],
    )
    show(f"Work in process: {details.wip}")
    show(f"Lead time: {figures.lead_time(details.lead_time, None, None).value}")
    show()


def show_session(session: Session) -> None:
    if session.plan:
        show_plan(session.plan)
        return
    state = "has failed" if session.state == "failed" else f"is {session.state}"
    show(f"{session.name} {state}. {session.message}".strip(), "bold")
    show(f"The algorithm {session.algorithm} has made {counted(session.iterations, 'iteration')}.")
    if session.best_allocation:
        show(f"Best allocation so far: {listed(session.best_allocation)}")
    if session.best_throughput is not None:
        throughput = significant(session.best_throughput)
        show(f"Its throughput is about {throughput}, by the search's own, optimistic estimate.")


def show_plan(plan: Plan) -> None:
    _show_verdict(decision.verdict(plan))
    if plan.points:
        _show_rows(answers.frontier_rows(plan, _LISTED), left=2 if plan.cost is None else 3)
    elif plan.improvements:
        _show_rows(answers.improvement_rows(plan))
        show(answers.improvement_note(plan))
    else:
        _show_allocation(plan)
    for remark in (*answers.remarks(plan), *answers.approximations([plan.check_run])):
        show(remark)
    effort = f"{counted(plan.iterations, 'iteration')} in {plan.seconds:.1f} s"
    show(f"The algorithm {plan.algorithm} made {effort}. It is stored as {plan.session}.", "dim")
    show(answers.final_check(plan), "dim")


def _show_allocation(plan: Plan) -> None:
    columns = {"Today": plan.today.allocation} if plan.today else {}
    if plan.algorithm != "gradient":  # the thesis's algorithms are judged from their start
        columns["Search's start"] = plan.initial_allocation
    columns[decision.allocation_title(plan)] = plan.allocation
    if names := [buffer.name for buffer in Inspection(plan.line).buffers]:
        columns = {title: slots for title, slots in columns.items() if slots}
        show_table(["Slots in each buffer", *columns], zip(names, *columns.values(), strict=True))
    show(f"Allocation: {listed(plan.allocation)}", "bold")
    show()
    _show_rows(decision.plan_rows(plan))
    for remark in decision.limit_remarks(plan):
        show(remark)
        show()
    _show_rows(answers.baseline_rows(plan, not decision.keeps_today(plan)))


def show_comparison(contenders: Sequence[Contender]) -> None:
    best = answers.best_plan(contenders)
    _show_rows(answers.comparison_rows(contenders, _LISTED), left=2)
    for remark in answers.approximations(each.plan.check_run for each in contenders):
        show(remark)
    show(f"Throughput is in {best.throughput.unit}. {answers.final_check(best)}", "dim")


def show_steps(steps: Iterable[Step]) -> None:
    header = [
        "Step",
        "Iterations",
        "Main buffer",
        "Giver",
        "Receiver",
        "Result",
        "Allocation",
        "Throughput",
    ]
    rows = [
        (
            *(step.number, step.iterations, step.main_buffer, step.giver, step.receiver, step.text),
            listed(step.allocation, _LISTED),
            step.throughput and number(step.throughput.mean),
        )
        for step in steps
    ]
    used = [index for index in range(len(header)) if any(row[index] is not None for row in rows)]
    cells = [["" if row[index] is None else row[index] for index in used] for row in rows]
    show_table([header[index] for index in used], cells, left=len(used))


def show_sessions(sessions: Sequence[Session]) -> None:
    rows = [
        (
            each.name,
            each.state,
            each.algorithm,
            f"{each.created:%Y-%m-%d %H:%M}",
            " ".join(f"{key}={value}" for key, value in each.labels.items()),
            f"{each.iterations:,}",
            each.plan.throughput if each.plan else "",
        )
        for each in sessions
    ]
    show_table(
        ["Session", "State", "Algorithm", "Created (UTC)", "Labels", "Iterations", "Throughput"],
        rows,
        left=5,
    )
