"""The general recursion's derivatives, by reverse-mode differentiation.

Sums and maxima only pass a time's tag on. A new entry is written where a part waits for room,
which lies between two earlier times: it holds their tags and the gap between them. So going back
along the entries needs to know nothing of the line.

A tag below `first_tag` is a row of the line's own memory, as that was when the tape began.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import Time, nth
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers, Lanes, Wholes
from evaluator_service.engines.recursion.state import Line, Station

_ENTRY = np.dtype(
    [("near", "i4", LANES), ("far", "i4", LANES), ("value", "f4", LANES), ("buffer", "i8")]
)
#: A time that the integral of WIP depends on, and by how much.
SEED = np.dtype([("tag", "i4", LANES), ("weight", "f4", LANES)])
_ENTRY_BYTES, _SEED_BYTES, _FIELD_BYTES = _ENTRY.itemsize, SEED.itemsize, 4 * LANES
_NO_BUFFER = -1  # such an entry's value is the share of its weight that goes to `far`
_NEGLIGIBLE = 1e-12
_LEAST_IDLING = 0.25  # in repair times: rarer waits would count for so much as to be noisy


class Tape(NamedTuple):
    entries: NDArray[np.void]
    weights: Floats  # of one lane, by tag; all 0 between uses
    weighted: Integers  # a bit for each tag

    @staticmethod
    def of(rows: int, entries: int) -> "Tape":
        tags = rows + entries + 1
        return Tape(np.empty(entries + 1, _ENTRY), np.zeros(tags), np.zeros(tags // 64 + 1, int))


@inlined
def _record(line: Line, near: Wholes, far: Wholes, value: Lanes, buffer: int) -> Wholes:
    at = line.tape + line.entries * _ENTRY_BYTES
    lanes.store_shorts(at, near)
    lanes.store_shorts(at + _FIELD_BYTES, far)
    lanes.store_singles(at + 2 * _FIELD_BYTES, value)
    lanes.poke(at + 3 * _FIELD_BYTES, buffer)
    return lanes.splat_whole(line.first_tag + line.entries)


@inlined
def record_room(line: Line, s: Station, blocked: int) -> Wholes:
    """The tag of the room after a station. Its entry is kept only if a lane waits for it."""
    tag = _record(line, s.room.tag, s.far_room.tag, s.far_room.value - s.room.value, s.index)
    line.entries += blocked != 0
    return tag


@inlined
def record_transfer(line: Line, s: Station) -> Wholes:
    """The tag of a part's arrival at the end of a conveyor that grows with its slots."""
    tag = _record(line, s.put.tag, s.put.tag, lanes.splat(s.transfer_per_slot), s.index)
    line.entries += 1
    return tag


@inlined
def record_idling(line: Line, s: Station, loaded: Time) -> Wholes:
    """The tag of the end of a repair that a part has to wait for.

    In this one run it does not depend on the part at all. But a machine that has idled for t is
    down with a chance in proportion to 1 - exp(-t / mttr), and that does. So the wait moves with
    the part, and by 1 / (exp(t / mttr) - 1) more, which it takes from the machine's last finish.
    """
    idle = (loaded.value - s.finish.value) * s.repair_rate
    growth = idle * (idle * (idle * (1 / 6) + 0.5) + 1)
    share = lanes.splat(-1.0) / lanes.maximum(growth, lanes.splat(_LEAST_IDLING))
    tag = _record(line, loaded.tag, s.finish.tag, share, _NO_BUFFER)
    line.entries += 1
    return tag


@inlined
def record_seed(line: Line, tag: Wholes, weight: Lanes) -> None:
    lanes.store_shorts(line.seeds, tag)
    lanes.store_singles(line.seeds + _FIELD_BYTES, weight)
    line.seeds += _SEED_BYTES


@inlined
def record_times(
    line: Line, s: Station, tag: Wholes, work: Lanes, setup: Lanes, stopped: Lanes
) -> Wholes:
    """The tag of a finish, by way of an entry for each of the station's times that went into it.

    The time that it was stopped is shared among the causes that have been booked since its last.
    """
    tag = _record(line, tag, tag, work, s.first_row)
    line.entries += 1
    if setup > 0:
        tag = _record(line, tag, tag, setup, s.first_row + 1)
        line.entries += 1
    booked, s.account.off = s.account.off, lanes.splat(0.0)
    for mode in range(s.mode_count):
        booked += nth(s.account.losses, mode).down
    for mode in range(s.mode_count):
        loss = nth(s.account.losses, mode)
        if loss.down > 0:
            share = lanes.where(loss.down > 0, stopped * loss.down / booked, lanes.splat(0.0))
            tag = _record(line, tag, tag, share, s.first_row + 2 + mode)
            line.entries += 1
            loss.down = lanes.splat(0.0)
    return tag


@kernel
def play_back(
    tape: Tape,
    seeds: NDArray[np.void],
    tags: Integers,
    weights: Floats,
    fractions: Floats,
    derivatives: Floats,
) -> None:
    """Carry weights on the line's rows from the tape's end to its beginning.

    `tags` is the line's memory at the end, and `seeds` are further weights. What the entries on the
    way contribute is added to `derivatives`, by [row, lane]: rows of buffers, and then of times.
    """
    rows = len(weights)
    for lane in range(LANES):
        for row in range(rows):
            _add(tape, tags[row, lane], weights[row, lane])
            weights[row, lane] = 0
        for seed in seeds:
            _add(tape, seed.tag[lane], seed.weight[lane])
        for word in range(len(tape.weighted) - 1, -1, -1):
            while tape.weighted[word]:
                bit = lanes.highest_bit(tape.weighted[word])
                tape.weighted[word] ^= 1 << bit
                tag = 64 * word + bit
                weight, tape.weights[tag] = tape.weights[tag], 0.0
                if tag < rows:
                    weights[tag, lane] = weight
                    continue
                entry = tape.entries[tag - rows]
                share = weight * entry.value[lane]
                if entry.buffer != _NO_BUFFER:
                    derivatives[entry.buffer, lane] += share
                    share = weight * fractions[entry.buffer]
                _add(tape, entry.far[lane], share)
                _add(tape, entry.near[lane], weight - share)


@inlined
def _add(tape: Tape, tag: int, weight: float) -> None:
    if abs(weight) > _NEGLIGIBLE:
        tape.weights[tag] += weight
        tape.weighted[tag >> 6] |= 1 << (tag & 63)
