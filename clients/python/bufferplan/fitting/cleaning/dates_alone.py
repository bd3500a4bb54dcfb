"""Logs with a date and a duration for each stop, but no time of day.

Counts and means need no more. The stops are spread over their day's working time, one after the
other, so that the other steps can treat them like any others.
"""

from dataclasses import replace

import numpy as np

from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.cleaning.calendar import Calendar
from bufferplan.fitting.cleaning.period import Limits, Period, period_of, step_of
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.cleaning.stations import WHOLE_LINE, Stations
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.logs.timestamps import DAY

_APART = 2.0  # seconds between two stops, so that they are not joined
_ENOUGH_DAYS = 10


def period_of_days(log: Log, units: Array, limits: Limits) -> tuple[Period, Array]:
    """The period, in whole days, and each row's length. It leaves each row covering its day."""
    lengths = log.end - log.start
    log.end = log.zone.instant(log.zone.wall(log.start) + DAY)
    period, uncut = period_of(log, units, limits), np.zeros(len(lengths), bool)
    resolution = step_of(lengths[log.remaining])
    return replace(
        period,
        is_known=(True, True),
        began_before=uncut,
        went_on=uncut,
        clock_step=0.001,
        resolution=resolution,
    ), lengths


def ask_about_daily_sums(log: Log, kinds: Array, remarks: LogRemarks) -> None:
    """Real stops sometimes come twice in a day. A report's sums never do."""
    rows = log.remaining[kinds[log.remaining] == Fate.STOP]
    keys = np.c_[log.name[rows], log.label[rows], log.start[rows]]
    days, series = len(np.unique(keys[:, 2])), len(np.unique(keys[:, :2], axis=0))
    counts = np.unique(keys, axis=0, return_counts=True)[1]
    span = np.ptp(keys[:, 2]) / DAY * 5 / 7 if len(rows) else 0
    is_full = len(counts) >= 0.7 * max(days, span) * series
    if days >= _ENOUGH_DAYS and is_full and counts.max() <= 3 and counts.std() < 0.3:
        remarks.ask(
            "daily-sums",
            log.source,
            "Nearly every day has the same number of rows for each station and reason, as a report "
            "of sums has. Is each row a single stop?",
            {"single": "each row is one stop"},
            effect="If they are sums, the MTBF and the MTTR are both too long. Export the single "
            "stops instead.",
        )


def place(log: Log, stations: Stations, calendar: Calendar, lengths: Array) -> None:
    """Give each row a start and an end."""
    whole = Spans()
    for unit, rows in groups(stations.of_row, log.remaining):  # the whole line comes first
        if unit == WHOLE_LINE:
            _place(log, rows, calendar.any, lengths)
            whole = Spans(log.start[rows], log.end[rows])
        else:
            _place(log, rows, calendar.owners[stations.units[unit].owner] - whole, lengths)


def _place(log: Log, rows: Array, working: Spans, lengths: Array) -> None:
    rows = rows[np.argsort(log.start[rows], kind="stable")]
    opens, closes = working.clock(log.start[rows]), working.clock(log.end[rows])
    is_open = closes > opens  # a row on a day off stays there, outside working hours
    rows, opens, closes = rows[is_open], opens[is_open], closes[is_open]
    if not len(rows):
        return
    _, firsts, day, counts = np.unique(opens, True, True, True)
    needed = lengths[rows] + _APART
    before = np.cumsum(needed) - needed
    spare = np.maximum(closes - opens - np.bincount(day, needed)[day], 0) / (counts[day] + 1)
    rank = np.arange(len(rows)) - firsts[day]
    # The up time before each stop. A day that is too short passes the rest on to the next.
    up = np.maximum.accumulate(opens - before[firsts][day] + spare * (rank + 1))
    begins = before + np.clip(up, 0, max(working.total - needed.sum(), 0))
    log.start[rows], log.end[rows] = (
        working.instants(np.minimum(each, working.total))
        for each in (begins, begins + lengths[rows])
    )
