"""Turns one machine's rows into stops: clipped to working time, with splits and overlaps merged."""

from typing import NamedTuple

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.cleaning.period import Period
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.logs.log import Fate, Log

_TINY = 1e-3


class Stops(NamedTuple):
    """Columns, with an entry for each stop. Times are in seconds."""

    row: Array  # the first of its rows
    length: Array  # within working hours
    elapsed: Array  # from its start to its end
    began_before: Array
    went_on: Array

    def where(self, chosen: Array) -> "Stops":
        return Stops(*(column[chosen] for column in self))


def stops_of(
    log: Log,
    rows: Array,
    reasons: Array,
    continues: Array,
    working: Spans,
    period: Period,
    is_shared: bool,
) -> Stops:
    """`is_shared` says that the rows are of several machines, which can be down at once."""
    begin, end = working.clock(log.start[rows]), working.clock(log.end[rows])
    is_instant = (log.start[rows] == log.end[rows]) & working.holds(log.start[rows])
    inside = (end > begin) | is_instant
    log.fates[rows[~inside]] = Fate.OUTSIDE_HOURS
    rows, begin, end = rows[inside], begin[inside], end[inside]
    if not len(rows):
        return Stops(rows, begin, begin, inside[:0], inside[:0])
    keys = (-end, log.start[rows])
    order = np.lexsort((*keys, reasons[rows]) if is_shared else keys)
    rows, begin, end = rows[order], begin[order], end[order]

    # Each row but the first is compared with the earlier one that reaches furthest.
    earlier = np.arange(len(rows))
    if not is_shared:
        earlier = np.maximum.accumulate(np.where(end >= np.maximum.accumulate(end), earlier, 0))
    earlier = earlier[:-1]
    before, after, gap = rows[earlier], rows[1:], begin[1:] - end[earlier]
    is_alike = reasons[before] == reasons[after]
    same_start, same_end = (times[before] == times[after] for times in (log.start, log.end))
    is_coarse = period.clock_step >= 60
    # If starts are rounded to the minute and durations are not, rows can overlap though the stops
    # did not.
    slack = period.clock_step if is_coarse and period.resolution < period.clock_step else _TINY
    overlaps = (gap < -slack) | (is_alike & same_start & same_end)
    if is_shared:
        overlaps &= is_alike & (same_start & same_end if is_coarse else same_start | same_end)
    touches = is_alike & ~overlaps & (gap >= -slack) & (gap <= max(period.clock_step, 1) + _TINY)
    if is_coarse:  # separate stops often share a minute, so join only at a likely change of shift
        is_round = log.zone.wall(log.start[after]) % (900 if period.clock_step == 60 else 3600)
        is_across = log.start[after] - log.end[before] > gap + _TINY
        touches &= (is_round == 0) | is_across
    else:  # 13:59:59, then 14:00:00
        touches &= (gap <= _TINY) | (log.zone.wall(log.start[after]) % 60 <= 1)
    touches |= continues[after] & (gap <= 1 + _TINY) & ~overlaps
    log.fates[after[overlaps]], log.fates[after[touches]] = Fate.MERGED, Fate.JOINED

    firsts = np.flatnonzero(np.r_[True, ~(overlaps | touches)])
    return Stops(
        rows[firsts],
        np.maximum.reduceat(end, firsts) - begin[firsts],
        np.maximum.reduceat(log.end[rows], firsts) - log.start[rows[firsts]],
        period.began_before[rows[firsts]],
        np.logical_or.reduceat(period.went_on[rows], firsts),
    )
