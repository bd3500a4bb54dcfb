"""The recursion for plain lines: single machines on the operating clock, with no scrap.

With S a part's service time (repairs included) and K the slots, part j leaves station i at

    bas       D[j,i] = max(max(D[j,i-1], D[j-1,i]) + S[j,i], D[j-K[i]-1,i+1])
    bbs-po    D[j,i] = max(D[j,i-1], D[j-1,i], D[j-K[i]-1,i+1]) + S[j,i]
    bbs-pno   D[j,i] = max(D[j,i-1], R[j,i]) + S[j,i],  R[j,i] = max(D[j-1,i], R[j-K[i],i+1])

where R is the time at which a machine is ready to take the part. Every allocation of a batch runs
over one block of S while that block is still in the processor's cache.
"""

from collections.abc import Generator, Sequence

import numpy as np

from bufferplan_api.v1.line_pb2 import BLOCKING_BAS, BLOCKING_BBS_PNO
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
    store,
)
from evaluator_service.engines.recursion.plain.rings import CURSOR, Rings, after, ring_lengths
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.sampling.service_times import (
    Sampler,
    block_rows,
    cached_sampler,
    load_block,
)
from evaluator_service.engines.totals import Snapshots

_SLICE_WORK = 1.5e8  # about 30 ms
_SAMPLE_WORK = 10
_WORTH_KEEPING = 8  # allocations: for a batch this large, caching its samples costs little
_FAILURE_WORK = 150


class Recursion:
    """Several allocations of one line, advancing together."""

    def __init__(self, model: Model, sampler: Sampler, slots: Integers, parts: int) -> None:
        self.done = 0
        self._blocking, self._sampler = model.blocking, sampler
        self._rings = Rings(ring_lengths(slots, parts, 1))
        # Under bbs-pno the rings hold R, so D needs a place of its own.
        self._departures = lanes.aligned_zeros(len(slots) * len(model))
        #: By [allocation, lane]: the sum of the lead times of the parts that have left.
        self.lead_time = lanes.aligned_zeros(len(slots))

    def advance(self, parts: int) -> None:
        """Simulate until this many parts have left the line."""
        kept = lanes.address(self._departures), lanes.address(self.lead_time)
        _advance(self._sampler, self._rings.table, *kept, self._blocking, self.done, parts)
        self.done = parts

    def departures(self) -> Floats:
        """When the latest part left, by [allocation, station, lane]."""
        if self._blocking == BLOCKING_BBS_PNO:
            return self._departures.reshape(len(self._rings.table), -1, LANES).copy()
        return self._rings.latest()


def snapshots(
    model: Model,
    seed: int,
    first_replication: int,
    slots: Integers,
    counts: Sequence[int],
    cache: SampleCache,
) -> Generator[None, None, Snapshots]:
    """The running sums when each count of parts has left. `counts` must ascend.

    No part is scrapped, so the sum of the lead times is also the integral of WIP.
    """
    step, times, sums = parts_per_slice(model, len(slots)), [], []
    eager = len(slots) >= _WORTH_KEEPING
    with cached_sampler(model, seed, first_replication, counts[-1], cache, eager) as sampler:
        recursion, pause = Recursion(model, sampler, slots, counts[-1]), step
        for count in counts:
            while recursion.done < count:
                recursion.advance(min(pause, count))
                if recursion.done == pause:
                    pause += step
                    yield
            times.append(recursion.departures()[:, -1])
            sums.append(recursion.lead_time.copy())
    return Snapshots(*(np.stack(each, axis=1) for each in (times, sums, sums)))


def parts_per_slice(model: Model, passes: int) -> int:
    failures = sum(map(model.facts.failures_per_part, range(len(model))))
    work = len(model) * (passes + _SAMPLE_WORK) + failures * _FAILURE_WORK
    return max(int(_SLICE_WORK / LANES / work), 1)


@kernel
def _advance(
    sampler: Sampler,
    tables: Integers,
    departures: int,
    sums: int,
    blocking: int,
    done: int,
    until: int,
) -> None:
    block = lanes.start_of(sampler.block)
    for first in range(done, until, block_rows(sampler)):
        rows = min(block_rows(sampler), until - first)
        load_block(sampler, first, rows)
        if blocking == BLOCKING_BAS:
            _run_batch(tables, sums, block, rows, True)
        elif blocking == BLOCKING_BBS_PNO:
            for n in range(len(tables)):
                own = departures + n * tables.shape[1] * BYTES
                _run_block_pno(tables[n], own, sums + n * BYTES, block, rows)
        else:
            _run_batch(tables, sums, block, rows, False)


@inlined
def _run_batch(tables: Integers, sums: int, block: int, rows: int, after_service: bool) -> None:
    # Each station's result depends on the one before, which leaves the processor idle between
    # instructions. Interleaving two allocations fills those gaps.
    for n in range(1, len(tables), 2):
        _run_block(
            tables[n - 1], tables[n], True, sums + (n - 1) * BYTES, block, rows, after_service
        )
    if len(tables) % 2:
        _run_block(
            tables[-1],
            tables[-1],
            False,
            sums + (len(tables) - 1) * BYTES,
            block,
            rows,
            after_service,
        )


@inlined
def _run_block(
    first: Integers,
    second: Integers,
    both: bool,
    sums: int,
    service_at: int,
    rows: int,
    after_service: bool,
) -> None:
    for _ in range(rows):
        a, b = _enter(first), _enter(second)
        a_entered, b_entered = a[1], b[1]
        for downstream in range(1, len(first)):
            service = load(service_at)
            a = _depart(first, downstream, a, service, after_service)
            if both:
                b = _depart(second, downstream, b, service, after_service)
            service_at += BYTES
        _leave(a, load(service_at), a_entered, sums)
        if both:
            _leave(b, load(service_at), b_entered, sums + BYTES)
        service_at += BYTES


# A part at a station: the address for its departure time, when the machine is free, and when the
# part arrives.
_Position = tuple[int, Lanes, Lanes]


@inlined
def _enter(table: Integers) -> _Position:
    return table[0, CURSOR], load(table[0, CURSOR]), lanes.splat(0.0)


@inlined
def _depart(
    table: Integers, downstream: int, at: _Position, service: Lanes, after_service: bool
) -> _Position:
    slot, free, arrival = at
    next_slot = table[downstream, CURSOR]
    next_free = load(next_slot)
    next_slot = table[downstream, CURSOR] = after(table, downstream, next_slot)
    # The formula is rearranged so that only two operations depend on the station before. Rounding
    # is monotone, so the result is the same to the last bit.
    if after_service:
        departure = maximum(arrival + service, maximum(free + service, load(next_slot)))
    else:
        departure = maximum(arrival, maximum(free, load(next_slot))) + service
    store(slot, departure)
    return next_slot, next_free, departure


@inlined
def _leave(at: _Position, service: Lanes, entered: Lanes, sum_at: int) -> None:
    slot, free, arrival = at
    departure = maximum(arrival, free) + service
    store(slot, departure)
    store(sum_at, load(sum_at) + (departure - entered))


@inlined
def _run_block_pno(
    table: Integers, departures: int, sum_at: int, service_at: int, rows: int
) -> None:
    for _ in range(rows):
        room = lanes.splat(0.0)
        for station in range(len(table) - 1, -1, -1):
            slot = table[station, CURSOR] = after(table, station, table[station, CURSOR])
            store(slot, maximum(load(departures + station * BYTES), room))
            room = load(after(table, station, slot))
        arrival = lanes.splat(0.0)
        for station in range(len(table)):
            arrival = maximum(arrival, load(table[station, CURSOR])) + load(service_at)
            store(departures + station * BYTES, arrival)
            service_at += BYTES
        store(sum_at, load(sum_at) + (arrival - load(table[0, CURSOR])))
