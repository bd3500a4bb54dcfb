"""The honest answer: the result and what it is compared with, on seeds the search never saw."""

from collections.abc import Sequence
from dataclasses import replace

from bufferplan_api import limits
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import START_RULE_EVEN, Baseline, Result
from bufferplan_theory.precision import Aim, reported_throughput
from bufferplan_theory.run_length import run_warnings
from bufferplan_theory.statistics import paired
from optimizer_service.algorithms.space import Allocation
from optimizer_service.algorithms.starts import starting_allocation
from optimizer_service.goals.accounts import add_accounts
from optimizer_service.goals.allocate import Found
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.plan import Plan
from optimizer_service.question import Question

_NEAR_BOTTLENECK = 0.99


def check_aim(question: Question, found: Found, others: Sequence[Allocation] = ()) -> Aim:
    """One run that suits the result, its baselines and these others."""
    baselines = [slots for name, slots in _baselines(question, found).items() if name != "zero"]
    return question.check_aim([found.allocation, *baselines, *others])


def final_check(question: Question, found: Found, fresh: FreshSeeds | None = None) -> Plan[Result]:
    """Replications that the allocation has already had on `fresh` are the ones to be shown."""
    facts, total, compared = question.facts, sum(found.allocation), _baselines(question, found)
    with_flow = question.money.needs_flow or facts.is_plain  # where it comes free
    fresh = fresh or FreshSeeds(check_aim(question, found), with_flow)
    if settled := fresh.count(found.allocation):
        fresh.aim = replace(fresh.aim, most_replications=settled)
    zero_run = question.check_aim([compared["zero"]]).run
    # Lumps that suit the other allocations may be too coarse for a line without buffers.
    apart = [compared["zero"]] if zero_run.lump < fresh.aim.run.lump else []
    together = [found.allocation, *(slots for slots in compared.values() if slots not in apart)]
    measures = yield from fresh.to_precision(together)
    measures += yield from FreshSeeds(Aim(zero_run)).measure(apart, zero_run.replications)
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
    for name, slots in compared.items():
        getattr(result, name).CopyFrom(
            Baseline(
                allocation=line_pb2.Allocation(slots=slots),
                throughput=reported_throughput(facts, run, values[slots]).to_proto(unit),
                gain=paired(best, values[slots]).to_proto(unit),
                cost=question.money.cost(slots),
            )
        )
    yield from add_accounts(question, result, fresh)
    return result


def _baselines(question: Question, found: Found) -> dict[str, Allocation]:
    named = {
        "start": found.start,
        "today": question.today,
        "even": _even(question, found.allocation),
        "zero": question.facts.fewest_slots,
    }
    return {name: slots for name, slots in named.items() if slots is not None}


def _even(question: Question, slots: Allocation) -> Allocation:
    """An even split of as many slots; or, where the question is about their cost, for as much."""
    money, space = question.money, question.space(sum(slots))
    lattice = money.lattice
    if question.goal == "improve":  # today's buffers, which need not keep their limits
        space = replace(space, lower=question.facts.fewest_slots, upper=(space.total,) * len(space))
    elif money.has_costs and question.goal != "slots" and all(lattice.costs):
        within = limits.MAX_SLOTS, lattice.cost(slots)
        return lattice.rounded_within(lattice.scaled([1] * len(slots), *within), *within)
    even = starting_allocation(START_RULE_EVEN, question.facts, space)
    return (
        lattice.fit(even, space.total) if money.has_steps and question.goal != "improve" else even
    )
