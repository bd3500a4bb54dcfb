"""How a machine's time passes: its tasks, the stops that pause them, and the repairers.

A running machine knows when its next stop begins, so a task is never interrupted: it is given the
time up to that stop, and keeps what is left.
"""

import numpy as np

from evaluator_service.engines.compiler.frames import nth
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import floats_at, peek
from evaluator_service.engines.events.loop.agenda import enter
from evaluator_service.engines.events.loop.draws import draw_failure
from evaluator_service.engines.events.loop.state import (
    HOURS,
    IDLE,
    REPAIRING,
    TO_BREAKDOWN,
    TO_FINISH,
    UNCUT,
    WEAR,
    Line,
    Machine,
    Mode,
)
from evaluator_service.engines.totals import WORKING


@inlined
def plan(line: Line, machine: Machine) -> float:
    """The time of a machine's next event, now that something has happened to it."""
    if machine.task == UNCUT:
        _cut_work(machine)
    change, machine.ending = machine.change, False
    if machine.task == IDLE or machine.stops or change <= line.now:
        return change
    if machine.task == REPAIRING and machine.weakest.unattended:
        _call(line, machine.weakest, machine.weakest.failed_at)
        return change
    end = line.now + machine.left
    machine.ending, machine.left = end <= change, end - change
    return min(end, change)


@inlined
def end_task(line: Line, machine: Machine) -> None:
    """Any but the last of a cycle."""
    if machine.task == TO_BREAKDOWN:
        _fail(line, machine.weakest)
        machine.task, machine.left = REPAIRING, machine.weakest.repair
        return
    if machine.task == REPAIRING:
        _release(line)
    machine.task, machine.activity = UNCUT, WORKING


@inlined
def stop_or_resume(line: Line, machine: Machine) -> None:
    """The machine's clock that is due fails or recovers, or its hours close or open."""
    station, clock = machine.station, machine.clocks
    while clock.due != machine.change:
        clock = nth(clock, 1)
    clock.down = not clock.down
    machine.stops += 1 if clock.down else -1
    if clock.kind == HOURS:
        clock.count += 1
        periods, edge = divmod(clock.count, station.edge_count)
        clock.due = periods * station.period + floats_at(station.edges, station.edge_count)[edge]
    elif clock.down:
        _fail(line, clock)
        clock.due = np.inf if clock.unattended else line.now + clock.repair
        if clock.unattended:
            _call(line, clock, line.now)
    else:
        _release(line)
        clock.due = line.now + clock.life
    _find_change(machine)

    if line.has_repairers and machine.task == REPAIRING:  # a paused repair holds up no other
        if machine.weakest.unattended:
            _call(line, machine.weakest, np.inf)
        else:
            _release(line)
            machine.weakest.unattended = True


@inlined
def caller(line: Line, leaf: int) -> Mode:
    """The mode that has this leaf in the repairers' queue."""
    mode: Mode = nth(line.modes, peek(line.callers + 8 * leaf))
    return mode


@inlined
def send_repairer(line: Line, mode: Mode) -> None:
    _call(line, mode, np.inf)
    line.repairers -= 1
    mode.unattended = False
    if mode.kind != WEAR:
        mode.due = line.now + mode.repair
        _find_change(mode.machine)


@inlined
def _cut_work(machine: Machine) -> None:
    """Make a task of the work up to the next breakdown, or to the finish."""
    count, piece = machine.station.wear_count, machine.work
    machine.task = TO_FINISH
    if count == 1 and machine.wear.life >= piece:  # most cycles: spare them the loops
        machine.wear.life -= piece
    elif count:
        for index in range(count):
            mode = nth(machine.wear, index)
            if mode.life < piece:
                machine.task, machine.weakest, piece = TO_BREAKDOWN, mode, mode.life
        for index in range(count):
            nth(machine.wear, index).life -= piece
    machine.left = piece
    machine.work -= piece


@inlined
def _fail(line: Line, mode: Mode) -> None:
    draw_failure(line, mode)
    mode.failed_at, mode.unattended = line.now, line.has_repairers


@inlined
def _find_change(machine: Machine) -> None:
    change = np.inf
    for index in range(machine.station.clock_count):
        change = min(change, nth(machine.clocks, index).due)
    machine.change = change


@inlined
def _call(line: Line, mode: Mode, place: float) -> None:
    """Queue for a repairer by this time. Infinity leaves the queue."""
    enter(line.calls, line.call_leaves, mode.leaf, place)
    line.calling = True


@inlined
def _release(line: Line) -> None:
    line.repairers += 1
    line.calling = line.has_repairers
