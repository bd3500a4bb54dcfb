"""One station on its own, never starved or blocked. Times are in the line's unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

from bufferplan_api import plant
from bufferplan_api.hours import closed_intervals
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.distributions import Shape, shape


class Mode(NamedTuple):
    """One way in which a machine fails."""

    name: str
    up: Shape
    repair: Shape
    time_clock: bool

    @property
    def loss(self) -> float:
        """MTTR / MTBF: the time under repair for each unit of up time on its clock."""
        return self.repair.mean / self.up.mean


def failure_modes(station: line_pb2.Station) -> list[line_pb2.Station | line_pb2.FailureMode]:
    """The station's own failure mode, if it has one, and then those in `failures`."""
    if station.HasField("uptime"):
        return [station, *station.failures]
    return list(station.failures)


@dataclass(frozen=True)
class StationFacts:
    name: str
    machines: int
    scrap: float
    rework: float
    cycle_time: float
    cycle_cv: float
    modes: tuple[Mode, ...]
    parts_in: int
    parts_out: int
    quantity: int
    rows_to_next: int  # how many rows further on the station that it feeds is; 0 for the last
    transfer_time: float
    transfer_time_per_slot: float
    period: float  # of its hours, or 0 if it has none
    closed: tuple[tuple[float, float], ...]  # the intervals outside its hours, within the period
    factors: tuple[float, ...]  # each product's mean time over `cycle_time`
    changeover: float
    lots: tuple[int, ...]  # the line's
    cycles: Fraction  # for each finished part of the whole line, before scrap

    @classmethod
    def of(
        cls, line: line_pb2.Line, index: int, rows_to_next: int, cycles: Fraction, seconds: float
    ) -> Self:
        """`seconds` is the line's unit of time, in seconds."""
        station = line.stations[index]
        work = shape(plant.processing(station), processing=True)
        modes = [
            Mode(
                plant.OWN_MODE if mode is station else mode.name,
                shape(mode.uptime, processing=False),
                shape(mode.repair, processing=False),
                mode.failure_clock == line_pb2.FAILURE_CLOCK_TIME,
            )
            for mode in failure_modes(station)
        ]
        period, closed = closed_intervals(station.hours)
        times = [station.cycle_times.get(product.name, work.mean) for product in line.products]
        return cls(
            name=plant.name_of(station, index),
            machines=station.machines or 1,
            scrap=station.scrap,
            rework=station.rework,
            cycle_time=work.mean,
            cycle_cv=work.cv,
            modes=tuple(modes),
            parts_in=plant.parts_in(station),
            parts_out=plant.parts_out(station),
            quantity=station.quantity or 1,
            rows_to_next=rows_to_next,
            transfer_time=station.transfer_time,
            transfer_time_per_slot=station.transfer_time_per_slot,
            period=period / seconds if closed else 0.0,
            closed=tuple((begin / seconds, end / seconds) for begin, end in closed),
            factors=tuple(time / work.mean for time in times),
            changeover=station.changeover if len(times) > 1 else 0.0,
            lots=tuple(product.lot for product in line.products),
            cycles=cycles,
        )

    @cached_property
    def time_clock(self) -> bool:
        """Whether any of its failure modes is on the time clock."""
        return any(mode.time_clock for mode in self.modes)

    @property
    def is_conveyor(self) -> bool:
        return bool(self.transfer_time or self.transfer_time_per_slot)

    @property
    def has_packs(self) -> bool:
        return max(self.parts_in, self.parts_out, self.quantity) > 1

    @cached_property
    def has_product_times(self) -> bool:
        return any(factor != 1 for factor in self.factors)

    @cached_property
    def work(self) -> float:
        """A cycle's mean processing time, averaged over the products and including rework."""
        return self.cycle_time * _weighted(self.factors, self.lots) / (1 - self.rework)

    @property
    def work_scv(self) -> float:
        """The squared coefficient of variation of one product's work, including rework."""
        return self.cycle_cv**2 * (1 - self.rework) + self.rework

    @cached_property
    def setup(self) -> float:
        """The mean changeover time per cycle, or 0 if lots are too short for it to be known."""
        if not self.changeover:
            return 0.0
        shortest = min(self.lots) * self.cycles
        if shortest < (1 if self.machines == 1 else 2 * self.machines):
            return 0.0
        return self.changeover * self.machines * len(self.lots) / (sum(self.lots) * self.cycles)

    @cached_property
    def wear(self) -> float:
        """The time under repair on the operating clock, for each unit of work."""
        return sum(mode.loss for mode in self.modes if not mode.time_clock)

    @cached_property
    def calendar_factor(self) -> float:
        """Calendar time divided by the time that working hours and time-clock failures leave."""
        closed = math.fsum(end - begin for begin, end in self.closed) / (self.period or 1)
        return math.prod(1 + mode.loss for mode in self.modes if mode.time_clock) / (1 - closed)

    @cached_property
    def service_time(self) -> float:
        """A cycle's mean time on a machine, including changeovers and all stops."""
        return (self.work * (1 + self.wear) + self.setup) * self.calendar_factor

    @cached_property
    def service_variance(self) -> float:
        """The long-run variance of the service time, per cycle."""
        variance = self.work**2 * self.work_scv
        # The repairs within a cycle's work are a renewal-reward process, which has this variance.
        repairs = sum(
            self.work / mode.up.mean * mode.repair.mean**2 * (mode.repair.cv**2 + mode.up.cv**2)
            for mode in self.modes
        )
        return variance * ((1 + self.wear) * self.calendar_factor) ** 2 + repairs


def _weighted(values: Sequence[float], weights: Sequence[int]) -> float:
    pairs = zip(values, weights, strict=True)
    return math.fsum(value * weight for value, weight in pairs) / sum(weights) if values else 1.0
