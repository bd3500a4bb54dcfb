"""Student-t confidence intervals. They are written out so that clients need no SciPy."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from bufferplan_api.v1.line_pb2 import Estimate

_Z = 1.959963984540054


class Interval(NamedTuple):
    """A mean and the half-width of its 95% interval."""

    mean: float
    half_width: float

    @property
    def low(self) -> float:
        return self.mean - self.half_width

    @property
    def high(self) -> float:
        return self.mean + self.half_width

    def to_proto(self, unit: str) -> Estimate:
        return Estimate(mean=self.mean, half_width=self.half_width, unit=unit)


def exceeds(first: float, second: float) -> bool:
    """Strictly greater, by more than the rounding of a sum of times."""
    return first > second * (1 + 1e-11)


def mean(values: Sequence[float]) -> float:
    """The mean, which is exact when all values are equal."""
    first = values[0]
    return first + math.fsum([value - first for value in values]) / len(values)


def interval(values: Sequence[float]) -> Interval:
    """The 95% interval for the mean of two or more independent values."""
    count, centre = len(values), mean(values)
    variance = math.fsum([(value - centre) ** 2 for value in values]) / (count - 1)
    return Interval(centre, t_quantile(count - 1) * math.sqrt(variance / count))


def paired(first: Sequence[float], second: Sequence[float]) -> Interval:
    """The 95% interval for first - second, over the replications that both have."""
    return interval([a - b for a, b in zip(first, second, strict=False)])


def leader(rivals: Sequence[Sequence[float]]) -> int:
    """The index of the highest mean, over the replications that all have. The first wins a tie.

    Replications that only some have would add unpaired noise to the comparison.
    """
    shared = min(map(len, rivals))
    return max(range(len(rivals)), key=lambda index: mean(rivals[index][:shared]))


@cache
def t_quantile(degrees: int) -> float:
    """The 97.5% point of Student's t."""
    if degrees > 200:  # Abramowitz and Stegun, 26.7.5
        z = _Z
        terms = (
            (z**3 + z) / 4,
            (5 * z**5 + 16 * z**3 + 3 * z) / 96,
            (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        )
        return z + sum(term / degrees**power for power, term in enumerate(terms, 1))
    low, high = _Z, 13.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _central_mass(middle, degrees) < 0.95 else (low, middle)
    return round(high, 12)


def _central_mass(t: float, degrees: int) -> float:
    """P(|T| < t), by Abramowitz and Stegun, 26.7.3 and 26.7.4."""
    angle = math.atan(t / math.sqrt(degrees))
    odd = degrees % 2
    term, series = math.cos(angle) ** odd, 0.0
    for power in range(odd, degrees - 1, 2):
        series += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    mass = math.sin(angle) * series
    return (angle + mass) * 2 / math.pi if odd else mass
