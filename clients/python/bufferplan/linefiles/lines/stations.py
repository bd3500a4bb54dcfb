"""One record's values as a station."""

from fractions import Fraction
from statistics import mean
from typing import Any

from bufferplan.line import Station
from bufferplan.linefiles.lines.failures import failures_of
from bufferplan.linefiles.lines.spread import Given, mean_of, time_of
from bufferplan.linefiles.values.times import Amount
from bufferplan_api.line_fields import PLAIN_FIELDS, PROCESSING


def station_of(given: Given, default_name: str) -> Station:
    values = given.values
    if values.get(PROCESSING.rate) and not values[PROCESSING.rate].value:
        given.complain(PROCESSING.rate, "must be above 0.")
    cycle, samples = mean_of(given, PROCESSING), values.get(PROCESSING.samples)
    if cycle is None and not samples:
        given.complain(PROCESSING.mean, "missing. Every station needs a cycle time or a rate.")
    observed = samples and Amount(mean(each.value for each in samples), samples[0].unit)
    mtbf, mttr = failures_of(given, cycle or observed)
    return Station(
        values.get("station", default_name),
        time_of(given, PROCESSING, cycle) or 1.0,
        mtbf=mtbf,
        mttr=mttr,
        **{field.name: plain(values[field.name]) for field in PLAIN_FIELDS if field.name in values},
    )


def plain(value: Any) -> Any:
    """As the SDK holds it."""
    value = value.value if isinstance(value, Amount) else value
    return float(value) if isinstance(value, Fraction) else value
