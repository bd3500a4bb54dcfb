"""Each part's time on each machine, repairs included, for eight replications at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import BYTES, LANES, Floats, Integers, Wholes
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.laws import Model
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


class Stays(NamedTuple):
    """Where a line's stays come from. Each station's are drawn in order."""

    laws: Floats
    samples: Floats
    keys: Integers  # [station, purpose, lane]
    rework: Floats  # [station]
    rework_keys: Integers  # [station, lane]
    drawn: Integers  # [station, lane]: how many stays there have been
    life: Floats  # [station, lane]: the work left before the next failure
    failures: Integers  # [station, lane]: how many there have been
    upcoming: Floats  # [station * lane, 2 * _AHEAD]: repairs, and the up time after each
    cached: Integers  # [station]: the address of its stays, or 0 to sample them
    recording: Integers  # [station]: where to keep what is sampled, or 0
    bits: Integers  # scratch for one station's share of a block
    column: Floats  # the same
    block: Floats  # [part * station, lane]

    @property
    def progress(self) -> tuple[Floats | Integers, ...]:
        """All that changes as stays are drawn."""
        return self.drawn, self.life, self.failures, self.upcoming


def new_stays(model: Model, seed: int, first_replication: int, rows: int = 0) -> Stays:
    """`rows` is the most that `sample` will be asked for. Without it, blocks can be loaded."""
    count = len(model)
    block = 0 if rows else min(max(_BLOCK_CELLS // count, 16), 256)
    stays = Stays(
        model.laws,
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
    _start(stays, seed, first_replication, model.first_station)
    return stays


@contextmanager
def cached_stays(
    model: Model, seed: int, first_replication: int, parts: int, cache: SampleCache, eager: bool
) -> Iterator[Stays]:
    """Stays that come from the cache where it has them, and go into it where it has room."""
    stays = new_stays(model, seed, first_replication)
    kinds = model.laws[..., 0]
    varying = (
        (kinds[:, PROCESSING] != DETERMINISTIC) | (kinds[:, UPTIME] != NONE) | (stays.rework > 0)
    )
    stations = np.flatnonzero(varying).tolist()
    keys = [
        (model.fingerprints[index], model.first_station + index, seed, first_replication)
        for index in stations
    ]
    with cache.use(keys, parts, eager) as entries:
        for index, entry in zip(stations, entries, strict=True):
            if entry:
                (stays.cached if entry.complete else stays.recording)[index] = entry.address
        yield stays


@kernel
def _start(stays: Stays, seed: int, first_replication: int, first_station: int) -> None:
    for station in range(len(stays.laws)):
        for lane in range(LANES):
            for purpose in range(3):
                stays.keys[station, purpose, lane] = stream_key(
                    seed, first_replication + lane, first_station + station, 0, purpose
                )
            stays.rework_keys[station, lane] = stream_key(
                seed, first_replication + lane, first_station + station, 0, REWORK
            )
            bits = bits_of(stays.keys[station, UPTIME, lane], 0)
            stays.life[station, lane] = draw(stays.laws[station, UPTIME], stays.samples, bits)


@inlined
def block_rows(stays: Stays) -> int:
    return len(stays.column) // LANES


@kernel
def load_block(stays: Stays, first: int, rows: int) -> None:
    """Put the stays of `rows` parts, from number `first`, into `stays.block`."""
    count = len(stays.laws)
    for station in range(count):
        source = stays.cached[station] + first * BYTES
        if not stays.cached[station]:
            sample(stays, station, lanes.splat_whole(rows))
            source = lanes.start_of(stays.column)
            if stays.recording[station]:
                _copy(source, stays.recording[station] + first * BYTES, BYTES, rows)
        _copy(source, lanes.start_of(stays.block) + station * BYTES, count * BYTES, rows)


@inlined
def _copy(source: int, target: int, stride: int, rows: int) -> None:
    for row in range(rows):
        lanes.store(target + row * stride, lanes.load(source + row * BYTES))


@inlined
def sample(stays: Stays, station: int, wanted: Wholes) -> None:
    """Put a station's next stays into `stays.column`, so many in each lane."""
    law, column = stays.laws[station, PROCESSING], lanes.start_of(stays.column)
    rows, drawn_at = lanes.most(wanted), lanes.start_of(stays.drawn) + station * BYTES
    drawn = lanes.load_wholes(drawn_at)
    lanes.store(drawn_at, drawn + wanted)
    if law[0] == DETERMINISTIC:
        for row in range(rows):
            lanes.store(column + row * BYTES, lanes.splat(law[1]))
    else:
        keys = lanes.load_wholes(lanes.start_of(stays.keys[station, PROCESSING]))
        for row in range(rows):
            lanes.store(lanes.start_of(stays.bits) + row * BYTES, bits_of(keys, drawn + row))
        draw_many(law, stays.samples, stays.bits, stays.column[: rows * LANES])
    if stays.rework[station]:
        _add_rework(stays, station, drawn, rows)
    if stays.laws[station, UPTIME, 0] == NONE:
        return
    for row in range(lanes.least(wanted), rows):  # what is not wanted must not age a machine
        at = column + row * BYTES
        lanes.store(at, lanes.where(wanted > row, lanes.load(at), lanes.splat(0.0)))
    at = lanes.start_of(stays.life) + station * BYTES
    life = lanes.load(at)
    for row in range(rows):
        life -= lanes.load(column + row * BYTES)
        failing = life < 0
        while failing:
            lane = lanes.lowest_bit(failing)
            repair, uptime = _next_failure(stays, station, lane)
            stays.column[row * LANES + lane] += repair
            life = lanes.where(1 << lane, life + uptime, life)
            failing = life < 0
    lanes.store(at, life)


@inlined
def _add_rework(stays: Stays, station: int, drawn: Wholes, rows: int) -> None:
    law, rework = stays.laws[station, PROCESSING], stays.rework[station]
    keys = lanes.load_wholes(lanes.start_of(stays.rework_keys[station]))
    for row in range(rows):
        bits = bits_of(keys, drawn + row)
        again = uniform(bits_of(bits, 0)) < rework
        while again:
            lane = lanes.lowest_bit(again)
            again ^= 1 << lane
            at, own = row * LANES + lane, lanes.lane_of(bits, lane)
            stays.column[at] = with_rework(law, stays.samples, rework, own, stays.column[at])


@inlined
def _next_failure(stays: Stays, station: int, lane: int) -> tuple[float, float]:
    """Its repair, and the up time after it."""
    number, upcoming = stays.failures[station, lane], stays.upcoming[station * LANES + lane]
    stays.failures[station, lane] = number + 1
    place = number & (_AHEAD - 1)
    if not place:
        laws, keys, bits = stays.laws[station], stays.keys[station], stays.bits
        draw_run(laws[REPAIR], stays.samples, keys[REPAIR, lane], number, bits, upcoming[:_AHEAD])
        draw_run(
            laws[UPTIME], stays.samples, keys[UPTIME, lane], number + 1, bits, upcoming[_AHEAD:]
        )
    return upcoming[place], upcoming[_AHEAD + place]
