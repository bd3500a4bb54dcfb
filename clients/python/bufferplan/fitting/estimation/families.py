"""The survival function of each family of distributions, and a likelihood for binned times."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bufferplan.fitting.arrays import Array

_SHAPES = np.geomspace(400, 0.1, 2_000)
_CVS = np.sqrt(np.expm1(special.gammaln(1 + 2 / _SHAPES) - 2 * special.gammaln(1 + 1 / _SHAPES)))


def _exponential(x: Any, _: Any) -> Any:
    return np.exp(-x)


def _lognormal(x: Any, cv: Any) -> Any:
    variance = np.log1p(cv**2)
    return special.ndtr(-(np.log(x) + variance / 2) / np.sqrt(variance))


def _gamma(x: Any, cv: Any) -> Any:
    return special.gammaincc(cv**-2.0, x / cv**2)


def _weibull(x: Any, cv: Any) -> Any:
    shape = np.interp(cv, _CVS, _SHAPES)
    return np.exp(-((x * special.gamma(1 + 1 / shape)) ** shape))


def _normal(x: Any, cv: Any) -> Any:
    return special.ndtr((1 - x) / cv)


def _uniform(x: Any, cv: Any) -> Any:
    return np.clip(0.5 + (1 - x) / (cv * np.sqrt(12)), 0, 1)


def _triangular(x: Any, cv: Any) -> Any:
    z = np.clip((x - 1) / (cv * np.sqrt(6)), -1, 1)
    return np.where(z < 0, 1 - (1 + z) ** 2 / 2, (1 - z) ** 2 / 2)


def _coxian(x: Any, cv: Any) -> Any:
    onward = 0.5 / cv**2  # the chance of the second phase, and its rate against the first's
    slow = onward / (1 - onward)
    return (1 - slow) * np.exp(-2 * x) + slow * np.exp(-2 * onward * x)


#: By family: its survival function of (t / mean, cv), the range of cv in which it is tried, and
#: the fewest stops that it needs.
#: Erlang is a gamma, and a geometric time is counted in steps that no log shows.
FAMILIES: dict[str, tuple[Callable[[Any, Any], Any], float, float, int]] = {
    "exponential": (_exponential, 0, np.inf, 0),
    "lognormal": (_lognormal, 0, 10, 3),
    "gamma": (_gamma, 0, 10, 3),
    "weibull": (_weibull, 0, 10, 10),
    "coxian": (_coxian, 1.05, 10, 30),
    "normal": (_normal, 0, 0.3, 30),  # so narrow that its cut at 0 makes no difference
    "uniform": (_uniform, 0, 0.577, 30),
    "triangular": (_triangular, 0, 0.408, 30),
}


def survival(kind: str, times: Any, mean: Any, cv: Any) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(FAMILIES[kind][0](np.maximum(times, 0) / mean, cv))


def binned(times: Array) -> tuple[Array, Array]:
    """Bin the times. Returns the edges between the bins, and the count in each.

    No edge lies on a time, so times that were rounded count the same as exact ones.
    """
    values, repeats = np.unique(times, return_counts=True)
    below = np.cumsum(repeats)[:-1] / len(times)
    wanted = np.r_[0.005, 0.02, np.linspace(0.05, 0.95, 19), 0.975, 0.99, 0.997]
    cuts = np.unique(np.minimum(np.searchsorted(below, wanted), len(below) - 1))[: len(below)]
    edges = (values[cuts] + values[cuts + 1]) / 2
    return edges, np.bincount(np.searchsorted(edges, times), minlength=len(edges) + 1)


def log_likelihood(survivals: Array, counts: Array) -> Array:
    """The last axis of `survivals` has the survival function at each bin's lower edge."""
    chances = -np.diff(survivals, append=0.0) / np.maximum(survivals[..., :1], 1e-300)
    return np.asarray(np.log(np.maximum(chances, 1e-300)) @ counts)
