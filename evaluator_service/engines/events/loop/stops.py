"""A machine's tasks, the stops that pause them, and the repairers.

The start of a machine's next stop is always known in advance, so no event is ever cancelled. A task
runs until it ends or the stop begins, and `machine.left` keeps the rest of it.
"""

import numpy as np

from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import floats_at, peek
from evaluator_service.engines.compiler.structs import nth
from evaluator_service.engines.events.loop.draws import draw_failure
from evaluator_service.engines.events.loop.event_list import enter
from evaluator_service.engines.events.loop.state import (
    HOURS,
    IDLE,
    REPAIRING,
    TO_BREAKDOWN,
    TO_FINISH,
    WEAR,
    WORK_LEFT,
    Line,
    Machine,
    Mode,
)
from evaluator_service.engines.totals import WORKING


@inlined
def next_event_time(line: Line, machine: Machine) -> float:
    """Work out a machine's next event, after anything has happened to it."""
    if machine.task == WORK_LEFT:
        _next_piece_of_work(machine)
    change, machine.ending = machine.change, False
    if machine.task == IDLE or machine.stops or change <= line.now:
        return change
    if machine.task == REPAIRING and machine.failing_mode.unattended:
        _queue_for_repairer(line, machine.failing_mode, machine.failing_mode.failed_at)
        return change
    end = line.now + machine.left
    machine.ending, machine.left = end <= change, end - change
    return min(end, change)


@inlined
def end_task(line: Line, machine: Machine) -> None:
    """End a changeover, a repair, or the work before a breakdown. The cycle then goes on."""
    if machine.task == TO_BREAKDOWN:
        _fail(line, machine.failing_mode)
        machine.task, machine.left = REPAIRING, machine.failing_mode.repair
        return
    if machine.task == REPAIRING:
        _release(line)
    machine.task, machine.activity = WORK_LEFT, WORKING


@inlined
def stop_or_resume(line: Line, machine: Machine) -> None:
    """Handle a failure or recovery on the time clock, or the end or start of a shift."""
    station, clock = machine.station, machine.clocks
    while clock.due != machine.change:
        clock = nth(clock, 1)
    clock.down = not clock.down
    machine.stops += 1 if clock.down else -1
    if clock.kind == HOURS:
        clock.count += 1
        periods, edge = divmod(clock.count, station.shift_change_count)
        clock.due = (
            periods * station.period
            + floats_at(station.shift_changes, station.shift_change_count)[edge]
        )
    elif clock.down:
        _fail(line, clock)
        clock.due = np.inf if clock.unattended else line.now + clock.repair
        if clock.unattended:
            _queue_for_repairer(line, clock, line.now)
    else:
        _release(line)
        clock.due = line.now + clock.life
    _find_change(machine)

    if line.has_repairers and machine.task == REPAIRING:  # a paused repair holds up no other
        if machine.failing_mode.unattended:
            _queue_for_repairer(line, machine.failing_mode, np.inf)
        else:
            _release(line)
            machine.failing_mode.unattended = True


@inlined
def waiting_mode(line: Line, leaf: int) -> Mode:
    """The failure mode that a leaf of the repair queue stands for."""
    mode: Mode = nth(line.modes, peek(line.waiting_modes + 8 * leaf))
    return mode


@inlined
def send_repairer(line: Line, mode: Mode) -> None:
    _queue_for_repairer(line, mode, np.inf)
    line.repairers -= 1
    mode.unattended = False
    if mode.kind != WEAR:
        mode.due = line.now + mode.repair
        _find_change(mode.machine)


@inlined
def _next_piece_of_work(machine: Machine) -> None:
    """Make the machine's task the work up to its next breakdown, or to the end of the cycle."""
    count, piece = machine.station.wear_count, machine.work
    machine.task = TO_FINISH
    if count == 1 and machine.wear.life >= piece:  # a fast path for most cycles
        machine.wear.life -= piece
    elif count:
        for index in range(count):
            mode = nth(machine.wear, index)
            if mode.life < piece:
                machine.task, machine.failing_mode, piece = TO_BREAKDOWN, mode, mode.life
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
def _queue_for_repairer(line: Line, mode: Mode, place: float) -> None:
    """Join the repair queue, in which the earliest `place` goes first. Infinity leaves it."""
    enter(line.repair_queue, line.repair_leaves, mode.leaf, place)
    line.needs_dispatch = True


@inlined
def _release(line: Line) -> None:
    line.repairers += 1
    line.needs_dispatch = line.has_repairers
