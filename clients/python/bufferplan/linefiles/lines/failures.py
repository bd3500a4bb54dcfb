"""A station's up and repair times, from any two of mtbf, mttr and availability."""

from fractions import Fraction
from typing import Any

from bufferplan.linefiles.lines.distributions import AGREEMENT, StationValues, mean_of, time_of
from bufferplan.linefiles.values.times import Amount
from bufferplan_api.line_fields import REPAIR, UPTIME


def failures_of(
    given: StationValues, cycle: Amount | None, is_mode: bool = False
) -> tuple[Any, Any]:
    """The up time and the repair time, or (None, None) if the station never fails."""
    values = given.values
    _cycles_to_time(values, cycle)
    availability = values.get("availability")
    if availability is not None and not 0 < availability <= 1:
        given.refuse("availability", "must be above 0 and at most 100%.")
        return None, None
    if _is_zero_for_never(given):
        return None, None
    mtbf, mttr = mean_of(given, UPTIME), mean_of(given, REPAIR)
    if mtbf and mttr and availability:
        implied = mtbf.value / (mtbf.value + mttr.value)
        if abs(implied - availability) > AGREEMENT / 2:
            cause = f"mtbf and mttr give {float(implied):.1%}. Keep two of the three."
            given.refuse("availability", cause)
    elif availability == 1 or _is_zero(values, UPTIME.rate):
        if mtbf or UPTIME.samples in values or (availability or 1) < 1:
            key = "availability" if availability else UPTIME.rate
            given.refuse(key, "disagrees on whether the station fails.")
        return None, None
    elif availability:
        odds = availability / (1 - availability)
        if mttr:
            mtbf = Amount(mttr.value * odds, mttr.unit)
        elif mtbf:
            mttr = Amount(mtbf.value / odds, mtbf.unit)
    fails = bool(mtbf or availability or UPTIME.samples in values)
    repairs = bool(mttr or REPAIR.samples in values)
    if fails != repairs and not is_mode:
        _refuse_half_given(given, fails)
    if not (fails and repairs):
        return None, None
    return time_of(given, UPTIME, mtbf), time_of(given, REPAIR, mttr)


def _cycles_to_time(values: dict[str, Any], cycle: Amount | None) -> None:
    """Convert times and rates that are given in cycles, using the mean cycle time."""
    length, unit = (cycle.value, cycle.unit) if cycle else (Fraction(1), None)

    def in_time(amount: Any, is_rate: bool) -> Any:
        if not (isinstance(amount, Amount) and amount.cycles):
            return amount
        value = amount.value / length if is_rate else amount.value * length
        return Amount(value, unit, spread=amount.spread)

    for key, value in values.items():
        is_rate = key in (UPTIME.rate, REPAIR.rate)
        is_list = isinstance(value, list)
        values[key] = (
            [in_time(each, False) for each in value] if is_list else in_time(value, is_rate)
        )


def _is_zero(values: dict[str, Any], key: str) -> bool:
    return key in values and not values[key].value


def _is_zero_for_never(given: StationValues) -> bool:
    values = given.values
    zeros = [key for key in (UPTIME.mean, REPAIR.mean) if _is_zero(values, key)]
    if not zeros:
        return False
    has_rate = UPTIME.rate in values and values[UPTIME.rate].value
    if values.get("availability", 1) < 1 or (UPTIME.mean in zeros and has_rate):
        given.refuse(zeros[0], "says that the station never fails, but another column disagrees.")
    elif zeros == [REPAIR.mean] and (UPTIME.mean in values or has_rate):
        given.warn(REPAIR.mean, "0, so the station is taken never to stop.")
    return True


def _refuse_half_given(given: StationValues, fails: bool) -> None:
    missing, present = (REPAIR, UPTIME) if fails else (UPTIME, REPAIR)
    named = next(
        key for key in (*present.names[:2], "availability", *present.names) if key in given.values
    )
    key = missing.rate if named == present.rate else missing.mean
    state = "0" if key in given.values else "missing"
    remedy = "Give both, or neither for a station that never fails."
    if not fails:
        remedy += " An availability can stand in for it."
    given.refuse(key, f"{state}, but {named} is set. {remedy}")
