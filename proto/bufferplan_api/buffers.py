"""A line's buffers, in the order in which an allocation lists them.

Each is on the route from one station to another. Code that places slots, or shows where they go,
takes the buffers from here, and assumes nothing about which stations have one.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bufferplan_api import plant
from bufferplan_api.memo import once_per_line
from bufferplan_api.v1.line_pb2 import Line


class Buffer(NamedTuple):
    source: int  # the index of the station that fills it
    target: int  # and of the one that takes from it
    name: str  # such as "Saw → Press"
    place: str  # the same within a sentence: "3 slots after Saw"
    field: str  # where the line describes it, such as "stations[2]"
    today: int | None  # its slots today, if they are given
    min_buffer: int
    max_buffer: int | None
    slot_cost: float | None
    slot_step: int
    is_conveyor: bool


@once_per_line
def buffers_of(line: Line) -> tuple[Buffer, ...]:
    names = [plant.name_of(station, index) for index, station in enumerate(line.stations)]
    buffers = []
    for source, target in enumerate(plant.next_rows(line)):
        station = line.stations[source]
        buffers.append(
            Buffer(
                source=source,
                target=target,
                name=f"{names[source]} → {names[target]}",
                place=f"after {names[source]}",
                field=f"stations[{source}]",
                today=station.buffer if station.HasField("buffer") else None,
                min_buffer=station.min_buffer,
                max_buffer=station.max_buffer if station.HasField("max_buffer") else None,
                slot_cost=station.slot_cost if station.HasField("slot_cost") else None,
                slot_step=station.slot_step or 1,
                is_conveyor=plant.is_conveyor(station),
            )
        )
    return tuple(buffers)


def todays_allocation(line: Line) -> tuple[int, ...] | None:
    """Today's slots, if the line gives them for every buffer."""
    buffers = buffers_of(line)
    given = tuple(buffer.today for buffer in buffers if buffer.today is not None)
    return given if len(given) == len(buffers) else None


def broken_limits(line: Line, slots: Sequence[int]) -> Iterator[str]:
    """Each limit on a buffer that an allocation breaks, in words."""
    for buffer, size in zip(buffers_of(line), slots, strict=False):
        has = f"{size:,} {'slot' if size == 1 else 'slots'} {buffer.place}"
        if size < buffer.min_buffer:
            yield f"{has}, whose min_buffer is {buffer.min_buffer:,}"
        elif buffer.max_buffer is not None and size > buffer.max_buffer:
            yield f"{has}, whose max_buffer is {buffer.max_buffer:,}"
        elif size % buffer.slot_step:
            yield f"{has}, whose slot_step is {buffer.slot_step:,}"
