"""The honest answer: the result and what it is compared with, on seeds the search never saw."""

from collections.abc import Sequence
from dataclasses import replace

from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import START_RULE_EVEN, Baseline, Result
from bufferplan_theory.precision import Aim
from bufferplan_theory.run_length import Run, run_warnings
from bufferplan_theory.statistics import interval, paired
from optimizer_service.algorithms.search import Measure, Probe
from optimizer_service.algorithms.space import Allocation
from optimizer_service.algorithms.starts import starting_allocation
from optimizer_service.goals.allocate import Found
from optimizer_service.goals.plan import Batch, Plan
from optimizer_service.question import Question

_NEAR_BOTTLENECK = 0.99


def check_aim(question: Question, found: Found, others: Sequence[Allocation] = ()) -> Aim:
    """One run that suits the result, its baselines and these others."""
    baselines = [slots for name, slots in _baselines(question, found).items() if name != "zero"]
    return question.check_aim([found.allocation, *baselines, *others])


def final_check(
    question: Question, found: Found, aim: Aim, settled: Run | None = None
) -> Plan[Result]:
    """`settled` is a run of the aim's kind that has already been made, and that is to be shown."""
    facts, total, compared = question.facts, sum(found.allocation), _baselines(question, found)
    if settled:
        aim = replace(aim, most_replications=settled.replications)
    zero_run = question.check_aim([compared["zero"]]).run
    # Lumps that suit the other allocations may be too coarse for a line without buffers.
    apart = [compared["zero"]] if zero_run.lump < aim.run.lump else []
    together = [found.allocation, *(slots for slots in compared.values() if slots not in apart)]
    values = yield from _replicated(together, aim)
    for slots in apart:
        values |= yield from _replicated([slots], Aim(zero_run))
    if settled:
        values |= yield from _replicated([found.allocation], Aim(settled))
    best, unit = values[found.allocation], facts.throughput_unit
    run, throughput = replace(aim.run, replications=len(best)), interval(best)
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
        warnings=[*run_warnings(facts, total, run), *aim.warnings(best)],
    )
    for name, slots in compared.items():
        getattr(result, name).CopyFrom(
            Baseline(
                allocation=line_pb2.Allocation(slots=slots),
                throughput=interval(values[slots]).to_proto(unit),
                gain=paired(best, values[slots]).to_proto(unit),
            )
        )
    if question.today is None and any(
        s.HasField("buffer") for s in question.problem.line.stations[:-1]
    ):
        result.warnings.append(
            "Today's buffer is given for some stations only, so there is no comparison with today. "
            "Write 0 where there is none."
        )
    return result


def _baselines(question: Question, found: Found) -> dict[str, Allocation]:
    space = question.space(sum(found.allocation))
    named = {
        "start": found.start,
        "today": question.today,
        "even": starting_allocation(START_RULE_EVEN, question.facts, space),
        "zero": question.facts.fewest_slots,
    }
    return {name: slots for name, slots in named.items() if slots is not None}


def _replicated(batch: list[Allocation], aim: Aim) -> Plan[dict[Allocation, list[float]]]:
    """Each allocation's replications: as many as the first one needs."""
    values: dict[Allocation, list[float]] = {slots: [] for slots in batch}
    run: Run | None = aim.run
    while run:
        measures: list[Measure] = yield Batch([Probe(slots, run) for slots in values], check=True)
        for own, measure in zip(values.values(), measures, strict=True):
            own += measure.values
        first = values[batch[0]]
        run = None if aim.is_reached(first) else aim.next_run(len(first))
    return values
