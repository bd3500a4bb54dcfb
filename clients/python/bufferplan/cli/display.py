"""Results for people."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from bufferplan.cli.console import show, show_table
from bufferplan.formatting import counted, listed, number
from bufferplan.results import Contender, Details, Difference, Evaluation, Plan, Session, Step
from bufferplan.summaries import answers, decision, losses

_LISTED = 16  # buffers, in a table's cell


def show_evaluations(results: Sequence[Evaluation]) -> None:
    header = ["Buffers", "Throughput", "Against the best, paired"][: 2 + (len(results) > 1)]
    show_table(header, [row[: len(header)] for row in answers.evaluation_rows(results, _LISTED)])
    for result in results:
        if result.details:
            if len(results) > 1:
                show(f"With buffers {listed(result.allocation, _LISTED)}", "bold")
            _show_details(result.details, result)
    _show_runs(results)


def show_difference(of: Difference) -> None:
    header, *rows = decision.difference_rows(of)
    show_table(header, rows)
    for title, result in (("This line", of.evaluation), ("The other version", of.against)):
        if result.details:
            show(title, "bold")
            _show_details(result.details, result)
    _show_runs([of.evaluation])


def _show_runs(results: Sequence[Evaluation]) -> None:
    for remark in answers.approximations(result.run for result in results):
        show(remark)
    for run in dict.fromkeys(result.run for result in results):
        show(f"95% intervals from {answers.described(run)}; {results[0].engine} engine.", "dim")


def _show_details(details: Details, result: Evaluation) -> None:
    states = losses.states(result.line)
    header = ["Station", *map(str.capitalize, states), "Slots", "Level", "Full", "Empty"]
    rows = []
    for station, slots, buffer in zip_longest(details.stations, result.allocation, details.buffers):
        rows.append([station.name, *(f"{getattr(station, state):.1%}" for state in states)])
        if buffer:
            rows[-1] += [
                slots,
                f"{buffer.mean_level:.2f}",
                f"{buffer.full:.1%}",
                f"{buffer.empty:.1%}",
            ]
    show_table(header, rows)
    if causes := losses.down_rows(result.line, details):
        show_table(causes[0], causes[1:], left=2)
    show_table(
        ["Bottleneck", "Throughput gained if 5% faster"],
        [
            (each.name, answers.relative_gain(each.gain, result.throughput.mean))
            for each in details.bottlenecks[:5]
        ],
    )
    show(f"WIP: {details.wip}")
    show(f"Lead time: {details.lead_time}")
    show()


def show_session(session: Session) -> None:
    if session.plan:
        show_plan(session.plan)
        return
    show(f"{session.name} is {session.state}. {session.message}".strip(), "bold")
    show(f"{session.algorithm}: {counted(session.iterations, 'iteration')} so far.")
    if session.best_allocation:
        show(f"Best so far: {listed(session.best_allocation)}")
    if session.best_throughput is not None:
        show(f"Its throughput, not yet checked on fresh seeds: {number(session.best_throughput)}")


def show_plan(plan: Plan) -> None:
    if plan.points:
        header, *rows = answers.frontier_rows(plan, _LISTED)
        show_table(header, rows, left=2 + (plan.cost is not None))
    elif plan.improvements:
        show(f"Today the line makes {plan.throughput}.", "bold")
        show()
        header, *rows = decision.improvement_rows(plan)
        show_table(header, rows)
        show(decision.improvement_notes(plan))
    else:
        _show_allocation(plan)
    for remark in answers.remarks(plan):
        show(remark)
    show(
        f"{plan.algorithm}: {counted(plan.iterations, 'iteration')} in {plan.seconds:.1f} s, as "
        f"{plan.session}.",
        "dim",
    )
    show(f"95% intervals from fresh seeds: {answers.described(plan.check_run)}.", "dim")


def _show_allocation(plan: Plan) -> None:
    columns = {"Today": plan.today and plan.today.allocation, "Start": plan.initial_allocation}
    shown = {title: slots for title, slots in columns.items() if slots} | {
        "Proposed": plan.allocation
    }
    names = [station.name for station in plan.line.stations]
    show_table(["Slots after", *shown], zip_longest(names, *shown.values(), fillvalue="-"))
    if plan.target:
        verb = "reached with" if answers.meets_target(plan) else "NOT reached with"
        show(
            f"Target {number(plan.target)} {plan.throughput.unit}: {verb} "
            f"{counted(plan.slots, 'slot')}.",
            "bold",
        )
    show(f"Allocation: {listed(plan.allocation)}", "bold")
    show(f"Throughput: {plan.throughput}", "bold")
    show()
    header, *rows = decision.rows(plan)
    show_table(header, rows)
    for remark in decision.limit_remarks(plan):
        show(remark)
        show()
    if decision.keeps_today(plan):
        show(decision.headline(plan))
        show()
    header, *rows = answers.baseline_rows(plan)
    show_table(header, rows)


def show_comparison(contenders: Sequence[Contender]) -> None:
    best = answers.best_plan(contenders)
    header, *rows = answers.comparison_rows(contenders, _LISTED)
    show_table(header, rows, left=2)
    for remark in answers.approximations(each.plan.check_run for each in contenders):
        show(remark)
    run = answers.described(best.check_run)
    show(f"In {best.throughput.unit}, with paired 95% intervals from fresh seeds: {run}.", "dim")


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
