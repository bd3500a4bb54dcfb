"""How many parts a line made in a log's period, where nobody counted them."""

from collections.abc import Mapping
from typing import Any

from bufferplan.fitting.simulation.model import Model, Services

_ROUNDS = 8
_CLOSE = 5e-4
#: The least that a line makes, as a share of what its slowest station could make without stops.
_LEAST_EFFICIENCY = 0.05


def simulated_output(client: Services, model: Model, run: Mapping[str, Any]) -> tuple[float, float]:
    """The count at which the fitted line makes that very count; and its relative half-width.

    More parts mean longer MTBFs for the same stops, and so a line that makes more. But it makes
    less than in proportion, so there is one such count, and secants find it in a few rounds.
    """
    tightest = model.tightest
    parts = model.capacity(tightest)
    ideal = min(working / work for working, work in zip(model.working, model.work, strict=True))
    slope = model.down[tightest] / model.working[tightest]
    last = None
    for _ in range(_ROUNDS):
        line = model.as_it_ran(parts)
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
