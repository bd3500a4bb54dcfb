"""What a plan means, in sentences that the terminal and the report share."""

from collections.abc import Iterable, Sequence

from bufferplan.formatting import counted, listed, money, number, with_interval
from bufferplan.line import Line
from bufferplan.results import Baseline, Contender, Estimate, Evaluation, Plan, RunSettings
from bufferplan.summaries.assumptions import Inspection
from bufferplan_theory.statistics import exceeds, leader


def best_evaluation(results: Sequence[Evaluation]) -> Evaluation:
    return results[leader([result.replications for result in results])]


def best_plan(contenders: Sequence[Contender]) -> Plan:
    return next(each.plan for each in contenders if each.verdict == "best")


def without_unit(estimate: Estimate) -> str:
    return with_interval(estimate.mean, estimate.half_width)


def baselines(plan: Plan) -> dict[str, Baseline]:
    named = {"Today's buffers": plan.today, "The start": plan.start, "An even split": plan.even}
    least = "One slot on each conveyor" if any(plan.zero.allocation) else "No buffers"
    return {name: each for name, each in named.items() if each} | {least: plan.zero}


def baseline_rows(plan: Plan) -> list[list[str]]:
    """A header, and what the plan gains over each of its baselines."""
    costed = plan.cost is not None
    title = "Compared with" + ", limits aside" * bool(plan.max_wip or plan.max_lead_time)
    return [[title, "Slots", *["Cost"] * costed, "Throughput", "Gain"]] + [
        [
            name,
            f"{sum(each.allocation):,}",
            *[money(each.cost or 0, plan.line.currency)] * costed,
            without_unit(each.throughput),
            relative_gain(each.gain, each.throughput.mean),
        ]
        for name, each in baselines(plan).items()
    ]


def relative_gain(gain: Estimate, base: float) -> str:
    """Such as "+1.20 ± 0.10%". It says so where the interval includes 0."""
    if abs(gain.mean) + gain.half_width < 1e-9 * base:
        return "the same"
    text = with_interval(100 * gain.mean / base, 100 * gain.half_width / base, "+")
    return f"{text}%" + (" (within noise)" if gain.low <= 0 <= gain.high else "")


def upper_bound(line: Line, rate: float, unit: str, bottleneck: str) -> str:
    if not Inspection(line).facts.reaches_bound:
        return (
            f"No allocation can give more than {number(rate)} {unit}, the limit set by "
            f"{bottleneck}. The line may stay below that with any number of slots."
        )
    return (
        f"Unlimited buffers would give {number(rate)} {unit}, the rate of the bottleneck, "
        f"{bottleneck}."
    )


def meets_target(plan: Plan) -> bool:
    return not exceeds(plan.target or 0, plan.throughput.low)


def evaluation_rows(results: Sequence[Evaluation], most_buffers: int) -> list[list[str]]:
    """Each allocation, its throughput, and its paired difference from the best."""
    best = best_evaluation(results)
    return [
        [
            listed(each.allocation, most_buffers),
            str(each.throughput),
            "best" if each is best else relative_gain(each.gain_over(best), best.throughput.mean),
        ]
        for each in results
    ]


def comparison_rows(contenders: Sequence[Contender], most_buffers: int) -> list[list[str]]:
    """A header, and a row for each algorithm."""
    top = best_plan(contenders).throughput.mean
    rows = [
        [
            "Algorithm",
            "Allocation",
            "Throughput",
            "Against the best",
            "Iterations",
            "Cycles",
            "Time",
        ]
    ]
    for each in contenders:
        plan = each.plan
        rows.append(
            [
                plan.algorithm + " (at its budget)" * (plan.stop_reason != "converged"),
                listed(plan.allocation, most_buffers),
                without_unit(plan.throughput),
                "best" if each.verdict == "best" else relative_gain(each.difference, top),
                f"{plan.iterations:,}",
                f"{plan.simulated_cycles / 1e6:,.0f}M",
                f"{plan.seconds:.1f} s",
            ]
        )
    return rows


def frontier_rows(plan: Plan, most_buffers: int) -> list[list[str]]:
    """A header, and a row for each total. A long allocation is given by its largest buffers."""
    whole = len(plan.allocation) <= most_buffers
    rows = [["Slots", "Allocation" if whole else "Largest buffers", "Throughput", "Gain per slot"]]
    by_cost, currency = plan.cost is not None, plan.line.currency
    if by_cost:
        rows[0][-1:] = ["Gain"]
    for before, point in zip((None, *plan.points), plan.points, strict=False):
        sizes = sorted(zip(point.allocation, plan.line.stations, strict=False), key=lambda s: -s[0])
        largest = ", ".join(f"{size} after {station.name}" for size, station in sizes[:3] if size)
        gain = ""
        if before:
            gained = point.throughput.mean / before.throughput.mean - 1
            gain = f"{gained / (1 if by_cost else point.slots - before.slots):+.3%}"
        where = listed(point.allocation) if whole else largest
        rows.append([f"{point.slots:,}", where, str(point.throughput), gain])
    for row, each in zip(rows, (None, *plan.points), strict=True):
        if by_cost:
            row.insert(0, money(each.cost or 0, currency) if each else "Cost")
        if plan.profit:
            row.append(per_hour(each.profit) if each else "Profit")
    return rows


def per_hour(estimate: Estimate | None, sign: str = "") -> str:
    """Of money, which may have no currency."""
    if estimate is None:
        return ""
    if not (estimate.mean or estimate.half_width):
        return "the same" if sign else "0"
    unit = estimate.unit.replace("money/", "per ")
    return f"{with_interval(estimate.mean, estimate.half_width, sign)} {unit}"


def remarks(plan: Plan) -> list[str]:
    found = [
        upper_bound(plan.line, plan.unlimited_throughput, plan.throughput.unit, plan.bottleneck)
    ]
    if plan.near_bottleneck_rate:
        found.append("The line is within 1% of that, so more slots will not help.")
    steps = any(station.slot_step for station in plan.line.stations)
    others = (plan.target, plan.budget, plan.margin, plan.max_wip, plan.max_lead_time)
    one_total = not (plan.points or steps or any(each is not None for each in others))
    if plan.algorithm == "enumerate" and one_total and plan.stop_reason == "converged":
        found.append(
            f"Enumerated {counted(plan.iterations + 1, 'allocation')}: all that there are."
        )
    if plan.tied and len(plan.allocation) <= 16:
        found.append(f"Statistically tied: {'; '.join(map(listed, plan.tied))}.")
    elif plan.tied:
        found.append(f"Statistically tied: {counted(len(plan.tied), 'other allocation')}.")
    if plan.stop_reason != "converged":
        budget = plan.stop_reason.replace("-", " ")
        found.append(f"The search stopped at its {budget}: this is its best so far.")
    return found + approximations([plan.check_run])


def described(run: RunSettings) -> str:
    return (
        f"{counted(run.replications, 'replication')} of {counted(run.parts, 'part')} "
        f"({run.warmup:,} of them warm-up), seed {run.seed}"
    ) + ", with control variates" * run.control_variates


def approximations(runs: Iterable[RunSettings]) -> list[str]:
    found = dict.fromkeys(run.approximation for run in runs if run.approximation)
    return [f"Approximate: {each}. --lump 1 gives the exact model." for each in found]
