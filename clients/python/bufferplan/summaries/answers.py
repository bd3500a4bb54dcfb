"""The tables and remarks that go with an answer. In each table, the first row is the header."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from bufferplan.formatting import counted, joined, listed, money, number
from bufferplan.line import Line
from bufferplan.results import (
    Allocation,
    Baseline,
    Contender,
    Details,
    Evaluation,
    FrontierPoint,
    Improvement,
    Plan,
    RunSettings,
)
from bufferplan.summaries.assumptions import Inspection
from bufferplan.summaries.figures import absolute_change, relative_change, with_unit, without_unit
from bufferplan_theory.statistics import leader

LOCKED = "0 (it locks)"  # in place of a throughput
_LONGEST_TIE = 16  # buffers; longer allocations are counted, not listed
_STOPPED_BY = {"iteration-budget": "its limit on iterations", "time-budget": "its time limit"}


def best_evaluation(results: Sequence[Evaluation]) -> Evaluation:
    return results[leader([result.replications for result in results])]


def best_plan(contenders: Sequence[Contender]) -> Plan:
    return next(each.plan for each in contenders if each.verdict == "best")


def baselines(plan: Plan) -> dict[str, Baseline]:
    named = {
        "Today's buffers": plan.today,
        "The search's start": plan.start,
        "An even split": plan.even,
        _fewest_slots_title(plan): plan.zero,
    }
    return {name: each for name, each in named.items() if each}


def _fewest_slots_title(plan: Plan) -> str:
    if not any(plan.zero.allocation):
        return "No buffers"
    needed = (buffer for buffer in Inspection(plan.line).buffers if buffer.fewest_slots)
    kinds = sorted({"conveyor" if buffer.is_conveyor else "return" for buffer in needed})
    return f"One slot on each {joined(kinds)}"


def locks(of: Baseline | FrontierPoint) -> bool:
    """Whether its stations come to wait for each other for ever, as a network's can."""
    return not of.throughput.mean


def baseline_rows(plan: Plan, is_proposed: bool) -> list[list[str]]:
    """What the plan gains over each of its baselines."""
    title = "Alternative"
    if plan.max_wip or plan.max_lead_time:
        title += " (may break the limits)"
    gain = "The proposal gains" if is_proposed else "The best found gains"
    rows = [[title, "Slots", "Cost", "Throughput", gain]]
    rows += [
        [
            name,
            f"{sum(each.allocation):,}",
            _cost(each.cost, plan.line),
            LOCKED if locks(each) else without_unit(each.throughput),
            relative_change(each.gain, each.throughput.mean).text,
        ]
        for name, each in baselines(plan).items()
    ]
    return _without_empty_columns(rows)


def evaluation_rows(results: Sequence[Evaluation], most_buffers: int) -> list[list[str]]:
    """Each allocation's throughput and, if there are several, its difference from the best."""
    best = best_evaluation(results)
    rows = [["Allocation", "Throughput", "Against the best"]]
    for each in results:
        if each is not best:
            against = relative_change(each.gain_over(best), best.throughput.mean).text
        else:
            against = "best" if len(results) > 1 else ""
        rows.append([listed(each.allocation, most_buffers), str(each.throughput), against])
    return _without_empty_columns(rows)


def buffer_rows(result: Evaluation, details: Details) -> list[list[str]]:
    """How full each buffer is. Where parts can go several ways, also the flow on every route."""
    network = Inspection(result.line).facts.network
    header = ["Slots", "Mean parts", "Time full", "Time empty"]
    uses = {
        index: [str(slots), f"{use.mean_level:.1f}", f"{use.full:.0%}", f"{use.empty:.0%}"]
        for index, (slots, use) in enumerate(zip(result.allocation, details.buffers, strict=True))
    }
    if network.is_tree:
        return [["Buffer", *header], *([network.buffers[i].name, *use] for i, use in uses.items())]
    rows = [["Route", f"Flow [{result.throughput.unit}]", *header]]
    for index in (index for exits in network.exits for index in exits):
        flow = without_unit(details.routes[index].flow)
        rows.append([network.routes[index].name, flow, *uses.get(index, [""] * len(header))])
    return rows


def comparison_rows(contenders: Sequence[Contender], most_buffers: int) -> list[list[str]]:
    """Each algorithm's result, and the work that it took."""
    top = best_plan(contenders).throughput.mean
    effort = ["Iterations", "Simulated cycles", "Time"]
    rows = [["Algorithm", "Allocation", "Throughput", "Against the best", *effort]]
    for each in contenders:
        plan = each.plan
        is_complete = plan.stop_reason == "converged"
        rows.append(
            [
                plan.algorithm if is_complete else f"{plan.algorithm} (stopped early)",
                listed(plan.allocation, most_buffers),
                without_unit(plan.throughput),
                "best" if each.verdict == "best" else relative_change(each.difference, top).text,
                f"{plan.iterations:,}",
                f"{plan.simulated_cycles / 1e6:,.0f}M",
                f"{plan.seconds:.1f} s",
            ]
        )
    return rows


def frontier_rows(plan: Plan, most_buffers: int) -> list[list[str]]:
    """Each point of a frontier. A long allocation is given by its largest buffers."""
    buffers = Inspection(plan.line).buffers
    is_short = len(buffers) <= most_buffers

    def placed(allocation: Allocation) -> str:
        if is_short:
            return listed(allocation)
        largest = sorted(zip(allocation, buffers, strict=True), key=lambda each: -each[0])[:3]
        return ", ".join(f"{size} {buffer.place}" for size, buffer in largest if size)

    where = "Allocation" if is_short else "Largest buffers"
    gain = "Gain per added slot" if plan.cost is None else "Gain over the row above"
    rows = [["Cost", "Slots", where, "Throughput", gain, "Profit"]]
    gains = ["", *(_frontier_gain(*pair) for pair in pairwise(plan.points))]
    rows += [
        [
            _cost(point.cost, plan.line),
            f"{point.slots:,}",
            placed(point.allocation),
            LOCKED if locks(point) else str(point.throughput),
            gain,
            with_unit(point.profit) if point.profit else "",
        ]
        for point, gain in zip(plan.points, gains, strict=True)
    ]
    return _without_empty_columns(rows)


def _frontier_gain(before: FrontierPoint, point: FrontierPoint) -> str:
    """Both are simulated on the same random numbers, so it is known better than either is."""
    if locks(before):
        return ""
    gain = point.throughput.mean / before.throughput.mean - 1
    if point.cost is None:
        gain /= point.slots - before.slots
    return f"{gain:+.2%}" if abs(gain) >= 1e-4 else f"{gain:+.3%}"


def slots_and_cost(of: Plan | FrontierPoint, line: Line) -> str:
    """Such as "24 slots" or "24 slots costing €14,400"."""
    slots = counted(of.slots, "slot")
    return f"{slots} costing {money(of.cost, line.currency)}" if of.cost else slots


def improvement_rows(plan: Plan) -> list[list[str]]:
    """Each improvement of a plan that `improve` made."""
    time_unit = Inspection(plan.line).facts.time_unit if plan.line.time_unit else ""
    rows = [["Change", "From", "To", "Throughput", "Earns", "Equal to"]]
    for each in plan.improvements:
        is_count = each.kind.startswith("more")
        sizes = [
            number(size) if is_count else f"{_time(size)} {time_unit}".strip()
            for size in (each.before, each.after)
        ]
        rows.append(
            [
                each.description,
                *sizes,
                relative_change(each.gain, plan.throughput.mean).text,
                absolute_change(each.earnings).text if each.earnings else "",
                equivalent_slots(each, plan),
            ]
        )
    return _without_empty_columns(rows)


def _time(value: float) -> str:
    """A time that a percentage has changed, without the digits of the division."""
    return number(round(value) if value >= 100 else float(f"{value:.3g}"))


def equivalent_slots(improvement: Improvement, plan: Plan) -> str:
    """How many more slots would gain as much. Empty if the improvement gains nothing for sure."""
    if improvement.gain.low <= 0:
        return ""
    if is_beyond_buffers(improvement, plan):
        return "more than any buffers"
    if not improvement.equivalent_slots:
        return "not found"
    return f"about {counted(improvement.equivalent_slots, 'slot')}"


def is_beyond_buffers(improvement: Improvement, plan: Plan) -> bool:
    """Whether even unlimited buffers would gain less."""
    return plan.throughput.mean + improvement.gain.mean > plan.unlimited_throughput


def improvement_note(plan: Plan) -> str:
    return (
        f"These are the best of {counted(plan.changes_screened, 'change')}, each tried by itself. "
        'What a change would cost is not counted. "Equal to" is roughly how many extra slots '
        "would gain as much."
    )


def remarks(plan: Plan) -> list[str]:
    """How much more there is to gain, and how complete the search was."""
    found = [Inspection(plan.line).upper_bound()]
    if plan.near_bottleneck_rate:
        found.append("The line is within 1% of that, so more slots will not help.")
    if _is_exhaustive(plan):
        found.append(f"The search tried all {counted(plan.iterations + 1, 'allocation')}.")
    if plan.tied and not plan.points:  # a frontier's ties are those of its last point only
        if len(plan.allocation) <= _LONGEST_TIE:
            others = f"{'; '.join(map(listed, plan.tied))} (slots in each buffer)"
        else:
            others = counted(len(plan.tied), "other allocation")
        found.append(f"Just as good, as far as the simulation can tell: {others}.")
    if plan.stop_reason != "converged":
        limit = _STOPPED_BY.get(plan.stop_reason, "a limit")
        found.append(f"The search stopped at {limit}. With more effort, it might find better.")
    return found


def _is_exhaustive(plan: Plan) -> bool:
    """Whether its iterations are the allocations of one total, all of them."""
    others = (plan.target, plan.budget, plan.margin, plan.max_wip, plan.max_lead_time)
    return (
        (plan.algorithm, plan.stop_reason) == ("enumerate", "converged")
        and not plan.points
        and all(each is None for each in others)
        and all(buffer.slot_step == 1 for buffer in Inspection(plan.line).buffers)
    )


def described(run: RunSettings) -> str:
    text = (
        f"{counted(run.replications, 'replication')} of {counted(run.parts, 'part')} "
        f"({run.warmup:,} of them warm-up), seed {run.seed}"
    )
    return f"{text}, with control variates" if run.control_variates else text


def intervals(run: RunSettings) -> str:
    return f"± is a 95% confidence interval, from {described(run)}."


def final_check(plan: Plan) -> str:
    return f"{intervals(plan.check_run)} The search did not use these random numbers."


def approximations(runs: Iterable[RunSettings]) -> list[str]:
    found = dict.fromkeys(run.approximation for run in runs if run.approximation)
    return [f"The figures are approximate: {each}. --lump 1 turns that off." for each in found]


def _cost(cost: float | None, line: Line) -> str:
    return "" if cost is None else money(cost, line.currency)


def _without_empty_columns(rows: list[list[str]]) -> list[list[str]]:
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]
