"""Moving parts into and out of buffers."""

import numpy as np

from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import floats_at
from evaluator_service.engines.events.loop.event_list import enter, serve, wait, wake
from evaluator_service.engines.events.loop.state import (
    ARRIVAL,
    ENTERED,
    LOADED,
    PART_SIZE,
    PRODUCT,
    Buffer,
    Line,
    Machine,
    Station,
)
from evaluator_service.engines.events.loop.state_times import record_buffer
from evaluator_service.engines.totals import BLOCKED, STARVED


@inlined
def claim_room(buffer: Buffer, machine: Machine, then: int) -> bool:
    """Reserve a slot. If there is none, the machine is blocked and this returns False."""
    if buffer.room:
        buffer.room -= 1
        return True
    wait(buffer.for_room, machine, BLOCKED, then)
    return False


@inlined
def give_room(line: Line, buffer: Buffer) -> None:
    if buffer.for_room.length:
        serve(line, buffer.for_room)
    else:
        buffer.room += 1


@inlined
def put_part(line: Line, buffer: Buffer, machine: Machine) -> None:
    gathers, waiting = buffer.consumer.gathers, buffer.consumer.for_part
    if waiting.length and not gathers:
        waiting.first.entered, waiting.first.product = machine.entered, machine.product
        serve(line, waiting)
        return
    if buffer.size:
        if line.details:
            record_buffer(line, buffer)
        part = floats_at(_part(buffer, buffer.level), PART_SIZE)
        part[ENTERED], part[PRODUCT] = machine.entered, machine.product
        part[ARRIVAL] = line.now + buffer.transfer_time
    buffer.level += 1
    if buffer.wanted and buffer.level == 1:
        gather_from(line, buffer)


@inlined
def take_part(line: Line, buffer: Buffer, machine: Machine) -> bool:
    """Take the one part that a cycle needs. If there is none, wait and return False."""
    give_room(line, buffer)
    if not buffer.level:
        wait(machine.station.for_part, machine, STARVED, LOADED)
        return False
    _remove(line, buffer, machine, True)
    return True


@inlined
def begin_gathering(line: Line, station: Station) -> None:
    """Start collecting several parts, or one from a conveyor, for the machine next in turn.

    The machine is woken when it has them all.
    """
    station.missing, buffer = station.takes, station.before
    for _ in range(station.feeders):
        buffer.wanted = buffer.takes
        if not buffer.is_conveyor:
            give_room(line, buffer)
        gather_from(line, buffer)
        buffer = buffer.sibling


@inlined
def gather_from(line: Line, buffer: Buffer) -> None:
    """Take the wanted parts that have arrived, and schedule the next arrival on a conveyor.

    A conveyor has an event only while a machine is waiting for it.
    """
    station, due = buffer.consumer, np.inf
    machine, leads = station.for_part.first, buffer.address == station.before.address
    while buffer.wanted and buffer.level:
        arrival = floats_at(_part(buffer, 0), PART_SIZE)[ARRIVAL] if buffer.is_conveyor else 0.0
        if arrival > line.now:
            due = arrival
            break
        _remove(line, buffer, machine, leads and buffer.wanted == buffer.takes)
        buffer.wanted -= 1
        if buffer.wanted or buffer.is_conveyor:
            give_room(line, buffer)
        station.missing -= 1
        if not station.missing:
            wake(line, machine)
    if buffer.is_conveyor:
        enter(line.event_list, line.event_leaves, buffer.leaf, due)


@inlined
def _remove(line: Line, buffer: Buffer, machine: Machine, is_first: bool) -> None:
    if buffer.size:
        if line.details:
            record_buffer(line, buffer)
        if is_first:
            part = floats_at(_part(buffer, 0), PART_SIZE)
            machine.entered, machine.product = part[ENTERED], int(part[PRODUCT])
        buffer.oldest = buffer.oldest + 1 if buffer.oldest + 1 < buffer.size else 0
    buffer.level -= 1


@inlined
def _part(buffer: Buffer, ahead: int) -> int:
    """The address of the part that has `ahead` parts in front of it in the buffer."""
    place = buffer.oldest + ahead
    place -= buffer.size if place >= buffer.size else 0
    return buffer.parts + 8 * PART_SIZE * place
