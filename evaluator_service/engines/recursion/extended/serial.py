"""The sweep for stations in series, each of which passes on one part at a time.

A sweep takes one part down the line. Each station starts it on the machine that last came free. All
its machines then have a part, so it is known which comes free next, and when:

    start = max(arrival, free),  finish = start + service,  free = max(earliest finish, room)

That machine's part is the one that goes on. With K slots, the n-th part has room once the next
station's machines have come free n - K times. A ring buffer keeps the last K + 1 of those times.

A part that will be scrapped needs no room, and frees its machine when it finishes. Its lane is then
masked out for the rest of the sweep. To start a run, all but one of a station's machines hold a
dummy part of this kind, which finishes at time 0.
"""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import ALL, Lanes, splat
from evaluator_service.engines.compiler.structs import Time, either, later, nth
from evaluator_service.engines.recursion.extended import (
    buffers,
    machines,
    milestones,
    state_times,
    wip,
    work,
)
from evaluator_service.engines.recursion.extended.routines import routines
from evaluator_service.engines.recursion.extended.state import (
    DISTINCT,
    IDLING,
    INTERCHANGEABLE,
    MIX,
    OWN_CLOCKS,
    SETUP,
    Line,
    Station,
)


@inlined
def _sweep(line: Line) -> None:
    time, going = Time(splat(0.0), lanes.splat_int(0)), ALL
    entered = line.stations.free.value
    # Up to the first station with scrap, all lanes are at the same part. So they need no masks, and
    # share one cursor.
    for index in range(line.in_lockstep):
        time, going, entered = _visit(line, index, time, ALL, entered, False)
        if not going:
            return
    for index in range(line.in_lockstep, line.count):
        time, going, entered = _visit(line, index, time, going, entered, True)
    milestones.count(line, going, time, entered)


@inlined
def _visit(
    line: Line, index: int, arrival: Time, taking: int, entered: Lanes, diverged: bool
) -> tuple[Time, int, Lanes]:
    """Start one part at a station, and release the next part to finish there.

    Returns when that part's machine comes free, the mask of the lanes in which the part goes on,
    and when it entered the line.
    """
    s: Station = nth(line.stations, index)
    stages, loaded = s.stages, later(arrival, s.free)
    finish, to_scrap = work.process(line, s, stages & ~SETUP, taking, loaded, diverged)
    wip.change(line, taking, int(index == 0), loaded)
    wip.change(line, to_scrap, -1, finish)
    if line.with_details:
        if index:
            state_times.take(line, nth(s, -1), taking, arrival.value, loaded.value)
        state_times.hold(line, s, taking, 1, loaded.value)
        state_times.hold(line, s, to_scrap, -1, finish.value)
    room = buffers.room(s, stages)
    if stages & INTERCHANGEABLE:
        finish, to_scrap = machines.next_of_interchangeable(s, taking, finish, diverged)
    elif stages & DISTINCT:
        finish, to_scrap, entered = machines.next_of_distinct(
            s, stages & ~MIX, taking, finish, to_scrap, entered, room
        )
    if stages & (IDLING | OWN_CLOCKS):
        s.finish = either(taking, finish, s.finish)
    good = taking & ~to_scrap
    free = buffers.put(line, s, good, to_scrap, finish, room)
    if line.with_details:
        state_times.hold(line, s, good, -1, free.value)
        state_times.unblock(line, s, taking, good, finish.value, free.value)
        state_times.free(s, taking, free.value)
    s.free = either(taking, free, s.free)
    if index:
        buffers.offer(nth(s, -1), taking, free, diverged)
    return free, good, entered


SWEEPS = routines(_sweep, "serial")
