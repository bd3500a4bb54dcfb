"""Checks of a cleaned log as a whole: its stops should lie in working hours, and in the line."""

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.cleaning import CleanedLog
from bufferplan.fitting.cleaning.calendar import ALWAYS
from bufferplan.fitting.cleaning.stations import WHOLE_LINE
from bufferplan.fitting.logs.log import Fate
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan_theory.facts import LineFacts

OUTSIDE_HOURS = "outside-hours"
OUTSIDE_CHOICES = {
    "ignore": "those stops are set aside",
    ALWAYS: "the plant worked round the clock, and they count",
}
_OUTSIDE_WAITS = 0.005  # warn above this share of a station's time


def check_stops_within_hours(cleaned: CleanedLog, choices: Choices, remarks: LogRemarks) -> None:
    fates, source = cleaned.log.fates, cleaned.log.source
    outside, stops = int((fates == Fate.OUTSIDE_HOURS).sum()), int((fates == Fate.STOP).sum())
    if not stops:
        why = "were all set aside"
        remedy = 'If one of its reasons is a failure, give --reason "REASON=failure".'
        if outside:
            why, remedy = f"lie outside {cleaned.calendar.basis}", "Check --hours and --timezone."
        elif any(e.basis == "timing" and e.kind == Fate.PLANNED for e in cleaned.reasons.all):
            why = "begin at the same few times each day, as breaks or the sums of each shift do"
            remedy = f"If they are sums, export the single stops. {remedy}"
            remarks.doubts.clear()  # most of their choices would lead here again
        raise InvalidInput((source, f"has no failure to fit: its rows {why}. {remedy}"))
    if outside <= max(0.03 * (stops + outside), 2) or choices.monitored:
        return
    finding = f"{outside / (stops + outside):.0%} of its failures lie outside working hours"
    remedy = "If its times are in UTC, give --timezone, and --log-timezone UTC unless they say so."
    warning = f"{finding}, and were set aside. Are the hours right? {remedy}"
    if choices.hours:
        remarks.warn(source, warning)
    else:
        question, effect = (
            f"{finding}. Did the plant work then?",
            f"They are {outside:,} stops. {remedy}",
        )
        remarks.ask(
            OUTSIDE_HOURS, source, question, OUTSIDE_CHOICES, effect=effect, warning=warning
        )


def warn_of_outside_waits(cleaned: CleanedLog, facts: LineFacts, remarks: LogRemarks) -> None:
    """Warn if a first station was starved or a last one was blocked, which the model rules out."""
    log, by_unit = cleaned.log, cleaned.by_unit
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
