"""Stops that depend on what a machine has been doing. They are rare, so a lane at a time."""

import math

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import nth, opener
from evaluator_service.engines.compiler.jit import Routine, inlined
from evaluator_service.engines.compiler.lanes import LANES, lane_of, splat, with_lane
from evaluator_service.engines.recursion import accounts
from evaluator_service.engines.recursion.state import Clock, Line, Station
from evaluator_service.engines.sampling.variates import bits_of, draw

_line_at, _station_at, _clock_at = opener(Line), opener(Station), opener(Clock)
_UPTIME, _REPAIR, _MODE = 0, 32, 64  # where each law is, from a station's `laws`
# What a machine's time goes into, where it is not the repair of a mode.
_WORK, _SETUP = -2, -3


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
                accounts.stop(line, s, lane, 0, loaded, failed, repaired)
            failed = repaired + _draw(line, s.laws + _UPTIME, bits_of(luck, number + 1))
            number += 2
        line.moment = with_lane(line.moment, lane, max(loaded, repaired))
    return 0


@Routine
def interrupted(line_at: int, station_at: int, stopped: int) -> int:
    """Move `line.moment` on by `line.setup` and `line.work`, and by the stops on the way.

    Gives the mask of the lanes where the machine was down when the work came.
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
def drawn(line_at: int, law: int, bits: int) -> int:
    """The bits of one time."""
    line = _line_at(line_at)
    samples = lanes.floats_at(line.samples, line.sample_count)
    return int(lanes.as_bits(draw(lanes.floats_at(law, 4), samples, bits)))


@inlined
def _draw(line: Line, law: int, bits: int) -> float:
    return float(lanes.as_float(lanes.call(line.drawn, line.address, law, bits)))


@inlined
def _strike(line: Line, s: Station, clock: Clock, lane: int) -> tuple[float, float]:
    """A stop's length, and the life after it; on the time clock, when it ends and comes again."""
    number, life = lane_of(clock.failures, lane), lane_of(clock.life, lane)
    clock.failures = with_lane(clock.failures, lane, number + 1)
    if clock.mode < 0:
        return _closing(s, 2 * number + 1), _closing(s, 2 * number + 2)
    laws = s.laws + clock.mode * _MODE
    repair = _draw(line, laws + _REPAIR, bits_of(lane_of(clock.repair_key, lane), number))
    uptime = _draw(line, laws + _UPTIME, bits_of(lane_of(clock.uptime_key, lane), number + 1))
    return (life + repair, life + repair + uptime) if clock.on_time else (repair, uptime)


@inlined
def _closing(s: Station, number: int) -> float:
    """The times at which a station closes and opens, in turn."""
    count = 2 * s.closed_count
    return float(number // count * s.period + lanes.floats_at(s.closed, count)[number % count])


@inlined
def _soonest(s: Station, first: Clock, lane: int, on_time: int) -> tuple[Clock, float]:
    """Of the clocks of one kind, the first with the least life."""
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
    first, start = _clock_at(lane_of(s.clocks, lane)), lane_of(line.moment, lane)
    clock, life = _soonest(s, first, lane, 0)
    if life < math.inf:  # the cycles without a stop have counted down the budget alone
        _age(s, first, lane, life - lane_of(s.budget, lane))
        clock.life = with_lane(clock.life, lane, lane_of(s.budget, lane))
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
            repair, uptime = _strike(line, s, clock, lane)
            clock.life, mode = with_lane(clock.life, lane, uptime), clock.mode
            work -= life
    s.budget = with_lane(s.budget, lane, _soonest(s, first, lane, 0)[1])
    s.alarm = with_lane(s.alarm, lane, _soonest(s, first, lane, 1)[1])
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
    """When something ends that the time clocks pause, and whether one was down at the start."""
    covered, down = 0.0, False
    while True:
        clock, stops = _soonest(s, first, lane, 1)
        until = min(now + length, max(stops, now))
        if line.observing and purpose == _SETUP:
            accounts.change_over(line, s, 1 << lane, splat(now), splat(until))
        elif line.observing and purpose != _WORK:
            accounts.stop(line, s, lane, purpose, start, now, until)
        if now + length <= stops:
            return until, down
        resumes, again = _strike(line, s, clock, lane)
        clock.life = with_lane(clock.life, lane, again)
        if line.observing:
            accounts.stop(line, s, lane, clock.mode, start, max(stops, covered), resumes)
        down |= clock.mode >= 0 and stops < start < resumes
        length, now, covered = length - (until - now), max(until, resumes), max(covered, resumes)
