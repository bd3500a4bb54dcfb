"""Chooses a distribution for observed times. Each candidate matches their mean and cv."""

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.estimation.families import FAMILIES, binned, log_likelihood, survival
from bufferplan.line import Distribution
from bufferplan_api import limits

_STEADY = 0.02  # a cv below which a time is taken as fixed
_KOLMOGOROV = 1.36  # the Kolmogorov-Smirnov test's 5% point, times the root of the count
_CLOSE = 0.02  # a distance between distributions that is too small to matter
_FEW = 10
FEWEST_GAPS = 15


def rounded(value: float, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")


def cv_of(times: Array, resolution: float = 0.0) -> float:
    """The coefficient of variation, less what rounding each start and end time adds to it."""
    if len(times) < 2 or not times.any():
        return 1.0
    return float(np.sqrt(max(times.var(ddof=1) - resolution**2 / 6, 0)) / times.mean())


def fit_repair_times(times: Array, resolution: float, most_samples: int) -> Distribution:
    """The most likely family, or the empirical distribution if that fits the body or tail badly."""
    mean, cv = float(times.mean()), cv_of(times, resolution)
    if len(times) < 3 or (mean < resolution and cv < 1.15):
        return Distribution(mean, "exponential")
    if cv < _STEADY:
        return Distribution(mean, "deterministic")
    distribution = _likeliest(times, cv, tuple(FAMILIES))
    # Times of one or two steps of the clock show their mean, but not their shape.
    if cv <= limits.MAX_CV and (mean < 2 * resolution or _fits(distribution, times)):
        return distribution
    return empirical(times, resolution, most_samples)


def fit_up_times(gaps: Array, has_idle: bool) -> Distribution:
    """The shape of the up times, with a mean of 1.

    `has_idle` says that the gaps between stops include waiting that the log does not show.
    """
    if len(gaps) < FEWEST_GAPS or not np.median(gaps):
        return Distribution(1.0, "exponential")
    gaps = gaps / gaps.mean()
    cv, (low, middle) = cv_of(gaps), np.quantile(gaps, [0.1, 0.4])
    # Waiting only ever lengthens a gap, so a fixed up time shows as a sharp lower edge.
    if cv < _STEADY or (has_idle and cv < 0.5 and middle - low < 0.05 * middle):
        return Distribution(1.0, "deterministic")
    if abs(np.log(cv)) < max(3 / np.sqrt(len(gaps)), 0.15) or (has_idle and cv > 1):
        return Distribution(1.0, "exponential")
    distribution = _likeliest(gaps, min(cv, limits.MAX_CV), ("lognormal", "gamma", "weibull"))
    return Distribution(1.0, distribution.kind, cv=distribution.cv)


def empirical(times: Array, resolution: float, most: int) -> Distribution:
    """The empirical distribution. Above `most` times, each sample is the mean of a quantile bin."""
    ordered = np.sort(np.maximum(times, resolution / 3))
    if len(ordered) > most:
        places = np.linspace(0, len(ordered), most + 1)
        sums = np.interp(places, np.arange(len(ordered) + 1), np.r_[0, np.cumsum(ordered)])
        ordered = np.maximum(np.diff(sums) * most / len(ordered), ordered[0])
    return Distribution(float(times.mean()), "empirical", samples=ordered.tolist())


def survival_of(distribution: Distribution, times: Array) -> Array:
    """For each of `times`, the chance that the distribution gives a longer one."""
    mean = distribution.mean or 0.0
    if distribution.kind in FAMILIES:
        return survival(distribution.kind, times, mean, distribution.cv or 1.0)
    samples = np.array(distribution.samples or [mean])
    return np.asarray(1 - np.searchsorted(samples * mean / samples.mean(), times) / len(samples))


def _likeliest(times: Array, cv: float, kinds: tuple[str, ...]) -> Distribution:
    """Choose by BIC, which favours the exponential because it has one parameter fewer."""
    edges, counts = binned(times)
    mean, scores = float(times.mean()), {}
    for kind in kinds:
        _, least, most, fewest = FAMILIES[kind]
        is_free = kind != "exponential"
        keeps_spread = is_free or abs(cv - 1) < 0.15 or (len(times) < _FEW and cv < 1.5)
        if least <= min(cv, limits.MAX_CV) <= most and len(times) >= fewest and keeps_spread:
            chances = np.r_[1, survival(kind, edges, mean, cv)]
            penalty = np.log(len(times)) / 2 if is_free else 0.0
            scores[kind] = log_likelihood(chances, counts) - penalty
    kind = max(scores, key=lambda each: float(scores[each]))
    return Distribution(mean, kind, cv=None if kind == "exponential" else cv)


def _fits(distribution: Distribution, times: Array) -> bool:
    edges, counts = binned(times)
    distance = np.abs(
        1 - np.cumsum(counts)[:-1] / len(times) - survival_of(distribution, edges)
    ).max(initial=0)
    if distance > max(_KOLMOGOROV / np.sqrt(len(times)), _CLOSE):
        return False
    # A buffer covers a stop up to some length, so the mean excess over such lengths must agree.
    for point in np.quantile(times, [0.9, 0.98]):
        excess, steps = np.maximum(times - point, 0), (np.arange(2_000) + 0.5) / 2_000
        expected = (distribution.mean or 0) - point * survival_of(
            distribution, point * steps
        ).mean()
        noise = max(excess.std(), times.std() / 4) / np.sqrt(len(times))
        if abs(expected - excess.mean()) > 2 * noise + 0.01 * times.mean():
            return False
    return True
