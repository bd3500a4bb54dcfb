"""A machine's tasks and the stops that pause them.

The start of a machine's next stop is always known in advance, so no event is ever cancelled. A task
runs until it ends or the stop begins, and `machine.left` keeps the rest of it.
"""

import numpy as np

from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import floats_at
from evaluator_service.engines.compiler.structs import nth
from evaluator_service.engines.events.loop.crews import (
    attend,
    call,
    call_operator,
    end_call,
    join_queue,
    open_call,
    pause_call,
    release,
)
from evaluator_service.engines.events.loop.draws import draw_failure
from evaluator_service.engines.events.loop.state import (
    CHANGING,
    HOURS,
    IDLE,
    MANUAL,
    REPAIRING,
    TIME,
    TO_BREAKDOWN,
    TO_FINISH,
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
    if machine.needs_crew and machine.call.unattended:
        join_queue(line, machine.call, machine.call.place)
        return change
    end = line.now + machine.left
    machine.ending, machine.left = end <= change, end - change
    return min(end, change)


@inlined
def end_task(line: Line, machine: Machine) -> None:
    """End a changeover, a manual time, a repair, or the work before a breakdown."""
    kind, machine.activity = machine.kind, WORKING
    if machine.task == CHANGING and kind.manual_time:  # within the same call of the operator
        machine.task, machine.left = MANUAL, kind.manual_time
        return
    end_call(line, machine)
    if machine.task == TO_BREAKDOWN:
        draw_failure(line, machine.failing_mode)
        call(line, machine, machine.failing_mode)
        machine.task, machine.left = REPAIRING, machine.failing_mode.repair
        return
    machine.task = WORK_LEFT
    if kind.has_operator and not kind.manual_time:
        call_operator(line, machine)


@inlined
def stop_or_resume(line: Line, machine: Machine) -> None:
    """Handle a failure or recovery on the time clock, or the end or start of a shift."""
    kind, clock = machine.kind, machine.clocks
    while clock.due != machine.change:
        clock = nth(clock, 1)
    clock.down = not clock.down
    machine.stops += 1 if clock.down else -1
    if clock.kind == HOURS:
        clock.count += 1
        periods, edge = divmod(clock.count, kind.shift_change_count)
        clock.due = (
            periods * kind.period + floats_at(kind.shift_changes, kind.shift_change_count)[edge]
        )
    elif clock.down:
        draw_failure(line, clock)
        open_call(line, clock)
        clock.due = np.inf if clock.has_crew else line.now + clock.repair
        if clock.has_crew:
            join_queue(line, clock, clock.place)
    else:
        if clock.has_crew:
            release(line, clock)
        clock.due = line.now + clock.life
    _find_change(machine)

    if machine.needs_crew:
        pause_call(line, machine)


@inlined
def send_member(line: Line, mode: Mode) -> None:
    attend(line, mode)
    if mode.kind == TIME:
        mode.due = line.now + mode.repair
        _find_change(mode.machine)


@inlined
def _next_piece_of_work(machine: Machine) -> None:
    """Make the machine's task the work up to its next breakdown, or to the end of the cycle."""
    count, piece = machine.kind.wear_count, machine.work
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
def _find_change(machine: Machine) -> None:
    change = np.inf
    for index in range(machine.kind.clock_count):
        change = min(change, nth(machine.clocks, index).due)
    machine.change = change
