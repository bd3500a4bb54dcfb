"""Control variates, which correct a replication for having drawn more or less repair time.

The repairs that a station draws over a section of work have a known mean. How much an excess over
that mean delays the line is found by regression, over sections of the other seven replications of
the vector. The weights are independent of the replication's own draws, so the correction adds no
bias.
"""

import math

import numpy as np

from bufferplan_theory.run_length import Run
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.sampling.variates import (
    MODE_STEP,
    REPAIR,
    UPTIME,
    draw_run,
    stream_key,
)

_SECTIONS = 32
_MOST_CONTROLS = 32  # in a longer line, neighbours share one
_DRAWS = 64
_RIDGE = 1.01


def section_ends(run: Run) -> list[int]:
    """The counts of parts that divide the measured part of a run into equal sections."""
    measured = run.parts - run.warmup
    count = min(_SECTIONS, measured)
    return [run.warmup + measured * number // count for number in range(count + 1)]


def corrections(model: Model, run: Run, first_replication: int, lengths: Floats) -> Floats:
    """The time to subtract from each run, by [allocation, lane].

    `lengths` is the duration of each section, by [allocation, section, lane].
    """
    excess = _excess_repairs(model, run, first_replication, lengths.shape[1])
    count, found = excess.shape[2], np.zeros((len(lengths), LANES))
    _regress(excess, lengths, np.empty((count, count)), np.empty((2, count)), found)
    return found


def _excess_repairs(model: Model, run: Run, first_replication: int, sections: int) -> Floats:
    """By [lane, section, control]: the time under repair per machine, less its mean."""
    facts = model.facts
    # Failures on a machine's own time clock depend on how long the run takes, so their mean is not
    # known, and they are left out. So are unlike machines, whose shares of the work are not known.
    chosen = [
        (index, number, mode)
        for index, station in enumerate(facts.stations)
        for number, mode in enumerate(station.modes)
        if model.pools_failures(station) or not (mode.time_clock or len(station.kinds) > 1)
    ]
    excess = np.zeros((LANES, sections, min(len(chosen), _MOST_CONTROLS)))
    scratch = np.empty(_DRAWS, np.int64), np.empty((2, _DRAWS))
    for control, (index, number, mode) in enumerate(chosen):
        station, repairs = facts.stations[index], np.zeros((LANES, sections))
        clocks = 1 if model.pools_failures(station) else station.machines
        work = station.work / facts.yields[index] / clocks  # on each clock, per good part
        begin, width = run.warmup * work, (run.parts - run.warmup) * work / sections
        streams = run.seed, first_replication, model.first_station + index, clocks, number
        distributions = model.mode_distributions[index][number]
        _add_repairs(distributions, model.samples, streams, begin, width, *scratch, repairs)
        column = control * excess.shape[2] // len(chosen)
        excess[..., column] += (repairs - clocks * width * mode.loss) / station.machines
    return excess


@kernel
def _add_repairs(
    distributions: Floats,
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
            section, drawn = -begin / width, 0
            while section < repairs.shape[1]:
                for row, purpose in enumerate((UPTIME, REPAIR)):
                    key = stream_key(
                        seed, first + lane, station, machine, purpose + MODE_STEP * mode
                    )
                    draw_run(distributions[row], samples, key, drawn, bits, times[row])
                for n in range(_DRAWS):
                    section += times[0, n] / width
                    if 0 <= section < repairs.shape[1]:
                        repairs[lane, int(section)] += times[1, n]
                drawn += _DRAWS


# Written out, because a library's linear algebra rounds differently from one processor to the next.


@kernel
def _regress(excess: Floats, lengths: Floats, factor: Floats, scratch: Floats, out: Floats) -> None:
    sections, count = excess.shape[1:]
    means, weights = scratch[0], scratch[1]
    for lane in range(LANES):
        for i in range(count):
            means[i] = 0
            for n in range(sections, LANES * sections):
                means[i] += excess[(lane + n // sections) % LANES, n % sections, i]
            means[i] /= (LANES - 1) * sections
        _factorise(excess, lane, means, factor)
        for allocation in range(len(lengths)):
            for i in range(count):
                weights[i] = 0
            for other in range(LANES):
                if other == lane:
                    continue
                for n in range(sections):
                    for i in range(count):
                        weights[i] += (excess[other, n, i] - means[i]) * lengths[
                            allocation, n, other
                        ]
            _solve(factor, weights)
            for i in range(count):
                # A repair cannot speed the line up, nor delay it by more than its own length.
                weight = min(max(weights[i], 0.0), 1.0)
                for n in range(sections):
                    out[allocation, lane] += weight * excess[lane, n, i]


@inlined
def _factorise(excess: Floats, lane: int, means: Floats, factor: Floats) -> None:
    """Cholesky's factor of the other lanes' scatter matrix. A constant control gets no weight."""
    for i in range(len(means)):
        for j in range(i + 1):
            total = 0.0
            for other in range(LANES):
                if other == lane:
                    continue
                for n in range(excess.shape[1]):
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
