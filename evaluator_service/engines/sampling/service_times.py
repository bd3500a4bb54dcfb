"""Samples service times for eight replications at once.

A part's service time is all the time that it needs on a machine: processing, rework, and the
repairs of any failures on the operating clock.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import BYTES, LANES, Floats, Integers, IntLanes
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.sampling.variates import (
    DETERMINISTIC,
    NONE,
    PROCESSING,
    REPAIR,
    REWORK,
    UPTIME,
    bits_of,
    draw,
    draw_many,
    draw_run,
    stream_key,
    uniform,
    with_rework,
)

_BLOCK_CELLS = 4096  # 256 KiB, which stays in a core's second-level cache
_AHEAD = 32  # failures that are drawn at a time


class Sampler(NamedTuple):
    """The state of sampling for a line. Each station's service times are drawn in order."""

    distributions: Floats
    samples: Floats
    keys: Integers  # [station, purpose, lane]
    rework: Floats  # [station]
    rework_keys: Integers  # [station, lane]
    drawn: Integers  # [station, lane]: how many service times have been drawn
    life: Floats  # [station, lane]: the work left before the next failure
    failures: Integers  # [station, lane]: how many there have been
    upcoming: Floats  # [station * lane, 2 * _AHEAD]: repairs, and the up time after each
    cached: Integers  # [station]: the address of its cached times, or 0 to sample them
    recording: Integers  # [station]: where to keep what is sampled, or 0
    bits: Integers  # scratch for one station's share of a block
    column: Floats  # the same
    block: Floats  # [part * station, lane]

    @property
    def progress(self) -> tuple[Floats | Integers, ...]:
        """The arrays that change during sampling, for a checkpoint."""
        return self.drawn, self.life, self.failures, self.upcoming


def new_sampler(model: Model, seed: int, first_replication: int, rows: int = 0) -> Sampler:
    """`rows` is the most that `sample` will be asked for. Leave it 0 to use `load_block`."""
    count = len(model)
    block = 0 if rows else min(max(_BLOCK_CELLS // count, 16), 256)
    sampler = Sampler(
        model.distributions,
        model.samples,
        keys=np.zeros((count, 3, LANES), np.int64),
        rework=np.array([station.rework for station in model.facts.stations]),
        rework_keys=np.zeros((count, LANES), np.int64),
        drawn=np.zeros((count, LANES), np.int64),
        life=lanes.aligned_zeros(count),
        failures=np.zeros((count, LANES), np.int64),
        upcoming=np.empty((count * LANES, 2 * _AHEAD)),
        cached=np.zeros(count, np.int64),
        recording=np.zeros(count, np.int64),
        bits=lanes.aligned_zeros(rows or block).reshape(-1).view(np.int64),
        column=lanes.aligned_zeros(rows or block).reshape(-1),
        block=lanes.aligned(np.empty, block * count),
    )
    _start(sampler, seed, first_replication, model.first_station)
    return sampler


@contextmanager
def cached_sampler(
    model: Model, seed: int, first_replication: int, parts: int, cache: SampleCache, eager: bool
) -> Iterator[Sampler]:
    """A sampler that reads from the cache where it can, and fills it where there is room."""
    sampler = new_sampler(model, seed, first_replication)
    kinds = model.distributions[..., 0]
    varying = (
        (kinds[:, PROCESSING] != DETERMINISTIC) | (kinds[:, UPTIME] != NONE) | (sampler.rework > 0)
    )
    stations = np.flatnonzero(varying).tolist()
    keys = [
        (model.fingerprints[index], model.first_station + index, seed, first_replication)
        for index in stations
    ]
    with cache.use(keys, parts, eager) as entries:
        for index, entry in zip(stations, entries, strict=True):
            if entry:
                (sampler.cached if entry.complete else sampler.recording)[index] = entry.address
        yield sampler


@kernel
def _start(sampler: Sampler, seed: int, first_replication: int, first_station: int) -> None:
    for station in range(len(sampler.distributions)):
        for lane in range(LANES):
            for purpose in range(3):
                sampler.keys[station, purpose, lane] = stream_key(
                    seed, first_replication + lane, first_station + station, 0, purpose
                )
            sampler.rework_keys[station, lane] = stream_key(
                seed, first_replication + lane, first_station + station, 0, REWORK
            )
            bits = bits_of(sampler.keys[station, UPTIME, lane], 0)
            sampler.life[station, lane] = draw(
                sampler.distributions[station, UPTIME], sampler.samples, bits
            )


@inlined
def block_rows(sampler: Sampler) -> int:
    return len(sampler.column) // LANES


@kernel
def load_block(sampler: Sampler, first: int, rows: int) -> None:
    """Put the service times of `rows` parts, from number `first`, into `sampler.block`."""
    count = len(sampler.distributions)
    for station in range(count):
        source = sampler.cached[station] + first * BYTES
        if not sampler.cached[station]:
            sample(sampler, station, lanes.splat_int(rows))
            source = lanes.start_of(sampler.column)
            if sampler.recording[station]:
                _copy(source, sampler.recording[station] + first * BYTES, BYTES, rows)
        _copy(source, lanes.start_of(sampler.block) + station * BYTES, count * BYTES, rows)


@inlined
def _copy(source: int, target: int, stride: int, rows: int) -> None:
    for row in range(rows):
        lanes.store(target + row * stride, lanes.load(source + row * BYTES))


@inlined
def sample(sampler: Sampler, station: int, wanted: IntLanes) -> None:
    """Put a station's next service times into `sampler.column`: `wanted` of them in each lane."""
    distribution, column = (
        sampler.distributions[station, PROCESSING],
        lanes.start_of(sampler.column),
    )
    rows, drawn_at = lanes.reduce_max(wanted), lanes.start_of(sampler.drawn) + station * BYTES
    drawn = lanes.load_ints(drawn_at)
    lanes.store(drawn_at, drawn + wanted)
    if distribution[0] == DETERMINISTIC:
        for row in range(rows):
            lanes.store(column + row * BYTES, lanes.splat(distribution[1]))
    else:
        keys = lanes.load_ints(lanes.start_of(sampler.keys[station, PROCESSING]))
        for row in range(rows):
            lanes.store(lanes.start_of(sampler.bits) + row * BYTES, bits_of(keys, drawn + row))
        draw_many(distribution, sampler.samples, sampler.bits, sampler.column[: rows * LANES])
    if sampler.rework[station]:
        _add_rework(sampler, station, drawn, rows)
    if sampler.distributions[station, UPTIME, 0] == NONE:
        return
    # Zero the surplus, or it would age the machine.
    for row in range(lanes.reduce_min(wanted), rows):
        at = column + row * BYTES
        lanes.store(at, lanes.where(wanted > row, lanes.load(at), lanes.splat(0.0)))
    at = lanes.start_of(sampler.life) + station * BYTES
    life = lanes.load(at)
    for row in range(rows):
        life -= lanes.load(column + row * BYTES)
        failing = life < 0
        while failing:
            lane = lanes.lowest_bit(failing)
            repair, uptime = _next_failure(sampler, station, lane)
            sampler.column[row * LANES + lane] += repair
            life = lanes.where(1 << lane, life + uptime, life)
            failing = life < 0
    lanes.store(at, life)


@inlined
def _add_rework(sampler: Sampler, station: int, drawn: IntLanes, rows: int) -> None:
    distribution, rework = sampler.distributions[station, PROCESSING], sampler.rework[station]
    keys = lanes.load_ints(lanes.start_of(sampler.rework_keys[station]))
    for row in range(rows):
        bits = bits_of(keys, drawn + row)
        again = uniform(bits_of(bits, 0)) < rework
        while again:
            lane = lanes.lowest_bit(again)
            again ^= 1 << lane
            at, own = row * LANES + lane, lanes.lane_of(bits, lane)
            sampler.column[at] = with_rework(
                distribution, sampler.samples, rework, own, sampler.column[at]
            )


@inlined
def _next_failure(sampler: Sampler, station: int, lane: int) -> tuple[float, float]:
    """The next failure's repair time, and the up time after it."""
    number, upcoming = sampler.failures[station, lane], sampler.upcoming[station * LANES + lane]
    sampler.failures[station, lane] = number + 1
    place = number & (_AHEAD - 1)
    if not place:
        distributions, keys, bits = (
            sampler.distributions[station],
            sampler.keys[station],
            sampler.bits,
        )
        draw_run(
            distributions[REPAIR],
            sampler.samples,
            keys[REPAIR, lane],
            number,
            bits,
            upcoming[:_AHEAD],
        )
        draw_run(
            distributions[UPTIME],
            sampler.samples,
            keys[UPTIME, lane],
            number + 1,
            bits,
            upcoming[_AHEAD:],
        )
    return upcoming[place], upcoming[_AHEAD + place]
