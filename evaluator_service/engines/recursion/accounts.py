"""Where time goes, in the general recursion. Only what lies in the observed stretch is counted."""

import math

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import nth
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import Lanes, maximum, minimum, splat, where
from evaluator_service.engines.recursion.state import Line, Station


@inlined
def _between(line: Line, mask: int, begin: Lanes, end: Lanes) -> Lanes:
    length = minimum(end, line.until) - maximum(begin, line.since)
    return where(mask & (length > 0), length, splat(0.0))


@inlined
def hold(line: Line, s: Station, mask: int, parts: int, time: Lanes) -> None:
    """From this time on, a station's machines hold so many parts more."""
    s.account.held += _between(line, mask, time, line.until) * parts


@inlined
def take(line: Line, feeder: Station, taking: int, put: Lanes, taken: Lanes) -> None:
    buffer = feeder.account
    buffer.level += _between(line, taking, put, taken)
    buffer.empty += _between(line, taking, buffer.taken, put)
    buffer.taken = where(taking, taken, buffer.taken)
    buffer.taken_put = where(taking, put, buffer.taken_put)


@inlined
def work(line: Line, s: Station, starting: int, loaded: Lanes, finish: Lanes) -> None:
    """`stop` takes the stops out again."""
    s.account.starved += _between(line, starting, s.free.value, loaded)
    s.account.working += _between(line, starting, loaded, finish)


@inlined
def change_over(line: Line, s: Station, mask: int, begin: Lanes, end: Lanes) -> None:
    s.account.changeover += _between(line, mask, begin, end)


@inlined
def put(line: Line, s: Station, good: int, time: Lanes) -> None:
    # The part before filled the buffer, if there was no room for this one by then.
    account = s.account
    account.full += _between(line, good, account.put, s.room.value)
    account.put = where(good, time, account.put)


@inlined
def unblock(line: Line, s: Station, mask: int, good: int, finish: Lanes, free: Lanes) -> None:
    s.account.blocked += _between(line, mask, finish, free)
    s.account.good_finish = where(good, finish, s.account.good_finish)


@inlined
def free(s: Station, mask: int, time: Lanes) -> None:
    s.account.freed = where(mask, time, s.account.freed)


@inlined
def stop(
    line: Line, s: Station, lane: int, mode: int, loaded: float, begin: float, end: float
) -> None:
    """Book a stop, in place of what its machine was otherwise doing. Closed hours come first."""
    account, mask, begins, ends = s.account, 1 << lane, splat(begin), splat(end)
    free, loads = s.free.value, splat(loaded)
    account.blocked -= _between(line, mask, begins, minimum(ends, free))
    account.starved -= _between(line, mask, maximum(begins, free), minimum(ends, loads))
    account.working -= _between(line, mask, maximum(begins, loads), ends)
    begin = max(begin, lanes.lane_of(line.since, lane))
    end = max(min(end, lanes.lane_of(line.until, lane)), begin)
    off = _closed_by(s, end) - _closed_by(s, begin) if s.closed_count else 0.0
    account.off += where(mask, splat(off), splat(0.0))
    if mode >= 0:
        nth(account.losses, mode).down += where(mask, splat(end - begin - off), splat(0.0))


@inlined
def _closed_by(s: Station, time: float) -> float:
    closed, periods, total = (
        lanes.floats_at(s.closed, 2 * s.closed_count),
        math.floor(time / s.period),
        0.0,
    )
    for spell in range(s.closed_count):
        begin, end = closed[2 * spell], closed[2 * spell + 1]
        total += periods * (end - begin) + min(max(time - periods * s.period, begin), end) - begin
    return total


@inlined
def incomplete(line: Line) -> int:
    """The mask of the lanes where a station has yet to reach the end of the observed stretch."""
    behind = 0
    for index in range(line.count):
        account = nth(line.stations, index).account
        behind |= minimum(account.good_finish, account.freed) < line.until
        if index < line.count - 1:
            behind |= account.taken_put < line.until
    return behind
