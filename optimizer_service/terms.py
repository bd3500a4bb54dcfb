"""What a question with prices, steps or limits asks for: a sum to raise, and limits to keep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: An allocation's figures lie along the last axis. The first three are measured, the rest counted.
Figures = NDArray[np.float64]
THROUGHPUT, WIP, LEAD_TIME, COST, SLOTS = FIGURES = range(5)
_ROUNDING = 1e-9


class Limit(NamedTuple):
    """Throughput must be at least its bound, and any other figure at most, or `exactly`."""

    figure: int
    bound: float
    exactly: bool = False

    @property
    def sign(self) -> int:
        return -1 if self.figure == THROUGHPUT else 1

    @property
    def is_measured(self) -> bool:
        return self.figure < COST

    def excess(self, figures: Figures) -> Figures:
        """By what share of the bound it is broken, or 0."""
        over = self.sign * (figures[..., self.figure] - self.bound) / (self.bound or 1)
        excess: Figures = np.maximum((abs(over) if self.exactly else over) - _ROUNDING, 0)
        return excess


@dataclass(frozen=True)
class Terms:
    weights: tuple[float, ...]  # of each figure, in the sum
    limits: tuple[Limit, ...]

    @staticmethod
    def of(weights: dict[int, float], limits: Sequence[Limit]) -> "Terms":
        return Terms(tuple(weights.get(figure, 0.0) for figure in FIGURES), tuple(limits))

    @property
    def measured(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.is_measured]

    @property
    def counted(self) -> list[Limit]:
        return [limit for limit in self.limits if not limit.is_measured]

    @property
    def total(self) -> int | None:
        """The slots, if exactly so many are to be placed."""
        return next((int(limit.bound) for limit in self.limits if limit.exactly), None)

    def involves(self, *figures: int) -> bool:
        return any(self.weights[figure] or self.bound(figure) < math.inf for figure in figures)

    def bound(self, figure: int) -> float:
        """Infinite if it has none."""
        return min((each.bound for each in self.limits if each.figure == figure), default=math.inf)

    def value(self, figures: Figures) -> Figures:
        return total_of([weight * figures[..., f] for f, weight in enumerate(self.weights)])

    def allows(self, figures: Figures) -> NDArray[np.bool_]:
        """Whether the counted limits are kept."""
        allowed: NDArray[np.bool_] = _excess(self.counted, figures) == 0
        return allowed

    def excess(self, figures: Figures) -> Figures:
        return _excess(self.measured, figures)

    def ranked(self, figures: Figures) -> list[int]:
        """Those within the limits by falling value, and then the others from the nearest."""
        keys = (-figures[:, THROUGHPUT], -self.value(figures), self.excess(figures))
        order: list[int] = np.lexsort(keys).tolist()
        return order

    def eased(self, by: Figures) -> Figures:
        """What to add to figures, to give each measured limit so much more room."""
        shift = np.zeros(len(FIGURES))
        for limit in self.measured:
            shift[limit.figure] = -limit.sign * by[limit.figure]
        return shift


def total_of(terms: Sequence[Figures] | Figures) -> Figures:
    """The sum over the first axis, in one order everywhere, so that a session resumes alike."""
    total: Figures = np.cumsum(terms, axis=0)[-1]
    return total


def _excess(limits: Sequence[Limit], figures: Figures) -> Figures:
    return total_of([np.zeros(figures.shape[:-1]), *(limit.excess(figures) for limit in limits)])
