"""Where each station stands in the drawing of a line. The template draws them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bufferplan_api.routes import Route
from bufferplan_theory.stations import StationFacts

_WIDEST = 8  # stations side by side


class Place(NamedTuple):
    station: int  # its index
    #: Both count from 1, as a CSS grid does.
    column: int
    lane: int
    #: The lane of the station that it feeds: its own, or one above it.
    joins: int
    #: That station's index, if it stands in the next band.
    continues_at: int | None


class Band(NamedTuple):
    """As much of a tree as fits across the page."""

    columns: int
    places: list[Place]


def tree(station_count: int, buffers: Sequence[Route]) -> list[Band]:
    """Parts flow to the right. An assembly's first feeder is in its lane, and others join below."""
    targets = {buffer.source: buffer.target for buffer in buffers}
    feeders = defaultdict(list)
    for buffer in buffers:
        feeders[buffer.target].append(buffer.source)

    [end] = [station for station in range(station_count) if station not in targets]
    distances, lanes, waiting = {end: 0}, {end: 0}, feeders[end][::-1]
    while waiting:
        station = waiting.pop()
        target = targets[station]
        distances[station] = distances[target] + 1
        lanes[station] = lanes[target] if feeders[target][0] == station else max(lanes.values()) + 1
        waiting += feeders[station][::-1]

    length = max(distances.values()) + 1
    width = math.ceil(length / math.ceil(length / _WIDEST))
    steps = {station: length - 1 - distance for station, distance in distances.items()}
    bands = []
    for band in range(math.ceil(length / width)):
        members = sorted((s for s in steps if steps[s] // width == band), key=steps.__getitem__)
        rows = {lane: row for row, lane in enumerate(sorted({lanes[s] for s in members}), 1)}
        places = []
        for station in members:
            column, lane = steps[station] % width + 1, rows[lanes[station]]
            if station == end or column == width:
                places.append(Place(station, column, lane, lane, targets.get(station)))
            else:
                places.append(Place(station, column, lane, rows[lanes[targets[station]]], None))
        bands.append(Band(width, places))
    return bands


def outgoing(buffers: Sequence[Route]) -> dict[int, list[int]]:
    """For any station, the places in an allocation of the buffers that it fills."""
    found = defaultdict(list)
    for position, buffer in enumerate(buffers):
        found[buffer.source].append(position)
    return found


def caption(station: StationFacts) -> str:
    """What a station does with its parts, if not one in and one out."""
    notes = []
    if station.parts_in != station.parts_out:
        notes.append(f"{station.parts_in:,} in, {station.parts_out:,} out")
    elif station.parts_in > 1:
        notes.append(f"batches of {station.parts_in:,}")
    return ", ".join(notes)
