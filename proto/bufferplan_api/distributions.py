"""Validates and scales a Distribution message, and finds its family if it names none."""

import math
from collections.abc import Iterator

from bufferplan_api import enums, limits
from bufferplan_api.errors import Violation
from bufferplan_api.v1.line_pb2 import Distribution, DistributionKind

_KINDS = {number: word for word, number in enums.words(DistributionKind.DESCRIPTOR).items()}
#: The lowest and highest coefficient of variation (cv) of each family that cannot have just any.
CV_RANGES = {
    "deterministic": (0.0, 0.0),
    "exponential": (1.0, 1.0),
    "erlang": (0.0, 1.0),
    "normal": (0.0, 0.95),
    "uniform": (0.0, 3**-0.5),
    "triangular": (0.0, 2**-0.5),
    "coxian": (2**-0.5, limits.MAX_CV),
    "geometric": (0.0, 0.9999),
}
_CV_TOLERANCE = 1e-3  # allows for typed roundings, such as 0.707 for the root of a half
NO_SPREAD = 1e-6  # a time with a lower cv is treated as fixed


def kind_of(distribution: Distribution, processing: bool) -> str:
    """The family's name. By default a `processing` time is fixed, and any other exponential."""
    if distribution.kind:
        return _KINDS[distribution.kind]
    if distribution.samples:
        return "empirical"
    if not distribution.HasField("cv"):
        return "deterministic" if processing else "exponential"
    return "exponential" if distribution.cv == 1 and not processing else "lognormal"


def scale(time: Distribution, factor: float) -> None:
    """Change a distribution in place, so that every draw is multiplied by `factor`."""
    if _KINDS.get(time.kind) == "geometric" and not time.HasField("cv"):
        time.cv = max(1 - 1 / time.mean, 0) ** 0.5
    time.samples[:] = [sample * factor for sample in time.samples]
    for name in ("mean", "minimum", "maximum"):
        if getattr(time, name):
            setattr(time, name, getattr(time, name) * factor)


def violations(distribution: Distribution, field: str, *, processing: bool) -> Iterator[Violation]:
    """Everything that is wrong with a distribution."""
    if distribution.kind and distribution.kind not in _KINDS:
        yield Violation(f"{field}.kind", f"{distribution.kind} is not a known distribution.")
        return
    kind = kind_of(distribution, processing)
    if distribution.HasField("mean"):
        if problem := time_problem(distribution.mean):
            yield Violation(f"{field}.mean", problem)
            return
    elif kind != "empirical":
        yield Violation(f"{field}.mean", "missing. Give the mean time.")
        return
    if kind == "empirical":
        problems = _sample_problems(distribution)
    elif distribution.samples:
        problems = iter([("samples", f"given, but the distribution is {kind}. Make it empirical.")])
    elif distribution.HasField("minimum") or distribution.HasField("maximum"):
        problems = _range_problems(distribution, kind)
    else:
        problems = _cv_problems(distribution, kind)
    for name, description in problems:
        yield Violation(f"{field}.{name}", description)


def time_problem(time: float) -> str | None:
    """Why a number is not a valid time, or None if it is one."""
    if not (math.isfinite(time) and time > 0):
        return f"must be a finite time above 0, not {time:g}."
    if not limits.MIN_TIME <= time <= limits.MAX_TIME:
        return f"{time:g} is outside the limits, {limits.MIN_TIME:g} to {limits.MAX_TIME:g}."
    return None


def _sample_problems(distribution: Distribution) -> Iterator[tuple[str, str]]:
    if not distribution.samples:
        yield "samples", "missing. An empirical distribution needs observed times."
    for position, sample in enumerate(distribution.samples, 1):
        if problem := time_problem(sample):
            yield "samples", f"sample {position}: {problem}"
            break
    for name in ("cv", "minimum", "maximum"):
        if distribution.HasField(name):
            yield name, "given, but the samples already set the spread. Leave it out."


def _range_problems(distribution: Distribution, kind: str) -> Iterator[tuple[str, str]]:
    low, high, mean = distribution.minimum, distribution.maximum, distribution.mean
    has_low = distribution.HasField("minimum")
    if kind not in ("uniform", "triangular"):
        name = "minimum" if has_low else "maximum"
        yield name, f"applies to uniform and triangular times only, and this one is {kind}."
    elif not (has_low and distribution.HasField("maximum")):
        yield "maximum" if has_low else "minimum", "missing. Give both ends, or a cv."
    elif distribution.HasField("cv"):
        yield "cv", "given, but the minimum and maximum already set the spread. Leave it out."
    elif not 0 <= low <= mean:
        yield "minimum", f"must be from 0 to the mean, {mean:g}, not {low:g}."
    elif not mean <= high <= limits.MAX_TIME:
        yield "maximum", f"must be finite and at least the mean, {mean:g}, not {high:g}."
    else:
        # A triangle's mean is (low + peak + high) / 3, and a uniform time's is the middle.
        leeway = (high - low) / 6 if kind == "triangular" else 0.0
        middle = (low + high) / 2
        if abs(mean - middle) > leeway + 1e-9 * mean:
            allowed = (
                f"from {middle - leeway:g} to {middle + leeway:g}" if leeway else f"{middle:g}"
            )
            yield "mean", f"must be {allowed} for a {kind} time of {low:g} to {high:g}."


def _cv_problems(distribution: Distribution, kind: str) -> Iterator[tuple[str, str]]:
    cv = distribution.cv
    least, most = CV_RANGES.get(kind, (0.0, limits.MAX_CV))
    if not distribution.HasField("cv"):
        if kind == "geometric" and distribution.mean < 1:
            yield "mean", "a geometric time in steps of 1 has a mean of 1 or more. Or give a cv."
        elif kind != "geometric" and least != most:
            yield "cv", f"missing. A {kind} time needs one: its standard deviation over its mean."
    elif not 0 <= cv <= limits.MAX_CV:
        yield "cv", f"must be from 0 to {limits.MAX_CV:g}, not {cv:g}."
    elif not least * (1 - _CV_TOLERANCE) <= cv <= most * (1 + _CV_TOLERANCE):
        allowed = f"{most:g}" if least == most else f"from {least:.4g} to {most:.4g}"
        yield "cv", f"must be {allowed} for {kind} times, not {cv:g}. Gamma takes any cv."
    elif kind == "erlang" and cv > NO_SPREAD and abs(cv * math.sqrt(round(cv**-2)) - 1) > 0.02:
        yield "cv", f"must be 1/sqrt(k) for Erlang (1, 0.707, 0.577, ...), not {cv:g}. Use gamma."
