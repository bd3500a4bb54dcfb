"""How many parts a line made in a log's period, where nobody counted them."""

from collections.abc import Mapping
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.fitting.simulation.model import Model, Services

_ROUNDS = 8
_CLOSE = 5e-4


def simulated_output(client: Services, model: Model, run: Mapping[str, Any]) -> tuple[float, float]:
    """The count at which the fitted line makes that very count; and its relative half-width.

    More parts mean longer MTBFs for the same stops, and so a line that makes more. But it makes
    less than in proportion, so there is one such count, and secants find it in a few rounds.
    """
    tightest = model.tightest
    if (parts := model.capacity(tightest)) <= 0:
        name = model.line(1).stations[tightest].name
        raise InvalidInput(("line", f"{name} was down for all of its working time."))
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
        if abs(step) < max(_CLOSE, noise) * parts:
            break
    return parts, noise / (1 - slope)
