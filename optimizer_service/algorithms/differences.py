"""Slopes by finite differences, in one batch."""

from collections.abc import Sequence
from random import Random

import numpy as np

from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.search import Problem, Search
from optimizer_service.problem.objective import FIGURES, Figures, total_of
from optimizer_service.problem.space import Allocation, changed

_MOST_COLUMNS = 32


def central_differences(
    problem: Problem, allocation: Allocation, reaches: Sequence[int], run: Run
) -> Search[Figures]:
    """The slopes by [figure, buffer]: forward where a buffer is empty, and 0 where it is fixed."""
    spans = _spans(problem, allocation, reaches)
    batch = [changed(allocation, i, change) for i, span in spans.items() for change in span]
    figures = iter((yield from problem.measure_figures(batch, run)))
    slopes = np.zeros((len(FIGURES), len(allocation)))
    for i, (down, up) in spans.items():
        below, above = next(figures), next(figures)
        slopes[:, i] = (above - below) / (up - down)
    return slopes


def design_size(problem: Problem) -> int:
    """The allocations that `simultaneous_differences` evaluates."""
    return 2 * min(1 << (len(problem.space.free) - 1).bit_length(), _MOST_COLUMNS)


def simultaneous_differences(
    problem: Problem, allocation: Allocation, reaches: Sequence[int], run: Run, expected: Figures
) -> Search[Figures]:
    """The same slopes, from runs in which every buffer is larger or smaller at once.

    The signs are the rows of a Hadamard matrix and their opposites, so each run tells of every
    buffer. In a long line several share a column, and would be taken for each other. So only the
    departure from the `expected` slopes is measured.
    """
    spans, size = _spans(problem, allocation, reaches), design_size(problem) // 2
    free, (down, up) = list(spans), np.transpose(list(spans.values()))
    rng = Random(run.first_replication)
    columns = sorted((number % size for number in range(len(free))), key=lambda _: rng.random())
    signs = np.array(
        [[(-1) ** (row & each).bit_count() for each in columns] for row in range(size)]
    )
    signs *= [1 if rng.random() < 0.5 else -1 for _ in free]
    signs = np.vstack([signs, -signs])
    sizes = np.tile(allocation, (len(signs), 1))
    sizes[:, free] += np.where(signs > 0, up, down)
    batch = list(map(tuple, sizes.tolist()))
    measures = yield from problem.measure(batch, run)
    if any(measure.deadlock for measure in measures):  # which would be blamed on every buffer
        return (yield from central_differences(problem, allocation, reaches, run))
    figures, halves = np.array(list(map(problem.figures, batch, measures))), (up - down) / 2
    figures -= total_of((signs * halves).T[:, :, np.newaxis] * expected.T[free, np.newaxis])
    slopes = np.zeros_like(expected)
    effects = total_of(figures[:, :, np.newaxis] * signs[:, np.newaxis]) / len(signs)
    slopes[:, free] = expected[:, free] + effects / halves
    return slopes


def _spans(
    problem: Problem, allocation: Allocation, reaches: Sequence[int]
) -> dict[int, tuple[int, int]]:
    fewest, free = problem.facts.fewest_slots, problem.space.free
    return {i: (-min(reaches[i], allocation[i] - fewest[i]), reaches[i]) for i in free}
