"""The upcoming service times, sampled once and shared by all allocations of a batch.

Each station has a circular window of them. If scrap lets a station's lanes drift apart, each lane
has its own window, which is refilled only as far as that lane has come.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import BYTES, LANES, Floats, Integers, IntLanes
from evaluator_service.engines.compiler.structs import cast_to, nth
from evaluator_service.engines.recursion.extended.state import DIVERGED, Line, Station
from evaluator_service.engines.recursion.extended.work import started
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.sampling.service_times import Sampler, new_sampler, sample
from evaluator_service.engines.sampling.variates import NONE, UPTIME

_line_at = cast_to(Line)


class Windows(NamedTuple):
    sampler: Sampler
    size: int  # a power of two
    diverged: NDArray[np.bool_]  # [station]
    starts: Integers  # [station, lane]: addresses
    memory: Floats

    @staticmethod
    def of(
        model: Model, seed: int, first_replication: int, with_failures: NDArray[np.bool_]
    ) -> "Windows":
        count = len(model)
        size = 128 if count <= 64 else 64 if count <= 256 else 32
        distributions = model.distributions.copy()
        distributions[~with_failures, UPTIME] = NONE
        sampler = new_sampler(
            replace(model, distributions=distributions), seed, first_replication, size
        )
        facts = model.facts
        scraps = np.array([station.scrap > 0 for station in facts.stations])
        diverged = scraps.cumsum() > scraps
        # There, a lane that falls behind also holds up the stations before it.
        if not facts.is_serial:
            parallel = any(station.machines > 1 for station in facts.stations)
            diverged[:] = scraps.any() or bool(facts.pallets and parallel)
        # The spare rows keep the windows from all falling into the same sets of the cache.
        rows = size + LANES + 1
        memory = lanes.aligned_zeros(count * rows)
        apart = np.where(diverged, 8 * size + BYTES, 8)[:, np.newaxis] * np.arange(LANES)
        starts = lanes.address(memory) + rows * BYTES * np.arange(count)[:, np.newaxis] + apart
        return Windows(sampler, size, diverged, starts, memory)


@inlined
def _started(s: Station) -> IntLanes:
    return started(s, s.stages & DIVERGED != 0)


@inlined
def _drawn(windows: Windows, index: int) -> IntLanes:
    return lanes.load_ints(lanes.start_of(windows.sampler.drawn) + index * BYTES)


@inlined
def _headroom(windows: Windows, line: Line) -> int:
    """How many sweeps a line can make before one of its windows might run out."""
    left = lanes.splat_int(windows.size)
    for index in range(line.count):
        left = lanes.minimum(left, _drawn(windows, index) - _started(nth(line.stations, index)))
    sweeps: int = lanes.reduce_min(left)
    return sweeps


@inlined
def _refill(windows: Windows, lines: Integers) -> None:
    """Replace the service times that all of these allocations have used."""
    column, last = lanes.start_of(windows.sampler.column), windows.size - 1
    for index in range(len(windows.starts)):
        used = drawn = _drawn(windows, index)
        for line in lines:
            used = lanes.minimum(used, _started(nth(_line_at(line).stations, index)))
        wanted = used + windows.size - drawn
        sample(windows.sampler, index, wanted)
        if not windows.diverged[index]:
            first = lanes.lane_of(drawn, 0)
            for row in range(lanes.lane_of(wanted, 0)):
                at = windows.starts[index, 0] + ((first + row) & last) * BYTES
                lanes.store(at, lanes.load(column + row * BYTES))
            continue
        for lane in range(LANES):
            first, start = lanes.lane_of(drawn, lane), windows.starts[index, lane]
            for row in range(lanes.lane_of(wanted, lane)):
                service = lanes.peek(column + row * BYTES + 8 * lane)
                lanes.poke(start + ((first + row) & last) * 8, service)


@kernel
def advance(windows: Windows, lines: Integers, sweeps: int, rounds: int) -> int:
    """Refill the windows and run the routine `sweeps` on each allocation, `rounds` times over.

    Returns how many allocations are unfinished, and moves those to the front of `lines`. Returns -1
    if none of them can move, because they are too far apart for one window.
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
