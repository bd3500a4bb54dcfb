"""What a search maximises, and the limits that its answer must keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: An allocation's figures lie along the last axis. The first three come from simulation.
Figures = NDArray[np.float64]
THROUGHPUT, WIP, LEAD_TIME, COST, SLOTS = FIGURES = range(5)
_ROUNDING = 1e-9


class Limit(NamedTuple):
    """Throughput must be at least its bound. Any other figure must be at most, or `exactly`, it."""

    figure: int
    bound: float
    exactly: bool = False

    @property
    def sign(self) -> int:
        return -1 if self.figure == THROUGHPUT else 1

    @property
    def is_simulated(self) -> bool:
        return self.figure < COST

    def excess(self, figures: Figures) -> Figures:
        """By what share of the bound it is broken, or 0."""
        over = self.sign * (figures[..., self.figure] - self.bound) / (self.bound or 1)
        excess: Figures = np.maximum((abs(over) if self.exactly else over) - _ROUNDING, 0)
        return excess


@dataclass(frozen=True)
class Objective:
    """A weighted sum of the figures, and limits on those that come from simulation.

    Limits on slots and cost need no simulation, and belong to the `Space`.
    """

    weights: tuple[float, ...]
    limits: tuple[Limit, ...] = ()

    @staticmethod
    def of(weights: dict[int, float], limits: Sequence[Limit] = ()) -> "Objective":
        return Objective(tuple(weights.get(figure, 0.0) for figure in FIGURES), tuple(limits))

    def involves(self, *figures: int) -> bool:
        limited = {limit.figure for limit in self.limits}
        return any(self.weights[figure] or figure in limited for figure in figures)

    def value(self, figures: Figures) -> Figures:
        return total_of([weight * figures[..., f] for f, weight in enumerate(self.weights)])

    def excess(self, figures: Figures) -> Figures:
        return total_excess(self.limits, figures)

    def ranked(self, figures: Figures) -> list[int]:
        """The rows that keep the limits, best first, and then the others, nearest first."""
        keys = (-figures[:, THROUGHPUT], -self.value(figures), self.excess(figures))
        order: list[int] = np.lexsort(keys).tolist()
        return order

    def relaxation(self, amounts: Figures) -> Figures:
        """What to add to an allocation's figures, to relax each limit by its amount."""
        shift = np.zeros(len(FIGURES))
        for limit in self.limits:
            shift[limit.figure] = -limit.sign * amounts[limit.figure]
        return shift


MOST_THROUGHPUT = Objective.of({THROUGHPUT: 1.0})


def total_of(terms: Sequence[Figures] | Figures) -> Figures:
    """The sum over the first axis. Its order is fixed, so a session resumes alike anywhere."""
    total: Figures = np.cumsum(terms, axis=0)[-1]
    return total


def total_excess(limits: Sequence[Limit], figures: Figures) -> Figures:
    return total_of([np.zeros(figures.shape[:-1]), *(limit.excess(figures) for limit in limits)])
