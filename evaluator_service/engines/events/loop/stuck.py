"""Finds the stations that wait only for each other, even while the rest of the line runs on."""

from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import peek
from evaluator_service.engines.compiler.structs import nth
from evaluator_service.engines.events.loop.state import Line, Route, Station, line_at


@kernel
def mark_stuck(address: int) -> bool:
    """Set each station's `is_stuck`, and return whether any is."""
    line, stuck = line_at(address), 0
    for index in range(line.station_count):
        station = nth(line.stations, index)
        out_of_turn = max(station.unloading.length - 1, 0)
        waiting = station.for_part.length + station.blocked.length + out_of_turn
        station.is_stuck = waiting == station.machine_count
        stuck += station.is_stuck
    before = -1
    while stuck and stuck != before:
        before = stuck
        for step in range(2 * line.station_count):  # down the line, and back up
            station = nth(line.stations, min(step, 2 * line.station_count - 1 - step))
            if station.is_stuck and (_will_give(station) or _will_take(line, station)):
                station.is_stuck = False
                stuck -= 1
    return stuck > 0


@inlined
def _will_give(station: Station) -> bool:
    awaited, machine = 0, station.blocked.first
    for _ in range(station.blocked.length):
        awaited, machine = awaited | machine.routes, machine.behind
    route = station.after
    for _ in range(station.exits):
        if awaited & route.bit:
            if route.is_end or route.level < route.slots or not route.consumer.is_stuck:
                return True
            if _is_wanted(route) and not route.is_conveyor:  # once neither machine is frozen
                return True
        route = route.alternative
    return False


@inlined
def _will_take(line: Line, station: Station) -> bool:
    if station.starts_parts and station.for_part.length:
        if line.pallets or not station.on_pallets:
            return True
        for index in range(line.station_count):
            other = nth(line.stations, index)
            if other.on_pallets and not other.is_stuck:
                return True
    route = station.before
    for _ in range(station.feeders):
        if _is_wanted(route) and (route.level or not route.producer.is_stuck):
            return True
        route = route.sibling
    return False


@inlined
def _is_wanted(route: Route) -> bool:
    empty = route.consumer.for_part
    if not empty.length:
        return False
    return not route.consumer.assembles or peek(empty.first.wanted + 8 * route.place) > 0
