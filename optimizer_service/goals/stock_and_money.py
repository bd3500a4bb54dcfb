"""What a checked result does to stock, time and money, beside today's buffers."""

from collections.abc import Sequence

from bufferplan_api.v1.optimizer_pb2 import Baseline, Payback, Result
from bufferplan_theory.patterns import flow_warnings
from bufferplan_theory.precision import Aim, reported
from bufferplan_theory.run_length import VECTOR
from bufferplan_theory.statistics import Interval, interval, paired
from optimizer_service.algorithms.search import Measure
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.requests import Goal
from optimizer_service.problem.objective import LEAD_TIME, THROUGHPUT, WIP
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Allocation


def add_stock_and_money(question: Question, result: Result, fresh: FreshSeeds) -> Goal[None]:
    money, slots = question.money, tuple(result.allocation.slots)
    batch = [slots, *([] if question.today is None else [question.today])]
    measures = flows = yield from fresh.measure(batch, 0)
    if not fresh.flow:  # nothing depends on these figures, so a few replications will do
        count = min(fresh.count(slots), VECTOR)
        flows = yield from FreshSeeds(Aim(fresh.aim.run), flow=True).measure(batch, count)
    has_flow = all(flow.wips for flow in flows)
    if not has_flow:
        result.warnings.append("There is no WIP or lead time: an evaluator is of release 1.0.0.")
    facts, run = question.facts, fresh.aim.run
    result.warnings.extend(flow_warnings(facts, run.parts))
    times, answers = facts.time_unit, list[Result | Baseline]([result, result.today])
    for answer, each, measure, flow in zip(answers, batch, measures, flows, strict=False):
        if has_flow:
            answer.wip.CopyFrom(reported(facts, run, flow.wips).to_proto("parts"))
            answer.lead_time.CopyFrom(reported(facts, run, flow.lead_times).to_proto(times))
        if money.has_profit:
            answer.profit.CopyFrom(profit(question, each, measure).to_proto(money_unit(question)))
    if (cost := question.cost(slots)) is not None:
        result.cost = cost
    if question.today is None:
        return
    today = result.today
    if has_flow:
        today.wip_change.CopyFrom(paired(flows[0].wips, flows[1].wips).to_proto("parts"))
        longer = paired(flows[0].lead_times, flows[1].lead_times)
        today.lead_time_change.CopyFrom(longer.to_proto(times))
    figures = {THROUGHPUT: today.throughput, WIP: today.wip, LEAD_TIME: today.lead_time}
    means = {figure: estimate.mean for figure, estimate in figures.items()}
    today.broken_limits.extend(question.broken_limits(question.today, means))
    if money.has_profit:
        more = paired(*(earnings(question, measure) for measure in measures))
        extra = result.cost - today.cost
        net = more._replace(mean=more.mean - extra * money.cost_rate)
        today.profit_change.CopyFrom(net.to_proto(money_unit(question)))
        if extra > 0:
            result.payback.CopyFrom(_payback(extra, more, money_unit(question)))


def money_unit(question: Question) -> str:
    """Such as "€/h"."""
    line = question.problem.line
    return f"{line.currency or 'money'}/{'h' if line.time_unit else 'time unit'}"


def earnings(question: Question, measure: Measure) -> Sequence[float]:
    """In each replication. WIP has been measured, if it costs anything."""
    wips = measure.wips or [0.0] * len(measure.values)
    return list(map(question.money.earnings, measure.values, wips))


def profit(question: Question, slots: Allocation, measure: Measure) -> Interval:
    mean, half_width = interval(earnings(question, measure))
    return Interval(mean - (question.cost(slots) or 0) * question.money.cost_rate, half_width)


def _payback(extra: float, more: Interval, unit: str) -> Payback:
    pays = more.mean > 0
    return Payback(
        extra_cost=extra,
        extra_earnings=more.to_proto(unit),
        hours=extra / more.mean if pays else None,
        shortest_hours=extra / more.high if pays else None,
        longest_hours=extra / more.low if more.low > 0 else None,
    )
