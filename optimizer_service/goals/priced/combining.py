"""The best ways to combine changes to single buffers, if their effects simply added up."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer_service.algorithms.space import Allocation
from optimizer_service.terms import Figures, Terms, total_of

_CELLS = 400_000  # combinations times buffers that a search may keep
_WIDEST, _NARROWEST = 4_000, 300


class Options(NamedTuple):
    """The sizes that one buffer may take, and what each adds to the figures."""

    sizes: list[int]
    effects: Figures


def combinations(
    terms: Terms, weights: Figures, base: Figures, buffers: Sequence[Options]
) -> tuple[NDArray[np.int64], Figures]:
    """Promising allocations within the counted limits, and their figures.

    It is a beam search along the line. `weights` price the limits in, and the beam keeps the best
    for each amount of every limit that is used so far, since the rest must make up for that.
    """
    width = min(max(_CELLS // max(len(buffers), 1), _NARROWEST), _WIDEST)
    largest = np.max([abs(options.effects).max(axis=0) for options in buffers], axis=0)
    effects, choices = np.zeros((1, len(base))), []
    for number, options in enumerate(buffers, 1):
        effects = (effects[:, np.newaxis] + options.effects).reshape(-1, len(base))
        kept = np.arange(len(effects))
        if number == len(buffers):
            kept = np.flatnonzero(terms.allows(base + effects))
        elif len(effects) > width:
            scores = total_of((effects * weights).T)
            kept = _varied(_buckets(terms, base, effects, largest), scores)[:width]
        effects = effects[kept]
        choices.append(divmod(kept, len(options.sizes)))
    slots, rows = np.empty((len(effects), len(buffers)), np.int64), np.arange(len(effects))
    for i, (earlier, chosen) in reversed(list(enumerate(choices))):
        slots[:, i], rows = np.array(buffers[i].sizes)[chosen[rows]], earlier[rows]
    return slots, base + effects


def shortlist(
    terms: Terms,
    slots: Sequence[Sequence[int]] | NDArray[np.int64],
    figures: Figures,
    doubt: Figures,
    count: int,
) -> list[Allocation]:
    """The best by figures that may be off by `doubt`: as they are, and shifted either way."""
    shifts = (0, 1, -1, 3) if terms.measured else (0,)
    orders = [terms.ranked(figures + shift * terms.eased(doubt))[:count] for shift in shifts]
    rows = dict.fromkeys(row for rank in zip_longest(*orders) for row in rank)
    return [tuple(map(int, slots[row])) for row in list(rows)[:count]]


def _buckets(terms: Terms, base: Figures, effects: Figures, largest: Figures) -> NDArray[np.int64]:
    buckets = np.zeros(len(effects), np.int64)
    near = [
        limit
        for limit in terms.limits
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
