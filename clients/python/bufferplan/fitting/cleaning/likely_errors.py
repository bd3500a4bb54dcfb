"""Rejects rows that can be read but cannot be true. One such row could outweigh all the rest."""

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.cleaning.period import Limits, set_aside_outside
from bufferplan.fitting.cleaning.stations import Stations
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.timestamps import DAY
from bufferplan.formatting import counted

MOST_UNREADABLE = 0.1  # as a share of the rows
NAMED_ROWS = 20
_MANY_STOPS = 10  # a stop with this many others inside it was probably never closed


def check_readable(log: Log, limits: Limits) -> None:
    """Refuse a log with too many unreadable rows, since the rest would give wrong figures."""
    set_aside_outside(log, limits)
    bad = np.flatnonzero(log.fates == Fate.UNREADABLE)
    rows = int((~np.isin(log.fates, (Fate.NOT_DATA, Fate.IGNORED, Fate.OUTSIDE_PERIOD))).sum())
    if len(bad) > max(MOST_UNREADABLE * rows, 1) or len(bad) == rows:
        named = [(log.place(row), log.causes[row]) for row in sorted(log.causes)[:NAMED_ROWS]]
        cause = f"{len(bad):,} of its {counted(rows, 'row')} cannot be read, too many to go on."
        raise InvalidInput(*named, (log.source, cause if rows else "has no rows of stops."))


def reject_stray_dates(log: Log) -> None:
    """Reject rows far in time from all others, as a mistyped year or month makes them."""
    times = np.sort(np.fmin(log.start, log.end)[log.remaining])
    if len(times) < 20:
        return
    few = max(len(times) // 100, 1)
    far = max(times[-1 - few] - times[few], 30 * DAY)
    jumps = np.flatnonzero(np.diff(times) > far)
    low = times[max(jumps[jumps < few] + 1, default=0)]
    high = times[min(jumps[jumps >= len(times) - 1 - few], default=-1)]
    for instants, first, last in ((log.start, low, high), (log.end, low - far, high + far)):
        log.reject(
            (instants < first) | (instants > last),
            lambda row: f"has a date far from the others, {_span(log, row)}.",
        )


def _span(log: Log, row: int) -> str:
    ends = [each for each in (log.start[row], log.end[row]) if np.isfinite(each)]
    return " to ".join(dict.fromkeys(f"{log.zone.local_datetime(each):%Y-%m-%d}" for each in ends))


def reject_unclosed(log: Log, stations: Stations, kinds: Array) -> None:
    """Reject stops that lack a start or an end, except at the very start or end of the log."""
    rows = log.remaining
    times = np.fmin(log.start, log.end)
    first, last = times[rows].min(), np.fmax(log.start, log.end)[rows].max()
    longest = 2 * np.nan_to_num(log.end - log.start)[rows].max() or np.inf
    for unit, own in groups(stations.of_row, rows):
        later = (times[own] < times[own].max()) | (last - times[own] > longest)
        log.reject(own[np.isnan(log.end[own]) & later], "has no end, though the log goes on.")
        earlier = (times[own] > times[own].min()) | (times[own] - first > longest)
        log.reject(own[np.isnan(log.start[own]) & earlier], "has no start.")
        stops = np.sort(times[own[kinds[own] == Fate.STOP]])
        if unit >= 0 and len(stops) > 2 * _MANY_STOPS:
            _reject_left_open(log, own[kinds[own] <= Fate.PLANNED], stops, stations, unit)


def _reject_left_open(log: Log, rows: Array, stops: Array, stations: Stations, unit: int) -> None:
    """Reject a stop during which its machine goes on stopping at its usual rate.

    A real stop may come with many alarms, but not at the steady pace of a running machine.
    """
    tenth = len(stops) // 10
    gap = (stops[-1 - tenth] - stops[tenth]) / (len(stops) - 1 - 2 * tenth)
    rows = rows[log.end[rows] - log.start[rows] > _MANY_STOPS * gap]
    within = np.searchsorted(stops, log.end[rows]) - np.searchsorted(stops, log.start[rows] + gap)
    expected = (np.minimum(log.end[rows], stops[-1]) - log.start[rows]) / (gap or 1)
    least = np.maximum(_MANY_STOPS * stations.units[unit].machines, 0.3 * expected)
    if stations.units[unit].machines > 1:  # the others go on stopping during a long repair
        least = np.maximum(least, len(stops) / 4)
    log.reject(
        rows[within >= least],
        lambda row: f"lasts through many later stops of its machine, {_span(log, row)}.",
    )
