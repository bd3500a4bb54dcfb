"""The point search of SEVA and Non-SEVA: the best allocation along a line segment."""

from collections.abc import Sequence

from optimizer_service.algorithms.search import Measure, Problem, Search
from optimizer_service.problem.space import Allocation, Space


def reach(space: Space, origin: Allocation, direction: Sequence[int]) -> int:
    """The most steps along a direction, not all zeros, that stay within the limits."""
    return min(
        (high - slots) // step if step > 0 else (slots - low) // -step
        for slots, step, low, high in zip(origin, direction, space.lower, space.upper, strict=True)
        if step
    )


def point_search(
    problem: Problem, origin: Allocation, direction: Sequence[int], low: int, high: int
) -> Search[tuple[Allocation, Measure]]:
    """The best origin + t * direction, for t from low to high. The range includes 0.

    Bisection on the slope between two neighbours leaves four points or fewer. Under noise it can
    go the wrong way, so the answer is the best of all the points seen, the origin among them.
    """
    seen: dict[int, Measure] = {}

    def point(t: int) -> Allocation:
        return tuple(slots + t * step for slots, step in zip(origin, direction, strict=True))

    def evaluate(steps: Sequence[int]) -> Search[None]:
        seen.update(zip(steps, (yield from problem.measure(map(point, steps))), strict=True))

    yield from evaluate([0])
    while high - low + 1 > 4:
        middle = (low + high) // 2
        yield from evaluate([middle, middle + 1])
        low, high = (middle + 1, high) if seen[middle + 1].beats(seen[middle]) else (low, middle)
    yield from evaluate(range(low, high + 1))
    best = 0
    for t in sorted(seen, key=abs):
        best = t if seen[t].beats(seen[best]) else best
    return point(best), seen[best]
