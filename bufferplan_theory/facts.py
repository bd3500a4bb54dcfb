"""What follows from a valid line without simulating it: isolated rates, yields and bounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from bufferplan_api.memo import once_per_line
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.distributions import shape

_UNITS = {  # the symbol, and how many make an hour
    line_pb2.TIME_UNIT_SECOND: ("s", 3600.0),
    line_pb2.TIME_UNIT_MINUTE: ("min", 60.0),
    line_pb2.TIME_UNIT_HOUR: ("h", 1.0),
}


@dataclass(frozen=True)
class StationFacts:
    """One station on its own, never starved or blocked. Times are in the line's unit."""

    name: str
    machines: int
    scrap: float
    cycle_time: float
    cycle_cv: float
    stay: float  # a part's mean time on a machine, repairs included
    stay_variance: float  # per part, in the long run
    failure_cycle: float  # the time on its clock from failure to failure; 0 if it never fails
    mttr: float
    time_clock: bool
    memoryless: bool  # its up times are exponential

    @classmethod
    def of(cls, station: line_pb2.Station, index: int) -> Self:
        work = shape(station.processing, processing=True)
        stay, variance, cycle, mttr = work.mean, (work.mean * work.cv) ** 2, 0.0, 0.0
        time_clock = memoryless = False
        if station.HasField("uptime"):
            up = shape(station.uptime, processing=False)
            repair = shape(station.repair, processing=False)
            stretch, mttr = 1 + repair.mean / up.mean, repair.mean
            stay *= stretch
            # The variance of a renewal-reward process, for the repairs within one part's work.
            repairs = work.mean / up.mean * mttr**2 * (repair.cv**2 + up.cv**2)
            variance = variance * stretch**2 + repairs
            time_clock = station.failure_clock == line_pb2.FAILURE_CLOCK_TIME
            memoryless = up.kind == "exponential"
            cycle = up.mean + mttr if time_clock else up.mean
        name = station.name or f"M{index + 1}"
        machines = station.machines or 1
        return cls(
            name,
            machines,
            station.scrap,
            work.mean,
            work.cv,
            stay,
            variance,
            cycle,
            mttr,
            time_clock,
            memoryless,
        )


class LineFacts:
    """The stations of a line or a sub-line, and the flow through them."""

    def __init__(self, stations: Sequence[StationFacts], blocking: int, time_unit: int) -> None:
        self.stations = stations
        self._blocking, self._time_unit = blocking, time_unit
        self.after_service = blocking in (line_pb2.BLOCKING_UNSPECIFIED, line_pb2.BLOCKING_BAS)
        symbol, per_hour = next(
            (unit for key, unit in _UNITS.items() if key == time_unit), ("", 1.0)
        )
        self.time_unit = symbol or "time units"
        self.throughput_unit = "parts/h" if symbol else "parts/time unit"
        #: Turns parts per time unit into the unit of throughput.
        self.throughput_scale = per_hour
        #: The share of the parts that enter each station that leave the line as good ones.
        self.yields: list[float] = []
        share = 1.0
        for station in reversed(stations):
            share = max(share * (1 - station.scrap), 1e-100)
            self.yields.append(share)
        self.yields.reverse()
        #: The throughput that each station would allow by itself, in good finished parts.
        self.isolated_rates = [
            per_hour * station.machines * share / station.stay
            for station, share in zip(stations, self.yields, strict=True)
        ]
        #: The throughput with unlimited buffers.
        self.upper_bound = min(self.isolated_rates)
        self.bottleneck = stations[self.isolated_rates.index(self.upper_bound)]
        #: Each part has one stay at each station, whatever the buffers.
        self.is_plain = not any(s.machines > 1 or s.scrap or s.time_clock for s in stations)
        #: Departures follow a recursion, so the vector engine applies.
        self.is_recursive = self.is_plain or self.after_service
        self.has_gradient = self.is_recursive and blocking != line_pb2.BLOCKING_BBS_PNO

    @staticmethod
    @once_per_line
    def of(line: line_pb2.Line) -> "LineFacts":
        stations = [StationFacts.of(station, index) for index, station in enumerate(line.stations)]
        return LineFacts(stations, line.blocking, line.time_unit)

    def sub_line(self, first: int, count: int) -> "LineFacts":
        if count == len(self.stations):
            return self
        return LineFacts(self.stations[first : first + count], self._blocking, self._time_unit)

    @property
    def takt(self) -> float:
        """The bottleneck's time per good part, in the line's time unit."""
        return self.throughput_scale / self.upper_bound

    def failures_per_part(self, index: int) -> float:
        """About how often a station's machines fail for each good part that leaves the line."""
        station = self.stations[index]
        if not station.failure_cycle:
            return 0.0
        if station.time_clock:
            return station.machines * self.takt / station.failure_cycle
        return station.cycle_time / self.yields[index] / station.failure_cycle


def todays_allocation(line: line_pb2.Line) -> tuple[int, ...] | None:
    """Today's buffers, if the line gives all of them."""
    stations = line.stations[:-1]
    if all(station.HasField("buffer") for station in stations):
        return tuple(station.buffer for station in stations)
    return None
