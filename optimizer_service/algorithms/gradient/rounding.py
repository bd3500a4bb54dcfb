"""From fractional sizes to the allocations around them."""

import numpy as np

from optimizer_service.algorithms.gradient.ascent import FractionalOptimum
from optimizer_service.algorithms.gradient.beam import Choices, best_combinations
from optimizer_service.algorithms.gradient.candidates import Candidates
from optimizer_service.algorithms.search import Search, Step
from optimizer_service.problem.objective import THROUGHPUT, Figures, total_of
from optimizer_service.problem.space import Allocation

_CORRECTIONS = 3
_TOTALS_APART = 0.004  # as a share of the total


def round_sizes(candidates: Candidates, optimum: FractionalOptimum) -> Search[list[Allocation]]:
    """The best few roundings, compared with each other and with the best so far."""
    problem, space = candidates.problem, candidates.problem.space
    nearest, base = yield from _nearest_within_limits(candidates, optimum)
    sizes, batch, offsets, kept = optimum.sizes.tolist(), [], 0, 0
    if not problem.slots_are_alike:
        batch = _around(candidates, optimum, nearest, base)
        offsets, kept = min(candidates.screened // 4, 16), max(candidates.finalists, 3)
    elif space.exact:
        batch, kept = [space.fit(sizes)], 1  # by largest remainder; `nearest` goes along the line
    else:
        # One rounding is as good as another, and only the total is in doubt.
        apart = max(_TOTALS_APART * sum(sizes), 1)
        batch = [space.fit(sizes, round(sum(sizes) + n * apart)) for n in range(-2, 3)]
        kept = len(batch)
    if optimum.is_sparse and candidates.can_try_every_buffer:
        # Sparse slots form patterns, such as one in every other buffer, that single moves are slow
        # to shift. So local search gets several to start from.
        offsets, kept = max(offsets, round(16 * problem.effort) + 1), max(kept, 3)
    batch += [space.rounded(sizes, (n + 0.5) / offsets) for n in range(offsets)]
    batch = [each for each in batch if each in space and each not in candidates.measures]
    shortlist = yield from candidates.shortlist(nearest, batch, kept)
    roundings = list(dict.fromkeys([candidates.ranked()[0], nearest, *shortlist]))
    best = yield from candidates.compare(roundings)
    yield Step("Rounded.", best, candidates.measures[best])
    return candidates.ranked(roundings)


def _around(
    candidates: Candidates, optimum: FractionalOptimum, nearest: Allocation, base: Figures
) -> list[Allocation]:
    """The best ways to round each buffer up or down, by the slopes at the optimum."""
    space, buffers = candidates.problem.space, []
    for i, size in enumerate(optimum.sizes.tolist()):
        around = (size + away * space.steps[i] for away in (-0.5, 0, 1, 1.5))
        near = sorted({nearest[i], *(space.below(i, each) for each in around)})
        more = np.array(near) - size
        effects = more[:, np.newaxis] * optimum.slopes[:, i]
        # Each slot gains less than the one before.
        effects[:, THROUGHPUT] -= abs(optimum.slopes[THROUGHPUT, i]) * more**2 / (size + 2)
        buffers.append(Choices(near, effects))
    return best_combinations(candidates, optimum, base, buffers, candidates.screened // 2)


def _nearest_within_limits(
    candidates: Candidates, optimum: FractionalOptimum
) -> Search[tuple[Allocation, Figures]]:
    """The allocation nearest to the sizes, and the sizes' own figures.

    The ascent's short runs see the limits only roughly, so the sizes are first moved onto them.
    """
    problem, slopes = candidates.problem, optimum.slopes
    for correction in range(_CORRECTIONS + 1):
        before = optimum.sizes
        nearest = problem.space.nearest(before.tolist())
        yield from candidates.compare([nearest])
        figures = candidates.figures(nearest) + total_of((slopes * (before - nearest)).T)
        if correction == _CORRECTIONS or not problem.objective.limits:
            break
        optimum.move_onto_limits(figures)
        figures = figures + total_of((slopes * (optimum.sizes - before)).T)
        if (abs(optimum.sizes - before) <= 0.03 * before + np.array(problem.space.steps) / 2).all():
            break
    return nearest, figures
