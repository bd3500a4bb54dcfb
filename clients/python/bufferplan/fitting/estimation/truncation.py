"""Left truncation: detects that a logger drops short stops, and estimates those that it dropped.

The estimate is Bayesian. Each family of distributions is fitted to the logged stops on a grid of
means and cvs. Draws from that posterior then say how many stops fell below the cut-off.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.estimation.distributions import cv_of
from bufferplan.fitting.estimation.families import binned, log_likelihood, survival

_KINDS = ("exponential", "lognormal", "gamma", "weibull")
_GRID = 33  # points along each axis
_CVS = np.log([0.03, 5.0])  # the range of log cv on the grid
_CV_PRIOR = 0.8  # the prior of log cv is normal, with mean 0 and this standard deviation
_MOST_UNSEEN = 5.0  # above this ratio of all stops to logged ones, an estimate is a guess
FEWEST = 10  # the logged stops that an estimate needs
_DRAWS = 400  # from the posterior


class Unseen(NamedTuple):
    lengths: Array  # the most likely lengths of the stops that were not logged
    #: Posterior draws of the ratio of all stops to logged ones, and of the unseen stops' mean
    #: length.
    factors: Array
    means: Array


class _Grid(NamedTuple):
    """One family's posterior, at each point of a grid of means and cvs."""

    kind: str
    means: Array
    cvs: Array
    log_likelihoods: Array
    log_posteriors: Array  # not normalised


def lower_edge(shortest: float, resolution: float) -> float:
    """The truncation point: half a step of `resolution` below the shortest length logged."""
    return float(max(np.ceil(shortest / resolution - 1e-6) - 0.5, 0) * resolution)


def shortest_logged(modes: Sequence[Array], least: float, resolution: float) -> float | None:
    """The logger's cut-off, or None if it seems to keep every stop.

    `modes` has each failure mode's stop lengths, and `least` is the shortest of all. For the modes
    with the most short stops, a likelihood-ratio test asks whether a distribution that is cut off
    at `least` fits better than a complete one.
    """
    if not 3 <= least < np.inf:
        return None
    edge, evidence = lower_edge(least, resolution), []
    for times in sorted(modes, key=lambda each: -np.count_nonzero(each < 2 * least))[:6]:
        times = times[times >= edge]
        if len(times) >= 2 * FEWEST and cv_of(times) > 0.4 and times.min() < 1.5 * least:
            edges, counts = binned(times)
            truncated = _best_likelihood(times.mean(), np.r_[edge, edges], counts)
            complete = _best_likelihood(times.mean(), np.r_[0, edge, edges], np.r_[0, counts])
            evidence.append(2 * (truncated - complete))
    # One mode may have a real minimum repair time. So require several modes, or a round number.
    is_round = abs(least - 5 * round(least / 5)) <= 0.01 * least
    agreeing = [each for each in evidence if each > 4]
    return least if sum(agreeing) > 14 and (len(agreeing) > 1 or is_round) else None


def _best_likelihood(mean: float, edges: Array, counts: Array) -> float:
    return float(max(grid.log_likelihoods.max() for grid in _grids(mean, edges, counts)))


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
    best = max(grids, key=lambda grid: grid.log_likelihoods.max())
    at = best.log_likelihoods.argmax()
    if not _fits(survival(best.kind, edges, best.means[at], best.cvs[at]), counts):
        return None
    weights = np.concatenate([grid.log_posteriors for grid in grids])
    drawn = random.choice(len(weights), _DRAWS, p=special.softmax(weights))
    kinds = np.concatenate([[grid.kind] * len(grid.means) for grid in grids])[drawn]
    means = np.concatenate([grid.means for grid in grids])[drawn, None]
    cvs = np.concatenate([grid.cvs for grid in grids])[drawn, None]
    # Each draw's survival function below the cut-off. Its last value is the share that is logged.
    steps = np.linspace(0, edge, 65)
    curves = np.empty((_DRAWS, len(steps)))
    for kind in _KINDS:
        curves[kinds == kind] = survival(kind, steps, means[kinds == kind], cvs[kinds == kind])
    factors = 1 / np.maximum(curves[:, -1], 1e-9)
    median = np.argsort(factors)[_DRAWS // 2]
    if factors[median] > _MOST_UNSEEN:
        return None
    shares = -np.diff(curves) + 1e-15
    unseen_means = shares @ ((steps[1:] + steps[:-1]) / 2) / shares.sum(axis=1)
    count = round(len(times) * (factors[median] - 1))
    # The unseen lengths are evenly spaced quantiles of the median draw.
    cdf = np.r_[0, np.cumsum(shares[median])] / shares[median].sum()
    lengths = np.interp((np.arange(count) + 0.5) / max(count, 1), cdf, steps)
    return Unseen(lengths, factors, unseen_means)


def _fits(survivals: Array, counts: Array) -> bool:
    """Whether the truncated distribution passes a Kolmogorov-Smirnov test, or is within 0.02."""
    seen = 1 - np.cumsum(counts)[:-1] / counts.sum()
    distance = np.abs(survivals[1:] / survivals[0] - seen).max(initial=0)
    return bool(distance <= max(1.36 / np.sqrt(counts.sum()), 0.02))


def _grids(mean: float, edges: Array, counts: Array) -> list[_Grid]:
    return [_refined_grid(kind, mean, edges, counts) for kind in _KINDS]


def _refined_grid(kind: str, mean: float, edges: Array, counts: Array) -> _Grid:
    """The likelihood on a grid of means and cvs, refined around the region that is likely."""
    has_cv = kind != "exponential"
    box = np.array([np.log([mean / 20, mean * 3]), _CVS if has_cv else np.zeros(2)])
    for _ in range(5):
        sizes = _GRID, _GRID if has_cv else 1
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
    if has_cv:
        density = -((points[1] / _CV_PRIOR) ** 2) / 2 - np.log(_CV_PRIOR * np.sqrt(2 * np.pi))
        weights += density + np.log(steps[1])
    return _Grid(kind, means, cvs, found, weights)
