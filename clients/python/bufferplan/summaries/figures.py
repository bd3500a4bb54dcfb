"""Estimates beside what they are compared with, rounded and worded for people."""

from collections.abc import Sequence
from typing import NamedTuple

from bufferplan.formatting import decimals, significant, with_interval
from bufferplan.results import Estimate

_SECONDS = {"s": 1, "min": 60, "h": 3_600}


class Change(NamedTuple):
    text: str = ""  # such as "+1.20 ± 0.10%"
    sign: int = 0  # 1 for a rise, -1 for a fall, and 0 for none or one within noise


class Figure(NamedTuple):
    """One quantity, such as throughput. Only `value` is set if there is nothing to compare with."""

    title: str
    value: str
    base: str = ""
    change: Change = Change()
    better: int = 0  # 1 if more is better, -1 if less is, and 0 if neither


def sign_of(difference: Estimate) -> int:
    """1 or -1, or 0 if the interval includes no difference."""
    if difference.low > 0:
        return 1
    return -1 if difference.high < 0 else 0


def relative_change(difference: Estimate, base: float) -> Change:
    """A paired difference and its interval, both as a percentage of the base's mean.

    So a change is within noise exactly where the difference is, and a verdict agrees with it.
    """
    if abs(difference.mean) + difference.half_width <= 1e-9 * base:
        return Change("the same")
    if not base:
        return absolute_change(difference)
    percent = with_interval(100 * difference.mean / base, 100 * difference.half_width / base, "+")
    sign = sign_of(difference)
    return Change(f"{percent}%" if sign else f"{percent}% (within noise)", sign)


def absolute_change(difference: Estimate) -> Change:
    """For a profit, which can be 0 or negative, so that a percentage of it would mislead."""
    if not (difference.mean or difference.half_width):
        return Change("the same")
    return Change(with_unit(difference, "+"), sign_of(difference))


def with_unit(estimate: Estimate, sign: str = "") -> str:
    """Money without a currency has the unit "money/h", which is shown as "per h"."""
    unit = estimate.unit.replace("money/", "per ")
    return f"{with_interval(estimate.mean, estimate.half_width, sign)} {unit}"


def without_unit(estimate: Estimate) -> str:
    return with_interval(estimate.mean, estimate.half_width)


def rounded(estimate: Estimate) -> str:
    """For a sentence: no interval, and three digits, or fewer if the estimate is rough."""
    places = decimals(estimate.mean, estimate.half_width)
    return f"{significant(estimate.mean, most_decimals=places)} {estimate.unit}"


def throughput(own: Estimate, base: Estimate | None, difference: Estimate | None) -> Figure:
    return _compared("Throughput", own, base, difference, better=1)


def wip(
    own: Estimate, base: Estimate | None, difference: Estimate | None, limit: float | None = None
) -> Figure:
    title = f"Work in process (at most {limit:,g})" if limit else "Work in process"
    return _compared(title, own, base, difference, better=-1)


def lead_time(
    own: Estimate, base: Estimate | None, difference: Estimate | None, limit: float | None = None
) -> Figure:
    """All of its times are in the unit that suits the base. `limit` is in the unit of `own`."""
    unit, title = _readable_unit(base or own), "Lead time"
    if limit:
        title += f" (at most {_converted(Estimate(limit, 0, own.unit), unit).mean:,g} {unit})"
    return _compared(
        title,
        _converted(own, unit),
        base and _converted(base, unit),
        difference and _converted(difference, unit),
        better=-1,
    )


def slots(own: Sequence[int], base: Sequence[int] | None) -> Figure:
    if base is None:
        return Figure("Slots", f"{sum(own):,}")
    more = sum(own) - sum(base)
    change = Change(f"{more:+,}" if more else "the same")
    return Figure("Slots", f"{sum(own):,}", f"{sum(base):,}", change)


def table(figures: Sequence[Figure], base_title: str, own_title: str) -> list[list[str]]:
    """A header, and a row for each figure."""
    if not any(figure.base for figure in figures):
        return [["", own_title], *([figure.title, figure.value] for figure in figures)]
    rows = [[each.title, each.base, each.value, each.change.text] for each in figures]
    return [["", base_title, own_title, "Change"], *rows]


def _compared(
    title: str, own: Estimate, base: Estimate | None, difference: Estimate | None, better: int
) -> Figure:
    if base is None or difference is None:
        return Figure(title, str(own), better=better)
    return Figure(title, str(own), str(base), relative_change(difference, base.mean), better)


def _readable_unit(time: Estimate) -> str:
    if time.unit not in _SECONDS:
        return time.unit
    seconds = time.mean * _SECONDS[time.unit]
    if seconds < 240:
        return "s"
    return "min" if seconds < 36_000 else "h"


def _converted(time: Estimate, unit: str) -> Estimate:
    if time.unit not in _SECONDS or unit not in _SECONDS:
        return time
    factor = _SECONDS[time.unit] / _SECONDS[unit]
    return Estimate(time.mean * factor, time.half_width * factor, unit)
