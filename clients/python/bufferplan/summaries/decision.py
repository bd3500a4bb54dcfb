"""What a plan asks of the planner and what it brings, for the terminal and the report alike."""

from typing import NamedTuple

from bufferplan.formatting import counted, decimals, money, number
from bufferplan.line import Line
from bufferplan.results import Baseline, Difference, Estimate, FrontierPoint, Payback, Plan
from bufferplan.rpc.encode import line_message
from bufferplan.summaries.answers import meets_target, per_hour, relative_gain
from bufferplan_api.buffers import broken_limits as broken_buffer_limits

_MOST_MOVES = 8
_MOST_BROKEN = 3


class Shift(NamedTuple):
    """A buffer that a plan changes."""

    station: str
    today: int
    proposed: int


def headline(plan: Plan) -> str:
    makes, slots = rounded(plan.throughput), counted(plan.slots, "slot")
    costing = f", which cost {money(plan.cost, plan.line.currency)}," if plan.cost else ""
    if keeps_today(plan) and plan.today:
        aim = f"no placing of {slots} was found to beat them"
        if plan.profit:
            aim = "no other allocation was found to earn more"
        elif plan.target:
            aim = "they meet the target, and nothing cheaper was found that does"
        elif plan.budget is not None:
            aim = "nothing within the budget was found to beat them"
        return f"Keep today's buffers: {aim}. The line makes {rounded(plan.today.throughput)}."
    place = f"Place the {slots}{costing} as drawn" if plan.slots else "Place no slots"
    if plan.profit:
        earns = f"{place}: the profit is {_an_hour(plan.profit.mean, plan.line)}"
        if not (plan.today and plan.today.profit_change):
            return f"{earns}."
        change = plan.today.profit_change.mean
        more = f"{_an_hour(abs(change), plan.line)} {'more' if change > 0 else 'less'}"
        return f"{earns}, {more} than today."
    if plan.target:
        outcome = "which meets" if meets_target(plan) else "which is short of"
        return (
            f"With {slots}{costing} placed as drawn the line makes {makes}, {outcome} the target "
            f"of {number(plan.target)}."
        )
    base, name = (plan.today, "today") if plan.today else (plan.even, "with an even split")
    return f"{place}: the line makes {makes}, {_than(base.gain, base.throughput.mean)} {name}."


def _than(gain: Estimate, base: float) -> str:
    if gain.low <= 0 <= gain.high:
        return "much the same as"
    change = abs(gain.mean) / base
    return f"{change:.{1 if change >= 0.001 else 2}%} {'more' if gain.mean > 0 else 'less'} than"


def keeps_today(plan: Plan) -> bool:
    """Whether today's buffers keep every limit, and the plan is not clearly better."""
    today = plan.today
    if today is None or plan.points or broken_limits(plan):
        return False
    if today.allocation == plan.allocation:
        return True
    if plan.target and today.throughput.low < plan.target:
        return False
    if today.profit_change:
        return today.profit_change.low <= 0 <= today.profit_change.high
    if plan.target:
        return outlay(today) <= outlay(plan)
    is_no_larger = plan.budget is not None or sum(today.allocation) <= plan.slots
    return is_no_larger and today.gain.low <= 0 <= today.gain.high


def broken_limits(plan: Plan) -> list[str]:
    """Those that today's buffers break. A session of release 1.0.0 does not list them."""
    if not plan.today:
        return []
    own = broken_buffer_limits(line_message(plan.line), plan.today.allocation)
    return list(plan.today.broken_limits or own)


def limit_remarks(plan: Plan) -> list[str]:
    broken = broken_limits(plan)
    more = f"; and {len(broken) - _MOST_BROKEN:,} more" * (len(broken) > _MOST_BROKEN)
    return [f"Today's buffers will not do: {'; '.join(broken[:_MOST_BROKEN])}{more}."] * bool(
        broken
    )


def rows(plan: Plan) -> list[list[str]]:
    """A header, and today beside the proposal for each figure that the plan has."""
    today, currency = plan.today or plan.start, plan.line.currency
    slots = sum(today.allocation)
    table = [
        ["", "Today", "Proposed", "Change"],
        _beside("Throughput", today.throughput, plan.throughput, today.gain),
    ]
    if plan.wip and plan.lead_time:
        wip, time = (
            f" (at most {number(most)})" if most else ""
            for most in (plan.max_wip, plan.max_lead_time)
        )
        table.append(_beside(f"WIP{wip}", today.wip, plan.wip, today.wip_change))
        table.append(
            _beside(f"Lead time{time}", today.lead_time, plan.lead_time, today.lead_time_change)
        )
    table.append(["Slots", f"{slots:,}", f"{plan.slots:,}", _signed(plan.slots - slots)])
    if plan.cost is not None and today.cost is not None:
        costs = [money(cost, currency) for cost in (today.cost, plan.cost)]
        extra = money(plan.cost - today.cost, currency, "+")
        table.append(["Cost of the slots", *costs, extra if len(set(costs)) > 1 else "the same"])
    if plan.profit:
        profits = map(per_hour, (today.profit, plan.profit))
        table.append(["Profit", *profits, per_hour(today.profit_change, "+")])
    if not plan.today:
        return [[row[0], row[2]] for row in table]
    if plan.profit and plan.cost is not None and plan.allocation != today.allocation:
        table.append(["Payback time", "", payback(plan.payback, plan.line), ""])
    return table


def today_rows(plan: Plan) -> list[list[str]]:
    """The same for a plan that only measures today's buffers."""
    return [["", "Today"], *([row[0], row[1]] for row in rows(plan)[1:])]


def difference_rows(of: Difference) -> list[list[str]]:
    own, other = of.evaluation, of.against
    table = [["", "The other version", "This line", "Change"]]
    for title, name in (("Throughput", "throughput"), ("WIP", "wip"), ("Lead time", "lead_time")):
        table.append(_beside(title, getattr(other, name), getattr(own, name), getattr(of, name)))
    before, after = sum(other.allocation), sum(own.allocation)
    return [*table, ["Slots", f"{before:,}", f"{after:,}", _signed(after - before)]]


def payback(of: Payback | None, line: Line) -> str:
    if of is None:
        return "at once: it costs no more"
    if of.hours is None or of.shortest_hours is None:
        return "never: it earns no more"
    longest = "never" if of.longest_hours is None else _three(of.longest_hours)
    unit = "h" if line.time_unit else "time units"
    return f"{_three(of.hours)} {unit} ({_three(of.shortest_hours)} to {longest})"


def shifts(plan: Plan) -> list[Shift]:
    if not plan.today:
        return []
    sizes = zip(plan.line.stations, plan.today.allocation, plan.allocation, strict=False)
    return [Shift(station.name, old, new) for station, old, new in sizes if old != new]


def moves(plan: Plan) -> list[str]:
    """What to move where, in line order. None if that would be too long a list to follow."""
    giving = {name: old - new for name, old, new in shifts(plan) if old > new}
    taking = {name: new - old for name, old, new in shifts(plan) if new > old}
    if len(giving) + len(taking) > 2 * _MOST_MOVES:
        return []
    found = []
    for giver in giving:
        for taker in taking:
            if count := min(giving[giver], taking[taker]):
                giving[giver], taking[taker] = giving[giver] - count, taking[taker] - count
                found.append(f"Move {counted(count, 'slot')} from after {giver} to after {taker}.")
    found += [f"Add {counted(n, 'slot')} after {name}." for name, n in taking.items() if n]
    found += [f"Take out {counted(n, 'slot')} after {name}." for name, n in giving.items() if n]
    return found if len(found) <= _MOST_MOVES else []


def improvement_headline(plan: Plan) -> str:
    best = plan.improvements[0]
    if best.gain.low <= 0:
        return f"No single change clearly raises the line's {rounded(plan.throughput)}."
    gain = best.gain.mean / plan.throughput.mean
    return (
        f"{best.description} helps most: {gain:.1%} more than today's {rounded(plan.throughput)}."
    )


def difference_headline(of: Difference) -> str:
    makes = rounded(of.evaluation.throughput)
    change = _than(of.throughput, of.against.throughput.mean)
    return f"This line makes {makes}, {change} the other version."


def improvement_rows(plan: Plan) -> list[list[str]]:
    """A header, and a row for each of the improvements of a plan that measures today."""
    earns = any(each.earnings for each in plan.improvements)
    table = [["Change", "From", "To", "Throughput", *["Earns"] * earns, "Slots for the same"]]
    times = {"second": " s", "minute": " min", "hour": " h"}.get(plan.line.time_unit or "", "")
    for each in plan.improvements:
        unit = "" if each.kind.startswith("more") else times
        slots = f"about {each.equivalent_slots:,}" if each.equivalent_slots else "none found"
        if each.gain.low <= 0:
            slots = ""
        elif plan.throughput.mean + each.gain.mean > plan.unlimited_throughput:
            slots = "out of reach"
        table.append(
            [
                each.description,
                *(number(value) + unit for value in (each.before, each.after)),
                relative_gain(each.gain, plan.throughput.mean),
                *[per_hour(each.earnings, "+")] * earns,
                slots,
            ]
        )
    return table


def improvement_notes(plan: Plan) -> str:
    return (
        f"The best of {counted(plan.changes_screened, 'change')}, each by itself, and before its "
        "own cost. Slots for the same are further ones, well placed, and are read off a curve."
    )


def rounded(throughput: Estimate) -> str:
    mean = throughput.mean
    return f"{mean:,.0f} {throughput.unit}" if mean >= 100 else f"{mean:#.3g} {throughput.unit}"


def outlay(of: Plan | Baseline | FrontierPoint) -> float:
    """Its cost, or its slots where those have none."""
    return sum(of.allocation) if of.cost is None else of.cost


def _beside(
    title: str, before: Estimate | None, after: Estimate, change: Estimate | None
) -> list[str]:
    if not (before and change):
        return [title, "", str(after), ""]
    base = before.mean if before.unit == after.unit else after.mean - change.mean
    return [title, str(before), str(after), relative_gain(change, base)]


def _an_hour(amount: float, line: Line) -> str:
    places = 0 if abs(amount) >= 100 else decimals(amount, abs(amount) / 10)
    period = "an hour" if line.time_unit else "per time unit"
    return f"{money(round(amount, places), line.currency)} {period}"


def _signed(count: int) -> str:
    return f"{count:+,}" if count else "the same"


def _three(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"
