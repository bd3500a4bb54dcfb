"""The time that a log covers, and the stops that its ends cut off."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs.abbreviations import utc_offsets
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.timestamps import DAY, NO_DAY, NO_ZONE, Dates
from bufferplan.fitting.logs.zones import named_rules
from bufferplan.linefiles.values.numbers import CellError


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


def period_of(log: Log, units: Array, choices: Choices) -> Period:
    """Find the period, and clip the rows to it. By default it spans the first row to the last."""
    since = _instant(log, choices.since, "since", choices)
    until = _instant(log, choices.until, "until", choices)
    rows = log.remaining
    first = np.fmin(log.start, log.end)[rows].min() if since is None else since
    last = np.fmax(log.start, log.end)[rows].max() if until is None else until
    clock_step, resolution = _step(log.start[rows]), _step((log.end - log.start)[rows])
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


def _step(seconds: Array) -> float:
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
    day = dates.days_in_order(choices.date_order, place)[0][index] if index != NO_DAY else np.nan
    if np.isnan(day):
        raise InvalidInput((place, f"{given!r:.60} is not a date. Write it as 2026-04-06 06:00."))
    if np.isnan(seconds) and not isinstance(given, datetime):
        seconds = DAY if place == "until" else 0
    wall = np.array([day * DAY + seconds])
    offset = np.nan
    if zone != NO_ZONE:
        [offset] = utc_offsets(dates.zones, named_rules(choices), wall[0], place)
    return float((log.zone.instant(wall) if np.isnan(offset) else wall - offset)[0])
