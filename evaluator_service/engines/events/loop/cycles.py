"""A machine's cycle: unload the finished part, load the next, and start work.

Compiled code has no coroutines. A machine that must wait stores the step at which to resume, and
`unload` and `load` are entered again at that step.
"""

from bufferplan_api.v1.line_pb2 import BLOCKING_BAS, BLOCKING_BBS_PNO, BLOCKING_BBS_PO
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import floats_at
from evaluator_service.engines.events.loop.buffers import claim_room, give_room, has_room, take_part
from evaluator_service.engines.events.loop.crews import call_operator
from evaluator_service.engines.events.loop.draws import draw_work, is_scrapped
from evaluator_service.engines.events.loop.event_list import (
    end_turn,
    take_turn,
    wait,
    wait_for_room,
    wake,
)
from evaluator_service.engines.events.loop.loading import ask_for_parts, start_part
from evaluator_service.engines.events.loop.routing import deliver, leave_line, send
from evaluator_service.engines.events.loop.state import (
    CHANGING,
    FINISHED,
    FREE,
    GIVE,
    LOADED,
    MANUAL,
    OFFER,
    SEND,
    START,
    WORK_LEFT,
    Line,
    Machine,
)
from evaluator_service.engines.events.loop.state_times import count_parts
from evaluator_service.engines.totals import BLOCKED, CHANGEOVER, STARVED, WORKING


@inlined
def unload(line: Line, machine: Machine, step: int) -> bool:
    """Pass on or scrap one part. Returns whether the machine is now empty."""
    station = machine.station
    if step == FINISHED:
        count_parts(line, station.parts_out - station.takes)
        machine.parts, machine.finished_at = station.parts_out, line.now
        if station.takes_turns and not take_turn(station.unloading, machine, BLOCKED, GIVE):
            return False
    if step <= GIVE and machine.kind.scrap and is_scrapped(station, machine):
        leave_line(line, station)
        if line.blocking != BLOCKING_BAS and not station.after.is_end:
            give_room(line, station.after)
    elif step <= SEND and not _pass_on(line, machine):
        return False
    if station.parts_out > 1:
        machine.parts -= 1
        if machine.parts:
            machine.activity, machine.step = BLOCKED, GIVE
            wake(line, machine)
            return False
        if station.takes_turns:
            end_turn(line, station.unloading)
    return True


@inlined
def load(line: Line, machine: Machine, step: int) -> bool:
    """Get the parts, pallet and room that a cycle needs. Returns whether it has them all."""
    station = machine.station
    blocking = line.blocking
    if blocking != BLOCKING_BAS and station.after.is_end:
        blocking = BLOCKING_BAS
    before_loading = step <= FREE and blocking == BLOCKING_BBS_PNO
    if before_loading and not claim_room(station.after, machine, OFFER):
        return False
    if step <= OFFER:
        if not station.takes_simply:
            ask_for_parts(line, machine)
            return False
        if station.feeders:
            if line.blocking != BLOCKING_BAS:
                give_room(line, station.before)
            if not take_part(line, station.before, machine, True):
                wait(station.for_part, machine, STARVED, LOADED)
                return False
        else:
            count_parts(line, station.takes)
            start_part(line, machine)
        if machine.kind.has_operator:  # it calls after the machines that were loaded before it
            machine.step = LOADED
            wake(line, machine)
            return False
    return step == START or blocking != BLOCKING_BBS_PO or claim_room(station.after, machine, START)


@inlined
def start(line: Line, machine: Machine) -> None:
    kind = machine.kind
    machine.cycle = kind.started
    kind.started += 1
    machine.work = draw_work(line, kind, machine)
    machine.task, machine.activity = WORK_LEFT, WORKING
    if kind.manual_time:
        machine.task, machine.left = MANUAL, kind.manual_time
    if kind.changeover:
        if machine.last_product >= 0 and machine.last_product != machine.product:
            time = kind.changeover
            if kind.changeovers:
                row = kind.changeovers + 8 * line.products * machine.last_product
                time = floats_at(row, line.products)[machine.product]
            if time:
                machine.task, machine.activity, machine.left = CHANGING, CHANGEOVER, time
        machine.last_product = machine.product
    if kind.has_operator:
        call_operator(line, machine)


@inlined
def _pass_on(line: Line, machine: Machine) -> bool:
    station = machine.station
    if not station.gives_simply:
        return send(line.address, machine.address)
    route = station.after
    if route.is_end or has_room(line, route) or line.blocking != BLOCKING_BAS:
        deliver(line, route, machine)
        return True
    machine.routes = route.bit
    wait_for_room(machine)
    return False
