"""The derivative of a plain line's run time by each buffer's size, in two passes.

A buffer of k + f slots blocks at a time between those of k and k + 1 slots. The forward pass
records which term won each maximum. The backward pass sends a weight from the last departure along
the winners (reverse-mode differentiation), and each winning blocking term adds its weight times
the gap between those two times to its buffer's derivative.

A run too long for one tape is cut into segments, and each is run again from a checkpoint when the
backward pass reaches it.
"""

from collections.abc import Generator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bufferplan_api.v1.line_pb2 import BLOCKING_BAS
from bufferplan_theory.run_length import Run
from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import (
    BYTES,
    LANES,
    Floats,
    Integers,
    Lanes,
    load,
    maximum,
    splat,
    store,
    where,
)
from evaluator_service.engines.recursion.plain import parts_per_slice
from evaluator_service.engines.recursion.plain.rings import (
    CURSOR,
    Rings,
    after,
    before,
    ring_lengths,
)
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.sampling.service_times import (
    Sampler,
    block_rows,
    load_block,
    new_sampler,
)
from evaluator_service.engines.totals import Derivatives

TAPE_CELLS = 2_000_000  # 34 bytes each
_GAP_BYTES = 4 * LANES
_ARRIVAL_WON, _ROOM_WON = range(2)


def differentiate(
    model: Model,
    run: Run,
    first_replication: int,
    slots: Integers,
    fractions: Floats,
    tape_cells: int = TAPE_CELLS,
) -> Generator[None, None, Derivatives]:
    count, after_service = len(model), model.blocking == BLOCKING_BAS
    sampler = new_sampler(model, run.seed, first_replication)
    lengths = ring_lengths(slots[np.newaxis], run.parts, 2)[0]
    times, weights = Rings(lengths), Rings(lengths)
    state = (times.memory, times.table, *sampler.progress)
    # Where rings are long, longer segments keep the checkpoints from outgrowing the tape.
    span = max(tape_cells // count, int((2 * run.parts * len(times.memory) / count) ** 0.5), 1)
    span = min(span, run.parts)
    gaps = np.empty((span * count, LANES), np.float32)
    winners = np.empty((span * count, 2), np.uint8)
    step = parts_per_slice(model, 8)

    def slices(start: int, stop: int) -> list[tuple[int, int]]:
        warmup = [run.warmup] if start < run.warmup < stop else []
        return list(pairwise(sorted({*range(start, stop, step), *warmup, stop})))

    snapshots = {0: np.zeros(LANES)}

    def forward(start: int, stop: int) -> Generator[None, None, None]:
        for first, end in slices(start, stop):
            cell = (first - start) * count
            tape = lanes.address(gaps[cell:]), winners[cell:]
            _forward(sampler, times.table, fractions, after_service, first, end, *tape)
            if end in (run.warmup, run.parts):
                snapshots[end] = times.latest()[-1]
            yield

    segments = list(pairwise([0, *range(run.parts, 0, -span)[::-1]]))
    checkpoints = []
    for segment in segments:
        checkpoints.append([array.copy() for array in state])
        yield from forward(*segment)

    derivatives = lanes.aligned_zeros(count)
    for start, stop in reversed(segments):
        for array, saved in zip(state, checkpoints.pop(), strict=True):
            array[...] = saved
        if stop < run.parts:
            yield from forward(start, stop)
        for first, end in reversed(slices(start, stop)):
            # The measured time is the last departure minus the departure that ends the warm-up.
            if end in (run.warmup, run.parts):
                last_station = weights.rows(weights.table[-1, CURSOR])
                weights.memory[last_station] += 1 if end == run.parts else -1
            cell = (first - start) * count
            tape = lanes.address(gaps[cell:]), winners[cell:]
            _backward(weights.table, fractions, end - first, *tape, lanes.address(derivatives))
            yield
    return Derivatives(snapshots[run.parts] - snapshots[run.warmup], derivatives[:-1])


@kernel
def _forward(
    sampler: Sampler,
    table: Integers,
    fractions: Floats,
    after_service: bool,
    done: int,
    until: int,
    gaps: int,
    winners: NDArray[np.uint8],
) -> None:
    cell = 0
    for first in range(done, until, block_rows(sampler)):
        rows = min(block_rows(sampler), until - first)
        load_block(sampler, first, rows)
        service_at = lanes.start_of(sampler.block)
        for _ in range(rows):
            arrival = splat(0.0)
            slot = table[0, CURSOR]
            free = load(slot)
            for downstream in range(1, len(table)):
                next_slot = table[downstream, CURSOR]
                next_free = load(next_slot)
                next_slot = table[downstream, CURSOR] = after(table, downstream, next_slot)
                near = load(after(table, downstream, next_slot))
                gap = load(next_slot) - near
                room = near + splat(fractions[downstream - 1]) * gap
                service, start = load(service_at), maximum(arrival, free)
                winners[cell, _ARRIVAL_WON] = arrival > free
                if after_service:
                    winners[cell, _ROOM_WON] = room > start + service
                    arrival = maximum(start + service, room)
                else:
                    winners[cell, _ROOM_WON] = room > start
                    arrival = maximum(start, room) + service
                lanes.store_float32(gaps + cell * _GAP_BYTES, gap)
                store(slot, arrival)
                slot, free, service_at, cell = next_slot, next_free, service_at + BYTES, cell + 1
            winners[cell, _ARRIVAL_WON] = arrival > free
            store(slot, maximum(arrival, free) + load(service_at))
            service_at, cell = service_at + BYTES, cell + 1


@inlined
def _accumulate(at: int, value: Lanes) -> None:
    store(at, load(at) + value)


@kernel
def _backward(
    table: Integers,
    fractions: Floats,
    rows: int,
    gaps: int,
    winners: NDArray[np.uint8],
    derivatives: int,
) -> None:
    last, zero = len(table) - 1, splat(0.0)
    cell = rows * len(table)
    for _ in range(rows):
        passed_up, far = zero, 0
        for station in range(last, -1, -1):
            cell -= 1
            slot = table[station, CURSOR]
            weight = load(slot)
            # Weights that have all but vanished are dropped: subnormal arithmetic is slow.
            weight = where(weight * weight > splat(1e-60), weight, zero)
            weight = weight + passed_up
            store(slot, zero)
            if station < last:
                blocked = where(winners[cell, _ROOM_WON], weight, zero)
                weight = where(winners[cell, _ROOM_WON], zero, weight)
                gap = lanes.load_float32(gaps + cell * _GAP_BYTES)
                _accumulate(derivatives + station * BYTES, blocked * gap)
                share = blocked * splat(fractions[station])
                _accumulate(far, share)
                _accumulate(after(table, station + 1, far), blocked - share)
            passed_up = where(winners[cell, _ARRIVAL_WON], weight, zero)
            earlier = table[station, CURSOR] = before(table, station, slot)
            _accumulate(earlier, where(winners[cell, _ARRIVAL_WON], zero, weight))
            far = slot
