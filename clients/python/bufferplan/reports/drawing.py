"""Where each station stands in the drawing of a line. The template draws them."""

from itertools import groupby
from typing import NamedTuple

from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import StationFacts

_WIDEST = 8  # stations side by side


class Place(NamedTuple):
    station: int  # its index
    #: Both count from 1, as a CSS grid does.
    column: int
    lane: int
    #: The lane of the station that it feeds: its own, or one above it.
    joins: int
    #: That station's name, if it stands in the next band.
    goes_on: str


class Band(NamedTuple):
    """As much of a tree as fits across the page."""

    columns: int
    places: list[Place]


def tree(facts: LineFacts) -> list[Band]:
    """Parts flow to the right. A first feeder keeps its assembly's lane, and others join below."""
    last = len(facts.nexts)
    distances, lanes, used = {last: 0}, {last: 0}, 0
    waiting = facts.feeders[last][::-1]
    while waiting:
        fed = facts.nexts[station := waiting.pop()]
        is_first = facts.feeders[fed][0] == station
        used += not is_first
        distances[station], lanes[station] = distances[fed] + 1, lanes[fed] if is_first else used
        waiting += facts.feeders[station][::-1]
    length = max(distances.values()) + 1
    width = -(-length // -(-length // _WIDEST))
    steps = {station: length - 1 - distance for station, distance in distances.items()}
    bands = []
    for _, run in groupby(sorted(steps, key=steps.__getitem__), lambda each: steps[each] // width):
        members = list(run)
        rows = {lane: row for row, lane in enumerate(sorted({lanes[s] for s in members}), 1)}
        places = []
        for station in members:
            column, fed = (
                steps[station] % width + 1,
                facts.nexts[station] if station < last else last,
            )
            leaves = column == width and station < last
            lane, joins = rows[lanes[station]], rows[lanes[station if leaves else fed]]
            places.append(Place(station, column, lane, joins, facts.stations[fed].name * leaves))
        bands.append(Band(width, places))
    return bands


def caption(station: StationFacts) -> str:
    """What a station does with its parts, if not one in and one out."""
    if station.parts_in == station.parts_out:
        said = [f"batches of {station.parts_in:,}"] * (station.parts_in > 1)
    else:
        said = [f"{station.parts_in:,} in, {station.parts_out:,} out"]
    return ", ".join(said + [f"{station.quantity:,} for each part"] * (station.quantity > 1))
