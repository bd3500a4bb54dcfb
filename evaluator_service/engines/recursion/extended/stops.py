"""Applies failures and working hours to a cycle. Stops are rare, so it goes lane by lane."""

import math

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import Routine, inlined
from evaluator_service.engines.compiler.lanes import LANES, lane_of, splat, with_lane
from evaluator_service.engines.compiler.structs import cast_to, nth
from evaluator_service.engines.recursion.extended import state_times
from evaluator_service.engines.recursion.extended.state import Clock, Line, Station
from evaluator_service.engines.sampling.variates import bits_of, draw

_line_at, _station_at, _clock_at = cast_to(Line), cast_to(Station), cast_to(Clock)
_UPTIME, _REPAIR, _MODE = 0, 32, 64  # offsets in bytes from `Station.distributions`
# What a machine is spending time on. A value of 0 or more is the repair of that failure mode.
_WORK, _SETUP = -2, -3


@Routine
def after_idling(line_at: int, station_at: int, maybe_failed: int) -> int:
    """Delay `line.moment` until the end of any repair that began while the machine was idle."""
    line, s = _line_at(line_at), _station_at(station_at)
    for lane in range(LANES):
        if not maybe_failed >> lane & 1:
            continue
        loaded, idle_bits = lane_of(line.moment, lane), lane_of(line.idle_bits, lane)
        failed = lane_of(s.finish.value, lane) + _draw(line, s.distributions + _UPTIME, idle_bits)
        repaired, number = loaded, 0
        while failed < loaded:
            repaired = failed + _draw(line, s.distributions + _REPAIR, bits_of(idle_bits, number))
            if line.records_stops:
                state_times.stop(line, s, lane, 0, loaded, failed, repaired)
            failed = repaired + _draw(
                line, s.distributions + _UPTIME, bits_of(idle_bits, number + 1)
            )
            number += 2
        line.moment = with_lane(line.moment, lane, max(loaded, repaired))
    return 0


@Routine
def interrupted(line_at: int, station_at: int, stopped: int) -> int:
    """Advance `line.moment` by `line.setup`, `line.work` and the stops that fall within them.

    Returns the mask of the lanes in which the machine was down when the part arrived.
    """
    line, s, down = _line_at(line_at), _station_at(station_at), 0
    while stopped:
        lane = lanes.lowest_bit(stopped)
        stopped ^= 1 << lane
        finish, was_down = _finish(line, s, lane)
        line.moment = with_lane(line.moment, lane, finish)
        down |= was_down << lane
    return down


@Routine
def drawn(line_at: int, distribution: int, bits: int) -> int:
    """Draw one time. A routine can return only an integer, so this returns the double's bits."""
    line = _line_at(line_at)
    samples = lanes.floats_at(line.samples, line.sample_count)
    return int(lanes.as_bits(draw(lanes.floats_at(distribution, 4), samples, bits)))


@inlined
def _draw(line: Line, distribution: int, bits: int) -> float:
    return float(lanes.as_float(lanes.call(line.drawn, line.address, distribution, bits)))


@inlined
def _draw_stop(line: Line, s: Station, clock: Clock, lane: int) -> tuple[float, float]:
    """Draw a clock's next stop.

    For a clock that goes by work, returns the repair time and the next up time. For one that goes
    by time, returns when the stop ends and when the next begins.
    """
    number, life = lane_of(clock.failures, lane), lane_of(clock.life, lane)
    clock.failures = with_lane(clock.failures, lane, number + 1)
    if clock.mode < 0:
        return _closing(s, 2 * number + 1), _closing(s, 2 * number + 2)
    distributions = s.distributions + clock.mode * _MODE
    repair = _draw(line, distributions + _REPAIR, bits_of(lane_of(clock.repair_key, lane), number))
    uptime = _draw(
        line, distributions + _UPTIME, bits_of(lane_of(clock.uptime_key, lane), number + 1)
    )
    return (life + repair, life + repair + uptime) if clock.on_time else (repair, uptime)


@inlined
def _closing(s: Station, number: int) -> float:
    """Entry `number` of the times at which a station closes and opens, which alternate."""
    count = 2 * s.closed_count
    return float(number // count * s.period + lanes.floats_at(s.closed, count)[number % count])


@inlined
def _soonest(s: Station, first: Clock, lane: int, on_time: int) -> tuple[Clock, float]:
    """The clock that is due first, and its life, among those by time or among those by work."""
    soonest, least = first, math.inf
    for number in range(s.clock_count):
        clock = nth(first, number)
        if clock.on_time == on_time and lane_of(clock.life, lane) < least:
            soonest, least = clock, lane_of(clock.life, lane)
    return soonest, least


@inlined
def _age(s: Station, first: Clock, lane: int, work: float) -> None:
    for number in range(s.clock_count):
        clock = nth(first, number)
        if not clock.on_time:
            clock.life = with_lane(clock.life, lane, lane_of(clock.life, lane) - work)


@inlined
def _finish(line: Line, s: Station, lane: int) -> tuple[float, bool]:
    """When a cycle with stops ends, and whether the machine was down when it began."""
    first, start = _clock_at(lane_of(s.clocks, lane)), lane_of(line.moment, lane)
    clock, life = _soonest(s, first, lane, 0)
    if life < math.inf:  # cycles without a stop have reduced only `work_to_failure`, not the clocks
        _age(s, first, lane, life - lane_of(s.work_to_failure, lane))
        clock.life = with_lane(clock.life, lane, lane_of(s.work_to_failure, lane))
    now, down, work, repair, mode = start, False, lane_of(line.work, lane), 0.0, _WORK
    length, purpose = lane_of(line.setup, lane), _SETUP
    while True:
        if length > 0:
            now, found_down = _run(line, s, first, lane, start, now, length, purpose)
            down |= found_down
        if purpose == _WORK:
            if mode == _WORK:
                break
            length, purpose = repair, mode
            continue
        clock, life = _soonest(s, first, lane, 0)
        length, purpose, mode = min(work, life), _WORK, _WORK
        _age(s, first, lane, length)
        if work > life:
            repair, uptime = _draw_stop(line, s, clock, lane)
            clock.life, mode = with_lane(clock.life, lane, uptime), clock.mode
            work -= life
    s.work_to_failure = with_lane(s.work_to_failure, lane, _soonest(s, first, lane, 0)[1])
    s.next_stop = with_lane(s.next_stop, lane, _soonest(s, first, lane, 1)[1])
    return now, down


@inlined
def _run(
    line: Line,
    s: Station,
    first: Clock,
    lane: int,
    start: float,
    now: float,
    length: float,
    purpose: int,
) -> tuple[float, bool]:
    """When a task of this length ends, pausing for stops by time.

    Also returns whether the machine was down at `start`.
    """
    covered, down = 0.0, False
    while True:
        clock, stops = _soonest(s, first, lane, 1)
        until = min(now + length, max(stops, now))
        if line.records_stops and purpose == _SETUP:
            state_times.change_over(line, s, 1 << lane, splat(now), splat(until))
        elif line.records_stops and purpose != _WORK:
            state_times.stop(line, s, lane, purpose, start, now, until)
        if now + length <= stops:
            return until, down
        resumes, again = _draw_stop(line, s, clock, lane)
        clock.life = with_lane(clock.life, lane, again)
        if line.records_stops:
            state_times.stop(line, s, lane, clock.mode, start, max(stops, covered), resumes)
        down |= clock.mode >= 0 and stops < start < resumes
        length, now, covered = length - (until - now), max(until, resumes), max(covered, resumes)
