"""Settles a fitted line's operating times, and tries it against the observed output."""

import math
from collections.abc import Callable

from bufferplan.errors import AccessDenied, InvalidInput
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.results import Trust
from bufferplan.fitting.simulation.fitted_line import FittedLine, Services
from bufferplan.fitting.simulation.output import simulated_output
from bufferplan.fitting.simulation.resampling import resampled
from bufferplan.fitting.simulation.sharing import share_by_capacity, share_by_simulation
from bufferplan.line import Line
from bufferplan.linefiles.remarks import Remarks

#: The relative noise in a few weeks' output, around the mean that the same stops give.
_OUTPUT_NOISE = 0.01
_DISAGREEMENT = 0.02  # between the fitted and the observed throughput


def settle_operating(
    client: Services,
    model: FittedLine,
    line: Line,
    produced: float | None,
    choices: Choices,
    remarks: Remarks,
) -> tuple[float, float]:
    """Settle the model's operating times. Gives the parts made, and the times' relative margin."""
    parts, margins = produced or model.capacity(model.bottleneck), []
    if model.is_shared:
        share_by_capacity(model, parts)
        if not produced:
            parts = simulated_output(client, model, choices.run)[0]
        if line.buffers is not None:
            share_by_simulation(client, model, parts, choices.run, remarks)
        margins.append(_OUTPUT_NOISE)  # the shares, too, vary from one period to the next
    if produced:
        model.check_produced(produced)
    else:
        parts, noise = simulated_output(client, model, choices.run)
        margins += [noise, _OUTPUT_NOISE]
    return parts, math.hypot(*margins)


def trust_in(
    client: Services,
    model: FittedLine,
    produced: float,
    is_counted: bool,
    choices: Choices,
    remarks: Remarks,
    on_progress: Callable[[str], object],
) -> Trust:
    line = model.line(produced)
    today = best = line.buffers or ()
    if choices.resamples and len(today) > 1 and sum(today):
        on_progress("Searching for the best allocation")
        try:
            plan = client.optimize(line, seed=choices.run.get("seed"))
        except (InvalidInput, AccessDenied) as error:  # as for a token that may only read
            remarks.warn("No better allocation was sought", str(error))
        else:
            client.delete(plan.session)
            best = plan.allocation
    on_progress("Simulating the fitted line")
    fitted = client.evaluate_batch(line, [today, best], **choices.run)
    remarks.warnings += fitted[0].warnings
    with_planned_stops = None
    if model.has_own_planned_stops:
        with_planned_stops = client.evaluate_batch(
            model.with_planned_stops(produced), [today], **choices.run
        )[0]
    spread = gain = None
    if choices.resamples:
        spread, gain = resampled(client, model, produced, fitted, choices.resamples, on_progress)
    trust = Trust(
        fitted[0].throughput,
        with_planned_stops.throughput if with_planned_stops else None,
        produced / model.hours if is_counted else None,
        fitted[0].run,
        choices.resamples,
        spread,
        best if best != today else None,
        gain if best != today else None,
    )
    if abs(difference := trust.difference or 0) > _DISAGREEMENT:
        causes = (
            "The log may lack short stops, or the machines run slower than their cycle times."
            if difference > 0
            else "Some reasons may be waiting rather than failures, or cycle times too long."
        )
        if difference < 0 and (line.repairers or any(each.repair_crew for each in line.stations)):
            causes += " If the stops include the wait for a repairer, that wait counts twice."
        message = (
            f"makes {abs(difference):.1%} {'more' if difference > 0 else 'less'} than was observed"
        )
        remarks.warnings.append(
            f"The fitted line {message}. {causes} Check the buffers and hours too."
        )
    return trust
