"""The most that a line can give within the limits on its buffers."""

from itertools import groupby

from bufferplan_api.errors import ApiError
from bufferplan_theory.statistics import exceeds, interval
from optimizer_service.algorithms.search import Measure, Probe
from optimizer_service.goals.plan import Batch, Plan
from optimizer_service.question import Question

_AS_GOOD_AS_NONE = 100_000  # a limit that would take long to simulate, and rules nothing out


def refuse_beyond_limits(question: Question) -> Plan[None]:
    """Fail at once if the target is clearly out of reach with every buffer at its limit.

    Unlimited buffers cut the line into stretches, of which the slowest sets the pace.
    """
    facts, upper = question.facts, question.space(0).upper
    if any(station.transfer_time_per_slot for station in facts.stations):
        return  # a longer conveyor can be worse than a shorter one
    probes = []
    for limited, buffers in groupby(range(len(upper)), lambda i: upper[i] < _AS_GOOD_AS_NONE):
        first, *others = buffers
        if limited:
            slots = upper[first : first + len(others) + 1]
            stands_alone = facts.has_sub_lines or len(slots) == len(upper)
            if stands_alone and sum(slots) <= question.most_slots:
                probes.append(Probe(slots, question.rough_run(sum(slots)), first))
    measures: list[Measure] = yield Batch(probes, check=True)
    for (slots, _, first, *_), measure in zip(probes, measures, strict=True):
        last = first + len(slots)
        mean, half_width = (facts.worth[last] * value for value in interval(measure.values))
        target = question.problem.target_throughput
        if exceeds(target, mean + 2 * half_width):
            raise ApiError(
                "OUT_OF_RANGE",
                f"The target of {target:g} cannot be reached: {sum(slots):,} slots from "
                f"{facts.stations[first].name} to {facts.stations[last].name} give {mean:.6g} ± "
                f"{half_width:.2g} {facts.throughput_unit}, and the limits on the buffers allow "
                "no more.",
            )
