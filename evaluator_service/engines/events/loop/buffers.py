"""Moving one part into or out of a buffer.

A part moves as soon as it can, within the step that made that possible. The machine that it has
left or reached is woken, and goes on afterwards.
"""

from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import floats_at, peek
from evaluator_service.engines.events.loop.event_list import leave, serve, wait, wake
from evaluator_service.engines.events.loop.state import (
    ARRIVAL,
    ENTERED,
    PART_SIZE,
    PRODUCT,
    Line,
    Machine,
    Route,
    Station,
    machine_at,
)
from evaluator_service.engines.events.loop.state_times import record_buffer
from evaluator_service.engines.totals import BLOCKED


@inlined
def is_frozen(line: Line, machine: Machine) -> bool:
    return line.freezes != 0 and (machine.stops > 0 or machine.change <= line.now)


@inlined
def next_taker(line: Line, station: Station) -> int:
    """The address of the empty machine that is loaded next, or 0."""
    machine = station.for_part.first
    for _ in range(station.for_part.length):
        if not is_frozen(line, machine):
            return machine.address
        machine = machine.behind
    return 0


@inlined
def next_giver(line: Line, route: Route) -> int:
    """The address of the blocked machine whose part takes this route next, or 0."""
    blocked = route.producer.blocked
    machine = blocked.first
    for _ in range(blocked.length):
        if machine.routes & route.bit and not is_frozen(line, machine):
            return machine.address
        machine = machine.behind
    return 0


@inlined
def has_room(line: Line, route: Route) -> bool:
    """Whether a slot is free, or a machine would take the part at once."""
    if route.level < route.slots:
        return True
    taker = next_taker(line, route.consumer)
    if route.is_conveyor or not taker:
        return False
    return not route.consumer.assembles or peek(machine_at(taker).wanted + 8 * route.place) > 0


@inlined
def add_part(line: Line, route: Route, machine: Machine) -> None:
    if route.size:
        if line.details:
            record_buffer(line, route)
        part = floats_at(_part(route, route.level), PART_SIZE)
        part[ENTERED], part[PRODUCT] = machine.entered, machine.product
        part[ARRIVAL] = line.now + route.transfer_time
    route.level += 1
    route.passed += 1


@inlined
def take_part(line: Line, route: Route, machine: Machine, is_first: bool) -> bool:
    """Take the oldest part, if there is one, and let a blocked machine's part follow it.

    A cycle's first part gives it its product and its time of entry.
    """
    address = next_giver(line, route)
    if address and route.level <= route.slots:
        giver = machine_at(address)
        add_part(line, route, giver)
        giver.routes = giver.routes & ~route.bit if route.producer.copies else 0
        if not giver.routes:
            leave(route.producer.blocked, giver)
            wake(line, giver)
    elif not route.level:
        return False
    if route.size:
        if line.details:
            record_buffer(line, route)
        if is_first:
            part = floats_at(_part(route, 0), PART_SIZE)
            machine.entered, machine.product = part[ENTERED], int(part[PRODUCT])
        route.oldest = route.oldest + 1 if route.oldest + 1 < route.size else 0
    route.level -= 1
    return True


@inlined
def arrival(route: Route) -> float:
    """When the oldest part reached the end of its buffer, or will."""
    time: float = floats_at(_part(route, 0), PART_SIZE)[ARRIVAL] if route.size else 0.0
    return time


@inlined
def claim_room(route: Route, machine: Machine, then: int) -> bool:
    """Reserve a slot before service. If there is none, the machine is blocked."""
    if route.room:
        route.room -= 1
        return True
    wait(route.for_room, machine, BLOCKED, then)
    return False


@inlined
def give_room(line: Line, route: Route) -> None:
    if route.for_room.length:
        serve(line, route.for_room)
    else:
        route.room += 1


@inlined
def _part(route: Route, ahead: int) -> int:
    """The address of the part that has `ahead` parts in front of it in the buffer."""
    place = route.oldest + ahead
    place -= route.size if place >= route.size else 0
    return route.parts + 8 * PART_SIZE * place
