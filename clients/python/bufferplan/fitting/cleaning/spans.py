"""Sets of time intervals, with union, intersection and difference."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bufferplan.fitting.arrays import Array


class Spans:
    """The union of the intervals from each start to its end."""

    def __init__(self, starts: Array | Sequence[float] = (), ends: Array | Sequence[float] = ()):
        low, high = np.asarray(starts, float), np.asarray(ends, float)
        low, high = low[high > low], high[high > low]
        order = np.argsort(low, kind="stable")
        low, reach = low[order], np.maximum.accumulate(high[order])
        is_first = np.r_[True, low[1:] > reach[:-1]][: len(low)]
        self.starts: Array = low[is_first]
        self.ends: Array = reach[np.roll(is_first, -1)]

    def __len__(self) -> int:
        return len(self.starts)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans(np.r_[self.starts, other.starts], np.r_[self.ends, other.ends])

    def __invert__(self) -> "Spans":
        return Spans(np.r_[-np.inf, self.ends], np.r_[self.starts, np.inf])

    def __and__(self, other: "Spans") -> "Spans":
        return ~(~self | ~other)

    def __sub__(self, other: "Spans") -> "Spans":
        return ~(~self | other) if len(other) else self

    @property
    def total(self) -> float:
        return float((self.ends - self.starts).sum())

    def clock(self, instants: Any) -> Array:
        """For each instant, the total length of these spans before it: the working time so far."""
        if not len(self):
            return np.zeros(np.shape(instants))
        lengths = self.ends - self.starts
        index = np.maximum(np.searchsorted(self.starts, instants, "right") - 1, 0)
        within = np.clip(instants - self.starts[index], 0, lengths[index])
        return np.asarray(np.r_[0, np.cumsum(lengths)][index] + within)

    def instants(self, clock: Array) -> Array:
        """The inverse of `clock`. A time at which one span ends gives the start of the next."""
        before = np.r_[0, np.cumsum(self.ends - self.starts)[:-1]]
        index = np.searchsorted(before, clock, "right") - 1
        return np.asarray(self.starts[index] + clock - before[index])

    def holds(self, instants: Array) -> Array:
        """Whether each instant lies in a span. A span includes its start, but not its end."""
        begun = np.searchsorted(self.starts, instants, "right")
        return np.asarray(begun > np.searchsorted(self.ends, instants, "right"))
