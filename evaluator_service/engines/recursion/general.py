"""Runs the general recursion: for departure times, for WIP and lead time, or for the details."""

from collections.abc import Generator, Sequence

import numpy as np

from bufferplan_theory.work import sweeps_per_part, work_per_part
from evaluator_service.engines import totals
from evaluator_service.engines.compiler import frames
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.recursion import network, serial
from evaluator_service.engines.recursion.batch import Batch
from evaluator_service.engines.recursion.windows import advance
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.totals import Marks, Totals

_SLICE_WORK = 3e7  # a few ms: a slider's next request waits for so long
_SAMPLING = 2  # costs about as much as so many allocations


class _Stuck(Exception):
    """Allocations of a batch have drifted too far apart to share their windows."""


def departures(
    model: Model,
    seed: int,
    first_replication: int,
    slots: Integers,
    goals: Sequence[float],
    by_time: bool = False,
) -> Generator[None, None, Floats]:
    """When so many good parts have left, or how many have by these times. The goals rise.

    By [allocation, goal, lane].
    """
    return (yield from marks(model, seed, first_replication, slots, goals, by_time, "bare")).time


def marks(
    model: Model,
    seed: int,
    first_replication: int,
    slots: Integers,
    goals: Sequence[float],
    by_time: bool = False,
    variant: str = "counted",
) -> Generator[None, None, Marks]:
    """`departures`, with what WIP and lead time follow from."""
    batch = Batch(model, seed, first_replication, slots, goals, variant, by_time)
    try:
        yield from sweep(model, batch, variant)
    except _Stuck:
        alone = []
        for row in slots[:, np.newaxis]:
            own = yield from marks(model, seed, first_replication, row, goals, by_time, variant)
            alone.append(own)
        return Marks._make(map(np.concatenate, zip(*alone, strict=True)))
    return Marks._make(batch.marks[name].copy() for name in Marks._fields)


def observe(
    model: Model,
    seed: int,
    first_replication: int,
    slots: Integers,
    goals: Sequence[float],
    passed: Floats,
    by_time: bool = False,
) -> Generator[None, None, list[Totals]]:
    """All that happened in each lane between two goals, given their `departures`."""
    batch = Batch(model, seed, first_replication, slots[np.newaxis], goals, "observed", by_time)
    given = np.repeat(np.array(goals, float)[:, np.newaxis], LANES, axis=1)
    (since, until), counts = (given, passed) if by_time else (passed, given)
    batch.lines["since"], batch.lines["until"] = since, until
    yield from sweep(model, batch, "observed")

    [books], losses, time = batch.accounts, batch.losses["down"][0], until - since
    machine_time = np.zeros((len(model), len(totals.STATES), LANES))
    machine_time[:, totals.WORKING] = books["working"] - books["changeover"]
    for name in ("starved", "blocked", "off", "changeover"):
        machine_time[:, getattr(totals, name.upper())] = books[name]
    modes = [len(station.modes) for station in model.facts.stations]
    np.add.at(machine_time[:, totals.DOWN], np.repeat(np.arange(len(model)), modes), losses)
    buffer_time = np.stack([books[name][:-1] for name in ("level", "full", "empty")], 1)
    buffer_time[slots == 0, 1:] = time
    part_time = (books["held"] + books["level"]).cumsum(axis=0)[-1]
    [lead_time] = np.diff(batch.marks["lead_time"][0], axis=0)
    return [
        Totals(
            time[lane],
            int(counts[1, lane] - counts[0, lane]),
            machine_time[..., lane].clip(0),  # stops are subtracted, which leaves a rounding
            losses[:, lane].clip(0),
            np.zeros(len(model)),
            buffer_time[..., lane],
            part_time[lane],
            lead_time[lane],
        )
        for lane in range(LANES)
    ]


def sweep(
    model: Model, batch: Batch, variant: str, most: int = 2**62
) -> Generator[None, None, None]:
    """To the end, or for so many rounds of one window each."""
    lines = frames.addresses(batch.lines)
    sweeps = (serial if model.facts.is_serial else network).SWEEPS[variant].address
    work = work_per_part(model.facts) / sweeps_per_part(model.facts) * LANES * batch.windows.size
    step = max(int(_SLICE_WORK / work / (len(lines) + _SAMPLING)), 1)
    while most > 0 and (going := advance(batch.windows, lines, sweeps, min(step, most))):
        if going < 0:
            raise _Stuck
        lines, most = lines[:going], most - step
        yield
