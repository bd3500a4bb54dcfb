"""Loading at a station that does not take simply: merges, assemblies, packs, conveyors, pallets."""

import numpy as np

from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import peek, poke
from evaluator_service.engines.events.loop.buffers import arrival, next_giver, next_taker, take_part
from evaluator_service.engines.events.loop.draws import next_product
from evaluator_service.engines.events.loop.event_list import enter, leave, wait, wake
from evaluator_service.engines.events.loop.state import (
    LOADED,
    Line,
    Machine,
    Route,
    Station,
    line_at,
    machine_at,
    station_at,
)
from evaluator_service.engines.events.loop.state_times import count_parts
from evaluator_service.engines.totals import STARVED


@inlined
def ask_for_parts(line: Line, machine: Machine) -> None:
    """Queue an empty machine. It is woken when it has all the parts for a cycle."""
    station = machine.station
    machine.missing, route = station.takes, station.before
    for place in range(station.feeders if station.assembles else 0):
        poke(machine.wanted + 8 * place, route.takes)
        route = route.sibling
    wait(station.for_part, machine, STARVED, LOADED)
    feed(line.address, station.address)


@kernel
def feed(line_address: int, station_address: int) -> None:
    """Load a station's empty machines with whatever is ready, one machine after another."""
    line, station = line_at(line_address), station_at(station_address)
    taker = next_taker(line, station)
    while taker:
        machine = machine_at(taker)
        while machine.missing:
            if not (_take_one(line, machine) or _start_one(line, machine)):
                _await_conveyors(line, station)
                return
            machine.missing -= 1
        leave(station.for_part, machine)
        wake(line, machine)
        taker = next_taker(line, station)


@inlined
def start_part(line: Line, machine: Machine) -> None:
    """Give a cycle the time of entry and the product of a new part."""
    machine.entered = line.now
    if line.products:
        machine.product = next_product(line, machine.station)


@inlined
def _take_one(line: Line, machine: Machine) -> bool:
    """Take a wanted part: one from a return, or else the one that has been ready longest."""
    station = machine.station
    route = best = station.before
    earliest = np.inf
    for place in range(station.feeders):
        if not station.assembles or peek(machine.wanted + 8 * place):
            ready = _ready_since(line, route)
            goes_first = ready < earliest if route.is_return == best.is_return else route.is_return
            if ready <= line.now and (goes_first or earliest == np.inf):
                best, earliest = route, ready
                if station.assembles:
                    break
        route = route.sibling
    if earliest == np.inf:
        return False
    is_first = machine.missing == station.takes
    if station.assembles:
        wanted = peek(machine.wanted + 8 * best.place)
        poke(machine.wanted + 8 * best.place, wanted - 1)
        is_first = best.place == 0 and wanted == best.takes
    return take_part(line, best, machine, is_first)


@inlined
def _ready_since(line: Line, route: Route) -> float:
    if route.level:
        return arrival(route)
    giver = next_giver(line, route)
    if route.is_conveyor or not giver:
        return np.inf
    finished_at: float = machine_at(giver).finished_at
    return finished_at


@inlined
def _start_one(line: Line, machine: Machine) -> bool:
    station = machine.station
    if not station.starts_parts or (station.on_pallets and not line.pallets):
        return False
    line.pallets -= station.on_pallets
    count_parts(line, 1)
    if machine.missing == station.takes:
        start_part(line, machine)
    return True


@inlined
def _await_conveyors(line: Line, station: Station) -> None:
    """A conveyor has an event only while a machine is waiting."""
    route = station.before
    for _ in range(station.feeders):
        if route.is_conveyor and route.level and arrival(route) > line.now:
            enter(line.event_list, line.event_leaves, route.leaf, arrival(route))
        route = route.sibling
