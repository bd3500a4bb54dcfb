"""A production line."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self, TypeVar

from bufferplan.errors import InvalidInput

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
class Station:
    """One step of a line, and the buffer after it.

    A plain number is a fixed cycle time, or the mean of an exponential up or repair time.
    `cycle_time` needs no mean, or may be None, where `cycle_times` has every product.
    """

    name: str
    cycle_time: float | Distribution | None = None
    _: KW_ONLY
    mtbf: float | Distribution | None = None
    mttr: float | Distribution | None = None
    failure_clock: str = "operating"
    machines: int = 1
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
    next: str | None = None
    quantity: int | None = None
    hours: str | None = None
    cycle_times: Mapping[str, float] = field(default_factory=dict, hash=False)
    changeover: float = 0.0
    slot_cost: float | None = None
    slot_step: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "failures", _listed(self.failures, "failures", FailureMode))
        if not isinstance(times := self.cycle_times or {}, Mapping):
            raise InvalidInput(("cycle_times", "expected a dict of times by product name."))
        object.__setattr__(self, "cycle_times", dict(times))


@dataclass(frozen=True)
class Line:
    """Stations that all lead to the last: in series, unless `next` says otherwise.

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "products", _listed(self.products, "products", Product))
        object.__setattr__(self, "stations", tuple(self.stations))

    @property
    def buffers(self) -> tuple[int, ...] | None:
        """Today's allocation, if the line gives the size of every buffer."""
        sizes = [self.stations[index].buffer for index in self._buffered_stations()]
        given = tuple(size for size in sizes if size is not None)
        return given if self.stations and len(given) == len(sizes) else None

    def with_buffers(self, allocation: Sequence[int]) -> Self:
        """The line with this allocation as today's buffers."""
        indexes = self._buffered_stations()
        if len(allocation) != len(indexes):
            cause = f"the line has {len(indexes)} buffers, not {len(allocation)}."
            raise InvalidInput(("allocation", cause))
        sizes = dict(zip(indexes, allocation, strict=True))
        stations = [replace(each, buffer=sizes.get(i)) for i, each in enumerate(self.stations)]
        return replace(self, stations=stations)

    def _buffered_stations(self) -> range:
        """Those whose `buffer` an allocation sets. It also serves a line that is not yet valid."""
        return range(len(self.stations) - 1)


def _listed(given: Iterable[_T] | None, name: str, kind: type[_T]) -> tuple[_T, ...]:
    items = tuple(given) if isinstance(given, Iterable) else None
    if given is not None and (items is None or not all(isinstance(each, kind) for each in items)):
        raise InvalidInput((name, f"expected a list of bufferplan.{kind.__name__}."))
    return items or ()
