"""Finds the time in which a machine was not logged, though no row says so."""

from functools import reduce
from operator import and_

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.cleaning.calendar import Calendar, gaps_between
from bufferplan.fitting.cleaning.period import Period
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.cleaning.stations import WHOLE_LINE, Stations
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.summary import duration
from bufferplan.linefiles.remarks import doubt_id

_ENOUGH = 20  # repeated rows, to show a rhythm
_MISSED = 3  # a gap of more than this many regular steps is silence
_LONG_GAP_FACTOR = 15  # chance gives a gap of this many mean gaps to one stop in three million
_LONG_GAP_SHARE = 0.1  # of the working time
_NEGLIGIBLE = 0.01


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
        warning=f"{finding} {when}. That time was left out, as not logged.",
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
    ends, starts, gaps, usual = gaps_between(start, np.where(is_open, start, end), working)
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
