"""Sending a finished part on its way: the choice of a route, and the end of the line."""

from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import floats_at, peek
from evaluator_service.engines.events.loop.buffers import add_part, has_room, is_frozen, next_taker
from evaluator_service.engines.events.loop.event_list import leave, serve, wait_for_room, wake
from evaluator_service.engines.events.loop.loading import feed
from evaluator_service.engines.events.loop.state import (
    SEND,
    Line,
    Machine,
    Route,
    Station,
    line_at,
    machine_at,
)
from evaluator_service.engines.events.loop.state_times import count_parts
from evaluator_service.engines.sampling.variates import bits_of, uniform


@inlined
def deliver(line: Line, route: Route, machine: Machine) -> None:
    """Put a part on a route that has room for it."""
    if route.is_end:
        route.passed += 1
        line.finished += 1
        line.lead_time += line.now - machine.entered
        leave_line(line, machine.station)
        return
    consumer = route.consumer
    waiting = consumer.for_part
    if waiting.length and consumer.takes_simply:
        route.passed += 1
        waiting.first.entered, waiting.first.product = machine.entered, machine.product
        serve(line, waiting)
        return
    add_part(line, route, machine)
    if waiting.length:
        feed(line.address, consumer.address)


@inlined
def leave_line(line: Line, station: Station) -> None:
    count_parts(line, -1)
    if station.on_pallets:
        line.pallets += 1
        feed(line.address, line.stations.address)


@kernel
def send(line_address: int, machine_address: int) -> bool:
    """Send a part from a station that does not give simply. Returns whether it has gone."""
    line, machine = line_at(line_address), machine_at(machine_address)
    station = machine.station
    if not machine.routes:
        machine.routes = _open_routes(line, machine)
    while machine.routes and not is_frozen(line, machine):
        route = best = station.after
        fewest = -1
        for _ in range(station.exits):
            if machine.routes & route.bit and (route.is_end or has_room(line, route)):
                # Of routes that hold as many parts, one to an empty machine goes first.
                is_awaited = not route.is_end and next_taker(line, route.consumer) != 0
                rank = 2 * route.level + (0 if is_awaited else 1)
                if fewest < 0 or rank < fewest:
                    best, fewest = route, rank
            route = route.alternative
        if fewest < 0:
            break
        machine.routes = machine.routes & ~best.bit if station.copies else 0
        deliver(line, best, machine)
    if machine.routes:
        wait_for_room(machine)
    return not machine.routes


@inlined
def freeze_or_thaw(line: Line, machine: Machine) -> None:
    """An idle machine has stopped or resumed, which changes who can give and take."""
    if not machine.routes:
        feed(line.address, machine.station.address)
    elif not is_frozen(line, machine):
        leave(machine.station.blocked, machine)
        machine.step = SEND
        wake(line, machine)


@inlined
def _open_routes(line: Line, machine: Machine) -> int:
    """The bits of the routes that a part may take, or of the one that it draws."""
    station = machine.station
    totals = floats_at(station.shares + 8 * station.exits * machine.product, station.exits)
    if totals[0] >= 0:
        chance, number = uniform(bits_of(station.route_key, station.routed)), 0
        station.routed += 1
        while chance >= totals[number]:
            number += 1
        return 1 << number
    routes: int = peek(station.open_routes + 8 * machine.product)
    others = routes & (routes - 1) if station.copies else 0
    while others:
        count_parts(line, 1)
        others &= others - 1
    return routes
