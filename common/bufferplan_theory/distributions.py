"""What a Distribution message means once its defaults are filled in."""

import math
from typing import NamedTuple

from bufferplan_api import limits
from bufferplan_api.distributions import CV_RANGES, NO_SPREAD, kind_of
from bufferplan_api.v1.line_pb2 import Distribution


class Shape(NamedTuple):
    """A distribution's family and its first two moments."""

    kind: str
    mean: float
    cv: float


def shape(distribution: Distribution, *, processing: bool) -> Shape:
    """The family, mean and CV that are simulated for a valid distribution."""
    kind, mean, cv = kind_of(distribution, processing), distribution.mean, distribution.cv
    if kind == "empirical":
        samples = distribution.samples
        observed = math.fsum(samples) / len(samples)
        spread = math.sqrt(math.fsum((x - observed) ** 2 for x in samples) / len(samples))
        return Shape(kind, mean or observed, spread / observed)
    if distribution.HasField("minimum"):
        low, high = distribution.minimum, distribution.maximum
        if kind == "uniform":
            cv = (high - low) / math.sqrt(12) / mean
        else:
            mode = 3 * mean - low - high
            cv = math.sqrt(((high - low) ** 2 + (mode - low) ** 2 + (high - mode) ** 2) / 36) / mean
    elif not distribution.HasField("cv"):
        cv = math.sqrt(1 - 1 / mean) if kind == "geometric" else float(kind == "exponential")
    else:
        least, most = CV_RANGES.get(kind, (0.0, limits.MAX_CV))
        cv = min(max(cv, least), most)
    if cv < NO_SPREAD:
        return Shape("deterministic", mean, 0.0)
    return Shape(kind, mean, round(cv**-2) ** -0.5 if kind == "erlang" else cv)
