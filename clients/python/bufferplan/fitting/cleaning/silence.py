"""Finds the time in which a machine, or the whole line, was not logged, though no row says so."""

from functools import reduce
from operator import and_

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.cleaning.calendar import Calendar
from bufferplan.fitting.cleaning.period import Period
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.cleaning.stations import WHOLE_LINE, Stations
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.summary import duration
from bufferplan.formatting import counted
from bufferplan.linefiles.remarks import doubt_id

_ENOUGH = 20  # gaps between rows, to tell what is usual
_MISSED = 3  # a gap of more than this many regular steps is silence
_LONG_GAP_FACTOR = 15  # chance gives a gap of this many mean gaps to one stop in three million
_LONG_GAP_SHARE = 0.1  # of the working time
#: Shares of the working time. Less silence is counted as logged, or is left out without a doubt.
_NEGLIGIBLE, _MATTERS = 0.01, 0.03
_HOLIDAY_FACTOR, _SHORTEST_HOLIDAY = 25, 4 * 3600  # for a gap in the rows of all machines


def silences(
    log: Log,
    stations: Stations,
    by_unit: dict[int, Array],
    calendar: Calendar,
    period: Period,
    remarks: LogRemarks,
) -> dict[int, Spans]:
    """For each unit, the silent time that is to be left out. The rows' fates are their kinds."""
    units = {unit: rows for unit, rows in by_unit.items() if unit != WHOLE_LINE}
    whole = by_unit.get(WHOLE_LINE, np.empty(0, int))
    whole = whole[log.fates[whole] != Fate.RUNNING]
    hours = {
        unit: calendar.owners[stations.units[unit].owner] - Spans(log.start[whole], log.end[whole])
        for unit in units
    }
    starts = np.sort(np.concatenate([[], *(log.start[rows] for rows in units.values())]))
    found = {
        u: _silent(log, rows, hours[u], period, starts) & hours[u] for u, rows in units.items()
    }
    if not any(map(len, found.values())):
        return found
    shared = reduce(and_, found.values()) if len(found) > 1 else Spans()
    kept = _asked(log, "silent", "No machine has a row", shared, calendar.any, remarks)
    for unit, rows in units.items():
        station, machine = log.names[log.name[rows[0]]]
        name = stations.owners[stations.units[unit].owner].name
        name = f"{station} {machine}" if machine and len(np.unique(log.name[rows])) == 1 else name
        id, finding = doubt_id("silent", name), f"{name} has no row"
        found[unit] = kept | _asked(log, id, finding, found[unit] - shared, hours[unit], remarks)
    return found


def _asked(
    log: Log, id: str, finding: str, silent: Spans, hours: Spans, remarks: LogRemarks
) -> Spans:
    if silent.total <= _NEGLIGIBLE * hours.total:
        return Spans()
    begin, end = (
        f"{log.zone.local_datetime(each):%Y-%m-%d %H:%M}"
        for each in (silent.starts[0], silent.ends[-1])
    )
    when = f"for {duration(silent.total)} of working time, between {begin} and {end}"
    warning = f"{finding} {when}. That time was left out, as not logged."
    if silent.total <= _MATTERS * hours.total and remarks.answer(id) is None:
        remarks.warn(log.source, warning)
        return silent
    choice = remarks.ask(
        id,
        log.source,
        f"{finding} {when}, far longer than is usual in this log. Was the logger watching?",
        {
            "unlogged": "that time is left out, as not logged",
            "logged": "nothing happened in that time, and it counts",
        },
        effect=f"It is {silent.total / hours.total:.0%} of the working time. As up time, it "
        "would lengthen the MTBF.",
        warning=warning,
    )
    return silent if choice == "unlogged" else Spans()


def _silent(log: Log, rows: Array, working: Spans, period: Period, all_starts: Array) -> Spans:
    if not len(working):
        return working
    rows = rows[np.argsort(log.start[rows], kind="stable")]
    start, end, is_running = log.start[rows], log.end[rows], log.fates[rows] == Fate.RUNNING
    if log.fills_time and not log.is_states:  # running has rows too, so a gap is not running
        return working - Spans(start, end + 60) if is_running.any() else Spans()
    if log.is_states and (step := _regular_step(log, rows)):
        repeated = log.label[rows[1:]][np.diff(log.label[rows]) == 0]
        is_cut = (is_running | np.isin(log.label[rows], repeated)) & (end - start > _MISSED * step)
        before = Spans([period.first], [start[0] if start[0] - period.first > step else -np.inf])
        return before | Spans(start[is_cut] + step, end[is_cut])
    is_open = is_running | (period.went_on[rows] & log.is_states)
    ends, starts, gaps, usual = _gaps_between(start, np.where(is_open, start, end), working)
    others = np.searchsorted(all_starts, starts) - np.searchsorted(all_starts, ends, "right")
    is_long = gaps > max(_LONG_GAP_FACTOR * usual, _LONG_GAP_SHARE * working.total)
    is_long &= others >= _ENOUGH / 2
    # On average, the machine was watched for one more of its usual gaps.
    return Spans(ends[is_long] + min(usual, working.total), starts[is_long])


def _regular_step(log: Log, rows: Array) -> float | None:
    """The time after which a machine repeats its state, if it does."""
    gaps = np.diff(log.start[rows])[np.diff(log.label[rows]) == 0]
    if len(gaps := gaps[gaps > 0]) < max(_ENOUGH, 0.2 * len(rows)):
        return None
    step = float(np.quantile(gaps, 0.75))
    return step if (np.abs(gaps - step) <= 0.1 * step).mean() >= 0.4 else None


def exclude_long_gaps(
    log: Log, kinds: Array, calendar: Calendar, is_stated: bool, remarks: LogRemarks
) -> None:
    """Leave out long gaps with no rows, such as a holiday or a logger that was off.

    If the user stated the hours, the best reading is that the line ran.
    """
    rows = log.remaining
    # A log of states has no gaps. But a long "running" row does not show that the logger was on.
    reach = np.where(kinds[rows] == Fate.RUNNING, log.start[rows], log.end[rows])
    ends, starts, gaps, usual = _gaps_between(log.start[rows], reach, calendar.any)
    long_gaps = np.flatnonzero(gaps > max(_HOLIDAY_FACTOR * usual, _SHORTEST_HOLIDAY))
    if not len(long_gaps):
        return
    longest = long_gaps[gaps[long_gaps].argmax()]
    begin, end = (
        f"{log.zone.local_datetime(each[longest]):%Y-%m-%d %H:%M}" for each in (ends, starts)
    )
    message = f"has no rows from {begin} to {end}"
    if len(long_gaps) > 1:
        message += f", or in {counted(len(long_gaps) - 1, 'shorter gap')}"
    message += f": {gaps[long_gaps].sum() / 3600:,.1f} working hours."
    choices = {"closed": "that time is left out", "ran": "the line ran without a failure"}
    outcome = "left out, as a holiday would be. If the line ran, give --hours."
    if is_stated:
        choices, outcome = {"ran": ""} | choices, "counted as time without a failure."
    choice = remarks.ask(
        "gaps",
        log.source,
        f"It {message} Did the line run then?",
        choices,
        effect=f"They are {gaps[long_gaps].sum() / calendar.any.total:.0%} of the working time.",
        warning=f"{message} They were {outcome}",
    )
    if choice == "closed":
        calendar.without(Spans(ends[long_gaps], starts[long_gaps]))


def _gaps_between(begins: Array, reach: Array, working: Spans) -> tuple[Array, Array, Array, float]:
    """Where the gaps between rows begin and end, their working time, and its usual length.

    That is infinite if the rows are too few to tell.
    """
    order = np.argsort(begins, kind="stable")
    starts = np.r_[begins[order], working.ends[-1]]
    ends = np.r_[working.starts[0], np.maximum.accumulate(reach[order])]
    gaps = np.maximum(working.clock(starts) - working.clock(ends), 0)
    if (count := np.count_nonzero(gaps)) < _ENOUGH:
        return ends, starts, gaps, np.inf
    usual = max(np.median(gaps[gaps > 0]) / np.log(2), np.sort(gaps)[: -count // 20].sum() / count)
    return ends, starts, gaps, float(usual)
