"""The allocations that a question allows. None of this needs a simulation."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from optimizer_service.problem.objective import COST, SLOTS, Limit

Allocation = tuple[int, ...]

#: `Space.count` stops counting here.
COUNTLESS = 10**12
_ROUNDING = 1 + 1e-10  # three slots at 0.1 are within a budget of 0.3


@dataclass(frozen=True)
class Space:
    """Each buffer has its lower size and any number of steps, up to its upper size."""

    total: int
    lower: Allocation
    upper: Allocation
    steps: tuple[int, ...] = ()  # 1 each, if they are left out
    costs: tuple[float, ...] = ()  # of one slot; 1 each, if they are left out
    exact: bool = True  # whether all of the total must be placed, or it is only the most
    budget: float = math.inf

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", self.steps or (1,) * len(self))
        object.__setattr__(self, "costs", self.costs or (1.0,) * len(self))

    def __len__(self) -> int:
        """The number of buffers."""
        return len(self.lower)

    def __contains__(self, slots: Allocation) -> bool:
        each = zip(slots, self.lower, self.upper, self.steps, strict=True)
        return (
            len(slots) == len(self)
            and (sum(slots) == self.total if self.exact else sum(slots) <= self.total)
            and all(low <= k <= high and (k - low) % step == 0 for k, low, high, step in each)
            and (self.budget == math.inf or self.cost(slots) <= self.budget * _ROUNDING)
        )

    @cached_property
    def free(self) -> list[int]:
        """The buffers whose size is not fixed."""
        return [i for i in range(len(self)) if self.lower[i] < self.upper[i]]

    @cached_property
    def has_steps(self) -> bool:
        return max(self.steps, default=1) > 1

    @property
    def limits(self) -> list[Limit]:
        slots = Limit(SLOTS, self.total, self.exact)
        return [Limit(COST, self.budget), slots] if self.budget < math.inf else [slots]

    @property
    def slopes(self) -> tuple[Sequence[float], Sequence[float]]:
        """What one more slot in each buffer adds to the cost, and to the number of slots."""
        return self.costs, (1,) * len(self)

    def cost(self, sizes: Sequence[float]) -> float:
        return math.fsum(size * cost for size, cost in zip(sizes, self.costs, strict=True))

    def move(self, slots: Allocation, giver: int, receiver: int, count: int) -> Allocation | None:
        """The allocation after a transfer, or None if it is not allowed."""
        moved = changed(changed(slots, giver, -count), receiver, count)
        return moved if moved in self else None

    def below(self, buffer: int, size: float) -> int:
        """The buffer's largest size that is no more than this, or else its smallest."""
        low, step = self.lower[buffer], self.steps[buffer]
        return min(low + max(math.floor((size - low) / step + 1e-7), 0) * step, self.upper[buffer])

    def scaled(self, sizes: Sequence[float], total: float = math.inf) -> list[float]:
        """Scale each (size + 1) by the largest common factor that the total and the space allow."""
        weights, lower, upper = np.add(sizes, 1.0), np.array(self.lower), np.array(self.upper)
        total = min(total, self.total)
        low, high = 0.0, (total + 1) / weights.min(initial=1)
        for _ in range(70):
            factor = (low + high) / 2
            tried = (factor * weights - 1).clip(lower, upper).tolist()
            affordable = self.budget == math.inf or self.cost(tried) <= self.budget
            low, high = (factor, high) if affordable and sum(tried) < total else (low, factor)
        result: list[float] = (low * weights - 1).clip(lower, upper).tolist()
        return result

    def fit(self, sizes: Sequence[float], total: float = math.inf) -> Allocation:
        """An allocation that is shaped like `sizes`, and as large as `scaled` makes it."""
        scaled = self.scaled(sizes, total)
        if self.exact and not self.has_steps:
            return round_shares(scaled, self.total)
        return self.nearest(scaled)

    def fit_from(self, neighbour: Allocation) -> Allocation:
        """Like `fit`, but no buffer shrinks if the total is at least the neighbour's."""
        grows = self.exact and self.total >= sum(neighbour)
        return (replace(self, lower=neighbour) if grows else self).fit(neighbour)

    def rounded(self, sizes: Sequence[float], offset: float = 0.5) -> Allocation:
        """Sizes in whole steps, where each buffer makes up for the rounding of those before it.

        An offset nearer to 1 rounds up sooner. The result may miss the total or the budget.
        """
        slots, owed = [], 0.0
        for i, size in enumerate(sizes):
            step = self.steps[i]
            slots.append(self.below(i, size + min(max(owed + offset * step, 0), 0.999 * step)))
            owed += size - slots[-1]
        return tuple(slots)

    def nearest(self, sizes: Sequence[float]) -> Allocation:
        """An allocation in the space, near sizes that keep its limits."""
        for offset in (0.5, 0.25, 0.0):
            if (slots := self.rounded(sizes, offset)) in self:
                return slots
        if self.exact:
            return self._nearest_of_total(sizes) if self.has_steps else self.fit(sizes)
        floor = tuple(self.below(i, size) for i, size in enumerate(sizes))
        return floor if floor in self else self.lower

    def _nearest_of_total(self, sizes: Sequence[float]) -> Allocation:
        """Each buffer takes the nearest size that lets the later ones make up the total."""
        spare, slots, owed = self.total - sum(self.lower), [], 0.0
        for i, later in enumerate(self._reachable(spare)[1:]):
            step, low = self.steps[i], self.lower[i]
            most = min(self.upper[i] - low, spare) // step
            wanted = min(max(round((sizes[i] + owed - low) / step), 0), most)
            counts = (wanted + sign * away for away in range(most + 1) for sign in (-1, 1))
            count = next(n for n in counts if 0 <= n <= most and later >> (spare - n * step) & 1)
            slots.append(low + count * step)
            spare, owed = spare - count * step, owed + sizes[i] - slots[-1]
        return tuple(slots)

    def nearest_totals(self, total: int) -> tuple[int | None, int | None]:
        """The largest total up to this one that the steps can make, and the least from it."""
        spare = total - sum(self.lower)
        made = self._reachable(spare + max(self.steps, default=1))[0]
        fewer, more = made & ((2 << spare) - 1), made >> spare
        return (
            sum(self.lower) + fewer.bit_length() - 1 if fewer else None,
            total + (more & -more).bit_length() - 1 if more else None,
        )

    def count(self) -> int:
        """How many allocations an exact total without steps has, up to COUNTLESS."""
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
        slots, spare = list(self.lower), self.total - sum(self.lower)
        reachable = self._reachable(spare) if self.exact and self.has_steps else []
        room = [*accumulate(reversed(np.subtract(self.upper, self.lower).tolist()), initial=0)]

        def choices(i: int, spare: int, money: float) -> Iterator[tuple[int, int, float]]:
            """Each size of buffer i, with the slots and the money that it leaves."""
            most, step = min(self.upper[i] - self.lower[i], spare), self.steps[i]
            least = max(spare - room[len(self) - 1 - i], 0) if self.exact else 0
            for more in range(least - least % step, most + 1, step):
                if (left := money - more * self.costs[i]) < 0:
                    return
                if not reachable or reachable[i + 1] >> (spare - more) & 1:
                    yield self.lower[i] + more, spare - more, left

        if not slots:
            yield ()
            return
        stack = [choices(0, spare, self.budget * _ROUNDING - self.cost(self.lower))]
        while stack:
            if (choice := next(stack[-1], None)) is None:
                stack.pop()
                continue
            slots[len(stack) - 1] = choice[0]
            if len(stack) == len(slots):
                yield tuple(slots)
            else:
                stack.append(choices(len(stack), *choice[1:]))

    def _reachable(self, most: int) -> list[int]:
        """For each buffer and those after it, a bit for each number of slots that they can add."""
        mask, made = (2 << most) - 1, [1]
        for low, high, step in reversed([*zip(self.lower, self.upper, self.steps, strict=True)]):
            bits, left, chunk = made[-1], min(high - low, most) // step, 1
            while left:
                chunk = min(chunk, left)
                bits |= bits << chunk * step & mask
                left, chunk = left - chunk, 2 * chunk
            made.append(bits)
        return made[::-1]


def stepped_upper(lower: Allocation, upper: Allocation, steps: Sequence[int]) -> Allocation:
    """The largest sizes within `upper` that whole steps reach from `lower`."""
    sizes = zip(lower, upper, steps, strict=True)
    return tuple(low + max(high - low, 0) // step * step for low, high, step in sizes)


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
    rounded_up = set(order[: total - sum(whole for whole, _ in parts)])
    return tuple(whole + 1 if i in rounded_up else whole for i, (whole, _) in enumerate(parts))


def round_along(shares: Sequence[float]) -> Allocation:
    """Round the running total, so that every stretch of the line keeps its share."""
    marks = [0, *(math.floor(round(total, 7) + 0.5) for total in accumulate(shares))]
    return tuple(marks[i + 1] - marks[i] for i in range(len(shares)))
