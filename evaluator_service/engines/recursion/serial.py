"""The general recursion for stations in series, each of which passes on one part at a time.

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
from evaluator_service.engines.compiler.frames import Time, either, later, nth
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import ALL, Lanes, splat
from evaluator_service.engines.recursion import accounts, buffers, flow, goals, machines, work
from evaluator_service.engines.recursion.routines import routines
from evaluator_service.engines.recursion.state import (
    ALIKE,
    DISTINCT,
    IDLING,
    MIX,
    OWN_CLOCKS,
    SETUP,
    Line,
    Station,
)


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
    goals.count(line, going, time, entered)


@inlined
def _visit(
    line: Line, index: int, arrival: Time, taking: int, entered: Lanes, ragged: bool
) -> tuple[Time, int, Lanes]:
    """When a machine comes free, the lanes where its part goes on, and when that part entered."""
    s: Station = nth(line.stations, index)
    stages, loaded = s.stages, later(arrival, s.free)
    finish, doomed = work.process(line, s, stages & ~SETUP, taking, loaded, ragged)
    flow.change(line, taking, int(index == 0), loaded)
    flow.change(line, doomed, -1, finish)
    if line.observed:
        if index:
            accounts.take(line, nth(s, -1), taking, arrival.value, loaded.value)
        accounts.hold(line, s, taking, 1, loaded.value)
        accounts.hold(line, s, doomed, -1, finish.value)
    room = buffers.room(s, stages)
    if stages & ALIKE:
        finish, doomed = machines.next_of_alike(s, taking, finish, ragged)
    elif stages & DISTINCT:
        finish, doomed, entered = machines.next_of_distinct(
            s, stages & ~MIX, taking, finish, doomed, entered, room
        )
    if stages & (IDLING | OWN_CLOCKS):
        s.finish = either(taking, finish, s.finish)
    good = taking & ~doomed
    free = buffers.put(line, s, good, doomed, finish, room)
    if line.observed:
        accounts.hold(line, s, good, -1, free.value)
        accounts.unblock(line, s, taking, good, finish.value, free.value)
        accounts.free(s, taking, free.value)
    s.free = either(taking, free, s.free)
    if index:
        buffers.offer(nth(s, -1), taking, free, ragged)
    return free, good, entered


SWEEPS = routines(_sweep, "serial")
