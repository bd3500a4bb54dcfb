"""Time-weighted statistics for the details: how long machines and buffers spend in each state.

Only the time between `line.since` and `line.until` is counted.
"""

import math

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import Lanes, maximum, minimum, splat, where
from evaluator_service.engines.compiler.structs import nth
from evaluator_service.engines.recursion.extended.state import Line, Station


@inlined
def _between(line: Line, mask: int, begin: Lanes, end: Lanes) -> Lanes:
    """How much of `begin` to `end` is counted, in the lanes of the mask."""
    length = minimum(end, line.until) - maximum(begin, line.since)
    return where(mask & (length > 0), length, splat(0.0))


@inlined
def hold(line: Line, s: Station, mask: int, parts: int, time: Lanes) -> None:
    """Record that a station's machines hold `parts` more parts from this time on."""
    s.totals.held += _between(line, mask, time, line.until) * parts


@inlined
def take(line: Line, feeder: Station, taking: int, put: Lanes, taken: Lanes) -> None:
    buffer = feeder.totals
    buffer.level += _between(line, taking, put, taken)
    buffer.empty += _between(line, taking, buffer.taken, put)
    buffer.taken = where(taking, taken, buffer.taken)
    buffer.taken_put = where(taking, put, buffer.taken_put)


@inlined
def work(line: Line, s: Station, starting: int, loaded: Lanes, finish: Lanes) -> None:
    """Count the whole cycle as working. `stop` subtracts the stops within it."""
    s.totals.starved += _between(line, starting, s.free.value, loaded)
    s.totals.working += _between(line, starting, loaded, finish)


@inlined
def change_over(line: Line, s: Station, mask: int, begin: Lanes, end: Lanes) -> None:
    s.totals.changeover += _between(line, mask, begin, end)


@inlined
def put(line: Line, s: Station, good: int, time: Lanes) -> None:
    # The buffer was full from when the previous part was put until there was room for this one.
    sums = s.totals
    sums.full += _between(line, good, sums.put, s.room.value)
    sums.put = where(good, time, sums.put)


@inlined
def unblock(line: Line, s: Station, mask: int, good: int, finish: Lanes, free: Lanes) -> None:
    s.totals.blocked += _between(line, mask, finish, free)
    s.totals.good_finish = where(good, finish, s.totals.good_finish)


@inlined
def free(s: Station, mask: int, time: Lanes) -> None:
    s.totals.freed = where(mask, time, s.totals.freed)


@inlined
def stop(
    line: Line, s: Station, lane: int, mode: int, loaded: float, begin: float, end: float
) -> None:
    """Count a stop, and subtract it from whatever the machine was otherwise doing.

    Where a failure overlaps the time outside working hours, the overlap counts as off, not down.
    """
    sums, mask, begins, ends = s.totals, 1 << lane, splat(begin), splat(end)
    free, loads = s.free.value, splat(loaded)
    sums.blocked -= _between(line, mask, begins, minimum(ends, free))
    sums.starved -= _between(line, mask, maximum(begins, free), minimum(ends, loads))
    sums.working -= _between(line, mask, maximum(begins, loads), ends)
    begin = max(begin, lanes.lane_of(line.since, lane))
    end = max(min(end, lanes.lane_of(line.until, lane)), begin)
    off = _closed_by(s, end) - _closed_by(s, begin) if s.closed_count else 0.0
    sums.off += where(mask, splat(off), splat(0.0))
    if mode >= 0:
        nth(sums.downtimes, mode).down += where(mask, splat(end - begin - off), splat(0.0))


@inlined
def _closed_by(s: Station, time: float) -> float:
    """The total time outside working hours from time 0 to `time`."""
    closed, periods, total = (
        lanes.floats_at(s.closed, 2 * s.closed_count),
        math.floor(time / s.period),
        0.0,
    )
    for interval in range(s.closed_count):
        begin, end = closed[2 * interval], closed[2 * interval + 1]
        total += periods * (end - begin) + min(max(time - periods * s.period, begin), end) - begin
    return total


@inlined
def incomplete(line: Line) -> int:
    """The mask of the lanes in which some station has not yet reached `line.until`."""
    behind = 0
    for index in range(line.count):
        sums = nth(line.stations, index).totals
        behind |= minimum(sums.good_finish, sums.freed) < line.until
        if index < line.count - 1:
            behind |= sums.taken_put < line.until
    return behind
