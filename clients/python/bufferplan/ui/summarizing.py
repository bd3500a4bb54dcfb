"""The verdict and figures of `summaries/` as messages, so that the page works out none itself."""

from collections.abc import Sequence
from typing import NamedTuple

from bufferplan.results import Estimate, Improvement, Plan
from bufferplan.summaries import answers, decision, figures
from bufferplan.summaries.figures import Figure
from bufferplan_api.errors import invalid
from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_api.v1 import files_pb2 as pb
from bufferplan_theory.statistics import paired

# Far beyond any result, and safe to square and to divide by each other.
_SMALLEST, _LARGEST = 1e-50, 1e50


class _Sample(NamedTuple):
    """One quantity of an evaluation."""

    estimate: Estimate
    replications: Sequence[float]


def of_plan(plan: Plan) -> pb.SummarizeResponse:
    items = [
        Figure(answers.slots_and_cost(point, plan.line), str(point.throughput))
        for point in plan.points
    ]
    items += [_improvement(each, plan) for each in plan.improvements]
    return pb.SummarizeResponse(
        verdict=decision.verdict(plan),
        keeps_today=decision.keeps_today(plan),
        figures=map(_message, decision.plan_figures(plan)),
        items=map(_message, items),
        remarks=[*decision.limit_remarks(plan), *answers.remarks(plan)],
    )


def _improvement(improvement: Improvement, plan: Plan) -> Figure:
    worth = []
    if improvement.earnings:
        worth.append(f"Earns {figures.absolute_change(improvement.earnings).text}.")
    slots = answers.equivalent_slots(improvement, plan)
    if slots and answers.is_beyond_buffers(improvement, plan):
        worth.append("No number of slots would gain as much.")
    elif slots and improvement.equivalent_slots:
        worth.append(f"Adding {slots} would gain as much.")
    change = figures.relative_change(improvement.gain, plan.throughput.mean)
    return Figure(improvement.description, " ".join(worth), change=change, better=1)


def of_evaluations(request: pb.SummarizeRequest) -> pb.SummarizeResponse:
    own, other = _samples(request.evaluation, "evaluation"), _samples(request.against, "against")
    precise = []
    if request.HasField("precise_against"):
        precise = _samples(request.precise_against, "precise_against")
    response = pb.SummarizeResponse()
    kinds = (figures.throughput, figures.wip, figures.lead_time)
    for index, (kind, sample, against) in enumerate(zip(kinds, own, other, strict=False)):
        value, base = sample.estimate, against.estimate
        difference = Estimate(*paired(sample.replications, against.replications), value.unit)
        if index < len(precise):
            base = precise[index].estimate
            value = min(value, _changed(base, difference), key=lambda each: each.half_width)
        response.figures.append(_message(kind(value, base, difference)))
    return response


def _changed(base: Estimate, difference: Estimate) -> Estimate:
    """Their sum. Adding the half-widths is safe however the two are correlated."""
    return Estimate(base.mean + difference.mean, base.half_width + difference.half_width, base.unit)


def _samples(evaluation: evaluator_pb2.Evaluation, field: str) -> list[_Sample]:
    """Its throughput, and then its WIP and lead time if it has them."""
    found, flow = [_sample(evaluation.throughput, evaluation.replications, field)], evaluation.flow
    if flow.HasField("lead_time"):
        found.append(_sample(flow.wip, flow.wip_replications, f"{field}.flow"))
        found.append(_sample(flow.lead_time, flow.lead_time_replications, f"{field}.flow"))
    return found


def _sample(estimate: line_pb2.Estimate, replications: Sequence[float], field: str) -> _Sample:
    if len(replications) < 2:
        raise invalid(field, "needs two or more replications. Send it as Evaluate gave it.")
    sizes = (estimate.mean, estimate.half_width, *map(abs, replications))
    if not all(size == 0 or _SMALLEST < size < _LARGEST for size in sizes):
        raise invalid(field, "has a number that no simulation gives. Send it as Evaluate gave it.")
    return _Sample(Estimate(estimate.mean, estimate.half_width, estimate.unit), replications)


def _message(figure: Figure) -> pb.Figure:
    return pb.Figure(
        title=figure.title,
        value=figure.value,
        base=figure.base,
        change=figure.change.text,
        sign=figure.change.sign,
        better=figure.better,
    )
