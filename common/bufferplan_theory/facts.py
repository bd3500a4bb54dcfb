"""What follows from a valid line without simulating it: its flows, isolated rates and bounds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from bufferplan_api import plant
from bufferplan_api.memo import once_per_line
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.stations import Mode, StationFacts

_UNITS = {  # the symbol, and how many make an hour
    line_pb2.TIME_UNIT_SECOND: ("s", 3600.0),
    line_pb2.TIME_UNIT_MINUTE: ("min", 60.0),
    line_pb2.TIME_UNIT_HOUR: ("h", 1.0),
}


class Bound(NamedTuple):
    """A limit on throughput that buffers cannot lift: a station, conveyor, pallets or repairers."""

    name: str
    rate: float


class LineFacts:
    """The stations of a line or a sub-line, and the flow through them."""

    def __init__(
        self,
        stations: Sequence[StationFacts],
        blocking: int,
        time_unit: int,
        pallets: int = 0,
        repairers: int = 0,
        has_plant_fields: bool = False,
    ) -> None:
        self.stations, self.pallets, self.repairers = stations, pallets, repairers
        self.has_plant_fields = has_plant_fields
        self._blocking, self._time_unit = blocking, time_unit
        symbol, per_hour = _unit(time_unit)
        self.time_unit = symbol or "time units"
        self.throughput_unit = "parts/h" if symbol else "parts/time unit"
        #: Turns parts per time unit into the unit of throughput.
        self.throughput_scale = per_hour

        #: By station: the index of the one that it feeds (the last has none), and of those that
        #: feed it. `order` lists every station after all of its feeders.
        self.nexts = [index + station.rows_to_next for index, station in enumerate(stations[:-1])]
        self.feeders, self.order = _flow(self.nexts)
        #: By station: the good finished parts that result from one part that it passes on
        #: (`worth`), and from one of its cycles (`yields`).
        self.worth, self.yields = [1.0] * len(stations), [1.0] * len(stations)
        for index in reversed(self.order):
            station = stations[index]
            if station.rows_to_next:
                self.worth[index] = self.yields[self.nexts[index]] / self.takes(index)
            made = station.parts_out * (1 - station.scrap)
            self.yields[index] = min(max(self.worth[index] * made, 1e-100), 1e100)
        #: The throughput that each station would allow by itself, in good finished parts.
        self.isolated_rates = [
            per_hour * station.machines * share / station.service_time
            for station, share in zip(stations, self.yields, strict=True)
        ]
        self.bottleneck = min(self._bounds(), key=lambda bound: bound.rate)
        #: Even with unlimited buffers, throughput is at most this.
        self.upper_bound = self.bottleneck.rate
        #: The time after which the working hours repeat, or 0 if the line always works.
        self.period = max(station.period for station in stations)

        self.after_service = blocking in (line_pb2.BLOCKING_UNSPECIFIED, line_pb2.BLOCKING_BAS)
        self.is_tree = any(station.rows_to_next != 1 for station in stations[:-1])
        self.has_packs = any(station.has_packs for station in stations)
        self.has_conveyors = any(station.is_conveyor for station in stations)
        #: Whether it matters anywhere which product a part is.
        self.has_mix = any(s.changeover or s.has_product_times for s in stations)
        #: Each cycle passes one part like any other to the next row, or scraps it.
        self.is_serial = not (
            self.is_tree or self.has_packs or self.has_conveyors or self.has_mix or pallets
        )
        #: Single machines in series, whose service times do not depend on the buffers. The plain
        #: recursion models such a line.
        self.is_plain = (self.is_serial and not repairers) and not any(
            s.machines > 1 or s.scrap or s.time_clock or s.period or len(s.modes) > 1
            for s in stations
        )
        #: The extended recursion models it, and gives its details.
        self.has_recursion = self.after_service and not repairers
        #: One of the two recursions, and so the vector engine, models it.
        self.is_recursive = self.is_plain or self.has_recursion
        self.has_gradient = self.is_recursive and blocking != line_pb2.BLOCKING_BBS_PNO
        #: A search can follow a gradient, if need be that of the line with unlimited repairers.
        self.has_direction = self.has_gradient or self.after_service
        #: Whether unlimited buffers would give the upper bound, or may stay below it.
        self.reaches_bound = not (pallets or repairers or any(s.changeover for s in stations))

    @staticmethod
    @once_per_line
    def of(line: line_pb2.Line) -> "LineFacts":
        nexts, seconds = plant.next_rows(line), 3600 / _unit(line.time_unit)[1]
        made: dict[int, StationFacts] = {}
        for index in reversed(_flow(nexts)[1]):
            station, rows_to_next, parts = line.stations[index], 0, Fraction(1)
            if index < len(nexts):
                fed, rows_to_next = made[nexts[index]], nexts[index] - index
                parts = fed.cycles * fed.parts_in * (station.quantity or 1)
            cycles = parts / plant.parts_out(station)
            made[index] = StationFacts.of(line, index, rows_to_next, cycles, seconds)
        stations = [made[index] for index in range(len(made))]
        # With a repairer for every possible repair, no machine ever waits for one.
        repairs = sum(station.machines * len(station.modes) for station in stations)
        repairers = line.repairers if line.repairers < repairs else 0
        return LineFacts(
            stations,
            line.blocking,
            line.time_unit,
            line.pallets,
            repairers,
            plant.has_plant_fields(line),
        )

    @property
    def has_sub_lines(self) -> bool:
        return not (self.is_tree or self.pallets)

    def sub_line(self, first: int, count: int) -> "LineFacts":
        if count == len(self.stations):
            return self
        *rest, last = self.stations[first : first + count]
        last = replace(last, rows_to_next=0, quantity=1, transfer_time=0, transfer_time_per_slot=0)
        return LineFacts([*rest, last], self._blocking, self._time_unit, 0, self.repairers)

    @property
    def takt(self) -> float:
        """The bottleneck's time per good part, in the line's time unit."""
        return self.throughput_scale / self.upper_bound

    @cached_property
    def variability(self) -> list[float]:
        """Each station's variance of time per good part, over the square of the line's takt."""
        return [
            (station.service_variance + station.scrap * station.service_time**2 / station.parts_out)
            / (share * (station.machines * self.takt) ** 2)
            for station, share in zip(self.stations, self.yields, strict=True)
        ]

    @property
    def fewest_slots(self) -> tuple[int, ...]:
        """The slots that each buffer needs for the line to run at all: one on a conveyor."""
        return tuple(int(station.is_conveyor) for station in self.stations[:-1])

    def takes(self, feeder: int) -> int:
        """The parts from this station that one cycle of the next station takes."""
        return self.stations[self.nexts[feeder]].parts_in * self.stations[feeder].quantity

    def path(self, index: int = 0) -> list[int]:
        """The stations that a part from this one goes through."""
        rows = [index]
        while rows[-1] < len(self.nexts):
            rows.append(self.nexts[rows[-1]])
        return rows

    def failures_per_part(self, index: int, mode: Mode | None = None) -> float:
        """About how often a station's machines stop for each good part that leaves the line.

        Without a mode, this counts all stops, including the ends of shifts.
        """
        station = self.stations[index]
        if mode is None:
            closings = station.machines * self.takt * len(station.closed) / (station.period or 1)
            return closings + sum(self.failures_per_part(index, each) for each in station.modes)
        if mode.time_clock:
            return station.machines * self.takt / (mode.up.mean + mode.repair.mean)
        return station.work / self.yields[index] / mode.up.mean

    def _bounds(self) -> Iterator[Bound]:
        stations, scale = self.stations, self.throughput_scale
        yield from map(Bound, (station.name for station in stations), self.isolated_rates)
        for station, worth in zip(stations, self.worth, strict=True):
            if station.transfer_time_per_slot:
                rate = scale * worth / station.transfer_time_per_slot
                yield Bound(f"the conveyor after {station.name}", rate)
        if self.pallets:
            held = math.fsum(
                stations[i].work * (1 + stations[i].wear) / self.yields[i]
                + (stations[i].transfer_time + stations[i].transfer_time_per_slot) / self.worth[i]
                for i in self.path()
            )
            yield Bound("the pallets", scale * self.pallets / held)
        repairing = math.fsum(
            s.work * s.wear / y for s, y in zip(stations, self.yields, strict=True)
        )
        if self.repairers and repairing:
            yield Bound("the repairers", scale * self.repairers / repairing)


def _unit(time_unit: int) -> tuple[str, float]:
    return next((unit for key, unit in _UNITS.items() if key == time_unit), ("", 1.0))


def _flow(nexts: Sequence[int]) -> tuple[list[list[int]], list[int]]:
    """Each station's feeders, and an order in which every station comes after its feeders."""
    feeders: list[list[int]] = [[] for _ in range(len(nexts) + 1)]
    for feeder, fed in enumerate(nexts):
        feeders[fed].append(feeder)
    order, waiting = [], [len(nexts)]
    while waiting:
        order.append(waiting.pop())
        waiting += feeders[order[-1]]
    return feeders, order[::-1]
