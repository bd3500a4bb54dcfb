"""Finds the stations that wait only for each other, even while the rest of the line runs on."""

from collections.abc import Iterator

from bufferplan_api import graphs
from bufferplan_api.routes import END
from evaluator_service.engines.events.simpy_reference.buffers import Buffer
from evaluator_service.engines.events.simpy_reference.stations import Plant, Station

_NOBODY = -1


def stuck_stations(plant: Plant) -> list[Station]:
    waiting_for: dict[int, list[int]] = {index: [] for index in range(_NOBODY, len(plant.stations))}
    for station in plant.stations:
        for other in _awaited(plant, station):
            waiting_for[other].append(station.index)
    moving = set(graphs.reachable([_NOBODY], waiting_for.__getitem__))
    return [station for station in plant.stations if station.index not in moving]


def _awaited(plant: Plant, station: Station) -> Iterator[int]:
    """The stations of which any can let this one go on; or _NOBODY, if it will by itself."""
    out_of_turn = max(len(station.unloading) - 1, 0)
    if len(station.loads) + len(station.offers) + out_of_turn < station.facts.machines:
        yield _NOBODY
    for buffer in (buffer for offer in station.offers for buffer in offer.routes):
        has_room = buffer.route.target == END or len(buffer.parts) < buffer.slots
        if has_room or (_is_wanted(plant, buffer) and not buffer.route.is_conveyor):
            yield _NOBODY  # once no machine is frozen
        else:
            yield buffer.route.target
    for buffer in station.feeders:
        if _is_wanted(plant, buffer):
            yield _NOBODY if buffer.parts else buffer.route.source
    if station.loads and not plant.network.upstream[station.index]:
        yield from plant.on_pallets if station.on_pallets and not plant.free_pallets else [_NOBODY]


def _is_wanted(plant: Plant, buffer: Buffer) -> bool:
    loads = plant.stations[buffer.route.target].loads
    return bool(loads and loads[0].wanted[buffer])
