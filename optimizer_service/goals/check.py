"""The final check: the answer and its baselines, on seeds that did not guide the search.

With a target or a limit on WIP or lead time, these seeds also decide which allocation keeps it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bufferplan_api import limits
from bufferplan_api.errors import invalid
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import (
    START_RULE_EVEN,
    STOP_REASON_CONVERGED,
    Baseline,
    Result,
    StopReason,
)
from bufferplan_theory.precision import Aim, reported_throughput
from bufferplan_theory.run_length import Run, run_warnings
from bufferplan_theory.statistics import paired
from optimizer_service.algorithms.search import Measure, shown
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.requests import Goal
from optimizer_service.goals.stock_and_money import add_stock_and_money
from optimizer_service.problem.objective import Limit
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Allocation, Space
from optimizer_service.problem.starts import starting_allocation

_NEAR_BOTTLENECK = 0.99


@dataclass(frozen=True)
class Found:
    """What a search ended with."""

    allocation: Allocation
    start: Allocation
    run: Run
    stop_reason: "StopReason.ValueType" = STOP_REASON_CONVERGED
    tied: tuple[Allocation, ...] = ()
    #: Replications that it has already had on the final check's seeds, which the result shows.
    fresh: FreshSeeds | None = None
    #: A limit that it breaks on those seeds, if no allocation was found that keeps them all.
    broken: Limit | None = None
    #: The search's own answer broke a limit, and this allocation is merely one that does not.
    is_fallback: bool = False
    #: Where the line locks, if no allocation was found under which it keeps running.
    deadlock: str = ""

    @property
    def cut_short(self) -> bool:
        return self.stop_reason != STOP_REASON_CONVERGED


def check_aim(
    question: Question, slots: Allocation, start: Allocation, others: Sequence[Allocation] = ()
) -> Aim:
    """One run that suits an allocation, its baselines and these others."""
    baselines = [
        each for name, each in _baselines(question, slots, start).items() if name != "zero"
    ]
    return question.check_aim([slots, *baselines, *others])


def final_check(question: Question, found: Found) -> Goal[Result]:
    facts, total = question.facts, sum(found.allocation)
    compared = _baselines(question, found.allocation, found.start)
    with_flow = question.money.needs_flow or facts.is_plain  # where it comes free
    fresh = found.fresh or FreshSeeds(check_aim(question, found.allocation, found.start), with_flow)
    if settled := fresh.count(found.allocation):
        fresh.aim = replace(fresh.aim, most_replications=settled)
    zero_run = question.check_aim([compared["zero"]]).run
    # Lumps that suit the other allocations may be too coarse for a line without buffers.
    is_apart = zero_run.lump < fresh.aim.run.lump and compared["zero"] != question.today
    apart = [compared["zero"]] if is_apart else []
    together = [found.allocation, *(slots for slots in compared.values() if slots not in apart)]
    measures = yield from fresh.to_precision(together)
    measures += yield from FreshSeeds(Aim(zero_run)).measure(apart, zero_run.replications)
    refuse_deadlock(found.allocation, measures[0])
    values = {s: each.values for s, each in zip(together + apart, measures, strict=True)}
    best, unit, run = measures[0].values, facts.throughput_unit, fresh.run(found.allocation)
    throughput = reported_throughput(facts, run, best)
    result = Result(
        allocation=line_pb2.Allocation(slots=found.allocation),
        throughput=throughput.to_proto(unit),
        replications=best,
        stop_reason=found.stop_reason,
        unlimited_throughput=facts.upper_bound,
        bottleneck=facts.bottleneck.name,
        near_bottleneck_rate=throughput.mean >= _NEAR_BOTTLENECK * facts.upper_bound,
        tied=[line_pb2.Allocation(slots=slots) for slots in found.tied],
        search_run=found.run.to_proto(),
        check_run=run.to_proto(),
        warnings=[*run_warnings(facts, total, run), *fresh.aim.warnings(best), *question.remarks],
    )
    if found.is_fallback:
        result.warnings.append(
            "The best allocations found could not be shown to keep the limits. This one keeps "
            "them, but a better one may exist."
        )
    for name, slots in compared.items():
        getattr(result, name).CopyFrom(
            Baseline(
                allocation=line_pb2.Allocation(slots=slots),
                throughput=reported_throughput(facts, run, values[slots]).to_proto(unit),
                gain=paired(best, values[slots]).to_proto(unit),
                cost=question.cost(slots),
            )
        )
    yield from add_stock_and_money(question, result, fresh)
    return result


def refuse_deadlock(slots: Allocation, measure: Measure) -> None:
    if measure.deadlock:
        raise invalid("line", f"with the buffers {shown(slots)}, {measure.deadlock}")


def _baselines(question: Question, slots: Allocation, start: Allocation) -> dict[str, Allocation]:
    if question.goal == "target_throughput" and question.money.beyond_slots is None:
        start = question.start(sum(slots))  # so that the gain over it is not that of more slots
    named = {
        "start": start,
        "today": question.today,
        "even": _even(question, slots),
        "zero": question.facts.fewest_slots,
    }
    return {name: each for name, each in named.items() if each is not None}


def _even(question: Question, slots: Allocation) -> Allocation:
    """An even split of as many slots; or, where the question is about their cost, for as much."""
    space = question.with_total(sum(slots))
    if question.goal == "improve":  # today's buffers, which need not keep their limits
        space = Space(space.total, question.facts.fewest_slots, (space.total,) * len(space))
    elif question.money.has_costs and question.goal != "slots" and all(space.costs):
        within_cost = replace(space, total=limits.MAX_SLOTS, exact=False, budget=space.cost(slots))
        return within_cost.fit([0] * len(slots))
    return starting_allocation(START_RULE_EVEN, question.facts, question.buffers, space)
