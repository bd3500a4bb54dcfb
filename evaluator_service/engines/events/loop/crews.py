"""Calls for operators and repairers.

Members are sent out at the end of an instant, when all the simultaneous calls are known. Of those,
repairs go first, in the order of the machines. Calls for an operator go in the order in which they
arose. So a machine that has just been given a part goes before the one that gave it.
"""

import numpy as np

from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import peek
from evaluator_service.engines.compiler.structs import nth
from evaluator_service.engines.events.loop.event_list import earliest, enter
from evaluator_service.engines.events.loop.state import OPERATOR, Line, Machine, Mode
from evaluator_service.engines.events.loop.state_times import record_crew


@inlined
def call_operator(line: Line, machine: Machine) -> None:
    call(line, machine, nth(machine.clocks, machine.kind.clock_count))


@inlined
def call(line: Line, machine: Machine, mode: Mode) -> None:
    """From now on, the machine's task needs a member of this mode's crew, if it has one."""
    machine.needs_crew, machine.call = mode.has_crew, mode
    open_call(line, mode)


@inlined
def open_call(line: Line, mode: Mode) -> None:
    """Give a mode the last place for its crew, which it takes up when it joins the queue."""
    if line.last_call < line.now:
        line.places += 1
        line.last_call, line.repair_place = line.now, line.places
    line.places += 1
    mode.place = line.places if mode.kind == OPERATOR else line.repair_place
    mode.failed_at, mode.unattended = line.now, mode.has_crew


@inlined
def end_call(line: Line, machine: Machine) -> None:
    if machine.needs_crew:
        machine.needs_crew = False
        release(line, machine.call)


@inlined
def pause_call(line: Line, machine: Machine) -> None:
    """A stopped machine holds nobody. Afterwards a repair has its old place, an operator's not."""
    mode = machine.call
    if mode.unattended:
        join_queue(line, mode, np.inf)
    else:
        release(line, mode)
        mode.unattended = True
    if mode.kind == OPERATOR:
        open_call(line, mode)


@inlined
def join_queue(line: Line, mode: Mode, place: float) -> None:
    """Join the crew's queue, in which the lowest `place` goes first. Infinity leaves it."""
    enter(mode.crew.calls, mode.crew.leaves, mode.leaf, place)
    line.needs_dispatch = True


@inlined
def release(line: Line, mode: Mode) -> None:
    record_crew(line, mode.crew)
    mode.crew.free += 1
    line.needs_dispatch = True


@inlined
def next_call(line: Line) -> int:
    """The address of a mode that is first in the queue of a crew with a free member, or 0."""
    for index in range(line.crew_count):
        crew = nth(line.crews, index)
        place, leaf = earliest(crew.calls)
        if crew.free and place < np.inf:
            mode: int = peek(crew.callers + 8 * leaf)
            return mode
    return 0


@inlined
def attend(line: Line, mode: Mode) -> None:
    join_queue(line, mode, np.inf)
    record_crew(line, mode.crew)
    mode.crew.free -= 1
    mode.unattended = False
