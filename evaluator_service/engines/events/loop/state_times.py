"""Time-weighted statistics: how long each machine and buffer spends in each state.

Call each `record_*` function just before the state changes. It adds the time since the last change.
"""

from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import floats_at
from evaluator_service.engines.compiler.structs import nth
from evaluator_service.engines.events.loop.state import (
    HOURS,
    REPAIRING,
    Crew,
    Line,
    Machine,
    Route,
    line_at,
)
from evaluator_service.engines.totals import DOWN, FOR_OPERATOR, OFF, STATES

_STATES = len(STATES)


@inlined
def record_machine(line: Line, machine: Machine) -> None:
    station, elapsed = machine.station, line.now - machine.since
    machine.since = line.now
    state, cause = DOWN if machine.task == REPAIRING else machine.activity, machine.failing_mode
    if state != DOWN and machine.needs_crew and machine.call.unattended:
        state = FOR_OPERATOR
    if machine.stops:
        state = -1
        for index in range(machine.kind.clock_count):  # hours come last, so they take precedence
            clock = nth(machine.clocks, index)
            if clock.down and clock.kind == HOURS:
                state = OFF
            elif clock.down and (state != DOWN or clock.failed_at < cause.failed_at):
                state, cause = DOWN, clock
    floats_at(machine.kind.times, _STATES)[state] += elapsed
    if state == DOWN:
        cause.lost += elapsed
        station.unattended_time += elapsed * cause.unattended


@inlined
def record_buffer(line: Line, buffer: Route) -> None:
    elapsed, buffer.since = line.now - buffer.since, line.now
    buffer.level_time += elapsed * buffer.level
    if buffer.level == buffer.slots:
        buffer.full_time += elapsed
    if buffer.level == 0:
        buffer.empty_time += elapsed


@inlined
def record_crew(line: Line, crew: Crew) -> None:
    crew.busy_time += (line.now - crew.since) * (crew.size - crew.free)
    crew.since = line.now


@inlined
def count_parts(line: Line, change: int) -> None:
    if line.details and change:
        _record_wip(line)
        line.wip += change


@inlined
def _record_wip(line: Line) -> None:
    line.part_time += line.wip * (line.now - line.since)
    line.since = line.now


@kernel
def record_all(address: int) -> None:
    """Bring all the statistics up to the present time."""
    line = line_at(address)
    for index in range(line.machine_count):
        record_machine(line, nth(line.machines, index))
    for index in range(line.buffer_count):
        record_buffer(line, nth(line.routes, index))
    for index in range(line.crew_count):
        record_crew(line, nth(line.crews, index))
    _record_wip(line)
