"""A machine's cycle: unload the finished part, load the next, and start work.

Compiled code has no coroutines. A machine that must wait stores the step at which to resume, and
`unload` and `load` are entered again at that step.
"""

from bufferplan_api.v1.line_pb2 import BLOCKING_BAS, BLOCKING_BBS_PNO, BLOCKING_BBS_PO
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.events.loop.buffers import (
    begin_gathering,
    claim_room,
    give_room,
    put_part,
    take_part,
)
from evaluator_service.engines.events.loop.draws import draw_work, is_scrapped, next_product
from evaluator_service.engines.events.loop.event_list import end_turn, serve, take_turn, wait, wake
from evaluator_service.engines.events.loop.state import (
    CHANGING,
    FINISHED,
    FREE,
    GATHER,
    GIVE,
    LOADED,
    OFFER,
    PASS,
    START,
    WORK_LEFT,
    Line,
    Machine,
    Station,
)
from evaluator_service.engines.events.loop.state_times import count_parts
from evaluator_service.engines.totals import BLOCKED, CHANGEOVER, STARVED, WORKING


@inlined
def unload(line: Line, machine: Machine, step: int) -> bool:
    """Pass on or scrap one part. Returns whether the machine is now empty."""
    station = machine.station
    several = station.parts_out > 1
    if step == FINISHED:
        count_parts(line, station.parts_out - station.takes)
        machine.parts = station.parts_out
        if several and not take_turn(station.unloading, machine, BLOCKED, GIVE):
            return False
    after_service = line.blocking == BLOCKING_BAS
    if step <= GIVE and station.scrap and is_scrapped(station, machine):
        _leave_line(line, station)
        if not (after_service or station.is_last):
            give_room(line, station.after)
    elif station.is_last:
        _leave_line(line, station)
        line.finished += 1
        line.lead_time += line.now - machine.entered
    elif step == PASS or not after_service or claim_room(station.after, machine, PASS):
        put_part(line, station.after, machine)
    else:
        return False
    if several:
        machine.parts -= 1
        if machine.parts:
            machine.step = GIVE
            wake(line, machine)
            return False
        end_turn(line, station.unloading)
    return True


@inlined
def load(line: Line, machine: Machine, step: int) -> bool:
    """Get the parts, pallet and room that a cycle needs. Returns whether it has them all."""
    station = machine.station
    blocking = BLOCKING_BAS if station.is_last else line.blocking
    before_loading = step <= FREE and blocking == BLOCKING_BBS_PNO
    if before_loading and not claim_room(station.after, machine, OFFER):
        return False
    if station.gathers:
        if step == LOADED:
            end_turn(line, station.for_part)
            return True
        if step == GATHER or take_turn(station.for_part, machine, STARVED, GATHER):
            machine.step = LOADED
            begin_gathering(line, station)
        return False
    if station.feeders:
        if step <= OFFER and not take_part(line, station.before, machine):
            return False
    elif step <= LOADED:
        if step <= OFFER and station.on_pallets and not _take_pallet(line, machine):
            return False
        count_parts(line, station.takes)
        machine.entered = line.now
        if line.products:
            machine.product = next_product(line, station)
    return step == START or blocking != BLOCKING_BBS_PO or claim_room(station.after, machine, START)


@inlined
def start(line: Line, machine: Machine) -> None:
    station = machine.station
    machine.cycle = station.started
    station.started += 1
    machine.work = draw_work(line, station, machine)
    machine.task, machine.activity = WORK_LEFT, WORKING
    if station.changeover:
        if machine.last_product >= 0 and machine.last_product != machine.product:
            machine.task, machine.activity, machine.left = CHANGING, CHANGEOVER, station.changeover
        machine.last_product = machine.product


@inlined
def _take_pallet(line: Line, machine: Machine) -> bool:
    if line.pallets:
        line.pallets -= 1
        return True
    wait(machine.station.for_part, machine, STARVED, LOADED)
    return False


@inlined
def _leave_line(line: Line, station: Station) -> None:
    count_parts(line, -1)
    if station.on_pallets:
        if line.stations.for_part.length:
            serve(line, line.stations.for_part)
        else:
            line.pallets += 1
