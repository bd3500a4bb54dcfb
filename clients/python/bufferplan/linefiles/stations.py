"""One row's values as a station. Several columns can say the same thing, and must then agree."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from bufferplan.line import Distribution, Station
from bufferplan.linefiles.cells import Amount

#: The columns that describe each of a station's times, by the field of the proto that they fill.
TIME_COLUMNS: dict[str, dict[str, tuple[str, ...]]] = {
    "processing": {
        "mean": ("cycle_time", "rate"),
        "kind": ("distribution",),
        "cv": ("cv", "standard_deviation"),
        "samples": ("samples",),
        "minimum": ("min_time",),
        "maximum": ("max_time",),
    },
    **{
        time: {
            "mean": means,
            "kind": (f"{time}_distribution",),
            "cv": (f"{time}_cv",),
            "samples": (f"{time}_samples",),
            "minimum": (f"min_{time}",),
            "maximum": (f"max_{time}",),
        }
        for time, means in (
            ("uptime", ("mtbf", "failure_rate", "availability")),
            ("repair", ("mttr", "repair_rate")),
        )
    },
}
_AGREEMENT = Fraction(1, 100)  # what rounding in a spreadsheet can explain

Values = dict[str, Any]
Complain = Callable[[str, str], None]  # of a column, by its key


def station_of(values: Values, default_name: str, complain: Complain) -> Station:
    if values.get("rate") and not values["rate"].value:
        complain("rate", "must be above 0.")
    cycle = _mean(values, "cycle_time", "rate", complain)
    if cycle is None and "samples" not in values:
        complain("cycle_time", "missing. Every station needs a cycle time or a rate.")
    if (spread := values.get("standard_deviation")) and cycle:
        cv = spread.value / cycle.value
        if not _agree(values.setdefault("cv", cv) or Fraction(0), cv):
            complain("standard_deviation", f"gives a cv of {float(cv):.3g}, unlike cv. Keep one.")
    elif spread:
        complain("standard_deviation", "given, but there is no cycle time to go with it.")
    mtbf, mttr = _failures(values, complain)
    return Station(
        values.get("station", default_name),
        _time(values, "processing", cycle) or 1.0,
        mtbf=mtbf,
        mttr=mttr,
        failure_clock=values.get("failure_clock", "operating"),
        machines=values.get("machines", 1),
        scrap=float(values.get("scrap", 0)),
        buffer=values.get("buffer"),
        min_buffer=values.get("min_buffer"),
        max_buffer=values.get("max_buffer"),
    )


def _failures(values: Values, complain: Complain) -> tuple[Any, Any]:
    mtbf = _mean(values, "mtbf", "failure_rate", complain)
    mttr = _mean(values, "mttr", "repair_rate", complain)
    availability = values.get("availability")
    if availability is not None and not 0 < availability <= 1:
        complain("availability", "must be above 0 and at most 100%.")
        return None, None
    if mtbf and mttr and availability:
        implied = mtbf.value / (mtbf.value + mttr.value)
        if abs(implied - availability) > _AGREEMENT / 2:
            complain(
                "availability", f"mtbf and mttr give {float(implied):.1%}. Keep two of the three."
            )
    elif availability == 1 or ("failure_rate" in values and not values["failure_rate"].value):
        if mtbf or "uptime_samples" in values or (availability or 1) < 1:
            complain(
                "availability" if availability else "failure_rate",
                "disagrees on whether the station fails.",
            )
        return None, None
    elif availability:
        odds = availability / (1 - availability)
        if mttr:
            mtbf = Amount(mttr.value * odds, mttr.unit)
        elif mtbf:
            mttr = Amount(mtbf.value / odds, mtbf.unit)
    fails = bool(mtbf or availability or "uptime_samples" in values)
    repairs = bool(mttr or "repair_samples" in values)
    if fails != repairs:
        missing, present = ("repair", "uptime") if fails else ("uptime", "repair")
        columns = (*TIME_COLUMNS[present]["mean"], f"{present}_samples")
        given = next(key for key in columns if key in values)
        key = {"failure_rate": "repair_rate", "repair_rate": "failure_rate"}.get(given)
        key = key or TIME_COLUMNS[missing]["mean"][0]
        state = "0" if key in values else "missing"
        complain(
            key,
            f"{state}, but {given} is set. Give both, or neither for a station that never fails.",
        )
    if not (fails and repairs):
        return None, None
    return _time(values, "uptime", mtbf), _time(values, "repair", mttr)


def _mean(values: Values, time_key: str, rate_key: str, complain: Complain) -> Amount | None:
    time: Amount | None = values.get(time_key)
    rate: Amount | None = values.get(rate_key)
    if not (rate and rate.value):
        return time
    if time and not _agree(time.value, 1 / rate.value):
        complain(rate_key, f"disagrees with {time_key}, which says the same thing. Keep one.")
    return time or Amount(1 / rate.value, rate.unit)


def _agree(first: Fraction, second: Fraction) -> bool:
    return abs(first - second) <= _AGREEMENT * max(first, second)


def _time(values: Values, name: str, mean: Amount | None) -> float | Distribution | None:
    given = {field: values.get(keys[0]) for field, keys in TIME_COLUMNS[name].items()}
    cv = None if given["cv"] is None else float(given["cv"])
    if given["kind"] == "geometric" and cv is None and mean and mean.unit not in (None, 1):
        # Its steps are of the unit that it was written in, and the line is kept in seconds.
        cv = math.sqrt(max(1 - float((mean.unit or 1) / mean.value), 0))
    time = Distribution(
        mean and float(mean.value),
        given["kind"],
        cv=cv,
        samples=[float(sample.value) for sample in given["samples"] or ()],
        minimum=given["minimum"] and float(given["minimum"].value),
        maximum=given["maximum"] and float(given["maximum"].value),
    )
    return time.mean if time == Distribution(time.mean) else time
