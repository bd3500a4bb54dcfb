"""Turns a log's rows into each station's stops. Every row is accounted for, by its `Fate`."""

from dataclasses import dataclass, field
from functools import reduce
from operator import and_

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.cleaning import dates_alone, likely_errors, states, timing
from bufferplan.fitting.cleaning.calendar import Calendar, calendar_of
from bufferplan.fitting.cleaning.long_stops import ask_about_long_stops
from bufferplan.fitting.cleaning.period import Limits, Period, period_of, stated_limits
from bufferplan.fitting.cleaning.reasons import Reasons
from bufferplan.fitting.cleaning.silence import exclude_long_gaps, silences
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.cleaning.stations import WHOLE_LINE, Owner, Stations, identified
from bufferplan.fitting.cleaning.stops import Stops, stops_of
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.reason_words import CHANGEOVER
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.summary import duration
from bufferplan.formatting import counted
from bufferplan.line import Line, machines_in
from bufferplan.linefiles.words.folding import folded
from bufferplan.rpc.encode import line_message
from bufferplan_api.hours import closed_intervals
from bufferplan_theory.facts import LineFacts

_WAITS = (Fate.STARVED, Fate.BLOCKED, Fate.WAITING)


@dataclass
class MachineHistory:
    """What the log shows of one `Unit`. Times are in seconds, summed over its machines."""

    owner: int
    machines: int
    stops: Stops
    working: float
    waiting: float
    unlogged: float  # no part of `working`
    #: The count and total length of its planned stops while other stations were working.
    planned: tuple[int, float]
    #: For each stop, how long the machine had been up and not waiting when it began.
    ages: Array


@dataclass
class CleanedLog:
    log: Log
    owners: list[Owner]
    reasons: Reasons
    stations: Stations
    period: Period
    calendar: Calendar
    machines: list[MachineHistory] = field(default_factory=list)
    #: The total length of the whole line's planned stops. They are removed from the calendar.
    planned: float = 0.0
    #: Each unit's rows within the period, of whatever kind.
    by_unit: dict[int, Array] = field(default_factory=dict)

    def logged_share(self, owner: int) -> float:
        """The share of an owner's working time in which it was logged."""
        own = [each for each in self.machines if each.owner == owner]
        unlogged = sum(each.unlogged for each in own)
        return 1 - unlogged / (unlogged + sum(each.working for each in own)) if unlogged else 1.0


def clean(
    log: Log,
    reasons: Reasons,
    line: Line | None,
    monitored: Spans | None,
    choices: Choices,
    remarks: LogRemarks,
) -> CleanedLog:
    limits = stated_limits(log, choices)
    stations = _usable_rows(log, reasons, line, limits, choices, remarks)
    continues = states.link_states(log, stations, reasons)
    if log.has_times_of_day:
        period = period_of(log, stations.of_row, limits)
    else:
        period, lengths = dates_alone.period_of_days(log, stations.of_row, limits)
        dates_alone.ask_about_daily_sums(log, reasons.kinds, remarks)
    hours = [_hours(line, owner) if line else "" for owner in stations.owners]
    calendar = calendar_of(log, reasons.kinds, period, hours, monitored, choices, remarks)
    if not calendar.any.total:
        raise InvalidInput((log.source, f"none of its time lies within {calendar.basis}."))
    if log.has_times_of_day:
        timing.reclassify_by_timing(log, stations.of_row, reasons, calendar.any)
    else:
        dates_alone.place(log, stations, calendar, lengths)
    cleaned = CleanedLog(log, stations.owners, reasons, stations, period, calendar)
    rows, kinds = log.remaining, reasons.kinds
    if monitored is None:
        exclude_long_gaps(log, kinds, calendar, bool(choices.hours), remarks)
    log.fates[rows] = kinds[rows]
    by_unit = cleaned.by_unit = dict(groups(stations.of_row, rows))
    silent = silences(log, stations, by_unit, calendar, period, remarks)
    _leave_out_whole_line(cleaned, remarks)
    ask_about_long_stops(log, stations, reasons, calendar, silent, remarks)
    if log.has_times_of_day and not reasons.states:
        states.link_phases(log, by_unit, stations, continues, remarks)
    planned = _planned(cleaned, LineFacts.of(line_message(line)) if line else None, by_unit)
    unlogged = _unlogged(cleaned, silent)
    for unit, own in by_unit.items():
        if unit != WHOLE_LINE:
            spans = planned[unit], unlogged[unit]
            cleaned.machines.append(_machine(cleaned, unit, own, *spans, continues))
    return cleaned


def _usable_rows(
    log: Log,
    reasons: Reasons,
    line: Line | None,
    limits: Limits,
    choices: Choices,
    remarks: LogRemarks,
) -> Stations:
    """Find each row's station, and set aside the rows that cannot be used."""
    kinds = reasons.kinds
    log.fates[log.remaining[kinds[log.remaining] == Fate.IGNORED]] = Fate.IGNORED
    stations = identified(log, kinds, line, choices.stations, remarks)
    likely_errors.reject_stray_dates(log)
    likely_errors.check_readable(log, limits)
    if log.is_states:
        states.end_states(log, stations, reasons)
    elif log.has_times_of_day:
        likely_errors.reject_unclosed(log, stations, kinds)
    likely_errors.check_readable(log, limits)
    return stations


def _leave_out_whole_line(cleaned: CleanedLog, remarks: LogRemarks) -> None:
    """Take the whole line's unplanned stops out of the calendar. No buffer helps against them."""
    log, calendar = cleaned.log, cleaned.calendar
    rows = cleaned.by_unit.get(WHOLE_LINE, np.empty(0, int))
    unlogged = rows[log.fates[rows] == Fate.UNLOGGED]
    calendar.without(Spans(log.start[unlogged], log.end[unlogged]))
    rows = rows[np.isin(log.fates[rows], (Fate.STOP, *_WAITS))]
    log.fates[rows], before = Fate.WHOLE_LINE, calendar.any.total
    calendar.without(Spans(log.start[rows], log.end[rows]))
    if lost := before - calendar.any.total:
        remarks.warn(
            log.place(rows[0]),
            f"the whole line stood unplanned for {duration(lost)}, in {counted(len(rows), 'row')} "
            "like this one. No buffer helps against that, so it was left out of the working time. "
            f"The real line makes {lost / before:.1%} less than the fitted one for it.",
        )


def _unlogged(cleaned: CleanedLog, silent: dict[int, Spans]) -> dict[int, Spans]:
    """Each unit's time that was not logged. What all of them share is taken out of the calendar."""
    log, units, found = cleaned.log, cleaned.stations.units, {}
    for unit, spans in silent.items():
        rows = cleaned.by_unit[unit][log.fates[cleaned.by_unit[unit]] == Fate.UNLOGGED]
        found[unit] = spans | Spans(log.start[rows], log.end[rows])
    if found and len({units[unit].owner for unit in found}) == len(cleaned.owners):
        cleaned.calendar.without(reduce(and_, found.values()))
    return found


def _hours(line: Line, owner: Owner) -> str:
    """Unlike machines that the log does not tell apart get the hours of the one that works most."""
    station = line.stations[owner.station]
    hours = [station.hours if m.hours is None else m.hours for m in machines_in(station)]
    if owner.machine is not None:
        return hours[owner.machine] or ""
    return min((each or "" for each in hours or [station.hours]), key=_closed_share)


def _closed_share(hours: str) -> float:
    period, closed = closed_intervals(hours)
    return sum(end - begin for begin, end in closed) / (period or 1)


def _planned(
    cleaned: CleanedLog, facts: LineFacts | None, by_unit: dict[int, Array]
) -> dict[int, Spans]:
    """Each unit's planned stops. Those that all of them share are taken out of the calendar."""
    log, calendar, units = cleaned.log, cleaned.calendar, cleaned.stations.units
    is_changeover = np.array([bool(CHANGEOVER.search(folded(r.name))) for r in cleaned.reasons.all])
    found = {}
    for unit, rows in by_unit.items():
        rows = rows[log.fates[rows] == Fate.PLANNED]
        own = facts.stations if facts else ()
        if own and unit != WHOLE_LINE:
            own = [own[cleaned.owners[units[unit].owner].station]]
        if any(station.changeover for station in own):  # the line already models changeovers
            rows = rows[~is_changeover[cleaned.reasons.of_row[rows]]]
        found[unit] = Spans(log.start[rows], log.end[rows])
    at_work = Spans()
    for unit in by_unit.keys() - {WHOLE_LINE}:
        at_work |= calendar.owners[units[unit].owner] - found[unit]
    everywhere = Spans()
    for spans in found.values():
        everywhere |= spans
    before = calendar.any.total
    calendar.without((everywhere - at_work) | found.get(WHOLE_LINE, Spans()))
    cleaned.planned = before - calendar.any.total
    return found


def _machine(
    cleaned: CleanedLog, unit: int, rows: Array, planned: Spans, unlogged: Spans, continues: Array
) -> MachineHistory:
    log, (owner, machines) = cleaned.log, cleaned.stations.units[unit]
    hours = cleaned.calendar.owners[owner]
    planned &= hours
    unlogged = (unlogged & hours) - planned
    working = (hours - planned if machines == 1 else hours) - unlogged
    failures, waits = rows[log.fates[rows] == Fate.STOP], rows[np.isin(log.fates[rows], _WAITS)]
    stops = stops_of(
        log, failures, cleaned.reasons.of_row, continues, working, cleaned.period, machines > 1
    )
    if not log.has_times_of_day:
        stops = stops._replace(elapsed=stops.length)
    up = working - Spans(log.start[failures], log.end[failures])
    busy = up - Spans(log.start[waits], log.end[waits])
    waiting = up.total - busy.total
    if machines > 1:
        waiting = float((working.clock(log.end[waits]) - working.clock(log.start[waits])).sum())
    return MachineHistory(
        owner,
        machines,
        stops,
        machines * (hours.total - unlogged.total) - planned.total,
        waiting,
        machines * unlogged.total,
        (len(planned), planned.total),
        busy.clock(log.start[stops.row]),
    )
