"""A line in the form that the engines need: its distributions as arrays of numbers."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from bufferplan_api import plant
from bufferplan_api.machines import machines_of
from bufferplan_api.memo import once_per_line
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.distributions import shape
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import StationFacts, failure_modes
from evaluator_service.engines.compiler.lanes import Floats
from evaluator_service.engines.sampling import variates


@dataclass(frozen=True)
class Model:
    """A line or a sub-line, ready to simulate."""

    facts: LineFacts
    blocking: int
    first_station: int  # in the whole line: it selects the random streams
    distributions: Floats  # [station, purpose, 4], with the station's first failure mode
    work_distributions: list[Floats]  # by station: [kind of machine, 4]
    mode_distributions: list[Floats]  # by station: [mode, up time or repair, 4]
    samples: Floats  # the observations of all empirical distributions
    fingerprints: list[bytes]  # equal for stations with equal times

    @staticmethod
    @once_per_line
    def of(line: line_pb2.Line) -> "Model":
        distributions = np.zeros((len(line.stations), 3, 4))
        samples: list[float] = []
        work_distributions, mode_distributions, fingerprints = [], [], []
        for index, station in enumerate(line.stations):
            known, kinds = len(samples), machines_of(station)
            works = [_encoded(plant.processing(kind), True, samples) for kind in kinds]
            work_distributions.append(np.array(works, float))
            distributions[index, variates.PROCESSING] = works[0]
            modes = [
                [_encoded(time, False, samples) for time in (mode.uptime, mode.repair)]
                for kind in kinds
                for mode in failure_modes(kind)
            ]
            mode_distributions.append(np.array(modes, float).reshape(-1, 2, 4))
            if modes:
                distributions[index, variates.UPTIME :] = modes[0]
            content = (
                distributions[index].tobytes()
                + np.array([*samples[known:], station.rework]).tobytes()
            )
            fingerprints.append(hashlib.blake2b(content, digest_size=16).digest())
        facts, blocking = LineFacts.of(line), line.blocking or line_pb2.BLOCKING_BAS
        return Model(
            facts,
            blocking,
            0,
            distributions,
            work_distributions,
            mode_distributions,
            np.array(samples),
            fingerprints,
        )

    def __len__(self) -> int:
        return len(self.distributions)

    def pools_failures(self, station: StationFacts) -> bool:
        """Whether one sequence of failures serves the whole station, driven by its total work.

        Failures then strike the same cycles whichever machine takes them, and so the same cycles
        under every allocation. With exponential up times, this is the same model in distribution.
        For a mode on the time clock, each idle period then draws its own failures.
        """
        if station.period or self.facts.is_network:
            return False
        if station.machines == 1 and not station.time_clock:
            return True
        memoryless = all(mode.up.kind == "exponential" for mode in station.modes)
        if not (memoryless and self.facts.has_recursion):
            return False
        # An idle period is numbered by the cycle that ends it. With parallel machines, scrap or
        # pallets make that order ambiguous.
        in_order = station.machines == 1 or not (station.scrap or self.facts.pallets)
        alone = len(station.modes) == 1 and not station.changeover
        return not station.time_clock or (alone and in_order)

    def sub_line(self, first: int, count: int) -> Self:
        return replace(
            self,
            facts=self.facts.sub_line(first, count),
            first_station=self.first_station + first,
            distributions=self.distributions[first : first + count],
            work_distributions=self.work_distributions[first : first + count],
            mode_distributions=self.mode_distributions[first : first + count],
            fingerprints=self.fingerprints[first : first + count],
        )


def _encoded(
    distribution: line_pb2.Distribution, processing: bool, samples: list[float]
) -> tuple[float, float, float, float]:
    """A distribution as four numbers: its kind and three parameters. May extend `samples`."""
    kind, mean, cv = shape(distribution, processing=processing)
    match kind:
        case "deterministic":
            return variates.DETERMINISTIC, mean, 0, 0
        case "exponential":
            return variates.EXPONENTIAL, mean, 0, 0
        case "lognormal":
            variance = math.log1p(cv**2)
            return variates.LOGNORMAL, math.log(mean) - variance / 2, math.sqrt(variance), 0
        case "gamma" | "erlang":
            return variates.GAMMA, mean * cv**2, cv**-2, 0
        case "weibull":
            power = _weibull_power(cv)
            return variates.WEIBULL, mean / math.gamma(1 + power), power, 0
        case "normal":
            cut = _normal_cut(cv)
            return variates.NORMAL, mean / _normal_excess(cut)[0], cut, 0
        case "uniform":
            reach = min(mean * cv * math.sqrt(3), mean)
            return variates.UNIFORM, mean - reach, 2 * reach, 0
        case "triangular":
            low, high = _triangle(distribution, mean, cv)
            peak = (3 * mean - 2 * low - high) / (high - low)
            return variates.TRIANGULAR, low, high - low, min(max(peak, 0), 1)
        case "coxian":  # Marie's fit (1980): each phase holds half the mean
            return variates.COXIAN, mean / 2, min(0.5 / cv**2, 1), 0
        case "geometric":
            step = mean * (1 - cv**2) if distribution.HasField("cv") else 1.0
            return variates.GEOMETRIC, step, -1 / math.log1p(-step / mean), 0
        case _:
            first, observed = len(samples), distribution.samples
            scale = mean / (math.fsum(observed) / len(observed))
            samples += [sample * scale for sample in observed]
            return variates.EMPIRICAL, first, len(observed), 0


def _triangle(distribution: line_pb2.Distribution, mean: float, cv: float) -> tuple[float, float]:
    if distribution.HasField("minimum"):
        return distribution.minimum, distribution.maximum
    reach = mean * cv * math.sqrt(6)
    if reach <= mean:
        return mean - reach, mean + reach
    return 0.0, mean * (3 + math.sqrt(max(24 * cv**2 - 3, 0))) / 2


@lru_cache(maxsize=4096)
def _weibull_power(cv: float) -> float:
    """One over the shape parameter."""
    return _solve(
        lambda power: math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power),
        math.log1p(cv**2),
        0.0,
        8.0,
    )


@lru_cache(maxsize=4096)
def _normal_cut(cv: float) -> float:
    """Where to cut a standard normal, for the excess over the cut to have this CV."""
    return _solve(lambda cut: _normal_excess(cut)[1], cv, -1 / cv - 1, 8.0)


def _normal_excess(cut: float) -> tuple[float, float]:
    """The mean and CV of Z - cut, for a standard normal Z above cut."""
    hazard = math.sqrt(2 / math.pi) * math.exp(-(cut**2) / 2) / math.erfc(cut / math.sqrt(2))
    return hazard - cut, math.sqrt(1 + cut * hazard - hazard**2) / (hazard - cut)


def _solve(rising: Callable[[float], float], value: float, low: float, high: float) -> float:
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < value else (low, middle)
    return high
