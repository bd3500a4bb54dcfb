"""The time that a log covers, and the stops that its ends cut off."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs.abbreviations import utc_offsets
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.timestamps import DAY, NO_DAY, NO_ZONE, Dates, UnclearOrder
from bufferplan.fitting.logs.zones import named_rules
from bufferplan.linefiles.values.numbers import CellError


class Limits(NamedTuple):
    """The instants that the user gave."""

    since: float | None
    until: float | None


@dataclass
class Period:
    first: float
    last: float
    #: Whether `first` and `last` are known limits of the period, or just its outermost rows.
    is_known: tuple[bool, bool]
    #: For each row, whether it began before the period, and whether it went on after it.
    began_before: Array
    went_on: Array
    #: In seconds: what the log rounds its times of day to, and what it rounds its durations to.
    clock_step: float
    resolution: float


def stated_limits(log: Log, choices: Choices) -> Limits:
    return Limits(*(_instant(log, getattr(choices, end), end, choices) for end in Limits._fields))


def set_aside_outside(log: Log, limits: Limits) -> None:
    """What is wrong with a row outside the period does not matter, and nor does an unknown name."""
    if limits == (None, None) or not len(log.names):
        return
    is_outside = np.zeros(len(log.fates), bool)
    if limits.since is not None:
        is_outside |= np.fmax(log.start, log.end) < limits.since
    if limits.until is not None:
        is_outside |= np.fmin(log.start, log.end) >= limits.until
    for row in (
        log.causes.keys() & np.flatnonzero(is_outside & (log.fates == Fate.UNREADABLE)).tolist()
    ):
        del log.causes[row]
    log.fates[is_outside & (log.fates == Fate.UNREADABLE)] = Fate.OUTSIDE_PERIOD
    rows = log.remaining
    may_reach = is_outside[rows] & np.isnan(log.end[rows]) & (log.start[rows] < (limits.since or 0))
    inside = log.name[rows[~is_outside[rows] | may_reach]]
    if len(inside):
        log.fates[rows[~np.isin(log.name[rows], inside)]] = Fate.OUTSIDE_PERIOD


def period_of(log: Log, units: Array, limits: Limits) -> Period:
    """Find the period, and clip the rows to it. By default it spans the first row to the last."""
    since, until = limits
    rows = log.remaining
    first = np.fmin(log.start, log.end)[rows].min() if since is None else since
    last = np.fmax(log.start, log.end)[rows].max() if until is None else until
    clock_step, resolution = step_of(log.start[rows]), step_of((log.end - log.start)[rows])
    began_before, went_on = ~(log.start >= first), ~(log.end <= last)
    known = []
    for cut, times, edge in ((began_before, log.start, first), (went_on, log.end, last)):
        on_edge = rows[np.abs(times[rows] - edge) <= (1 if edge == last else 0)]
        wall = float(log.zone.wall(np.array(edge))) + 1  # 23:59:59 is as good as midnight
        is_round = wall % DAY <= 1 or (wall % 3600 <= 1 and clock_step < 60 and len(rows) >= 30)
        is_shared = len(set(units[on_edge].tolist())) > 1 and clock_step < 60 and len(rows) >= 30
        is_stated = (since if times is log.start else until) is not None
        known.append(is_round or is_shared or is_stated or log.is_states)
        cut[on_edge] |= known[-1] and not (log.is_states and times is log.end)
    log.start, log.end = np.nan_to_num(log.start, nan=first), np.nan_to_num(log.end, nan=last)
    outside = (log.end < first) | (log.start > last)
    outside |= (log.start < log.end) & ((log.end == first) | (log.start == last))
    log.fates[rows[outside[rows]]] = Fate.OUTSIDE_PERIOD
    if last <= first or not len(log.remaining):
        place = "since" if since is not None else "until" if until is not None else log.source
        raise InvalidInput((place, "no stop of any length lies in the period."))
    log.start, log.end = np.clip(log.start, first, last), np.clip(log.end, first, last)
    return Period(first, last, (known[0], known[1]), began_before, went_on, clock_step, resolution)


def step_of(seconds: Array) -> float:
    """What these times were rounded to."""
    seconds = seconds[np.isfinite(seconds)]
    for step in (300.0, 60.0, 36.0, 6.0, 1.0):  # 0.01 h and 0.1 min among them
        is_whole = np.abs(seconds - step * np.round(seconds / step)) < 0.002
        if len(seconds) and is_whole.mean() > 0.95:
            return step
    return 0.001


def _instant(log: Log, given: str | date | None, place: str, choices: Choices) -> float | None:
    """`--since` or `--until` as an instant. A date alone for `until` includes that whole day."""
    if given is None:
        return None
    dates = Dates()
    try:
        index, seconds, zone = dates.read(given)
    except CellError as error:
        raise InvalidInput((place, str(error))) from None
    try:
        days = dates.days_in_order(choices.date_order or log.date_order)[0]
    except UnclearOrder as error:
        raise InvalidInput((place, f"{error} Write it as 2026-04-06 06:00.")) from None
    day = days[index] if index != NO_DAY else np.nan
    if np.isnan(day):
        raise InvalidInput((place, f"{given!r:.60} is not a date. Write it as 2026-04-06 06:00."))
    if np.isnan(seconds) and not isinstance(given, datetime):
        seconds = DAY if place == "until" else 0
    wall = np.array([day * DAY + seconds])
    offset = np.nan
    if zone != NO_ZONE:
        [offset] = utc_offsets(dates.zones, named_rules(choices), wall[0], place)
    return float((log.zone.instant(wall) if np.isnan(offset) else wall - offset)[0])
