"""Control variates: a replication's time, less what its luck with failures explains.

The repairs that a station draws over a stretch of work have a known mean. How much of an excess
the line passes on is found by regression, over stretches of the other seven replications of the
vector. As the weights owe nothing to a replication's own draws, its correction has mean 0.
"""

import math

import numpy as np

from bufferplan_theory.run_length import Run
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.sampling.variates import (
    MODE_STEP,
    REPAIR,
    UPTIME,
    draw_run,
    stream_key,
)

_STRETCHES = 32
_MOST_CONTROLS = 32  # in a longer line, neighbours share one
_DRAWS = 64
_RIDGE = 1.01


def stretch_ends(run: Run) -> list[int]:
    """The counts of parts that divide what a replication measures."""
    measured = run.parts - run.warmup
    count = min(_STRETCHES, measured)
    return [run.warmup + measured * number // count for number in range(count + 1)]


def corrections(model: Model, run: Run, first_replication: int, lengths: Floats) -> Floats:
    """By [allocation, lane], from how long each stretch took, by [allocation, stretch, lane]."""
    excess = _excess_repairs(model, run, first_replication, lengths.shape[1])
    count, found = excess.shape[2], np.zeros((len(lengths), LANES))
    _regress(excess, lengths, np.empty((count, count)), np.empty((2, count)), found)
    return found


def _excess_repairs(model: Model, run: Run, first_replication: int, stretches: int) -> Floats:
    """By [lane, stretch, control]: the time under repair per machine, less its mean."""
    facts = model.facts
    # A machine's own time clock runs by the line's progress, so no mean is known for it.
    chosen = [
        (index, number, mode)
        for index, station in enumerate(facts.stations)
        for number, mode in enumerate(station.modes)
        if model.pools(station) or not mode.time_clock
    ]
    excess = np.zeros((LANES, stretches, min(len(chosen), _MOST_CONTROLS)))
    scratch = np.empty(_DRAWS, np.int64), np.empty((2, _DRAWS))
    for control, (index, number, mode) in enumerate(chosen):
        station, repairs = facts.stations[index], np.zeros((LANES, stretches))
        clocks = 1 if model.pools(station) else station.machines
        work = station.work / facts.yields[index] / clocks  # on a clock, for a good part
        begin, width = run.warmup * work, (run.parts - run.warmup) * work / stretches
        streams = run.seed, first_replication, model.first_station + index, clocks, number
        laws = model.mode_laws[index][number]
        _add_repairs(laws, model.samples, streams, begin, width, *scratch, repairs)
        column = control * excess.shape[2] // len(chosen)
        excess[..., column] += (repairs - clocks * width * mode.loss) / station.machines
    return excess


@kernel
def _add_repairs(
    laws: Floats,
    samples: Floats,
    streams: tuple[int, int, int, int, int],
    begin: float,
    width: float,
    bits: Integers,
    times: Floats,
    repairs: Floats,
) -> None:
    seed, first, station, clocks, mode = streams
    for lane in range(LANES):
        for machine in range(clocks):
            stretch, drawn = -begin / width, 0
            while stretch < repairs.shape[1]:
                for row, purpose in enumerate((UPTIME, REPAIR)):
                    key = stream_key(
                        seed, first + lane, station, machine, purpose + MODE_STEP * mode
                    )
                    draw_run(laws[row], samples, key, drawn, bits, times[row])
                for n in range(_DRAWS):
                    stretch += times[0, n] / width
                    if 0 <= stretch < repairs.shape[1]:
                        repairs[lane, int(stretch)] += times[1, n]
                drawn += _DRAWS


# Written out, because a library's linear algebra rounds differently from one processor to the next.


@kernel
def _regress(excess: Floats, lengths: Floats, factor: Floats, scratch: Floats, out: Floats) -> None:
    stretches, count = excess.shape[1:]
    means, weights = scratch[0], scratch[1]
    for lane in range(LANES):
        for i in range(count):
            means[i] = 0
            for n in range(stretches, LANES * stretches):
                means[i] += excess[(lane + n // stretches) % LANES, n % stretches, i]
            means[i] /= (LANES - 1) * stretches
        _factorise(excess, lane, means, factor)
        for allocation in range(len(lengths)):
            for i in range(count):
                weights[i] = 0
            for other in range(LANES):
                for n in range(stretches * (other != lane)):
                    for i in range(count):
                        weights[i] += (excess[other, n, i] - means[i]) * lengths[
                            allocation, n, other
                        ]
            _solve(factor, weights)
            for i in range(count):
                # A repair cannot speed the line up, nor delay it by more than its own length.
                weight = min(max(weights[i], 0.0), 1.0)
                for n in range(stretches):
                    out[allocation, lane] += weight * excess[lane, n, i]


@inlined
def _factorise(excess: Floats, lane: int, means: Floats, factor: Floats) -> None:
    """Cholesky's factor of the other lanes' scatter matrix. A constant control gets no weight."""
    for i in range(len(means)):
        for j in range(i + 1):
            total = 0.0
            for other in range(LANES):
                for n in range(excess.shape[1] * (other != lane)):
                    total += (excess[other, n, i] - means[i]) * (excess[other, n, j] - means[j])
            constant = i == j and total <= 1e-12 * means[i] ** 2
            total *= _RIDGE if i == j else 1.0
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if i == j:
                factor[i, i] = math.inf if constant else math.sqrt(total)
            else:
                factor[i, j] = total / factor[j, j]


@inlined
def _solve(factor: Floats, values: Floats) -> None:
    for i in range(len(values)):
        for k in range(i):
            values[i] -= factor[i, k] * values[k]
        values[i] /= factor[i, i]
    for i in range(len(values) - 1, -1, -1):
        for k in range(i + 1, len(values)):
            values[i] -= factor[k, i] * values[k]
        values[i] /= factor[i, i]
