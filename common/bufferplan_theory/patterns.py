"""Periodic patterns in a line's output, and the bias of a run that ends in the middle of one.

Every replication meets such a pattern at the same point, so their spread does not show its error.
docs/background/run-lengths.md has the reasoning.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from bufferplan_theory.bounds import PALLETS
from bufferplan_theory.facts import LineFacts

_LONG_CYCLE = 0.005  # of the day, or of the week where days differ


class Pattern(NamedTuple):
    cause: str
    #: The good parts after which it repeats, or 0 where that is no whole number.
    period: int
    #: How many parts the line's output can run ahead of its mean rate, or fall behind it.
    amplitude: float


class Bias(NamedTuple):
    """An estimated bound on a run's relative error in throughput, and its main cause."""

    share: float
    cause: str


@lru_cache(maxsize=64)
def pattern_bias(facts: LineFacts, warmup: int, measured: int) -> Bias:
    counted = _patterns_in_parts(facts)
    if facts.period:  # the run goes by the clock, so chance moves its ends within a pattern
        variance = _output_variance(facts, warmup)
        cut = [
            each._replace(amplitude=each.amplitude * _damping(variance, each.period))
            for each in counted
        ]
    elif facts.is_network or any(station.scrap for station in facts.stations):
        cut = counted  # the good parts in a period vary
    else:
        cut = [each for each in counted if not 0 < each.period <= warmup or measured % each.period]
    # Machines fail at their own times, so these errors do not all add up.
    failures = list(_failure_patterns(facts, warmup))
    amplitude = sum(each.amplitude for each in cut) + math.hypot(
        *(each.amplitude for each in failures)
    )
    chief = max(cut + failures, key=lambda pattern: pattern.amplitude, default=None)
    return Bias(min(amplitude / measured, 1.0), chief.cause if chief else "")


def flow_warnings(facts: LineFacts, parts: int) -> list[str]:
    """Warn if a long, steady cycle drifts slowly against the shifts.

    Such a pattern can take any number of days to repeat. That does not bias throughput, but it
    decides where the parts wait overnight.
    """
    station = max(facts.stations, key=lambda station: station.service_time)
    amplitude = (
        station.service_time
        / facts.takt
        * _damping(_output_variance(facts, parts), 1 / station.cycles)
    )
    if not facts.period or amplitude < _LONG_CYCLE * facts.period / facts.takt:
        return []
    return [
        f"WIP and lead time may be off by more than their intervals. The cycle of {station.name} "
        "is long and the line hardly varies, so the run may see it at only some times of day. "
        "Give the cycle times their real variation."
    ]


def common_period(facts: LineFacts) -> int:
    """The good parts after which packs, lots, parallel machines and pallets all repeat."""
    return math.lcm(*(pattern.period or 1 for pattern in _patterns_in_parts(facts)))


@lru_cache(maxsize=64)
def _patterns_in_parts(facts: LineFacts) -> list[Pattern]:
    """The patterns that repeat by count of parts. Of those with one period, the largest.

    Patterns with the same period move in step, so their errors do not add up.
    """
    by_amplitude = sorted(_each_pattern_in_parts(facts), key=lambda pattern: pattern.amplitude)
    return list({pattern.period: pattern for pattern in by_amplitude}.values())


def _each_pattern_in_parts(facts: LineFacts) -> Iterator[Pattern]:
    last, lots = facts.stations[-1], facts.stations[0].lots
    # 1, unless this is a sub-line.
    finished = last.cycles * last.parts_out if facts.network.is_series else Fraction(1)
    for station, exits in zip(facts.stations, facts.network.exits, strict=True):
        period = (station.machines * finished / station.cycles).numerator
        yield Pattern(f"the cycles of {station.name}", period, station.service_time / facts.takt)
        for route in (facts.network.routes[index] for index in exits):
            if route.transfer_time:  # with few slots, parts arrive in bunches of that number
                yield Pattern(f"the conveyor {route.place}", 0, route.transfer_time / facts.takt)
        if station.changeover or station.has_product_times:
            unevenness = max(station.factors) - min(station.factors)
            cycles = sum(lots) * float(station.cycles) / station.machines
            work = cycles * station.cycle_time / (1 - station.rework) * (1 + station.wear)
            time = (
                work * unevenness / 4 + station.changeover * len(lots)
            ) * station.calendar_factor
            yield Pattern("the lots", (sum(lots) * finished).numerator, time / facts.takt)
    if facts.bottleneck.name == PALLETS:  # or a slower station would space them evenly
        yield Pattern(PALLETS, facts.pallets, facts.pallets)


def _failure_patterns(facts: LineFacts, warmup: int) -> Iterator[Pattern]:
    """The bias from starting with all machines new. Exponential up times have none."""
    for index, station in enumerate(facts.stations):
        for mode in station.modes:
            spread = mode.up.cv**2
            failures = warmup * facts.failures_per_part(index, mode) / station.machines
            if spread < 1:
                remaining = (1 - spread) * _damping(spread * failures, period=1)
            else:  # a renewal process has this many failures more than its rate gives, early on
                remaining = (spread - 1) / 2 * math.exp(-failures / spread)
            amplitude = remaining * mode.repair.mean * station.calendar_factor / facts.takt
            yield Pattern(f"the stops of {station.name}", 0, amplitude)


def _output_variance(facts: LineFacts, parts: int) -> float:
    """The variance of the output over the mean time in which the slowest station makes `parts`."""
    return parts * facts.variability[facts.isolated_rates.index(min(facts.isolated_rates))]


def _damping(variance: float, period: float | Fraction) -> float:
    """The share of a wave's amplitude that remains when its phase varies with this variance."""
    return math.exp(-2 * math.pi**2 * variance / period**2) if period else 1.0
