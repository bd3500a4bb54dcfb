"""95% intervals for a mean of skewed times, and for a count of failures."""

import numpy as np
from scipy import special

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.estimation.laws import spread

#: How far an interval reaches below and above its estimate, as the logarithms of two factors.
Reach = tuple[float, float]

_RESAMPLES = 1_000
_FEW, _MANY = 15, 5_000


def together(*reaches: Reach) -> Reach:
    """Of a product of independent estimates."""
    below, above = np.sqrt(np.square(reaches).sum(axis=0))
    return float(below), float(above)


def of_mean(times: Array, resolution: float, random: np.random.Generator) -> Reach:
    """A bootstrap of Student's t, which unlike t itself allows for skew."""
    count, mean, cv = len(times), times.mean(), spread(times)
    cv = max(cv, resolution / np.sqrt(6) / mean, 1e-6)
    if count < _FEW:  # too few to show their own tail
        return _of_gamma_mean(count, max(1.5 * cv, 1.5 * (count < 4 or cv > 0.4)))
    below, above = _of_gamma_mean(count, cv)
    if count > _MANY or np.ptp(times) == 0:
        return below, above
    drawn = times[random.integers(count, size=(_RESAMPLES, count))]
    errors = np.maximum(drawn.std(axis=1, ddof=1), cv * mean / 10)
    high, low = np.quantile((drawn.mean(axis=1) - mean) / errors, [0.975, 0.025])
    return max(below, -np.log(max(1 - high * cv, 0.1))), max(above, np.log1p(max(-low * cv, 0)))


def _of_gamma_mean(count: int, cv: float) -> Reach:
    """Exact for gamma times of a known cv."""
    shape = max(count / cv**2, 0.5)
    low, high = special.gammaincinv(shape, [0.025, 0.975]) / shape
    return float(np.log(high)), float(-np.log(low))


def of_mean_gap(count: int, cv: float) -> Reach:
    """For a time over the count of failures in it. With a cv of 1 it is Garwood's, for Poisson."""
    shape = count / (cv**2 + (cv < 1) * (1 - cv**2) / count)  # the ends add a part of one failure
    step = min(cv, 1) ** 2 * shape / count
    low, high = special.gammaincinv([shape, shape + step], [0.025, 0.975]) / shape
    return float(np.log(high)), float(-np.log(low))
