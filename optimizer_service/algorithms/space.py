"""The allocations of a total that respect each buffer's limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

Allocation = tuple[int, ...]

#: `Space.count` stops counting here.
COUNTLESS = 10**12


@dataclass(frozen=True)
class Space:
    total: int
    lower: Allocation
    upper: Allocation

    def __len__(self) -> int:
        """The number of buffers."""
        return len(self.lower)

    def __contains__(self, slots: Allocation) -> bool:
        return (
            len(slots) == len(self)
            and sum(slots) == self.total
            and all(a <= k <= b for a, k, b in zip(self.lower, slots, self.upper, strict=True))
        )

    @cached_property
    def free(self) -> list[int]:
        """The buffers whose size is not fixed."""
        return [i for i in range(len(self)) if self.lower[i] < self.upper[i]]

    def move(self, slots: Allocation, giver: int, receiver: int, count: int) -> Allocation | None:
        """The allocation after a transfer, or None if a limit forbids it."""
        if (
            slots[giver] - count < self.lower[giver]
            or slots[receiver] + count > self.upper[receiver]
        ):
            return None
        return changed(changed(slots, giver, -count), receiver, count)

    def project(self, sizes: Sequence[float]) -> list[float]:
        """Scale every size + 1 by one factor, within the limits, until they sum to the total."""
        weights, lower, upper = np.add(sizes, 1.0), np.array(self.lower), np.array(self.upper)
        low, high = 0.0, (self.total + 1) / weights.min(initial=1)
        for _ in range(70):
            factor = (low + high) / 2
            too_few = (factor * weights - 1).clip(lower, upper).sum() < self.total
            low, high = (factor, high) if too_few else (low, factor)
        projected: list[float] = (high * weights - 1).clip(lower, upper).tolist()
        return projected

    def fit(self, sizes: Sequence[float]) -> Allocation:
        """An allocation in the space that is shaped like `sizes`."""
        return round_shares(self.project(sizes), self.total)

    def count(self) -> int:
        """How many allocations there are, or COUNTLESS if that many or more."""
        spare = self.total - sum(self.lower)
        widths = [min(self.upper[i] - self.lower[i], spare) for i in self.free]
        # Placing slots and placing gaps are the same count. Below the halfway point, no partial
        # count exceeds the final one.
        spare = min(spare, sum(widths) - spare)
        ways = np.zeros(spare + 1, np.int64)
        ways[0] = 1
        for width in sorted(widths, reverse=True):
            ways = ways.cumsum()
            ways[width + 1 :] -= ways[: -width - 1].copy()
            if ways.max() >= COUNTLESS:
                return COUNTLESS
        return int(ways[spare])

    def allocations(self) -> Iterator[Allocation]:
        """All of them, in dictionary order."""
        slots, position, spare = list(self.lower), -1, self.total - sum(self.lower)
        while True:
            for i in range(len(self) - 1, position, -1):  # as late in the line as possible
                slots[i] = min(self.lower[i] + spare, self.upper[i])
                spare -= slots[i] - self.lower[i]
            yield tuple(slots)
            for position in range(len(self) - 1, -1, -1):
                if spare and slots[position] < self.upper[position]:
                    slots[position] += 1
                    spare -= 1
                    break
                spare += slots[position] - self.lower[position]
            else:
                return


def changed(slots: Allocation, buffer: int, change: int) -> Allocation:
    return (*slots[:buffer], slots[buffer] + change, *slots[buffer + 1 :])


def round_shares(shares: Sequence[float], total: int) -> Allocation:
    """Round down, and hand out the slots left over as Selvi (2002, 5.2.1) does.

    They go by larger fraction, then larger whole part, then nearer the centre, then nearer the
    end. Shares are compared to 7 decimals, or float noise would decide the ties.
    """
    parts = [divmod(round(share * 10**7), 10**7) for share in shares]
    centre = (len(shares) - 1) / 2
    order = sorted(
        range(len(shares)), key=lambda i: (-parts[i][1], -parts[i][0], abs(i - centre), -i)
    )
    lucky = set(order[: total - sum(whole for whole, _ in parts)])
    return tuple(whole + (i in lucky) for i, (whole, _) in enumerate(parts))


def round_along(shares: Sequence[float], offset: float = 0.5) -> Allocation:
    """Round the running total, so that every stretch of the line keeps its share."""
    marks = [0, *(math.floor(round(total, 7) + offset) for total in accumulate(shares))]
    return tuple(marks[i + 1] - marks[i] for i in range(len(shares)))
