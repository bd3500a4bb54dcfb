"""Turns a log's rows into each station's stops. Every row is accounted for, by its `Fate`."""

from dataclasses import dataclass, field

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.cleaning import likely_errors, states, timing
from bufferplan.fitting.cleaning.calendar import Calendar, calendar_of, exclude_long_gaps
from bufferplan.fitting.cleaning.period import Period, period_of
from bufferplan.fitting.cleaning.reason_words import CHANGEOVER
from bufferplan.fitting.cleaning.reasons import Reasons
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.cleaning.stations import WHOLE_LINE, Owner, Stations, identified
from bufferplan.fitting.cleaning.stops import Stops, stops_of
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.line import Line, machines_in
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.words.folding import folded
from bufferplan.rpc.encode import line_message
from bufferplan_api.hours import closed_intervals
from bufferplan_theory.facts import LineFacts

_OUTSIDE_WAITS = 0.005  # warn above this share of a station's time
_WAITS = (Fate.STARVED, Fate.BLOCKED, Fate.WAITING)


@dataclass
class MachineHistory:
    """What the log shows of one `Unit`. Times are in seconds, summed over its machines."""

    owner: int
    machines: int
    stops: Stops
    working: float
    waiting: float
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


def clean(
    log: Log,
    reasons: Reasons,
    line: Line | None,
    monitored: Spans | None,
    choices: Choices,
    remarks: Remarks,
) -> CleanedLog:
    log.fates[log.remaining[reasons.kinds[log.remaining] == Fate.IGNORED]] = Fate.IGNORED
    stations = identified(log, reasons.kinds, line, choices.stations, remarks)
    likely_errors.reject_stray_dates(log)
    likely_errors.check_readable(log)
    if log.is_states:
        states.end_states(log, stations)
    else:
        likely_errors.reject_unclosed(log, stations, reasons.kinds)
    likely_errors.check_readable(log)
    continues = states.link_states(log, stations, reasons)
    period = period_of(log, stations.of_row, choices)
    hours = [_hours(line, owner) if line else "" for owner in stations.owners]
    calendar = calendar_of(log, reasons.kinds, period, hours, monitored, choices, remarks)
    if not calendar.any.total:
        raise InvalidInput((log.source, f"none of its time lies within {calendar.basis}."))
    timing.reclassify_by_timing(log, stations.of_row, reasons, calendar.any, remarks)
    cleaned = CleanedLog(log, stations.owners, reasons, stations, period, calendar)
    rows, kinds = log.remaining, reasons.kinds
    if monitored is None:
        exclude_long_gaps(log, kinds, calendar, bool(choices.hours), remarks)
    log.fates[rows] = kinds[rows]
    by_unit = dict(groups(stations.of_row, rows))
    facts = LineFacts.of(line_message(line)) if line else None
    planned = _planned(cleaned, facts, by_unit)
    for unit, own in by_unit.items():
        if unit != WHOLE_LINE:
            cleaned.machines.append(_machine(cleaned, unit, own, planned[unit], continues))
    _check_stops_within_hours(cleaned, choices, remarks)
    if facts:
        _warn_of_outside_waits(cleaned, facts, by_unit, remarks)
    return cleaned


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
    cleaned: CleanedLog, unit: int, rows: Array, planned: Spans, continues: Array
) -> MachineHistory:
    log, (owner, machines) = cleaned.log, cleaned.stations.units[unit]
    hours = cleaned.calendar.owners[owner]
    planned &= hours
    working = hours - planned if machines == 1 else hours
    failures, waits = rows[log.fates[rows] == Fate.STOP], rows[np.isin(log.fates[rows], _WAITS)]
    stops = stops_of(
        log, failures, cleaned.reasons.of_row, continues, working, cleaned.period, machines > 1
    )
    up = working - Spans(log.start[failures], log.end[failures])
    busy = up - Spans(log.start[waits], log.end[waits])
    waiting = up.total - busy.total
    if machines > 1:
        waiting = float((working.clock(log.end[waits]) - working.clock(log.start[waits])).sum())
    return MachineHistory(
        owner,
        machines,
        stops,
        machines * hours.total - planned.total,
        waiting,
        (len(planned), planned.total),
        busy.clock(log.start[stops.row]),
    )


def _check_stops_within_hours(cleaned: CleanedLog, choices: Choices, remarks: Remarks) -> None:
    fates = cleaned.log.fates
    outside, stops = int((fates == Fate.OUTSIDE_HOURS).sum()), int((fates == Fate.STOP).sum())
    if not stops:
        why = f"lie outside {cleaned.calendar.basis}" if outside else "were all set aside"
        remedy = "Check --hours and --timezone." if outside else "See --reason."
        raise InvalidInput((cleaned.log.source, f"has no failure to fit: its rows {why}. {remedy}"))
    if outside > 0.03 * (stops + outside) and outside > 2 and not choices.monitored:
        remarks.warn(
            cleaned.log.source,
            f"{outside / (stops + outside):.0%} of its failures lie outside working hours, and "
            "were set aside. Are the hours right? If its times are in UTC, give --timezone, and "
            "--log-timezone UTC unless they say so.",
        )


def _warn_of_outside_waits(
    cleaned: CleanedLog, facts: LineFacts, by_unit: dict[int, Array], remarks: Remarks
) -> None:
    """Warn if a first station was starved or a last one was blocked, which the model rules out."""
    log = cleaned.log
    for unit in by_unit.keys() - {WHOLE_LINE}:
        owner, machines = cleaned.stations.units[unit]
        station = cleaned.owners[owner].station
        is_first = station in facts.network.starts and not (facts.pallets and not station)
        working = cleaned.calendar.owners[owner]
        impossible = [Fate.STARVED] if is_first else []
        if not facts.network.targets(station):
            impossible.append(Fate.BLOCKED)
        for kind in impossible:
            rows = by_unit[unit][log.fates[by_unit[unit]] == kind]
            lost = (working.clock(log.end[rows]) - working.clock(log.start[rows])).sum()
            if lost > _OUTSIDE_WAITS * machines * working.total:
                reason = cleaned.reasons.all[np.bincount(cleaned.reasons.of_row[rows]).argmax()]
                flag = f"{log.names[log.name[rows[0]]].station}: {reason.name}".removeprefix(": ")
                remarks.warn(
                    cleaned.owners[owner].name,
                    f"was {kind.name.lower()} for {lost / machines / working.total:.1%} of its "
                    "time by something outside the line, which the fit leaves out. To count that, "
                    f'give --reason "{flag}=failure".',
                )
