"""Estimates how many parts a line made in a log's period, if the user gives no count."""

from collections.abc import Mapping
from typing import Any

from bufferplan.fitting.simulation.fitted_line import FittedLine, Services

_ROUNDS = 8
_CLOSE = 5e-4
#: The least that a line makes, as a share of what its slowest station could make without stops.
_LEAST_EFFICIENCY = 0.05


def simulated_output(
    client: Services, model: FittedLine, run: Mapping[str, Any]
) -> tuple[float, float]:
    """The count of parts that the line fitted to it reproduces, and its relative half-width.

    More parts mean longer MTBFs for the same stops, and so a line that makes more. But its output
    rises less than in proportion, so there is one fixed point. The secant method finds it in a few
    rounds.
    """
    bottleneck = model.bottleneck
    parts = model.capacity(bottleneck)
    ideal = min(working / work for working, work in zip(model.working, model.work, strict=True))
    ideal = min(ideal, model.facts.upper_bound * model.hours)  # a crew or manual work may set it
    slope = model.down[bottleneck] / model.working[bottleneck]
    last = None
    for _ in range(_ROUNDS):
        line = model.with_planned_stops(parts)
        throughput = client.evaluate_batch(line, [line.buffers], **run)[0].throughput
        made, noise = throughput.mean * model.hours, throughput.half_width / throughput.mean
        if last and abs(parts - last[0]) > 5 * noise * parts:
            slope = min(max((made - last[1]) / (parts - last[0]), 0), 0.95)
        last, step = (parts, made), (made - parts) / (1 - slope)
        parts = max(parts + step, parts / 4)
        if parts < _LEAST_EFFICIENCY * ideal:
            finding = "with these stops and today's buffers, the line would almost never run."
            raise model.too_much_downtime(finding, model.most_down)
        if abs(step) < max(_CLOSE, noise) * parts:
            break
    return parts, noise / (1 - slope)
