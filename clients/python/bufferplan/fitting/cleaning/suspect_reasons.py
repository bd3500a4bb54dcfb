"""Asks about reasons that may be of another kind than was taken, going by their rows alone."""

from typing import NamedTuple

import numpy as np

from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.cleaning import CleanedLog
from bufferplan.fitting.cleaning.reasons import BY_DEFAULT, KINDS
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.logs.log import Fate
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.summary import duration
from bufferplan.linefiles.remarks import doubt_id

_MEANINGS = {
    "failure": "it is a failure",
    "planned": "it is a planned stop",
    "waiting": "the machine waits for parts or for room",
    "running": "the machine runs, if slowly or with a warning",
    "unlogged": "the logger was not watching",
}
_FEWEST = 8  # stops, for their shape to show anything
_LEAST_AVAILABILITY = 0.5
_MOST_DOWN = 0.2  # of a station's time, for a single reason that is not recognised
#: The same, if its stops are `_LONGER` than the others and hold a `_LARGE_SHARE` of all lost time.
_MUCH_DOWN, _LONGER, _LARGE_SHARE = 0.12, 2, 0.35
_NOTICEABLE = 0.03  # the same again, if it has a further sign of a planned stop
_EVEN_LENGTHS = 0.5  # the standard deviation of their logarithms. Repairs vary more.
_MATTERS = 0.1  # of a station's lost time


class _Failures(NamedTuple):
    """Columns, with an entry for each stop of the log."""

    row: Array
    reason: Array
    length: Array


def ask_about_reasons(cleaned: CleanedLog, remarks: LogRemarks) -> None:
    log, reasons = cleaned.log, cleaned.reasons
    effects: dict[int, str] = {}
    if cleaned.machines:
        rows = np.concatenate([each.stops.row for each in cleaned.machines])
        lengths = np.concatenate([each.stops.length for each in cleaned.machines])
        everywhere = _Failures(rows, reasons.of_row[rows], lengths)
        for owner in sorted({each.owner for each in cleaned.machines}):
            _examine(cleaned, owner, everywhere, effects, remarks)
    for index, reason in enumerate(reasons.all):
        if reason.suspicion and len(rows := np.flatnonzero(reasons.of_row == index)):
            taken = next(word for word, kind in KINDS.items() if kind == reason.kind)
            working = cleaned.calendar.any
            total = np.nansum(working.clock(log.end[rows]) - working.clock(log.start[rows]))
            remarks.ask(
                reason.id,
                log.place(rows[0]),
                f"{reason.name[:60]!r} {reason.suspicion}. What is it?",
                {taken: _MEANINGS[taken]} | _MEANINGS,
                effect=effects.get(index, f"Its {len(rows):,} rows last up to {duration(total)}."),
                warning=reason.warning,
            )


def _examine(
    cleaned: CleanedLog,
    owner: int,
    everywhere: _Failures,
    effects: dict[int, str],
    remarks: LogRemarks,
) -> None:
    """Note a suspicion on those of an owner's reasons that do not look like failures."""
    machines = [each for each in cleaned.machines if each.owner == owner]
    rows = np.concatenate([each.stops.row for each in machines])
    lengths = np.concatenate([each.stops.length for each in machines])
    working, down = sum(each.working for each in machines), lengths.sum()
    if not (down and working > 0):
        return
    name, of_stop = cleaned.owners[owner].name, cleaned.reasons.of_row[rows]
    lost = np.bincount(of_stop, lengths)
    is_unheard_of = down > (1 - _LEAST_AVAILABILITY) * working and len(rows) >= _FEWEST
    for index in np.flatnonzero(lost >= min(_MATTERS * down, lost.max())).tolist():
        reason, own = cleaned.reasons.all[index], of_stop == index
        if reason.basis != BY_DEFAULT or (everywhere.reason == index).all():
            continue
        if is_unheard_of and lost[index] == lost.max():
            is_unheard_of = False
            reason.suspicion = reason.suspicion or (
                f"fills {lost[index] / working:.0%} of {name}'s working time, so that it is "
                "down far more than usual"
            )
        elif not (reason.suspicion or reason.is_fault):
            share, finding = (
                lost[index] / working,
                _unlike_a_failure(cleaned, rows[own], lengths[own]),
            )
            is_large = reason.is_state or share > _MOST_DOWN
            if len(rows) >= _FEWEST and (
                is_large or _is_like_planned(cleaned, index, share, everywhere)
            ):
                finding = (
                    f"was not recognised, and holds {lost[index] / down:.0%} of {name}'s lost time"
                )
            reason.suspicion = finding
        if reason.suspicion and index not in effects:
            others = (down - lost[index]) / working
            effects[index] = (
                f"{name} is down {min(down / working, 1):.1%} of its working time with it, and "
                f"{min(others, 1):.1%} without."
            )
    if is_unheard_of and cleaned.reasons.all[int(lost.argmax())].basis != "you":
        remarks.ask(
            doubt_id("availability", name),
            cleaned.log.source,
            f"{name} is down {min(down / working, 1):.0%} of its working time, far more than "
            "usual. Are all of its rows failures?",
            {"failures": "they all are"},
            effect="If some are not, the log needs a reason that tells them apart. If the plant "
            "worked for longer than was taken, give --hours, --since and --until.",
        )


def _is_like_planned(cleaned: CleanedLog, index: int, share: float, stops: _Failures) -> bool:
    """Whether a reason that fills this share of a station's time looks like a changeover.

    Long stops alone do not show it, since a rare breakdown beside short jams is ordinary.
    """
    own, others = stops.length[stops.reason == index], stops.length[stops.reason != index]
    if share < _NOTICEABLE or own.mean() <= _LONGER * others.mean():
        return False
    if len(own) >= _FEWEST and np.log1p(own).std(ddof=1) < _EVEN_LENGTHS:
        return True
    is_fault = np.array([each.is_fault for each in cleaned.reasons.all])[stops.reason]
    is_only_unknown = (is_fault == (stops.reason != index)).all() and np.ptp(stops.reason[is_fault])
    is_large = own.sum() > _LARGE_SHARE * stops.length.sum()
    return bool(is_large and share > (_MUCH_DOWN / 2 if is_only_unknown else _MUCH_DOWN))


def _unlike_a_failure(cleaned: CleanedLog, rows: Array, lengths: Array) -> str:
    """`rows` are one reason's stops at one station."""
    log, reasons, units = cleaned.log, cleaned.reasons, cleaned.stations.of_row
    if len(rows) < _FEWEST:
        return ""
    usual = float(np.median(lengths))
    if usual >= 600 and (np.abs(lengths - usual) <= 0.1 * usual).mean() >= 0.8:
        return f"nearly always lasts {duration(usual)}, as a planned stop does"
    if not log.has_times_of_day:
        return ""
    failures = np.flatnonzero(np.isin(log.fates, (Fate.STOP, Fate.MERGED)))
    is_same, is_here = (
        reasons.of_row[failures] == reasons.of_row[rows[0]],
        np.isin(units[failures], units[rows]),
    )
    elsewhere = log.start[failures[is_same & ~is_here]]
    together = Spans(elsewhere - 61, elsewhere + 61)
    working = cleaned.calendar.any.total
    if together.holds(log.start[rows]).mean() >= 0.8 and together.total < 0.2 * working:
        return "begins at several stations at once, as a stop of the whole line does"
    # A machine that stands cannot fail. Alarms that a stop sets off come at its very start.
    seen = expected = 0.0
    for unit, own in groups(units, rows):
        if cleaned.stations.units[unit].machines == 1:
            starts = log.start[failures[~is_same & (units[failures] == unit)]]
            late = Spans((log.start[own] + log.end[own]) / 2, log.end[own] - 60)
            seen += late.holds(starts).sum()
            expected += len(starts) * (late & cleaned.calendar.any).total / working
    if seen >= max(0.5 * expected, 3) and expected >= 2:
        return "does not keep its machine from failing in other ways, so it may be a mere warning"
    return ""
