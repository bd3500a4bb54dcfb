"""Each part's time on each machine, repairs included, for eight replications at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import BYTES, LANES, Floats, Integers
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.sampling.variates import (
    DETERMINISTIC,
    NONE,
    PROCESSING,
    REPAIR,
    UPTIME,
    bits_of,
    draw,
    draw_many,
    stream_key,
)

_BLOCK_CELLS = 4096  # 256 KiB, which stays in a core's second-level cache


class Stays(NamedTuple):
    """Where a line's stays come from. Blocks must be loaded in order."""

    laws: Floats
    samples: Floats
    keys: Integers  # [station, purpose, lane]
    life: Floats  # [station, lane]: the work left before the next failure
    failures: Integers  # [station, lane]: how many there have been
    cached: Integers  # [station]: the address of its stays, or 0 to sample them
    recording: Integers  # [station]: where to keep what is sampled, or 0
    bits: Integers  # scratch for one station's share of a block
    column: Floats  # the same
    block: Floats  # [part * station, lane]


def new_stays(model: Model, seed: int, first_replication: int) -> Stays:
    count = len(model)
    rows = min(max(_BLOCK_CELLS // count, 16), 256)
    stays = Stays(
        model.laws,
        model.samples,
        keys=np.zeros((count, 3, LANES), np.int64),
        life=lanes.aligned_zeros(count),
        failures=np.zeros((count, LANES), np.int64),
        cached=np.zeros(count, np.int64),
        recording=np.zeros(count, np.int64),
        bits=lanes.aligned_zeros(rows).reshape(-1).view(np.int64),
        column=lanes.aligned_zeros(rows).reshape(-1),
        block=lanes.aligned(np.empty, rows * count),
    )
    _start(stays, seed, first_replication, model.first_station)
    return stays


@contextmanager
def cached_stays(
    model: Model, seed: int, first_replication: int, parts: int, cache: SampleCache
) -> Iterator[Stays]:
    """Stays that come from the cache where it has them, and go into it where it has room."""
    stays = new_stays(model, seed, first_replication)
    kinds = model.laws[..., 0]
    varying = (kinds[:, PROCESSING] != DETERMINISTIC) | (kinds[:, UPTIME] != NONE)
    stations = np.flatnonzero(varying).tolist()
    keys = [
        (model.fingerprints[index], model.first_station + index, seed, first_replication)
        for index in stations
    ]
    with cache.use(keys, parts) as entries:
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
            _sample(stays, station, first, rows)
            source = lanes.start_of(stays.column)
            if stays.recording[station]:
                _copy(source, stays.recording[station] + first * BYTES, BYTES, rows)
        _copy(source, lanes.start_of(stays.block) + station * BYTES, count * BYTES, rows)


@inlined
def _copy(source: int, target: int, stride: int, rows: int) -> None:
    for row in range(rows):
        lanes.store(target + row * stride, lanes.load(source + row * BYTES))


@inlined
def _sample(stays: Stays, station: int, first: int, rows: int) -> None:
    law, column = stays.laws[station, PROCESSING], lanes.start_of(stays.column)
    if law[0] == DETERMINISTIC:
        for row in range(rows):
            lanes.store(column + row * BYTES, lanes.splat(law[1]))
    else:
        # The keys are first laid out for every row, so that the loop after it vectorises.
        keys, bits = lanes.start_of(stays.keys[station, PROCESSING]), stays.bits
        for row in range(rows):
            lanes.store(lanes.start_of(bits) + row * BYTES, lanes.load(keys))
        for n in range(rows * LANES):
            bits[n] = bits_of(bits[n], first + (n >> 3))
        draw_many(law, stays.samples, stays.bits, stays.column[: rows * LANES])
    if stays.laws[station, UPTIME, 0] == NONE:
        return
    at = lanes.start_of(stays.life) + station * BYTES
    life = lanes.load(at)
    for row in range(rows):
        work = lanes.load(column + row * BYTES)
        failing = lanes.greater(work, life)
        life = lanes.subtract(life, work)
        if failing:
            lanes.store(at, life)
            _add_repairs(stays, station, row, failing)
            life = lanes.load(at)
    lanes.store(at, life)


@inlined
def _add_repairs(stays: Stays, station: int, row: int, failing: int) -> None:
    """Repair each lane whose life has run below zero, until it has outlasted the part."""
    laws, keys = stays.laws[station], stays.keys[station]
    while failing:
        lane = lanes.lowest_bit(failing)
        failing ^= 1 << lane
        life, failures = stays.life[station, lane], stays.failures[station, lane]
        stay = stays.column[row * LANES + lane]
        while life < 0:
            stay += draw(laws[REPAIR], stays.samples, bits_of(keys[REPAIR, lane], failures))
            failures += 1
            life += draw(laws[UPTIME], stays.samples, bits_of(keys[UPTIME, lane], failures))
        stays.life[station, lane], stays.failures[station, lane] = life, failures
        stays.column[row * LANES + lane] = stay
