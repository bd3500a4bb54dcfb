"""A production line."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self, TypeVar

from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput
from bufferplan_api.routes import END_NAME

_T = TypeVar("_T")


@dataclass(frozen=True)
class Distribution:
    """A random time. docs/reference/model.md lists the kinds, and what each needs."""

    mean: float | None = None
    kind: str | None = None
    _: KW_ONLY
    cv: float | None = None
    samples: Sequence[float] = ()
    minimum: float | None = None
    maximum: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", tuple(self.samples))


@dataclass(frozen=True)
class FailureMode:
    """One more way in which a machine fails. A plain number is an exponential time's mean."""

    name: str
    mtbf: float | Distribution
    mttr: float | Distribution
    _: KW_ONLY
    failure_clock: str = "operating"


@dataclass(frozen=True)
class Product:
    """A product of a mixed line. `lot` finished parts of it are made before the next product."""

    name: str
    lot: int


@dataclass(frozen=True)
class Crew:
    """People whom stations name as their `operator` or `repair_crew`."""

    name: str
    size: int


@dataclass(frozen=True)
class Route:
    """The way to a station, with its buffer; or to "end", without one.

    What it leaves out about its buffer, it takes from the station that it leaves.
    """

    to: str
    _: KW_ONLY
    share: float | None = None
    products: Sequence[str] = ()
    buffer: int | None = None
    min_buffer: int | None = None
    max_buffer: int | None = None
    slot_cost: float | None = None
    slot_step: int | None = None
    transfer_time: float | None = None
    transfer_time_per_slot: float | None = None
    quantity: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.products, str) or not isinstance(self.products or (), Iterable):
            raise InvalidInput(("products", "expected a list of product names."))
        object.__setattr__(self, "products", tuple(self.products or ()))


@dataclass(frozen=True)
class Machine:
    """One of a station's unlike machines. What it leaves out, it takes from the station.

    A plain number changes only a time's mean. `mtbf=0` takes away the station's `mtbf` and `mttr`.
    """

    name: str
    cycle_time: float | Distribution | None = None
    _: KW_ONLY
    mtbf: float | Distribution | None = None
    mttr: float | Distribution | None = None
    failure_clock: str | None = None
    failures: Sequence[FailureMode] = ()
    scrap: float | None = None
    rework: float | None = None
    cycle_times: Mapping[str, float] = field(default_factory=dict, hash=False)
    changeover: float | None = None
    changeovers: Mapping[str, Mapping[str, float]] = field(default_factory=dict, hash=False)
    manual_time: float | None = None
    hours: str | None = None

    def __post_init__(self) -> None:
        _copy_lists(self)


@dataclass(frozen=True)
class Station:
    """One step of a line, and the buffer after it.

    A plain number is a fixed cycle time, or the mean of an exponential up or repair time.
    `cycle_time` needs no mean, or may be None, where `cycle_times` has every product.
    `changeovers` has times by the product before, and then by the product after.
    """

    name: str
    cycle_time: float | Distribution | None = None
    _: KW_ONLY
    mtbf: float | Distribution | None = None
    mttr: float | Distribution | None = None
    failure_clock: str = "operating"
    machines: int | Sequence[Machine] = 1
    scrap: float = 0.0
    buffer: int | None = None
    min_buffer: int | None = None
    max_buffer: int | None = None
    failures: Sequence[FailureMode] = ()
    rework: float = 0.0
    transfer_time: float = 0.0
    transfer_time_per_slot: float = 0.0
    parts_in: int | None = None
    parts_out: int | None = None
    batch: int | None = None
    next: str | Sequence[Route] | None = None
    quantity: int | None = None
    hours: str | None = None
    cycle_times: Mapping[str, float] = field(default_factory=dict, hash=False)
    changeover: float = 0.0
    slot_cost: float | None = None
    slot_step: int | None = None
    split: str | None = None
    join: str | None = None
    changeovers: Mapping[str, Mapping[str, float]] = field(default_factory=dict, hash=False)
    manual_time: float = 0.0
    operator: str | None = None
    repair_crew: str | None = None

    def __post_init__(self) -> None:
        _copy_lists(self)
        for name, kind in (("machines", Machine), ("next", Route)):
            given = getattr(self, name)
            if isinstance(given, Iterable | Machine | Route) and not isinstance(given, str):
                if not (listed := _listed(given, name, kind)):  # type: ignore[arg-type]
                    raise InvalidInput((name, "the list is empty."))
                object.__setattr__(self, name, listed)


@dataclass(frozen=True)
class Line:
    """Stations in series, unless their `next` says otherwise.

    With a `time_unit` ("second", "minute" or "hour"), throughput is in parts per hour. Without,
    it is in parts per whatever unit the times share.
    """

    stations: Sequence[Station]
    _: KW_ONLY
    blocking: str = "bas"
    time_unit: str | None = None
    products: Sequence[Product] = ()
    pallets: int | None = None
    repairers: int | None = None
    currency: str | None = None  # such as "€": it is shown with money, and changes no number
    when_down: str | None = None
    crews: Sequence[Crew] = ()
    #: What its file left open. Two lines that differ only in these are equal.
    doubts: Sequence[Doubt] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "doubts", _listed(self.doubts, "doubts", Doubt))
        object.__setattr__(self, "crews", _listed(self.crews, "crews", Crew))
        object.__setattr__(self, "products", _listed(self.products, "products", Product))
        object.__setattr__(self, "stations", tuple(self.stations))

    @property
    def buffers(self) -> tuple[int, ...] | None:
        """Today's allocation, if the line gives the size of every buffer."""
        sizes = []
        for index, number in buffer_places(self):
            station = self.stations[index]
            own = None if number is None else routes_in(station)[number].buffer
            sizes.append(station.buffer if own is None else own)
        given = tuple(size for size in sizes if size is not None)
        return given if self.stations and len(given) == len(sizes) else None

    def with_buffers(self, allocation: Sequence[int]) -> Self:
        """The line with this allocation as today's buffers."""
        places = buffer_places(self)
        if len(allocation) != len(places):
            cause = f"the line has {len(places)} buffers, not {len(allocation)}."
            raise InvalidInput(("allocation", cause))
        sizes, stations = dict(zip(places, allocation, strict=True)), []
        for index, station in enumerate(self.stations):
            routes = [
                replace(route, buffer=sizes.get((index, number)))
                for number, route in enumerate(routes_in(station))
            ]
            buffer = sizes.get((index, None))
            stations.append(replace(station, buffer=buffer, next=routes or station.next))
        return replace(self, stations=stations)


def routes_in(station: Station) -> Sequence[Route]:
    """The routes that the station lists, if its `next` is a list."""
    return station.next if isinstance(station.next, tuple) else ()


def machines_in(station: Station) -> Sequence[Machine]:
    """The unlike machines that the station lists, if its `machines` is a list."""
    return station.machines if isinstance(station.machines, tuple) else ()


def machine_count(station: Station) -> int:
    return len(station.machines) if isinstance(station.machines, Sequence) else station.machines


def buffer_places(line: Line) -> list[tuple[int, int | None]]:
    """Each buffer's station, and its route if those are listed. The line need not be valid."""
    end = None if any(each.name == END_NAME for each in line.stations) else END_NAME
    places: list[tuple[int, int | None]] = []
    for index, station in enumerate(line.stations):
        if routes := routes_in(station):
            places += [(index, number) for number, route in enumerate(routes) if route.to != end]
        elif station.next != end if station.next else index + 1 < len(line.stations):
            places.append((index, None))
    return places


def _copy_lists(owner: Station | Machine) -> None:
    object.__setattr__(owner, "failures", _listed(owner.failures, "failures", FailureMode))
    if not isinstance(times := owner.cycle_times or {}, Mapping):
        raise InvalidInput(("cycle_times", "expected a dict of times by product name."))
    object.__setattr__(owner, "cycle_times", dict(times))
    rows = owner.changeovers or {}
    if not (isinstance(rows, Mapping) and all(isinstance(row, Mapping) for row in rows.values())):
        raise InvalidInput(("changeovers", 'expected a dict such as {"Black": {"White": 1200}}.'))
    object.__setattr__(owner, "changeovers", {name: dict(row) for name, row in rows.items() if row})


def _listed(given: Iterable[_T] | None, name: str, kind: type[_T]) -> tuple[_T, ...]:
    items = tuple(given) if isinstance(given, Iterable) else None
    if given is not None and (items is None or not all(isinstance(each, kind) for each in items)):
        raise InvalidInput((name, f"expected a list of bufferplan.{kind.__name__}."))
    return items or ()
