"""The general recursion: parallel machines, scrap and the time clock, under blocking after service.

A sweep takes one part down the line. Each station starts it on the machine that last came free. All
its machines then have a part, so it is known which comes free next, and when:

    start = max(arrival, free),  finish = start + stay,  free = max(earliest finish, room)

That machine's part is the one that goes on. Room for the n-th is there when the next station's
machines have come free n - K times, which a ring of K + 1 remembers.

A part that is doomed to be scrapped needs no room, and frees its machine when it finishes. Its lane
then sits out the rest of the sweep. At first, all but one of a station's machines hold such a part,
which finishes at time 0.
"""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import Time, either, later, nth, opener
from evaluator_service.engines.compiler.jit import Routine, inlined
from evaluator_service.engines.compiler.lanes import ALL, Lanes, splat, where
from evaluator_service.engines.recursion import accounts, buffers, machines, tape, work
from evaluator_service.engines.recursion.state import (
    ALIKE,
    DISTINCT,
    IDLING,
    OWN_CLOCKS,
    Line,
    Station,
)

_bare, _taped, _observed = opener(Line, "bare"), opener(Line, "taped"), opener(Line, "observed")


@inlined
def _sweep(line: Line) -> None:
    time, going = Time(splat(0.0), lanes.splat_whole(0)), ALL
    entered = line.stations.free.value
    # As far as the lanes keep in step, they need no masks, and share their cursors.
    for index in range(line.aligned):
        time, going, entered = _visit(line, index, time, ALL, entered, False)
        if not going:
            return
    for index in range(line.aligned, line.count):
        time, going, entered = _visit(line, index, time, going, entered, True)
    if line.observed:
        accounts.finish(line, going, entered, time.value)
    _count(line, going, time)


@inlined
def _visit(
    line: Line, index: int, arrival: Time, taking: int, entered: Lanes, ragged: bool
) -> tuple[Time, int, Lanes]:
    """When a machine comes free, the lanes where its part goes on, and when that part entered."""
    s: Station = nth(line.stations, index)
    stages, loaded = s.stages, later(arrival, s.free)
    if line.observed:
        accounts.take(line, s, taking, arrival.value, loaded.value)
    finish, doomed = work.process(line, s, stages, taking, loaded, ragged)
    if line.observed:
        accounts.work(line, s, taking, loaded.value, finish.value)
    room = buffers.room(s, stages)
    if stages & ALIKE:
        finish, doomed = machines.next_of_alike(s, taking, finish, ragged)
    elif stages & DISTINCT:
        finish, doomed, entered = machines.next_of_distinct(
            s, taking, finish, doomed, entered, room
        )
    if line.observed or stages & (IDLING | OWN_CLOCKS):
        s.finish = either(taking, finish, s.finish)
    good = taking & ~doomed
    free = Time(where(doomed, finish.value, lanes.maximum(finish.value, room)), finish.tag)
    if line.taped:
        blocked = good & (room > finish.value)
        free = Time(free.value, where(blocked, tape.record_room(line, s, blocked), finish.tag))
    if line.observed:
        accounts.leave(line, s, taking, good, free.value)
    s.free = either(taking, free, s.free)
    if index:
        buffers.offer(nth(s, -1), taking, free, ragged)
    return free, good, entered


@inlined
def _count(line: Line, good: int, left: Time) -> None:
    line.finished = where(good, line.finished + 1, line.finished)
    reached = line.finished == line.goal
    while reached:
        lane = lanes.lowest_bit(reached)
        reached ^= 1 << lane
        passed = lanes.lane_of(line.passed, lane)
        mark = nth(line.marks, passed)
        mark.time = either(1 << lane, left, mark.time)
        line.passed = lanes.with_lane(line.passed, lane, passed + 1)
        line.goal = lanes.with_lane(line.goal, lane, lanes.peek(line.goals + 8 * (passed + 1)))


# Each of these makes so many sweeps, and gives the mask of the lanes that have further to go.


@Routine
def bare(at: int, sweeps: int, _: int) -> int:
    line: Line = _bare(at)
    for _ in range(sweeps):
        _sweep(line)
    return int(line.passed < line.goal_count)


@Routine
def taped(at: int, sweeps: int, _: int) -> int:
    line: Line = _taped(at)
    for _ in range(sweeps):
        _sweep(line)
    return int(line.passed < line.goal_count)


@Routine
def observed(at: int, sweeps: int, _: int) -> int:
    line: Line = _observed(at)
    for _ in range(sweeps):
        _sweep(line)
    return int(line.passed < line.goal_count) | accounts.incomplete(line)
