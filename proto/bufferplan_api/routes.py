"""A line's routes, each from a station to another or to the end, and the buffers on them.

Code that places slots, or shows where they go, takes the buffers from here, and assumes nothing
about which stations have one.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bufferplan_api import graphs, plant
from bufferplan_api.memo import once_per_line
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.line_pb2 import Line

#: The targets of a route to the end, and of one whose `to` names no station.
END, UNKNOWN = -1, -2
END_NAME = "end"


class Route(NamedTuple):
    source: int  # the index of the station that it leaves
    target: int  # and of the one that it leads to, or END
    name: str  # such as "Saw → Press"
    place: str  # the same within a sentence: "3 slots after Saw"
    field: str  # where the line describes it, such as "stations[2].routes[1]"
    share: float | None = None
    products: tuple[str, ...] = ()
    today: int | None = None  # its slots today, if they are given
    min_buffer: int = 0
    max_buffer: int | None = None
    slot_cost: float | None = None
    slot_step: int = 1
    transfer_time: float = 0.0
    transfer_time_per_slot: float = 0.0
    quantity: int = 1
    is_return: bool = False  # it closes a loop, by leading to the same or an earlier row

    @property
    def is_conveyor(self) -> bool:
        return bool(self.transfer_time or self.transfer_time_per_slot)

    @property
    def fewest_slots(self) -> int:
        """The slots without which the line cannot run."""
        return 1 if self.is_conveyor or self.is_return else 0

    @property
    def target_field(self) -> str:
        return f"{self.field}.to" if ".routes[" in self.field else f"{self.field}.next"


@once_per_line
def routes_of(line: Line) -> tuple[Route, ...]:
    """Every route, by row and then in the order of `next`."""
    routes = list(_routes(line))
    if all(route.target > route.source or route.target < 0 for route in routes):
        return tuple(routes)
    edges = [(route.source, route.target) for route in routes if route.target >= 0]
    loops = graphs.strong_components(len(line.stations), edges)
    return tuple(
        route._replace(is_return=True)
        if 0 <= route.target <= route.source and loops[route.target] == loops[route.source]
        else route
        for route in routes
    )


def buffers_of(line: Line) -> tuple[Route, ...]:
    """The routes that have a buffer, in the order in which an allocation lists them."""
    return tuple(route for route in routes_of(line) if route.target != END)


def _routes(line: Line) -> Iterator[Route]:
    names = [plant.name_of(station, index) for index, station in enumerate(line.stations)]
    rows = {END_NAME: END} | {name: index for index, name in enumerate(names)}
    for source, station in enumerate(line.stations):
        listed = station.routes or [line_pb2.Route(to=station.next)]
        counts = Counter(given.to for given in listed)
        for number, given in enumerate(listed):
            if given.to or station.routes:
                target, to = rows.get(given.to, UNKNOWN), given.to
            elif source + 1 < len(names):
                target, to = source + 1, names[source + 1]
            else:
                target, to = END, END_NAME
            which = f" ({', '.join(given.products)})" if counts[to] > 1 and given.products else ""
            place = f"between {names[source]} and {to}{which}"
            yield Route(
                source=source,
                target=target,
                name=f"{names[source]} → {to}{which}",
                place=place if len(listed) > 1 else f"after {names[source]}",
                field=f"stations[{source}]" + (f".routes[{number}]" if station.routes else ""),
                share=given.share if given.HasField("share") else None,
                products=tuple(given.products),
                **({} if target == END else _buffer(station, given)),
            )


def _buffer(station: line_pb2.Station, route: line_pb2.Route) -> dict[str, Any]:
    """What the route says of its buffer, or else what its station says."""

    def value(name: Any) -> Any:
        owner = next((each for each in (route, station) if each.HasField(name)), None)
        return None if owner is None else getattr(owner, name)

    def time(name: Any) -> Any:
        return getattr(route if route.HasField(name) else station, name)

    return {
        "today": value("buffer"),
        "min_buffer": value("min_buffer") or 0,
        "max_buffer": value("max_buffer"),
        "slot_cost": value("slot_cost"),
        "slot_step": value("slot_step") or 1,
        "transfer_time": time("transfer_time"),
        "transfer_time_per_slot": time("transfer_time_per_slot"),
        "quantity": value("quantity") or 1,
    }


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
