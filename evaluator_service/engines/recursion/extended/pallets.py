"""The queue of free pallets, sorted by when each came free.

With a tape, the ring's rows alternate between times and tags.
"""

import math

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import BYTES, IntLanes, Lanes, where
from evaluator_service.engines.compiler.structs import Time
from evaluator_service.engines.recursion.extended.state import Pallets


@inlined
def _moved_on(pallets: Pallets, mask: int, places: IntLanes) -> IntLanes:
    places = where(mask, places + pallets.step, places)
    return where(places < pallets.end, places, places - (pallets.end - pallets.begin))


@inlined
def soonest(pallets: Pallets) -> Lanes:
    return where(pallets.count > 0, lanes.gather(pallets.head_at, 0), lanes.splat(math.inf))


@inlined
def take(pallets: Pallets, mask: int) -> Time:
    tag = lanes.gather_ints(pallets.head_at, BYTES) if pallets.with_tape else pallets.count
    time = Time(lanes.gather(pallets.head_at, 0), tag)
    pallets.head = _moved_on(pallets, mask, pallets.head)
    pallets.count = where(mask, pallets.count - 1, pallets.count)
    return time


@inlined
def release(pallets: Pallets, mask: int, time: Time) -> None:
    # All lanes write. The ring has one spare place, so those outside the mask overwrite nothing.
    lanes.scatter(pallets.tail_at, 0, time.value)
    if pallets.with_tape:
        lanes.scatter(pallets.tail_at, BYTES, time.tag)
    early = mask & (time.value < pallets.latest)
    while early:
        lane = lanes.lowest_bit(early)
        early ^= 1 << lane
        _move_up(pallets, lanes.lane_of(pallets.tail, lane), lanes.lane_of(pallets.count, lane))
    pallets.latest = where(mask, lanes.maximum(time.value, pallets.latest), pallets.latest)
    pallets.tail = _moved_on(pallets, mask, pallets.tail)
    pallets.count = where(mask, pallets.count + 1, pallets.count)


@inlined
def _move_up(pallets: Pallets, at: int, ahead: int) -> None:
    """Move a new entry forward until the queue is sorted again, as in insertion sort."""
    for _ in range(ahead):
        before = at - pallets.step
        if before < pallets.begin:
            before += pallets.end - pallets.begin
        if lanes.peek(before) <= lanes.peek(at):  # times sort as their bits do
            return
        for offset in range(0, pallets.step, BYTES):
            later = lanes.peek(before + offset)
            lanes.poke(before + offset, lanes.peek(at + offset))
            lanes.poke(at + offset, later)
        at = before
