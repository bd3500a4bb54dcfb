"""The extended recursion, for lines that are not plain. This module runs it.

batch.py builds the structs of state.py. A sweep (serial.py or nonserial.py) then visits every
station once, and moves it one part further. windows.py supplies the service times between sweeps.
"""

from collections.abc import Generator, Sequence

import numpy as np

from bufferplan_theory.work import sweeps_per_part, work_per_part
from evaluator_service.engines import totals
from evaluator_service.engines.compiler import structs
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.recursion.extended import nonserial, serial
from evaluator_service.engines.recursion.extended.batch import Batch
from evaluator_service.engines.recursion.extended.windows import advance
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import Snapshots, Totals

_SLICE_WORK = 3e7  # a few ms, which is how long an interactive request may have to wait
_SAMPLING = 2  # sampling costs about as much as simulating this many allocations


class _TooFarApart(Exception):
    """The allocations of a batch have drifted too far apart to share windows of samples."""


def snapshots(
    model: Model,
    seed: int,
    first_replication: int,
    slots: Integers,
    milestones: Sequence[float],
    by_time: bool = False,
    variant: str = "bare",
) -> Generator[None, None, Snapshots]:
    """The running sums at each milestone. The "bare" variant fills in only `time`.

    The milestones are ascending counts of good parts. With `by_time` they are times.
    """
    batch = Batch(model, seed, first_replication, slots, milestones, variant, by_time)
    try:
        yield from sweep(model, batch, variant)
    except _TooFarApart:
        alone = []
        for row in slots[:, np.newaxis]:
            own = yield from snapshots(
                model, seed, first_replication, row, milestones, by_time, variant
            )
            alone.append(own)
        return Snapshots._make(map(np.concatenate, zip(*alone, strict=True)))
    return Snapshots._make(batch.snapshots[name].copy() for name in Snapshots._fields)


def observe(
    model: Model,
    seed: int,
    first_replication: int,
    slots: Integers,
    milestones: Sequence[float],
    passed: Floats,
    by_time: bool = False,
) -> Generator[None, None, list[Totals]]:
    """Each lane's details between two milestones. `passed` is the `time` of their snapshots."""
    batch = Batch(
        model, seed, first_replication, slots[np.newaxis], milestones, "with_details", by_time
    )
    given = np.repeat(np.array(milestones, float)[:, np.newaxis], LANES, axis=1)
    (since, until), counts = (given, passed) if by_time else (passed, given)
    batch.lines["since"], batch.lines["until"] = since, until
    yield from sweep(model, batch, "with_details")

    [sums], downtimes, time = batch.totals, batch.downtimes["down"][0], until - since
    machine_time = np.zeros((len(model), len(totals.STATES), LANES))
    machine_time[:, totals.WORKING] = sums["working"] - sums["changeover"]
    for name in ("starved", "blocked", "off", "changeover"):
        machine_time[:, getattr(totals, name.upper())] = sums[name]
    modes = [len(station.modes) for station in model.facts.stations]
    np.add.at(machine_time[:, totals.DOWN], np.repeat(np.arange(len(model)), modes), downtimes)
    buffer_time = np.stack([sums[name][:-1] for name in ("level", "full", "empty")], 1)
    buffer_time[slots == 0, 1:] = time
    part_time = (sums["held"] + sums["level"]).cumsum(axis=0)[-1]
    [lead_time] = np.diff(batch.snapshots["lead_time"][0], axis=0)
    return [
        Totals(
            time[lane],
            int(counts[1, lane] - counts[0, lane]),
            machine_time[..., lane].clip(0),  # subtracting stops can leave -1e-16
            downtimes[:, lane].clip(0),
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
    """Sweep until all milestones are passed, or the windows have been refilled `most` times."""
    lines = structs.addresses(batch.lines)
    sweeps = (serial if model.facts.is_serial else nonserial).SWEEPS[variant].address
    work = work_per_part(model.facts) / sweeps_per_part(model.facts) * LANES * batch.windows.size
    step = max(int(_SLICE_WORK / work / (len(lines) + _SAMPLING)), 1)
    while most > 0 and (going := advance(batch.windows, lines, sweeps, min(step, most))):
        if going < 0:
            raise _TooFarApart
        lines, most = lines[:going], most - step
        yield
