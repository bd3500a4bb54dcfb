"""One station on its own, never starved or blocked. Times are in the line's unit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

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


def failure_modes(machine: line_pb2.Station | line_pb2.Machine) -> list[Any]:
    """Its own failure mode, if it has one, and then those in `failures`."""
    if machine.HasField("uptime"):
        return [machine, *machine.failures]
    return list(machine.failures)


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
    period: float  # of its hours, or 0 if it has none
    closed: tuple[tuple[float, float], ...]  # the intervals outside its hours, within the period
    factors: tuple[float, ...]  # each product's mean time over `cycle_time`
    changeover: float  # the longest, if they differ
    changeovers: tuple[tuple[float, ...], ...]  # if they differ: by the product before and after
    manual_time: float
    operator: str  # a crew's name, or empty for none
    repair_crew: str  # a crew's name, or bounds.REPAIRERS
    lots: tuple[int, ...]  # the line's
    mix: tuple[float, ...]  # the weight of each product among its cycles
    cycles: Fraction  # for each finished part of the whole line, before scrap
    lot_cycles: tuple[Fraction, ...]  # for each product's lot, if lots arrive whole and in order

    @classmethod
    def of(
        cls,
        line: line_pb2.Line,
        station: line_pb2.Station,
        name: str,
        cycles: Fraction,
        lot_cycles: tuple[Fraction, ...],
        seconds: float,
    ) -> Self:
        """For a station whose machines are alike. `seconds` is the line's unit of time."""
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
        changeovers, lots = _changeovers(line, station), tuple(p.lot for p in line.products)
        longest = max(map(max, changeovers), default=station.changeover)
        return cls(
            name=name,
            machines=station.machines or 1,
            scrap=station.scrap,
            rework=station.rework,
            cycle_time=work.mean,
            cycle_cv=work.cv,
            modes=tuple(modes),
            parts_in=plant.parts_in(station),
            parts_out=plant.parts_out(station),
            period=period / seconds if closed else 0.0,
            closed=tuple((begin / seconds, end / seconds) for begin, end in closed),
            factors=tuple(time / work.mean for time in times),
            changeover=longest if len(times) > 1 else 0.0,
            changeovers=changeovers,
            manual_time=station.manual_time,
            operator=station.operator,
            repair_crew=station.repair_crew,
            lots=lots,
            mix=lots,
            cycles=cycles,
            lot_cycles=lot_cycles,
        )

    @property
    def kinds(self) -> Sequence["StationFacts"]:
        """Its groups of identical machines: itself, unless its machines differ."""
        return (self,)

    @property
    def clocks(self) -> int:
        """The failure modes of all its machines."""
        return sum(kind.machines * len(kind.modes) for kind in self.kinds)

    def with_mix(self, mix: tuple[float, ...]) -> "StationFacts":
        return replace(self, mix=mix)

    def changeover_between(self, before: int, after: int) -> float:
        if self.changeovers:
            return self.changeovers[before][after]
        return self.changeover if before != after else 0.0

    def stops_per_part(self, mode: Mode | None, good_parts: float, takt: float) -> float:
        """The failures in one mode, or without one the ends of shifts, for each good part.

        `good_parts` result from one of its cycles, and the line makes one in each `takt`.
        """
        if mode is None:
            return self.machines * takt * len(self.closed) / (self.period or 1)
        if mode.time_clock:
            return self.machines * takt / (mode.up.mean + mode.repair.mean)
        return self.work / good_parts / mode.up.mean

    def crew_times(self) -> Iterator[tuple[str, float]]:
        """The time that one cycle needs from each crew, without repairs on the time clock."""
        yield self.repair_crew, self.work * self.wear
        if self.operator:
            yield self.operator, self.setup + (self.manual_time or self.work)

    @cached_property
    def time_clock(self) -> bool:
        """Whether any of its failure modes is on the time clock."""
        return any(mode.time_clock for mode in self.modes)

    @cached_property
    def has_product_times(self) -> bool:
        return any(factor != 1 for factor in self.factors)

    @cached_property
    def work(self) -> float:
        """A cycle's mean processing time, averaged over the products and including rework."""
        return self.cycle_time * _weighted(self.factors, self.mix) / (1 - self.rework)

    @property
    def work_scv(self) -> float:
        """The squared coefficient of variation of one product's work, including rework."""
        return self.cycle_cv**2 * (1 - self.rework) + self.rework

    @cached_property
    def setup(self) -> float:
        """The mean changeover time per cycle, or 0 if lots are too short for it to be known."""
        order = [product for product, cycles in enumerate(self.lot_cycles) if cycles]
        if not (self.changeover and order):
            return 0.0
        shortest = min(self.lot_cycles[product] for product in order)
        if shortest < (1 if self.machines == 1 else 2 * self.machines):
            return 0.0
        each_round = math.fsum(map(self.changeover_between, order, [*order[1:], order[0]]))
        return each_round * self.machines / float(sum(self.lot_cycles))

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
        return (self.work * (1 + self.wear) + self.setup + self.manual_time) * self.calendar_factor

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


def _changeovers(line: line_pb2.Line, station: line_pb2.Station) -> tuple[tuple[float, ...], ...]:
    given = {(pair.before, pair.after): pair.time for pair in station.changeovers}
    names = [product.name for product in line.products] if given else []
    return tuple(
        tuple(given.get((a, b), station.changeover) if a != b else 0.0 for b in names)
        for a in names
    )


def _weighted(values: Sequence[float], weights: Sequence[float]) -> float:
    pairs = zip(values, weights, strict=True)
    return math.fsum(value * weight for value, weight in pairs) / sum(weights) if values else 1.0
