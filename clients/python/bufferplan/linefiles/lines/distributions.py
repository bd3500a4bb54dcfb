"""Builds a cycle, up or repair time from its mean and the columns that describe its spread."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bufferplan.line import Distribution
from bufferplan.linefiles.values.amounts import Amount, Spread
from bufferplan.linefiles.values.questions import Question
from bufferplan_api.fields import RandomTime
from bufferplan_api.line_fields import PROCESSING

AGREEMENT = Fraction(1, 100)  # what rounding in a spreadsheet can explain
_BOUNDED = ("uniform", "triangular")


@dataclass
class StationValues:
    """A station's values by field name, and callbacks to refuse one, warn or ask about it."""

    values: dict[str, Any]
    refuse: Callable[[str, str], None]
    warn: Callable[[str, str], None]
    ask: Callable[[str, Question], str]
    modes: Sequence["StationValues"] = ()


def mean_of(given: StationValues, time: RandomTime) -> Amount | None:
    """The mean of a time. If several columns give it, they must agree."""
    values = given.values
    mean: Amount | None = values.get(time.mean)
    if (rate := values.get(time.rate)) and rate.value:
        if mean and not _agree(mean.value, 1 / rate.value):
            cause = f"disagrees with {time.mean}, which says the same thing. Keep one."
            given.refuse(time.rate, cause)
        mean = mean or Amount(1 / rate.value, rate.unit)
    low, mode, high = (values.get(key) for key in (time.minimum, time.mode, time.maximum))
    if mode and not (low and high and values.get(time.kind, "triangular") == "triangular"):
        given.refuse(time.mode, "is for a triangular time with both its ends. Give the mean.")
    elif mode and low and high:
        implied = (low.value + mode.value + high.value) / 3
        if not low.value <= mode.value <= high.value:
            given.refuse(time.mode, "must lie between the minimum and the maximum.")
        elif mean and not _agree(mean.value, implied):
            given.refuse(time.mode, f"disagrees with {time.mean}. Keep one.")
        values[time.kind] = "triangular"
        return mean or Amount(implied, mode.unit)
    elif low and high and not mean and values.get(time.kind) == "uniform":
        return Amount((low.value + high.value) / 2, low.unit)
    return mean


def time_of(
    given: StationValues, time: RandomTime, mean: Amount | None
) -> float | Distribution | None:
    if mean and mean.spread:
        return _as_in_its_cell(given, time, mean.value, mean.spread)
    values, cv = given.values, _cv(given, time, mean)
    kind = values.get(time.kind)
    if kind == "geometric" and cv is None and mean and mean.unit not in (None, 1):
        # Its steps are of the unit that it was written in, and the line is kept in seconds.
        cv = math.sqrt(max(1 - float((mean.unit or 1) / mean.value), 0))
    ends = {key: values[key].value for key in (time.minimum, time.maximum) if key in values}
    if mean and len(ends) == 2 and set(ends.values()) == {mean.value} and not (kind or cv):
        ends = {}
    elif ends and kind not in _BOUNDED:
        if kind is None and cv is None and mean and _fits_a_triangle(mean.value, *ends.values()):
            is_centred = 2 * mean.value == sum(ends.values())
            kind = _kind_of_range(given, time.minimum, "triangular", is_centred)
        else:
            message = (
                "ignored: only a uniform or triangular time has ends, and this one is neither."
            )
            given.warn(next(iter(ends)), message)
            ends = {}
    low, high = (float(ends[key]) if key in ends else None for key in (time.minimum, time.maximum))
    samples = [float(sample.value) for sample in values.get(time.samples, ())]
    result = Distribution(
        mean and float(mean.value), kind, cv=cv, samples=samples, minimum=low, maximum=high
    )
    return result.mean if result == Distribution(result.mean) else result


def _kind_of_range(given: StationValues, key: str, likelier: str, is_centred: bool) -> str:
    """Only a triangle can have its mean off the middle of its range."""
    warning = f"no distribution is named, so a range is read as {likelier}."
    if not is_centred:
        given.warn(key, warning)
        return likelier
    text = "No distribution is named for this range. Are the times in its middle more likely?"
    choices = {kind: f"it is {kind}" for kind in (likelier, *_BOUNDED)}
    return given.ask(key, Question("range", text, choices, warning=warning))


def _as_in_its_cell(
    given: StationValues, time: RandomTime, mean: Fraction, spread: Spread
) -> float | Distribution:
    kind = spread.kind or given.values.get(time.kind)
    if spread.ends and not kind:
        kind = _kind_of_range(given, time.mean, "uniform", is_centred=True)
    for key in (time.kind, time.cv, time.deviation, time.minimum, time.maximum, time.samples):
        if given.values.get(key, kind) != kind:
            given.refuse(key, f"the cell of {time.mean} already gives its spread. Keep one.")
    if kind == "deterministic" and not (spread.cv or spread.ends):
        return float(mean) if time is PROCESSING else Distribution(float(mean), kind)
    low, high = (float(end * mean) for end in spread.ends) if spread.ends else (None, None)
    return Distribution(float(mean), kind, cv=spread.cv, minimum=low, maximum=high)


def _cv(given: StationValues, time: RandomTime, mean: Amount | None) -> float | None:
    cv, deviation = given.values.get(time.cv), given.values.get(time.deviation)
    if deviation and mean:
        implied = deviation.value / mean.value
        if cv is not None and not _agree(cv, implied):
            cause = f"gives a cv of {float(implied):.3g}, unlike {time.cv}. Keep one."
            given.refuse(time.deviation, cause)
        cv = implied if cv is None else cv
    elif deviation:
        given.refuse(time.deviation, f"given, but there is no {time.mean} to go with it.")
    return None if cv is None else float(cv)


def _fits_a_triangle(mean: Fraction, *ends: Fraction) -> bool:
    return len(ends) == 2 and ends[0] <= 3 * mean - sum(ends) <= ends[1]


def _agree(first: Fraction, second: Fraction) -> bool:
    return abs(first - second) <= AGREEMENT * max(first, second)
