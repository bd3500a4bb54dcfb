"""When each station was meant to be working, within a log's period."""

from dataclasses import dataclass

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.cleaning.period import Period
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.cleaning.timing import MONDAY, inferred_days, inferred_hours
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.logs.zones import Zone
from bufferplan.fitting.summary import duration
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.values.hours import read_hours
from bufferplan.linefiles.values.questions import CellError, Question
from bufferplan_api.hours import DAY, closed_intervals

FROM_LOG, ALWAYS = "log", "always"
_ENOUGH = 20  # the gaps between rows that are needed to tell what is usual
_ALWAYS_MEANS = "the plant worked round the clock"
_DAILY = "each day from its first row to its last"
_SHIFTS = {"24h": ("00:00", "24:00"), "16h": ("06:00", "22:00"), "8h": ("06:00", "14:00")}


@dataclass
class Calendar:
    owners: list[Spans]
    #: Where these hours come from, in words.
    basis: str

    @property
    def any(self) -> Spans:
        found = Spans()
        for each in {id(spans): spans for spans in self.owners}.values():
            found |= each
        return found

    def without(self, spans: Spans) -> None:
        cut = {id(each): each - spans for each in {id(s): s for s in self.owners}.values()}
        self.owners = [cut[id(each)] for each in self.owners]


def stated_hours(text: str | None, remarks: LogRemarks) -> str | None:
    """`--hours` in the services' form, or else FROM_LOG or ALWAYS."""

    def ask(question: Question) -> str:
        asked = doubt_id("hours", question.kind), "hours", question.text, question.choices
        if question.refusal:
            return remarks.require(*asked, question.refusal)
        return remarks.ask(*asked, effect="Each MTBF depends on the working hours.")

    if not text or text in (FROM_LOG, ALWAYS):
        return text
    try:
        return read_hours(text, ask) or ALWAYS
    except CellError as error:
        raise InvalidInput(("hours", f"{error} Or give {FROM_LOG} or {ALWAYS}.")) from None


def calendar_of(
    log: Log,
    kinds: Array,
    period: Period,
    own_hours: list[str],
    monitored: Spans | None,
    choices: Choices,
    remarks: LogRemarks,
) -> Calendar:
    """Each owner's working time. `own_hours` has each one's hours from the line file."""
    whole, count = Spans([period.first], [period.last]), len(own_hours)
    rows = log.remaining[
        (kinds[log.remaining] != Fate.PLANNED) & ~period.began_before[log.remaining]
    ]
    hours, basis = own_hours, "the line's hours" if any(own_hours) else "round the clock"
    is_given = monitored is not None
    if choices.hours:
        hours = ["" if choices.hours in (FROM_LOG, ALWAYS) else choices.hours] * count
        basis = hours[0] or "round the clock"
    if monitored is not None:
        whole = monitored & _stated_part(period, choices)
        basis = f"the monitored periods, within {basis}" if any(hours) else "the monitored periods"
    elif choices.hours == FROM_LOG or not (choices.hours or any(own_hours)):
        if log.has_times_of_day:
            usual, days = _inferred(log, rows, kinds, whole, bool(choices.hours), remarks)
        else:
            usual, days = _hours_a_day(log, rows, remarks), None
        if days is not None:
            whole, is_given, basis = days & _stated_part(period, choices), True, _DAILY
        elif usual:
            hours = [usual] * count
            basis = f"{usual}, outside which it has no stops" if log.has_times_of_day else usual
    if not is_given:
        gap = _mean_gap(log, log.remaining, _spans(hours[0], log.zone, whole))
        before, after = (0 if each else gap for each in period.is_known)
        whole = Spans([period.first - before], [period.last + after])
    spans = {each: _spans(each, log.zone, whole) for each in set(hours)}
    return Calendar([spans[each] for each in hours], basis)


def _inferred(
    log: Log, rows: Array, kinds: Array, whole: Spans, is_daily: bool, remarks: LogRemarks
) -> tuple[str | None, Spans | None]:
    """The weekly hours that the rows show, or else each day's working time. Or neither."""
    usual = inferred_hours(log.zone.wall(log.start[rows]))
    if not (usual or is_daily):
        return None, None
    days, is_irregular = _days(log, rows, kinds, usual, whole)
    if is_daily or not usual:
        return None, days
    weekly = f"{usual}, outside which it has no stops"
    bases = {FROM_LOG: _DAILY, "weekly": weekly}
    bases = bases if is_irregular else dict(reversed(bases.items()))
    totals = {FROM_LOG: days.total, "weekly": _spans(usual, log.zone, whole).total}
    taken = next(iter(bases))
    choice = remarks.ask(
        "hours",
        log.source,
        "It has no stops at some times of the day or the week. When did the plant work?",
        {word: f"the working hours are {text}" for word, text in bases.items()}
        | {ALWAYS: _ALWAYS_MEANS},
        effect=f"That is {duration(totals[taken])} of working time, against "
        f"{duration(whole.total)} round the clock. Give other hours with --hours.",
        warning=f"its working hours were taken as {bases[taken]}. If that is wrong, give --hours "
        "or --monitored.",
    )
    return usual if choice == "weekly" else None, days if choice == FROM_LOG else None


def _hours_a_day(log: Log, rows: Array, remarks: LogRemarks) -> str:
    """Dates alone show the days on which the plant works, but not for how long."""
    days = inferred_days(log.zone.wall(log.start[rows]))
    choices = {word: f"it worked {word[:-1]} hours a day, {', '.join(days)}" for word in _SHIFTS}
    choice = remarks.ask(
        "hours",
        log.source,
        "It has no times of day. How many hours a day did the plant work?",
        choices | {ALWAYS: _ALWAYS_MEANS},
        effect="With 8 hours, each MTBF is under a third as long. Give other hours with --hours.",
    )
    if choice == ALWAYS or (choice == "24h" and days == ["Mon-Sun"]):
        return ""
    return "; ".join(f"{each} {'-'.join(_SHIFTS[choice])}" for each in days)


def _mean_gap(log: Log, rows: Array, working: Spans) -> float:
    """The mean gap between rows. On average, logging began this long before the first row.

    It also ended this long after the last.
    """
    taken = Spans(log.start[rows], log.end[rows]) & working
    return (working.total - taken.total) / (len(taken) - 1) if len(taken) >= _ENOUGH else 0.0


def _stated_part(period: Period, choices: Choices) -> Spans:
    return Spans(
        [period.first if choices.since else -np.inf], [period.last if choices.until else np.inf]
    )


def _spans(hours: str, zone: Zone, within: Spans) -> Spans:
    length, closed = closed_intervals(hours)
    if not (closed and len(within)):
        return within
    first, last = ((edge - MONDAY) // length for edge in (within.starts[0], within.ends[-1]))
    origins = MONDAY + length * np.arange(first - 1, last + 2)
    begins, ends = (np.add.outer(origins, edges).ravel() for edges in zip(*closed, strict=True))
    return within - Spans(zone.instant(begins), zone.instant(ends))


def _days(
    log: Log, rows: Array, kinds: Array, usual: str | None, whole: Spans
) -> tuple[Spans, bool]:
    """Each day from its first row to its last, and whether that is far less than `usual` hours."""
    times = np.r_[log.start[rows], log.end[rows]]
    wall = log.zone.wall(times)
    closed = closed_intervals(usual)[1] if usual else ()
    nights = [(begin + end) / 2 % DAY for begin, end in closed if end - begin < DAY]
    days = (wall - (np.median(nights) if nights and np.ptp(nights) < 3600 else 0)) // DAY
    ends = [(times[own].min(), times[own].max()) for _, own in groups(days, np.arange(len(days)))]
    first, last = np.array(ends).reshape(-1, 2).T
    stops = rows[kinds[rows] == Fate.STOP]
    down = Spans(log.start[stops], log.end[stops])
    # On average, a day began one up time before its first stop, and ended one after its last.
    gap = (Spans(first, last) - down).total / max(len(down) - len(first), 1)
    found = Spans(first - gap, last + gap)
    if not (usual and len(first) > 2):
        return found, False
    shifts = _spans(usual, log.zone, whole)
    idle = (shifts.clock(first[1:]) - shifts.clock(last[:-1])).tolist()
    return found, bool(np.median(idle) > max(8 * gap, 3600))
