"""95% intervals for a mean of skewed times, and for a count of failures."""

import numpy as np
from scipy import special

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.estimation.distributions import cv_of

#: How far an interval reaches below and above its estimate, as the logarithms of two factors.
Margins = tuple[float, float]

_RESAMPLES = 1_000
_FEW, _MANY = 15, 5_000


def combined(*margins: Margins) -> Margins:
    """The margins of a product of independent estimates."""
    below, above = np.sqrt(np.square(margins).sum(axis=0))
    return float(below), float(above)


def of_mean(times: Array, resolution: float, random: np.random.Generator) -> Margins:
    """The margins of a mean, by the bootstrap-t method, which allows for skew."""
    count, mean, cv = len(times), times.mean(), cv_of(times)
    cv = max(cv, resolution / np.sqrt(6) / mean, 1e-6)
    if count < _FEW:  # too few to show their own tail
        assumed_cv = max(cv, 1) if count < 4 or cv > 0.4 else cv
        return _of_gamma_mean(count, 1.5 * assumed_cv)
    below, above = _of_gamma_mean(count, cv)
    if count > _MANY or np.ptp(times) == 0:
        return below, above
    drawn = times[random.integers(count, size=(_RESAMPLES, count))]
    errors = np.maximum(drawn.std(axis=1, ddof=1), cv * mean / 10)
    high, low = np.quantile((drawn.mean(axis=1) - mean) / errors, [0.975, 0.025])
    return max(below, -np.log(max(1 - high * cv, 0.1))), max(above, np.log1p(max(-low * cv, 0)))


def _of_gamma_mean(count: int, cv: float) -> Margins:
    """Exact for gamma times of a known cv."""
    shape = max(count / cv**2, 0.5)
    low, high = special.gammaincinv(shape, [0.025, 0.975]) / shape
    return float(np.log(high)), float(-np.log(low))


def of_mean_gap(count: int, cv: float) -> Margins:
    """The margins of an MTBF from `count` failures. For a cv of 1 this is Garwood's interval."""
    # With regular up times, where the period's ends fall still adds a fraction of a failure.
    shape = count / (cv**2 + max(1 - cv**2, 0) / count)
    step = min(cv, 1) ** 2 * shape / count
    low, high = special.gammaincinv([shape, shape + step], [0.025, 0.975]) / shape
    return float(np.log(high)), float(-np.log(low))
