"""The gradient by finite differences, in one batch."""

from collections.abc import Sequence

from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.search import Problem, Search
from optimizer_service.algorithms.space import Allocation, changed


def central_differences(
    problem: Problem, allocation: Allocation, reaches: Sequence[int], run: Run
) -> Search[list[float]]:
    """The slope across each free buffer: forward where it is empty, and 0 where it is fixed."""
    fewest = problem.facts.fewest_slots
    spans = {
        i: (-min(reaches[i], allocation[i] - fewest[i]), reaches[i]) for i in problem.space.free
    }
    batch = [changed(allocation, i, change) for i, span in spans.items() for change in span]
    measures = iter((yield from problem.measure(batch, run)))
    slopes = [0.0] * len(allocation)
    for i, (down, up) in spans.items():
        below, above = next(measures), next(measures)
        slopes[i] = (above.mean - below.mean) / (up - down)
    return slopes
