"""A production line."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

from bufferplan.errors import InvalidInput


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
class Station:
    """One step of a line, and the buffer after it.

    A plain number is a fixed cycle time, or the mean of an exponential up or repair time.
    """

    name: str
    cycle_time: float | Distribution
    _: KW_ONLY
    mtbf: float | Distribution | None = None
    mttr: float | Distribution | None = None
    failure_clock: str = "operating"
    machines: int = 1
    scrap: float = 0.0
    buffer: int | None = None
    min_buffer: int | None = None
    max_buffer: int | None = None


@dataclass(frozen=True)
class Line:
    """Stations in series.

    With a `time_unit` ("second", "minute" or "hour"), throughput is in parts per hour. Without,
    it is in parts per whatever unit the times share.
    """

    stations: Sequence[Station]
    _: KW_ONLY
    blocking: str = "bas"
    time_unit: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "stations", tuple(self.stations))

    @property
    def buffers(self) -> tuple[int, ...] | None:
        """Today's allocation, if every station but the last gives its buffer."""
        given = tuple(s.buffer for s in self.stations[:-1] if s.buffer is not None)
        return given if len(given) == len(self.stations) - 1 else None

    def with_buffers(self, allocation: Sequence[int]) -> Self:
        """The line with this allocation as today's buffers."""
        if len(allocation) != len(self.stations) - 1:
            cause = f"the line has {len(self.stations) - 1} buffers, not {len(allocation)}."
            raise InvalidInput(("allocation", cause))
        sizes = zip(self.stations, [*allocation, None], strict=True)
        return replace(self, stations=[replace(station, buffer=size) for station, size in sizes])
