"""The sizes that each buffer can have where slots come in steps, and what they cost."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from optimizer_service.algorithms.space import Allocation

_ROUNDING = 1 + 1e-10  # three slots at 0.1 are within a budget of 0.3


@dataclass(frozen=True)
class Lattice:
    """A buffer has its lower size and any number of steps, up to its upper size."""

    lower: Allocation
    upper: Allocation
    steps: tuple[int, ...]
    costs: tuple[float, ...]  # of one slot

    @staticmethod
    def within(
        lower: Allocation, upper: Allocation, steps: tuple[int, ...], costs: tuple[float, ...]
    ) -> "Lattice":
        """With the upper sizes brought down onto it."""
        sizes = zip(lower, upper, steps, strict=True)
        tops = tuple(low + max(high - low, 0) // step * step for low, high, step in sizes)
        return Lattice(lower, tops, steps, costs)

    @cached_property
    def free(self) -> list[int]:
        """The buffers whose size is not fixed."""
        return [i for i, low in enumerate(self.lower) if low < self.upper[i]]

    def cost(self, sizes: Sequence[float]) -> float:
        return math.fsum(size * cost for size, cost in zip(sizes, self.costs, strict=True))

    def below(self, buffer: int, size: float) -> int:
        """The buffer's largest size that is no more than this, or else its smallest."""
        low, step = self.lower[buffer], self.steps[buffer]
        return min(low + max(math.floor((size - low) / step + 1e-7), 0) * step, self.upper[buffer])

    def rounded(self, sizes: Sequence[float], offset: float = 0.5) -> Allocation:
        """Each buffer makes up for how those before it were rounded."""
        slots, owed = [], 0.0
        for i, size in enumerate(sizes):
            step = self.steps[i]
            slots.append(self.below(i, size + min(max(owed + offset * step, 0), 0.999 * step)))
            owed += size - slots[-1]
        return tuple(slots)

    def scaled(self, shape: Sequence[float], total: float, cost: float) -> list[float]:
        """The largest sizes in this shape that have no more slots than these, and cost no more."""

        def sizes(factor: float) -> list[float]:
            each = zip(shape, self.lower, self.upper, strict=True)
            return [min(max(factor * share, least), most) for share, least, most in each]

        low, high = 0.0, total / min(shape, default=1)
        for _ in range(60):
            tried = sizes(middle := (low + high) / 2)
            fits = sum(tried) <= total and self.cost(tried) <= cost
            low, high = (middle, high) if fits else (low, middle)
        return sizes(low)

    def rounded_within(self, sizes: Sequence[float], total: float, cost: float) -> Allocation:
        """An allocation near sizes that keep both of these limits, which keeps them too."""
        tries = [*(self.rounded(sizes, offset) for offset in (0.5, 0.25, 0.0))]
        tries.append(tuple(self.below(i, size) for i, size in enumerate(sizes)))
        kept = (
            each for each in tries if sum(each) <= total and self.cost(each) <= cost * _ROUNDING
        )
        return next(kept, self.lower)

    def nearest_totals(self, total: int) -> tuple[int | None, int | None]:
        """The largest total up to this one that the steps can make, and the least from it."""
        spare = total - sum(self.lower)
        made = self._reachable(spare + max(self.steps, default=1))[0]
        fewer, more = made & ((2 << spare) - 1), made >> spare
        return (
            sum(self.lower) + fewer.bit_length() - 1 if fewer else None,
            total + (more & -more).bit_length() - 1 if more else None,
        )

    def fit(self, sizes: Sequence[float], total: int) -> Allocation:
        """An allocation near `sizes`, of a total that the steps can make."""
        spare, slots, owed = total - sum(self.lower), [], 0.0
        for i, later in enumerate(self._reachable(spare)[1:]):
            step, low = self.steps[i], self.lower[i]
            most = min(self.upper[i] - low, spare) // step
            wanted = min(max(round((sizes[i] + owed - low) / step), 0), most)
            counts = (wanted + sign * away for away in range(most + 1) for sign in (-1, 1))
            count = next(n for n in counts if 0 <= n <= most and later >> (spare - n * step) & 1)
            slots.append(low + count * step)
            spare, owed = spare - count * step, owed + sizes[i] - slots[-1]
        return tuple(slots)

    def allocations(self, cost: float, total: int, exactly: bool) -> Iterator[Allocation]:
        """All that cost at most so much, with at most or `exactly` so many slots."""
        slots, spare = list(self.lower), total - sum(self.lower)
        reachable = self._reachable(spare) if exactly else []
        money = cost * _ROUNDING - self.cost(self.lower)

        def choices(i: int, spare: int, money: float) -> Iterator[tuple[int, int, float]]:
            most = min(self.upper[i] - self.lower[i], spare)
            for more in range(
                spare if exactly and i == len(slots) - 1 else 0, most + 1, self.steps[i]
            ):
                if (left := money - more * self.costs[i]) < 0:
                    return
                if not exactly or reachable[i + 1] >> (spare - more) & 1:
                    yield self.lower[i] + more, spare - more, left

        if not slots:
            yield ()
        stack = [choices(0, spare, money)] if slots else []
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
