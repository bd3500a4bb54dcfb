"""Infers working hours, regular breaks and waiting from when rows occur, whatever their words."""

from itertools import groupby

import numpy as np

from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.cleaning.reasons import BY_DEFAULT, Reasons
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan_api.hours import DAY, WEEK

MONDAY = 4 * DAY  # the first Monday of 1970
_BIN = 900  # seconds: the width of one bin of the week
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_QUIET = 0.02  # the rate of stops while a plant is closed, relative to while it is open
_EVIDENCE = 15.0  # a log-likelihood ratio: chance gives it to fewer than one log in 1,000
_FEWEST = 8  # rows of a reason, for its timing to show anything


def inferred_hours(starts: Array) -> str | None:
    """The working hours, as the times of the week outside which stops almost never begin.

    `starts` are in local time. Returns None if the log shows no such hours.
    """
    if len(starts) < 2 or (span := np.ptp(starts)) < 2 * DAY:
        return None
    bins, daily = WEEK // _BIN, DAY // _BIN
    bin_of = ((starts - MONDAY) // _BIN).astype(np.int64)
    counts = np.bincount(bin_of % bins, minlength=bins)
    passed = np.bincount(np.arange(bin_of.min(), bin_of.max() + 1) % bins, minlength=bins)
    by_day, days = (each.reshape(7, daily).sum(axis=0) for each in (counts, passed))
    is_open = ~np.tile(_quiet_bins(by_day, days, shortest=12), 7)
    closed = np.zeros(bins, bool)
    closed[is_open] = _quiet_bins(counts[is_open], passed[is_open], shortest=16)
    # In a single week, a long repair would look the same as a day off.
    if span > 13 * DAY or closed[6 * daily + daily // 2]:
        is_open &= ~closed
    return None if is_open.all() else _as_hours(is_open.reshape(7, daily))


def inferred_days(dates: Array) -> list[str]:
    """The days of the week on which a log of dates alone has stops, as ranges such as Mon-Fri."""
    days = ((dates - MONDAY) // DAY).astype(np.int64)
    if not len(days):
        return ["Mon-Sun"]
    counts = np.bincount(days % 7, minlength=7)
    passed = np.bincount(np.arange(days.min(), days.max() + 1) % 7, minlength=7)
    rate = counts.sum() / passed[counts > 0].sum()
    is_closed = (counts == 0) & (rate * passed >= 5)
    runs = [list(run) for closed, run in groupby(range(7), is_closed.__getitem__) if not closed]
    return ["-".join(dict.fromkeys([_DAYS[run[0]], _DAYS[run[-1]]])) for run in runs]


def _quiet_bins(counts: Array, passed: Array, shortest: int) -> Array:
    """A mask of the runs of bins in which far fewer stops begin. The bins form a circle."""
    quiet = np.zeros(len(counts), bool)
    for _ in range(3):  # each round refines the rate in the open bins
        rate = counts[~quiet].sum() / max(passed[~quiet].sum(), 1)
        scores = np.where(passed, rate * passed * (1 - _QUIET) + counts * np.log(_QUIET), -1e-9)
        order, quiet = np.roll(np.arange(len(counts)), -int(counts.argmax())), quiet & False
        left = scores[order]
        while True:
            sums = np.r_[0, np.cumsum(left)]
            gains = sums - np.minimum.accumulate(sums)
            if gains[end := int(gains.argmax())] < _EVIDENCE:
                break
            begin = int(sums[:end].argmin())
            quiet[order[begin:end]] = end - begin >= shortest
            left[begin:end] = -1e6
    return quiet


def _as_hours(days: Array) -> str:
    def ranges(day: Array) -> list[str]:
        edges = np.flatnonzero(np.diff(np.r_[False, day, False])) * _BIN // 60
        clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in edges]
        return [f"{begin}-{end}" for begin, end in zip(clocks[::2], clocks[1::2], strict=True)]

    pieces = []
    for own, run in groupby(range(7), lambda day: ranges(days[day])):
        names = [_DAYS[day] for day in run]
        if own:
            pieces.append(f"{'-'.join(dict.fromkeys([names[0], names[-1]]))} {'; '.join(own)}")
    return "; ".join(pieces).removeprefix("Mon-Sun ")


def reclassify_by_timing(log: Log, units: Array, reasons: Reasons, working: Spans) -> None:
    """Set aside unrecognised reasons whose timing shows a planned break or waiting."""
    rows = log.remaining[reasons.kinds[log.remaining] == Fate.STOP]
    by_reason = [
        (reasons.all[index], own)
        for index, own in groups(reasons.of_row, rows)
        if reasons.all[index].basis == BY_DEFAULT and len(own) >= _FEWEST
    ]
    for reason, own in by_reason:
        if _starts_at_fixed_times(log.zone.wall(log.start[own])):
            reason.kind, reason.basis = Fate.PLANNED, "timing"
    rows = rows[reasons.kinds[rows] == Fate.STOP]
    begins, ends = working.clock(log.start), working.clock(log.end)
    everything = _Stops(begins[rows], ends[rows])
    has_several = len(np.unique(units[rows])) > 1
    for reason, own in by_reason:
        if has_several and reason.kind == Fate.STOP and len(own) < len(rows):
            own = own[working.holds(log.start[own])]
            if _follows_others(own, rows, begins, ends, units, everything, working.total):
                reason.kind, reason.basis = Fate.WAITING, "timing"
    seen = {
        Fate.PLANNED: "begins at the same times each day",
        Fate.WAITING: "begins only while another station is down",
    }
    for reason, _ in by_reason:
        if reason.basis == "timing":
            reason.suspicion = seen[reason.kind]
            reason.warning = (
                f"{reason.name!r} {reason.suspicion}, so it was set aside as "
                f'{reason.kind.name.lower()}. If it is a failure, give --reason "{reason.name}='
                'failure".'
            )


def _starts_at_fixed_times(starts: Array) -> bool:
    """Whether nearly all of these stops begin at the same few times of day, as breaks do."""
    pairs = np.unique(starts // 300).astype(np.int64)  # stations that stop together count once
    bins = DAY // 300
    days, counts = len(np.unique(pairs // bins)), np.bincount(pairs % bins, minlength=bins)
    near = counts + np.roll(counts, 1) + np.roll(counts, -1)
    is_usual = (near >= max(4, days / 3)) & (counts > 0)
    return bool(is_usual.sum() <= 24 and len(pairs) >= 5 and is_usual[pairs % bins].mean() >= 0.9)


class _Stops:
    def __init__(self, begins: Array, ends: Array) -> None:
        lasting = ends > begins
        self._begins, self._ends = np.sort(begins[lasting]), np.sort(ends[lasting])

    def under_way(self, times: Array) -> Array:
        """How many have begun before each time, and not yet ended."""
        begun = np.searchsorted(self._begins, times)
        return np.asarray(begun - np.searchsorted(self._ends, times, "right"))


def _follows_others(
    own: Array,
    rows: Array,
    begins: Array,
    ends: Array,
    units: Array,
    everything: _Stops,
    total: float,
) -> bool:
    """Whether these rows begin within other reasons' stops, and far more often than by chance."""
    if len(own) < _FEWEST:
        return False
    same = _Stops(begins[own], ends[own])
    share = (everything.under_way(begins[own]) > same.under_way(begins[own])).mean()
    if share < 0.8:
        return False
    probes = np.linspace(0, total, 2_000)
    chance = max((everything.under_way(probes) > same.under_way(probes)).mean(), 1e-3)
    if not (chance < 0.6 and len(own) * (share * np.log(1 / chance) - 0.5) > _EVIDENCE / 2):
        return False
    others = np.setdiff1d(rows, own)
    elsewhere = 0  # an alarm during its own machine's stop is not waiting; it is merged later
    for unit, part in groups(units, own):
        apart = others[units[others] != unit]
        elsewhere += int((_Stops(begins[apart], ends[apart]).under_way(begins[part]) > 0).sum())
    return elsewhere >= 0.8 * len(own)
