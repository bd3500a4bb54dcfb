"""Asks about the few rows that hold most of a station's lost time."""

import numpy as np

from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.cleaning.calendar import Calendar
from bufferplan.fitting.cleaning.reasons import KINDS, NO_REASON, Reasons
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.cleaning.stations import WHOLE_LINE, Stations
from bufferplan.fitting.logs.log import Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.logs.timestamps import DAY
from bufferplan.fitting.summary import duration
from bufferplan.formatting import joined
from bufferplan.linefiles.remarks import doubt_id

_FEW = 5
_ENOUGH = 8  # other stops, to compare with
_SHORTEST = 4 * 3600  # of working time
_FACTOR = 10  # times the mean of the others, and thrice the longest of them
_SHARE = 0.4  # of the lost time
_SHUTDOWN = 7 * DAY  # with no reason, a longer stop is unlikely to be a repair
_MEANINGS = {
    "failure": "that time is a failure",
    "planned": "that time is a planned stop",
    "unlogged": "that time is left out, as not logged",
}


def ask_about_long_stops(
    log: Log,
    stations: Stations,
    reasons: Reasons,
    calendar: Calendar,
    silent: dict[int, Spans],
    remarks: LogRemarks,
) -> None:
    owner_of = np.array([*(unit.owner for unit in stations.units), WHOLE_LINE])[stations.of_row]
    for owner, rows in groups(owner_of, log.remaining):
        if owner == WHOLE_LINE:
            continue
        working, name = calendar.owners[owner], stations.owners[owner].name
        for unit in np.unique(stations.of_row[rows]).tolist():
            working -= silent[unit]
        lengths = working.clock(log.end[rows]) - working.clock(log.start[rows])
        order = np.argsort(-lengths, kind="stable")
        rows, lengths = rows[order], lengths[order]
        if not (count := _outliers(lengths)):
            continue
        own = [reasons.all[each] for each in reasons.of_row[rows[:count]]]
        if all(each.basis == "you" for each in own):
            continue
        choices, lost = _MEANINGS, lengths[:count].sum()
        if lengths[count - 1] > _SHUTDOWN and all(each.name == NO_REASON for each in own):
            choices = {"unlogged": ""} | choices
        numbers = joined([str(each) for each in sorted(log.numbers[rows[:count]])])
        subject = f"Row {numbers} lasts" if count == 1 else f"Rows {numbers} last"
        finding = f"{duration(lost)}, which is {lost / lengths.sum():.0%} of {name}'s lost time"
        choice = remarks.ask(
            doubt_id("long-stops", name),
            log.place(rows[0]),
            f"{subject} {finding}. Was that a failure, or a shutdown or a gap in the log?",
            choices,
            effect=f"The mean stop is {duration(lengths.mean())} with it, and "
            f"{duration(lengths[count:].mean())} without.",
            warning=f"{subject[0].lower()}{subject[1:]} {finding}.",
        )
        log.fates[rows[:count]] = KINDS[choice]


def _outliers(lengths: Array) -> int:
    """How many of these lengths, longest first, stand apart and hold much of their sum."""
    for count in range(min(_FEW, len(lengths) - _ENOUGH), 0, -1):
        least = lengths[count - 1]
        stands_apart = least >= max(_SHORTEST, 3 * lengths[count], _FACTOR * lengths[count:].mean())
        if stands_apart and lengths[:count].sum() >= _SHARE * lengths.sum():
            return count
    return 0
