"""Left truncation: detects that a logger drops short stops, and estimates those that it dropped."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.estimation.distributions import cv_of
from bufferplan.fitting.estimation.families import binned, log_likelihood, survival

_KINDS = ("exponential", "lognormal", "gamma", "weibull")
_GRID = 33
_CVS = np.log([0.03, 5.0])
_CV_PRIOR = 0.8  # the standard deviation of a repair's log cv, about 0
_MOST_UNSEEN = 5.0  # above this ratio of all stops to logged ones, an estimate is a guess
FEWEST = 10
_DRAWS = 400


class Unseen(NamedTuple):
    lengths: Array  # the most likely lengths of the stops that were not logged
    #: Posterior draws of the ratio of all stops to logged ones, and of the unseen stops' mean
    #: length.
    factors: Array
    means: Array


class _Grid(NamedTuple):
    kind: str
    means: Array
    cvs: Array
    likelihoods: Array  # logarithms, as are the weights
    weights: Array


def lower_edge(shortest: float, resolution: float) -> float:
    """The truncation point: half a step of `resolution` below the shortest length logged."""
    return float(max(np.ceil(shortest / resolution - 1e-6) - 0.5, 0) * resolution)


def shortest_logged(modes: Sequence[Array], least: float, resolution: float) -> float | None:
    """Returns `least` if stops pile up just above it, as they do when shorter ones are dropped."""
    if not 3 <= least < np.inf:
        return None
    edge, evidence = lower_edge(least, resolution), []
    for times in sorted(modes, key=lambda each: -np.count_nonzero(each < 2 * least))[:6]:
        times = times[times >= edge]
        if len(times) >= 2 * FEWEST and cv_of(times) > 0.4 and times.min() < 1.5 * least:
            edges, counts = binned(times)
            cut, whole = (
                max(grid.likelihoods.max() for grid in _grids(times.mean(), *each))
                for each in (
                    (np.r_[edge, edges], counts),
                    (np.r_[0, edge, edges], np.r_[0, counts]),
                )
            )
            evidence.append(2 * (cut - whole))
    # One mode may have a real minimum repair time. So require several modes, or a round number.
    is_round = abs(least - 5 * round(least / 5)) <= 0.01 * least
    agreeing = [each for each in evidence if each > 4]
    return least if sum(agreeing) > 14 and (len(agreeing) > 1 or is_round) else None


def unseen(times: Array, edge: float, random: np.random.Generator) -> Unseen | None:
    """Extrapolate each family below `edge`, weighted by how well it fits above it.

    None if none of them fits, or if nearly all stops would be unseen.
    """
    times = times[times >= edge]
    if len(times) < FEWEST:
        return None
    edges, counts = binned(times)
    edges = np.r_[edge, edges]
    grids = _grids(times.mean(), edges, counts)
    best = max(grids, key=lambda grid: grid.likelihoods.max())
    at = best.likelihoods.argmax()
    if not _fits(survival(best.kind, edges, best.means[at], best.cvs[at]), counts):
        return None
    weights = np.concatenate([grid.weights for grid in grids])
    drawn = random.choice(len(weights), _DRAWS, p=special.softmax(weights))
    kinds = np.concatenate([[grid.kind] * len(grid.means) for grid in grids])[drawn]
    means, cvs = (np.concatenate([grid[n] for grid in grids])[drawn, None] for n in (1, 2))
    steps = np.linspace(0, edge, 65)
    curves = np.empty((_DRAWS, len(steps)))
    for kind in _KINDS:
        curves[kinds == kind] = survival(kind, steps, means[kinds == kind], cvs[kinds == kind])
    factors = 1 / np.maximum(curves[:, -1], 1e-9)
    middle = np.argsort(factors)[_DRAWS // 2]
    if factors[middle] > _MOST_UNSEEN:
        return None
    shares = -np.diff(curves) + 1e-15
    short = shares @ ((steps[1:] + steps[:-1]) / 2) / shares.sum(axis=1)
    count = round(len(times) * (factors[middle] - 1))
    below = np.r_[0, np.cumsum(shares[middle])] / shares[middle].sum()
    return Unseen(np.interp((np.arange(count) + 0.5) / max(count, 1), below, steps), factors, short)


def _fits(survivals: Array, counts: Array) -> bool:
    seen = 1 - np.cumsum(counts)[:-1] / counts.sum()
    distance = np.abs(survivals[1:] / survivals[0] - seen).max(initial=0)
    return bool(distance <= max(1.36 / np.sqrt(counts.sum()), 0.02))


def _grids(mean: float, edges: Array, counts: Array) -> list[_Grid]:
    return [_zoomed(kind, mean, edges, counts) for kind in _KINDS]


def _zoomed(kind: str, mean: float, edges: Array, counts: Array) -> _Grid:
    """The likelihood on a grid of means and cvs, refined around the region that is likely."""
    is_free = kind != "exponential"
    box = np.array([np.log([mean / 20, mean * 3]), _CVS if is_free else np.zeros(2)])
    for _ in range(5):
        sizes = _GRID, _GRID if is_free else 1
        axes = [np.linspace(low, high, size) for (low, high), size in zip(box, sizes, strict=True)]
        points = np.array([each.ravel() for each in np.meshgrid(*axes)])
        means, cvs = np.exp(points)
        found = log_likelihood(survival(kind, edges, means[:, None], cvs[:, None]), counts)
        likely, steps = points[:, found > found.max() - 10], np.diff(box)[:, 0] / (_GRID - 1)
        closer = np.c_[likely.min(axis=1) - 2 * steps, likely.max(axis=1) + 2 * steps]
        closer = np.clip(closer, box[:, :1], box[:, 1:])
        if np.all(np.diff(closer) >= 0.7 * np.diff(box)):
            break
        box = closer
    weights = found + np.log(steps[0])
    if is_free:
        density = -((points[1] / _CV_PRIOR) ** 2) / 2 - np.log(_CV_PRIOR * np.sqrt(2 * np.pi))
        weights += density + np.log(steps[1])
    return _Grid(kind, means, cvs, found, weights)
