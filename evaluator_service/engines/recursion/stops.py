"""Failures that depend on what a machine has been doing. They are rare, so a lane at a time."""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import opener
from evaluator_service.engines.compiler.jit import Routine, inlined
from evaluator_service.engines.compiler.lanes import LANES, lane_of, with_lane
from evaluator_service.engines.recursion import accounts
from evaluator_service.engines.recursion.state import Clock, Line, Station
from evaluator_service.engines.sampling.variates import bits_of, draw

_line_at, _station_at, _clock_at = opener(Line), opener(Station), opener(Clock)
_UPTIME, _REPAIR = 0, 32  # where each law is, from a station's `laws`


@Routine
def after_idling(line_at: int, station_at: int, suspects: int) -> int:
    """Move `line.moment` on to when a machine that may have failed since its last part is up."""
    line, s = _line_at(line_at), _station_at(station_at)
    for lane in range(LANES):
        if not suspects >> lane & 1:
            continue
        loaded, luck = lane_of(line.moment, lane), lane_of(line.luck, lane)
        failed = lane_of(s.finish.value, lane) + _draw(line, s.laws + _UPTIME, luck)
        repaired, number = loaded, 0
        while failed < loaded:
            repaired = failed + _draw(line, s.laws + _REPAIR, bits_of(luck, number))
            if line.observing:
                accounts.stop(line, s, lane, loaded, failed, repaired)
            failed = repaired + _draw(line, s.laws + _UPTIME, bits_of(luck, number + 1))
            number += 2
        line.moment = with_lane(line.moment, lane, max(loaded, repaired))
    return 0


@Routine
def interrupted(line_at: int, station_at: int, stopped: int) -> int:
    """Move `line.moment` on by `line.work`, and by the failures that come before that is done.

    Gives the mask of the lanes where the machine was down when the work came.
    """
    line, s, down = _line_at(line_at), _station_at(station_at), 0
    while stopped:
        lane = lanes.lowest_bit(stopped)
        stopped ^= 1 << lane
        finish, was_down = _finish(
            line, s, lane, lane_of(line.moment, lane), lane_of(line.work, lane)
        )
        line.moment = with_lane(line.moment, lane, finish)
        down |= was_down << lane
    return down


@inlined
def _draw(line: Line, law: int, bits: int) -> float:
    return draw(lanes.floats_at(law, 4), lanes.floats_at(line.samples, line.sample_count), bits)


@inlined
def _fail(line: Line, laws: int, clock: Clock, lane: int) -> tuple[float, float]:
    """A repair, and the up time after it."""
    number = lane_of(clock.failures, lane)
    clock.failures = with_lane(clock.failures, lane, number + 1)
    return (
        _draw(line, laws + _REPAIR, bits_of(lane_of(clock.repair_key, lane), number)),
        _draw(line, laws + _UPTIME, bits_of(lane_of(clock.uptime_key, lane), number + 1)),
    )


@inlined
def _finish(line: Line, s: Station, lane: int, start: float, work: float) -> tuple[float, bool]:
    clock, now, down = _clock_at(lane_of(s.clocks, lane)), start, False
    life: float = lane_of(s.alarm if clock.on_time else s.budget, lane)
    while (now + work if clock.on_time else work) > life:
        failed = life if clock.on_time else now + life
        repair, uptime = _fail(line, s.laws, clock, lane)
        if line.observing:
            accounts.stop(line, s, lane, start, failed, failed + repair)
        down |= failed < start < failed + repair
        work -= max(failed - now, 0.0) if clock.on_time else life
        now = max(now, failed + repair)
        life = failed + repair + uptime if clock.on_time else uptime
    if clock.on_time:
        s.alarm = with_lane(s.alarm, lane, life)
    else:
        s.budget = with_lane(s.budget, lane, life - work)
    return now + work, down
