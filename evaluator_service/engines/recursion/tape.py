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
from evaluator_service.engines.compiler.frames import Time
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers, Lanes, Wholes
from evaluator_service.engines.recursion.state import Line, Station

_ENTRY = np.dtype(
    [("near", "i4", LANES), ("far", "i4", LANES), ("value", "f4", LANES), ("buffer", "i8")]
)
_ENTRY_BYTES, _FIELD_BYTES = _ENTRY.itemsize, 4 * LANES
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


@kernel
def play_back(
    tape: Tape, tags: Integers, weights: Floats, fractions: Floats, derivatives: Floats
) -> None:
    """Carry weights on the line's rows from the tape's end to its beginning.

    `tags` is the line's memory at the end. What the entries on the way contribute is added to
    `derivatives`, by [buffer, lane].
    """
    rows = len(weights)
    for lane in range(LANES):
        for row in range(rows):
            _add(tape, tags[row, lane], weights[row, lane])
            weights[row, lane] = 0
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
