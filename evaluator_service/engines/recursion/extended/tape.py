"""Reverse-mode differentiation of the extended recursion.

Each time carries a tag, which names the tape entry on which it depends. Adding a duration or taking
a maximum only passes a tag on. A new entry is written when a part waits for room. With a fraction
of a slot, that wait ends between two earlier times, so the entry holds their tags and the gap
between them. The backward pass follows the tags, and needs no knowledge of the line.

A tag below `first_tag` stands for a row of the line's memory at the start of the tape. A "weight"
is what is usually called an adjoint.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers, IntLanes, Lanes
from evaluator_service.engines.compiler.structs import Time, nth
from evaluator_service.engines.recursion.extended.state import Line, Station

_ENTRY = np.dtype(
    [("near", "i4", LANES), ("far", "i4", LANES), ("value", "f4", LANES), ("buffer", "i8")]
)
#: A time that the integral of WIP depends on, and by how much.
WIP_TERM = np.dtype([("tag", "i4", LANES), ("weight", "f4", LANES)])
_ENTRY_BYTES, _WIP_TERM_BYTES, _FIELD_BYTES = _ENTRY.itemsize, WIP_TERM.itemsize, 4 * LANES
_NO_BUFFER = -1  # such an entry's value is the share of its weight that goes to `far`
_NEGLIGIBLE = 1e-12
_LEAST_IDLING = 0.25  # in mean repair times: shorter idling would get huge, noisy weights


class Tape(NamedTuple):
    entries: NDArray[np.void]
    weights: Floats  # of one lane, by tag; all 0 between uses
    weighted: Integers  # a bit for each tag

    @staticmethod
    def of(rows: int, entries: int) -> "Tape":
        tags = rows + entries + 1
        return Tape(np.empty(entries + 1, _ENTRY), np.zeros(tags), np.zeros(tags // 64 + 1, int))


@inlined
def _record(line: Line, near: IntLanes, far: IntLanes, value: Lanes, buffer: int) -> IntLanes:
    at = line.tape + line.entries * _ENTRY_BYTES
    lanes.store_int32(at, near)
    lanes.store_int32(at + _FIELD_BYTES, far)
    lanes.store_float32(at + 2 * _FIELD_BYTES, value)
    lanes.poke(at + 3 * _FIELD_BYTES, buffer)
    return lanes.splat_int(line.first_tag + line.entries)


@inlined
def record_room(line: Line, s: Station, blocked: int) -> IntLanes:
    """Write an entry for the room after a station, and return its tag.

    The entry is overwritten by the next unless some lane is blocked.
    """
    tag = _record(line, s.room.tag, s.far_room.tag, s.far_room.value - s.room.value, s.index)
    line.entries += blocked != 0  # an `if` here would often be mispredicted
    return tag


@inlined
def record_transfer(line: Line, s: Station) -> IntLanes:
    """Write an entry for a conveyor whose transfer time grows with its slots. Returns its tag."""
    tag = _record(line, s.put.tag, s.put.tag, lanes.splat(s.transfer_per_slot), s.index)
    line.entries += 1
    return tag


@inlined
def record_idling(line: Line, s: Station, loaded: Time) -> IntLanes:
    """Write an entry for a part that waits for a repair that began in idle time. Returns its tag.

    In a single run, the end of that repair does not depend on when the part arrived. But the chance
    of having to wait does: a machine that has idled for t is down with a chance in proportion to 1
    - exp(-t / mttr). To get the derivative of the mean, the wait is given a weight of 1 + w on the
    part's arrival and -w on the machine's last finish, where w = 1 / (exp(t / mttr) - 1).
    """
    idle = (loaded.value - s.finish.value) * s.repair_rate
    growth = idle * (idle * (idle * (1 / 6) + 0.5) + 1)
    share = lanes.splat(-1.0) / lanes.maximum(growth, lanes.splat(_LEAST_IDLING))
    tag = _record(line, loaded.tag, s.finish.tag, share, _NO_BUFFER)
    line.entries += 1
    return tag


@inlined
def record_wip_term(line: Line, tag: IntLanes, weight: Lanes) -> None:
    lanes.store_int32(line.wip_terms, tag)
    lanes.store_float32(line.wip_terms + _FIELD_BYTES, weight)
    line.wip_terms += _WIP_TERM_BYTES


@inlined
def record_times(
    line: Line, s: Station, tag: IntLanes, work: Lanes, setup: Lanes, stopped: Lanes
) -> IntLanes:
    """Write entries for a cycle's work, changeover and repairs. Returns the finish's tag.

    The time stopped is divided among the causes recorded since the station's previous cycle.
    """
    tag = _record(line, tag, tag, work, s.first_row)
    line.entries += 1
    if setup > 0:
        tag = _record(line, tag, tag, setup, s.first_row + 1)
        line.entries += 1
    recorded, s.totals.off = s.totals.off, lanes.splat(0.0)
    for mode in range(s.mode_count):
        recorded += nth(s.totals.downtimes, mode).down
    for mode in range(s.mode_count):
        downtime = nth(s.totals.downtimes, mode)
        if downtime.down > 0:
            share = lanes.where(
                downtime.down > 0, stopped * downtime.down / recorded, lanes.splat(0.0)
            )
            tag = _record(line, tag, tag, share, s.first_row + 2 + mode)
            line.entries += 1
            downtime.down = lanes.splat(0.0)
    return tag


@kernel
def play_back(
    tape: Tape,
    wip_terms: NDArray[np.void],
    tags: Integers,
    weights: Floats,
    fractions: Floats,
    derivatives: Floats,
) -> None:
    """The backward pass: carry the weights on the line's rows from the tape's end to its start.

    `tags` is the line's memory at the end of the tape, and `wip_terms` are additional weights. The
    entries' contributions are added to `derivatives`, by [row, lane]. Its rows are the buffers,
    followed by the stations' times.
    """
    rows = len(weights)
    for lane in range(LANES):
        for row in range(rows):
            _add(tape, tags[row, lane], weights[row, lane])
            weights[row, lane] = 0
        for term in wip_terms:
            _add(tape, term.tag[lane], term.weight[lane])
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
