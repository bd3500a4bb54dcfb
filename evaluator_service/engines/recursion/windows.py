"""The stays that the general recursion is about to use, shared by the allocations of a batch.

Each station has a circular window. Where scrap lets its lanes drift apart, each lane has a window
of its own, and is sampled only as far as it has come.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import nth, opener
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import BYTES, LANES, Floats, Integers, Wholes
from evaluator_service.engines.recursion.state import RAGGED, Line, Station
from evaluator_service.engines.recursion.work import started
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.sampling.stays import Stays, new_stays, sample
from evaluator_service.engines.sampling.variates import NONE, UPTIME

_line_at = opener(Line)


class Windows(NamedTuple):
    stays: Stays
    size: int  # a power of two
    ragged: NDArray[np.bool_]  # [station]
    starts: Integers  # [station, lane]: addresses
    memory: Floats

    @staticmethod
    def of(
        model: Model, seed: int, first_replication: int, with_failures: NDArray[np.bool_]
    ) -> "Windows":
        count = len(model)
        size = 128 if count <= 64 else 64 if count <= 256 else 32
        laws = model.laws.copy()
        laws[~with_failures, UPTIME] = NONE
        stays = new_stays(replace(model, laws=laws), seed, first_replication, size)
        facts = model.facts
        scraps = np.array([station.scrap > 0 for station in facts.stations])
        ragged = scraps.cumsum() > scraps
        if not facts.is_serial:  # there a lane's hold-up reaches upstream too
            parallel = any(station.machines > 1 for station in facts.stations)
            ragged[:] = scraps.any() or bool(facts.pallets and parallel)
        # The spare rows keep the windows from all falling into the same sets of the cache.
        rows = size + LANES + 1
        memory = lanes.aligned_zeros(count * rows)
        apart = np.where(ragged, 8 * size + BYTES, 8)[:, np.newaxis] * np.arange(LANES)
        starts = lanes.address(memory) + rows * BYTES * np.arange(count)[:, np.newaxis] + apart
        return Windows(stays, size, ragged, starts, memory)


@inlined
def _started(s: Station) -> Wholes:
    return started(s, s.stages & RAGGED != 0)


@inlined
def _drawn(windows: Windows, index: int) -> Wholes:
    return lanes.load_wholes(lanes.start_of(windows.stays.drawn) + index * BYTES)


@inlined
def _headroom(windows: Windows, line: Line) -> int:
    """How many sweeps a line can make before one of its windows might run out."""
    left = lanes.splat_whole(windows.size)
    for index in range(line.count):
        left = lanes.minimum(left, _drawn(windows, index) - _started(nth(line.stations, index)))
    sweeps: int = lanes.least(left)
    return sweeps


@inlined
def _refill(windows: Windows, lines: Integers) -> None:
    """Replace the stays that all of these lines have used."""
    column, last = lanes.start_of(windows.stays.column), windows.size - 1
    for index in range(len(windows.starts)):
        used = drawn = _drawn(windows, index)
        for line in lines:
            used = lanes.minimum(used, _started(nth(_line_at(line).stations, index)))
        wanted = used + windows.size - drawn
        sample(windows.stays, index, wanted)
        if not windows.ragged[index]:
            first = lanes.lane_of(drawn, 0)
            for row in range(lanes.lane_of(wanted, 0)):
                at = windows.starts[index, 0] + ((first + row) & last) * BYTES
                lanes.store(at, lanes.load(column + row * BYTES))
            continue
        for lane in range(LANES):
            first, start = lanes.lane_of(drawn, lane), windows.starts[index, lane]
            for row in range(lanes.lane_of(wanted, lane)):
                stay = lanes.peek(column + row * BYTES + 8 * lane)
                lanes.poke(start + ((first + row) & last) * 8, stay)


@kernel
def advance(windows: Windows, lines: Integers, sweeps: int, rounds: int) -> int:
    """Refill the windows and let each line use them up, so many times, by the routine `sweeps`.

    Returns how many lines have further to go, which then come first; or -1 if none of them can.
    """
    going = len(lines)
    for _ in range(rounds):
        _refill(windows, lines[:going])
        progress = 0
        for n in range(going - 1, -1, -1):
            count = _headroom(windows, _line_at(lines[n]))
            progress += count
            if not lanes.call(sweeps, lines[n], count, 0):
                going -= 1
                lines[n], lines[going] = lines[going], lines[n]
        if not (going and progress):
            return -1 if going else 0
    return going
