"""One record's values as a station, a failure mode or a route."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from bufferplan.line import FailureMode, Route, Station
from bufferplan.linefiles.lines.distributions import StationValues, mean_of, time_of
from bufferplan.linefiles.lines.failures import failures_of
from bufferplan.linefiles.values.times import Amount
from bufferplan.linefiles.words.columns import BY_PRODUCT, product_of
from bufferplan_api.line_fields import PLAIN_FIELDS, PROCESSING, ROUTE_FIELDS
from bufferplan_api.network_fields import OPEN_TO

#: For times that could not be read, so that the rest of the line can still be checked.
_PLACEHOLDERS = (1e9, 1.0)


def station_of(given: StationValues, lots: Mapping[str, int]) -> Station:
    values = given.values
    if (rate := values.get(PROCESSING.rate)) and not rate.value:
        given.refuse(PROCESSING.rate, "must be above 0.")
    times = product_times(given)
    cycle, samples = mean_of(given, PROCESSING), values.get(PROCESSING.samples)
    if cycle is None and not (samples or times):
        given.refuse(PROCESSING.mean, "missing. Every station needs a cycle time or a rate.")
    weights = [1] * len(samples) if samples else [lots.get(name, 1) for name in times]
    usual = cycle or _mean(samples or list(times.values()), weights)
    mtbf, mttr = failures_of(given, usual)
    if given.modes and mtbf is None and values.get("failure_clock", "operating") != "operating":
        given.refuse("failure_clock", "is for the station's own mtbf. Give it with each mode.")
    return Station(
        values["station"],
        time_of(given, PROCESSING, cycle) or (None if times else 1.0),
        mtbf=mtbf,
        mttr=mttr,
        failures=[mode_of(each, usual) for each in given.modes],
        **plain_values(values, (field.name for field in PLAIN_FIELDS)),
    )


def plain_values(values: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Those of these keys that are given, and the changeovers, as the SDK takes them."""
    changeovers: dict[str, dict[str, float]] = {}
    for (before, after), time in values.get("changeovers", {}).items():
        changeovers.setdefault(before, {})[after] = plain(time)
    return {key: plain(values[key]) for key in keys if key in values} | {"changeovers": changeovers}


def route_of(values: Mapping[str, Any]) -> Route:
    keys = {key: plain(values[key]) for key in ("share", *ROUTE_FIELDS) if key in values}
    return Route(values.get("to", ""), products=values.get(OPEN_TO.name, ()), **keys)


def product_times(given: StationValues) -> dict[str, Amount]:
    """A station's cycle times by product, from one cell, a column for each, or both."""
    values = given.values
    times: dict[str, Amount] = dict(values.get(BY_PRODUCT, {}))
    for key in list(filter(product_of, values)):
        time = values.pop(key)
        if times.setdefault(product_of(key), time).value != time.value:
            given.refuse(key, f"disagrees with {BY_PRODUCT}, which says the same. Keep one.")
    if times:
        values[BY_PRODUCT] = times
    return times


def _mean(times: Sequence[Amount], weights: Sequence[int]) -> Amount | None:
    total = sum(time.value * weight for time, weight in zip(times, weights, strict=True))
    return Amount(Fraction(total, sum(weights)), times[0].unit) if times else None


def mode_of(given: StationValues, cycle: Amount | None) -> FailureMode:
    given = replace(given, values=dict(given.values))  # several machines may share the mode
    values = given.values
    mtbf, mttr = failures_of(given, cycle, is_mode=True)
    if mtbf is None or mttr is None:
        cause = "missing or 0. A failure mode needs both an mtbf and an mttr. Or take it out."
        given.refuse("mttr" if plain(values.get("mtbf")) else "mtbf", cause)
        mtbf, mttr = _PLACEHOLDERS
    clock = values.get("failure_clock", "operating")
    return FailureMode(values.get("failure", "?"), mtbf, mttr, failure_clock=clock)


def plain(value: Any) -> Any:
    """A cell's value as the SDK holds it: floats in place of amounts and fractions."""
    if isinstance(value, dict):
        return {name: plain(each) for name, each in value.items()}
    value = value.value if isinstance(value, Amount) else value
    return float(value) if isinstance(value, Fraction) else value
