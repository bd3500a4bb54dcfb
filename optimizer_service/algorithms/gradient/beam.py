"""The best ways to combine changes to single buffers, if their effects simply added up.

It is a knapsack problem, solved by a beam search along the buffers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer_service.algorithms.gradient.ascent import FractionalOptimum
from optimizer_service.algorithms.gradient.candidates import Candidates, best_rows
from optimizer_service.problem.objective import Figures, Limit, total_excess, total_of
from optimizer_service.problem.space import Allocation

_CELLS = 40_000  # the beam's width times the buffers
_WIDEST, _NARROWEST = 4_000, 200


class Choices(NamedTuple):
    """The sizes that one buffer may take, and what each adds to the figures."""

    sizes: list[int]
    effects: Figures


def best_combinations(
    candidates: Candidates,
    optimum: FractionalOptimum,
    base: Figures,
    buffers: Sequence[Choices],
    count: int,
) -> list[Allocation]:
    """Up to `count` allocations not yet compared. The effects add to the figures in `base`."""
    problem, multipliers = candidates.problem, optimum.multipliers
    width = min(max(_CELLS // len(buffers), _NARROWEST), _WIDEST)
    largest = np.max([abs(choices.effects).max(axis=0) for choices in buffers], axis=0)
    effects, chosen = np.zeros((1, len(base))), []
    for number, choices in enumerate(buffers, 1):
        effects = (effects[:, np.newaxis] + choices.effects).reshape(-1, len(base))
        kept = np.arange(len(effects))
        if number == len(buffers):
            kept = np.flatnonzero(total_excess(problem.space.limits, base + effects) == 0)
        elif len(effects) > width:
            scores = total_of((effects * multipliers.lagrangian()).T)
            kept = _varied(_buckets(multipliers.limits, base, effects, largest), scores)[:width]
        effects = effects[kept]
        chosen.append(divmod(kept, len(choices.sizes)))
    # The effects of neighbours do not quite add up.
    error = total_of(abs(optimum.slopes * problem.space.steps).T) / len(buffers) / 4
    wanted = count + len(candidates.measures)
    rows = np.array(best_rows(problem.objective, base + effects, error, wanted), np.int64)
    slots = np.empty((len(rows), len(buffers)), np.int64)
    for i, (earlier, choice) in reversed(list(enumerate(chosen))):
        slots[:, i], rows = np.array(buffers[i].sizes)[choice[rows]], earlier[rows]
    new = (each for each in map(tuple, slots.tolist()) if each not in candidates.measures)
    return [each for each in new if each in problem.space][:count]


def _buckets(
    limits: Sequence[Limit], base: Figures, effects: Figures, largest: Figures
) -> NDArray[np.int64]:
    """Groups that have used about as much of each limit, which later buffers must make up for."""
    buckets = np.zeros(len(effects), np.int64)
    near = [
        limit
        for limit in limits
        if limit.exactly or abs(limit.bound - base[limit.figure]) < 8 * largest[limit.figure]
    ]
    for limit in near:
        reach = 2 * largest[limit.figure] + abs(limit.bound - base[limit.figure])
        half = max(min(round(reach), 100), 1) if limit.exactly else 40 // len(near) ** 2
        place = (effects[:, limit.figure] / (reach or 1)).clip(-1, 1)
        buckets = buckets * (2 * half + 1) + np.rint((place + 1) * half).astype(np.int64)
    return buckets


def _varied(buckets: NDArray[np.int64], scores: Figures) -> NDArray[np.int64]:
    """The best of each bucket, then the second best of each, and so on."""
    order = np.lexsort((-scores, buckets))
    ranks = np.arange(len(order)) - np.searchsorted(buckets[order], buckets[order])
    varied: NDArray[np.int64] = order[np.lexsort((-scores[order], ranks))]
    return varied
