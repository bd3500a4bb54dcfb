"""Slopes by finite differences, in one batch."""

from collections.abc import Sequence

import numpy as np

from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.search import Problem, Search
from optimizer_service.problem.objective import FIGURES, Figures
from optimizer_service.problem.space import Allocation, changed


def central_differences(
    problem: Problem, allocation: Allocation, reaches: Sequence[int], run: Run
) -> Search[Figures]:
    """The slopes by [figure, buffer]: forward where a buffer is empty, and 0 where it is fixed."""
    fewest = problem.facts.fewest_slots
    spans = {
        i: (-min(reaches[i], allocation[i] - fewest[i]), reaches[i]) for i in problem.space.free
    }
    batch = [changed(allocation, i, change) for i, span in spans.items() for change in span]
    figures = iter((yield from problem.measure_figures(batch, run)))
    slopes = np.zeros((len(FIGURES), len(allocation)))
    for i, (down, up) in spans.items():
        below, above = next(figures), next(figures)
        slopes[:, i] = (above - below) / (up - down)
    return slopes
