"""Where time goes, in the general recursion. Only what lies in the observed stretch is counted."""

from evaluator_service.engines.compiler.frames import nth
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import (
    Lanes,
    maximum,
    minimum,
    splat,
    where,
)
from evaluator_service.engines.recursion.state import Line, Station


@inlined
def _between(line: Line, mask: int, begin: Lanes, end: Lanes) -> Lanes:
    length = minimum(end, line.until) - maximum(begin, line.since)
    return where(mask & (length > 0), length, splat(0.0))


@inlined
def take(line: Line, s: Station, taking: int, arrival: Lanes, loaded: Lanes) -> None:
    s.account.starved += _between(line, taking, s.free.value, loaded)
    if s.index:
        buffer = nth(s, -1).account
        buffer.level += _between(line, taking, arrival, loaded)
        buffer.empty += _between(line, taking, buffer.taken, arrival)
        buffer.taken = where(taking, loaded, buffer.taken)


@inlined
def work(line: Line, s: Station, taking: int, loaded: Lanes, finish: Lanes) -> None:
    """`stop` takes the repairs out again."""
    busy = _between(line, taking, loaded, finish)
    s.account.working += busy
    s.account.occupied += busy


@inlined
def leave(line: Line, s: Station, leaving: int, good: int, free: Lanes) -> None:
    account, blocked = s.account, _between(line, leaving, s.finish.value, free)
    account.blocked += blocked
    account.occupied += blocked
    account.good_finish = where(good, s.finish.value, account.good_finish)
    # The part before filled the buffer, if there was no room for this one by then.
    account.full += _between(line, good, account.put, s.room.value)
    account.put = where(good, free, account.put)


@inlined
def finish(line: Line, good: int, entered: Lanes, left: Lanes) -> None:
    measured = good & (line.passed == line.goal_count - 1)
    line.lead_time += where(measured, left - entered, splat(0.0))


@inlined
def stop(line: Line, s: Station, lane: int, loaded: float, begin: float, end: float) -> None:
    """Book a stop as down time, in place of what its machine was otherwise doing."""
    account, mask, begins, ends = s.account, 1 << lane, splat(begin), splat(end)
    free, loads = s.free.value, splat(loaded)
    account.blocked -= _between(line, mask, begins, minimum(ends, free))
    account.starved -= _between(line, mask, maximum(begins, free), minimum(ends, loads))
    account.working -= _between(line, mask, maximum(begins, loads), ends)
    account.down += _between(line, mask, begins, ends)


@inlined
def incomplete(line: Line) -> int:
    """The mask of the lanes where a station has yet to reach the end of the observed stretch."""
    behind = 0
    for index in range(line.count):
        behind |= nth(line.stations, index).account.good_finish < line.until
    return behind
