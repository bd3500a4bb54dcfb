"""The honest answer: the result and what it is compared with, on seeds the search never saw."""

from dataclasses import replace

from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import START_RULE_EVEN, Baseline, Result
from bufferplan_theory.run_length import Run, precision_warning, run_warnings
from bufferplan_theory.statistics import interval, paired
from optimizer_service.algorithms.search import Measure, Probe
from optimizer_service.algorithms.starts import starting_allocation
from optimizer_service.goals.allocate import Found
from optimizer_service.goals.plan import Batch, Plan
from optimizer_service.question import Question

_NEAR_BOTTLENECK = 0.99


def final_check(question: Question, found: Found, run: Run) -> Plan[Result]:
    facts, total = question.facts, sum(found.allocation)
    warnings = run_warnings(facts, total, run)
    if precision := question.problem.run.precision:
        [measure] = yield Batch([Probe(found.allocation, run, precision=precision)], check=True)
        run = replace(run, replications=len(measure.values))
        if interval(measure.values).half_width > precision * measure.mean:
            warnings.append(precision_warning(precision, run.replications))
    others = {
        "start": found.start,
        "today": question.today,
        "even": starting_allocation(START_RULE_EVEN, facts, question.space(total)),
        "zero": (0,) * len(found.allocation),
    }
    compared = {name: slots for name, slots in others.items() if slots is not None}
    measures: list[Measure] = yield Batch(
        [Probe(slots, run) for slots in (found.allocation, *compared.values())], check=True
    )
    best, unit = measures[0], facts.throughput_unit
    result = Result(
        allocation=line_pb2.Allocation(slots=found.allocation),
        throughput=interval(best.values).to_proto(unit),
        replications=best.values,
        stop_reason=found.stop_reason,
        unlimited_throughput=facts.upper_bound,
        bottleneck=facts.bottleneck.name,
        near_bottleneck_rate=best.mean >= _NEAR_BOTTLENECK * facts.upper_bound,
        tied=[line_pb2.Allocation(slots=slots) for slots in found.tied],
        search_run=found.run.to_proto(),
        check_run=run.to_proto(),
        warnings=warnings,
    )
    for (name, slots), measure in zip(compared.items(), measures[1:], strict=True):
        getattr(result, name).CopyFrom(
            Baseline(
                allocation=line_pb2.Allocation(slots=slots),
                throughput=interval(measure.values).to_proto(unit),
                gain=paired(best.values, measure.values).to_proto(unit),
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
