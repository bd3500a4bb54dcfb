"""The verdict on a plan: whether to change the buffers, what that brings, and what to move."""

from collections.abc import Sequence
from typing import NamedTuple

from bufferplan.formatting import counted, money, number, significant
from bufferplan.line import Line
from bufferplan.results import Baseline, Difference, Estimate, FrontierPoint, Payback, Plan
from bufferplan.rpc.encode import line_message
from bufferplan.summaries import figures
from bufferplan.summaries.answers import LOCKED, locks, slots_and_cost
from bufferplan.summaries.assumptions import Inspection
from bufferplan.summaries.figures import Change, Figure, rounded, sign_of, with_unit
from bufferplan_api.routes import Route, broken_limits
from bufferplan_theory.statistics import exceeds

_MOST_MOVES = 8
_MOST_BROKEN = 3
_MOST_OF_THE_GAIN = 0.8  # on a frontier


class Resize(NamedTuple):
    """A buffer that a plan changes."""

    buffer: Route
    today: int
    proposed: int


def verdict(plan: Plan) -> str:
    """The answer to the planner's question, in a sentence or two."""
    if plan.points:
        return _frontier_verdict(plan)
    if plan.improvements:
        return _improvement_verdict(plan)
    if plan.today and keeps_today(plan):
        makes = rounded(plan.today.throughput)
        return f"Keep today's buffers: {_why_keep(plan)}. The line makes {makes}."
    slots = slots_and_cost(plan, plan.line)
    place = f"Place {slots} as proposed" if plan.slots else "Use no buffers"
    if plan.profit:
        earns = f"{place}: the profit is {_per_hour(plan.profit.mean, plan.line)}"
        if plan.today and locks(plan.today):
            return f"{earns}. With today's buffers, the line locks."
        if not (plan.today and plan.today.profit_change):
            return f"{earns}."
        change = plan.today.profit_change
        amount = _per_hour(abs(change.mean), plan.line)
        return f"{earns}, {_more_or_less(amount, change)} today."
    if plan.target:
        return _target_verdict(plan, plan.target, place)
    base, name = (plan.today, "today") if plan.today else (plan.even, "with an even split")
    makes = f"{place}: the line makes {rounded(plan.throughput)}"
    if locks(base):
        buffers = "today's buffers" if plan.today else "an even split"
        return f"{makes}. With {buffers}, it locks."
    return f"{makes}, {_percent_more_or_less(base.gain, base.throughput.mean)} {name}."


def keeps_today(plan: Plan) -> bool:
    """Whether today's buffers keep every limit, and the plan is not clearly better."""
    today = plan.today
    if today is None or plan.points or plan.improvements or locks(today) or _broken_today(plan):
        return False
    if plan.target and not _reaches(today.throughput, plan.target):
        return False
    if today.allocation == plan.allocation:
        return True
    if today.profit_change:
        return sign_of(today.profit_change) <= 0
    if plan.target:
        return outlay(today) <= outlay(plan)
    is_affordable = plan.budget is not None or sum(today.allocation) <= plan.slots
    return is_affordable and sign_of(today.gain) <= 0


def _why_keep(plan: Plan) -> str:
    if plan.profit:
        return "the search found no allocation that clearly earns more"
    if plan.target:
        return "they meet the target, and the search found nothing cheaper that does"
    if plan.budget is not None:
        return "the search found nothing clearly better within the budget"
    return f"the search found no clearly better way to place {counted(plan.slots, 'slot')}"


def _reaches(throughput: Estimate, target: float) -> bool:
    """Whether its whole interval does."""
    return not exceeds(target, throughput.low)


def _target_verdict(plan: Plan, target: float, place: str) -> str:
    makes = f"the line makes {plan.throughput}"  # rounding could put it on the target's other side
    if _reaches(plan.throughput, target):
        return f"{place}: {makes}, which meets the target of {number(target)}."
    outcome = "is not reached" if plan.throughput.high < target else "may not be reached"
    slots = slots_and_cost(plan, plan.line)
    return f"The target of {number(target)} {outcome}: with {slots}, {makes}."


def _frontier_verdict(plan: Plan) -> str:
    def makes(point: FrontierPoint) -> str:
        return f"With {slots_and_cost(point, plan.line)} the line makes {rounded(point.throughput)}"

    points = [point for point in plan.points if not locks(point)] or plan.points
    first, last = points[0], points[-1]
    peak = max(points, key=lambda point: point.throughput.mean)
    if peak.throughput.low > last.throughput.high:  # as a longer conveyor can, in a pallet loop
        return f"{makes(peak)}, and more slots lower that. {makes(last)}."
    low, high = first.throughput.mean, last.throughput.mean
    enough = min(low + _MOST_OF_THE_GAIN * (high - low), high)
    knee = next(point for point in points if point.throughput.mean >= enough)
    if knee is last:
        return f"{makes(last)}."
    if knee is first:
        return f"{makes(first)}, and more slots do not raise that."
    return f"{makes(knee)}, which is most of the gain. {makes(last)}."


def _improvement_verdict(plan: Plan) -> str:
    """It avoids the word "today": the workbench asks this of buffers that are only being tried."""
    best, base = plan.improvements[0], rounded(plan.throughput)
    if sign_of(best.gain) <= 0:
        return f"No single change clearly raises the throughput of {base}."
    gain = _percent(best.gain, plan.throughput.mean)
    return f"{best.description} helps most: it adds {gain} to the throughput of {base}."


def difference_verdict(of: Difference) -> str:
    makes = rounded(of.evaluation.throughput)
    change = _percent_more_or_less(of.throughput, of.against.throughput.mean)
    return f"This line makes {makes}, {change} the other version."


def _percent(difference: Estimate, base: float) -> str:
    share = abs(difference.mean) / base
    return f"{share:.1%}" if share >= 0.001 else f"{share:.2%}"


def _percent_more_or_less(difference: Estimate, base: float) -> str:
    return _more_or_less(_percent(difference, base), difference)


def _more_or_less(amount: str, difference: Estimate) -> str:
    sign = sign_of(difference)
    if not sign:
        return "about the same as"
    return f"{amount} more than" if sign > 0 else f"{amount} less than"


def _per_hour(amount: float, line: Line) -> str:
    period = "an hour" if line.time_unit else "per time unit"
    shown = round(amount) if abs(amount) >= 10 else float(f"{amount:.2g}")
    return f"{money(shown, line.currency)} {period}"


def _broken_today(plan: Plan) -> list[str]:
    """The limits that today's buffers break. A session of release 1.0.0 does not list them."""
    if not plan.today:
        return []
    of_buffers = broken_limits(line_message(plan.line), plan.today.allocation)
    return list(plan.today.broken_limits or of_buffers)


def limit_remarks(plan: Plan) -> list[str]:
    broken = _broken_today(plan)
    if not broken or (plan.today and locks(plan.today)):
        return []
    shown = broken[:_MOST_BROKEN]
    if len(broken) > len(shown):
        shown.append(f"and {len(broken) - len(shown):,} more")
    return [f"Today's buffers do not meet the requirements: {'; '.join(shown)}."]


def plan_figures(plan: Plan) -> list[Figure]:
    """Each figure that the plan has, beside today's if the line gives its buffers."""
    today = None if plan.improvements else plan.today  # the plan of `improve` is today's buffers
    found = [figures.throughput(plan.throughput, *_todays(today, "throughput", "gain"))]
    running = None if today and locks(today) else today
    if today and not running:
        found[0] = found[0]._replace(base=LOCKED)
    if plan.wip and plan.lead_time:
        wip, time = (
            _todays(running, "wip", "wip_change"),
            _todays(running, "lead_time", "lead_time_change"),
        )
        found.append(figures.wip(plan.wip, *wip, plan.max_wip))
        found.append(figures.lead_time(plan.lead_time, *time, plan.max_lead_time))
    found.append(figures.slots(plan.allocation, today.allocation if today else None))
    if plan.cost is not None:
        found.append(_cost_figure(plan.cost, today.cost if today else None, plan.line))
    if plan.profit:
        profit = Figure("Profit", with_unit(plan.profit), better=1)
        if today and today.profit and today.profit_change:
            change = figures.absolute_change(today.profit_change)
            profit = profit._replace(base=with_unit(today.profit), change=change)
        found.append(profit)
        if today and plan.cost is not None and plan.allocation != today.allocation:
            found.append(Figure("Payback time", _payback_time(plan.payback, plan.line)))
    return found


def plan_rows(plan: Plan) -> list[list[str]]:
    return figures.table(plan_figures(plan), "Today", allocation_title(plan))


def allocation_title(plan: Plan) -> str:
    """What to call the plan's allocation, which is a proposal only if the verdict is for it."""
    if plan.improvements:
        return "Today"
    return "Best found" if keeps_today(plan) else "Proposed"


def _todays(
    today: Baseline | None, figure: str, change: str
) -> tuple[Estimate | None, Estimate | None]:
    return getattr(today, figure, None), getattr(today, change, None)


def _cost_figure(cost: float, todays: float | None, line: Line) -> Figure:
    figure = Figure("Cost of the slots", money(cost, line.currency))
    if todays is None:
        return figure
    base = money(todays, line.currency)
    change = "the same" if base == figure.value else money(cost - todays, line.currency, "+")
    return figure._replace(base=base, change=Change(change))


def _payback_time(payback: Payback | None, line: Line) -> str:
    if payback is None:
        return "at once: it costs no more"
    if payback.hours is None or payback.shortest_hours is None:
        return "never: it earns no more"
    longest = "never" if payback.longest_hours is None else significant(payback.longest_hours)
    unit = "h" if line.time_unit else "time units"
    shortest = significant(payback.shortest_hours)
    return f"{significant(payback.hours)} {unit} ({shortest} to {longest})"


def difference_rows(of: Difference) -> list[list[str]]:
    own, other = of.evaluation, of.against
    found = [figures.throughput(own.throughput, other.throughput, of.throughput)]
    if own.wip and own.lead_time:
        found.append(figures.wip(own.wip, other.wip, of.wip))
        found.append(figures.lead_time(own.lead_time, other.lead_time, of.lead_time))
    found.append(figures.slots(own.allocation, other.allocation))
    return figures.table(found, "The other version", "This line")


def resizes(plan: Plan) -> list[Resize]:
    """The buffers that the planner should change: none, if the verdict is to keep today's."""
    if not plan.today or keeps_today(plan):
        return []
    sizes = zip(Inspection(plan.line).buffers, plan.today.allocation, plan.allocation, strict=True)
    return [Resize(buffer, old, new) for buffer, old, new in sizes if old != new]


def moves(changes: Sequence[Resize]) -> list[str]:
    """What to move where, in line order. Empty if the list would be too long to follow."""
    spare = {buffer: old - new for buffer, old, new in changes if old > new}
    needed = {buffer: new - old for buffer, old, new in changes if new > old}
    if len(changes) > 2 * _MOST_MOVES:
        return []
    found = []
    for giver in spare:
        for receiver in needed:
            if count := min(spare[giver], needed[receiver]):
                spare[giver] -= count
                needed[receiver] -= count
                route = f"from the buffer {giver.place} to the one {receiver.place}"
                found.append(f"Move {counted(count, 'slot')} {route}.")
    found += [f"Add {counted(n, 'slot')} {buffer.place}." for buffer, n in needed.items() if n]
    found += [f"Take out {counted(n, 'slot')} {buffer.place}." for buffer, n in spare.items() if n]
    return found if len(found) <= _MOST_MOVES else []


def outlay(of: Plan | Baseline | FrontierPoint) -> float:
    """The cost of its slots, or their number if they have no cost."""
    return sum(of.allocation) if of.cost is None else of.cost
