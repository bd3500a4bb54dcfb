"""Rows that follow one another: when each state ends, and which rows belong to one stop."""

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.cleaning.period import step_of
from bufferplan.fitting.cleaning.reasons import Reasons
from bufferplan.fitting.cleaning.stations import WHOLE_LINE, Stations
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.reason_words import PACKML
from bufferplan.fitting.logs.remarks import LogRemarks

#: PackML states that continue a stop, each with the states that it can follow.
_FOLLOWS = {
    "held": "holding",
    "unholding": "held holding",
    "aborted": "aborting",
    "clearing": "aborted aborting",
    "stopped": "clearing stopping",
    "resetting": "stopped complete aborted clearing",
    "idle": "resetting",
    "starting": "idle resetting stopped",
    "suspended": "suspending",
    "unsuspending": "suspended suspending",
    "complete": "completing",
}
_ON_THE_WAY_DOWN = ("holding", "aborting", "stopping", "suspending", "completing")
_FEWEST, _MANY = 8, 0.1  # a count of failures, and a share of them


def end_states(log: Log, stations: Stations, reasons: Reasons) -> None:
    """End each state at its machine's next row. A machine's last state gets no end."""
    kinds = reasons.kinds
    for unit, own in groups(stations.of_row, _in_order(log)):
        if unit == WHOLE_LINE:
            if not (kinds[own] == Fate.RUNNING).any():
                log.reject(own, "is a state of the whole line, and no row says when it ran again.")
        elif (machines := stations.units[unit].machines) > 1:
            owner = stations.units[unit].owner
            cause = (
                f"{stations.owners[owner].name} has {machines} machines, and the log does not say "
                'which of them each state is of. If a column does, give --column "HEADER=machine".'
            )
            raise InvalidInput((log.source, cause))
        if reasons.are_alarms:
            _end_alarms(log, own, kinds)
        else:
            log.end[own[:-1]] = log.start[own[1:]]


def _end_alarms(log: Log, rows: Array, kinds: Array) -> None:
    """Several alarms can stand at once, so each lasts until its own next row."""
    texts = np.unique([each.reason for each in log.labels], return_inverse=True)[1]
    for _, own in groups(texts[log.label], rows):
        log.end[own[:-1]] = log.start[own[1:]]
    cleared = rows[kinds[rows] == Fate.RUNNING]
    log.end[cleared] = log.start[cleared]


def link_states(log: Log, stations: Stations, reasons: Reasons) -> Array:
    """Give all the states of one PackML stop the same reason.

    Returns a mask of the rows that continue the stop of the row before.
    """
    continues = np.zeros(len(log.fates), bool)
    if not reasons.states:
        # A machine that did not run in between is still in the same stop.
        for _, own in groups(stations.of_row, _in_order(log)) if log.fills_time else ():
            continues[own[1:]] = reasons.of_row[own[1:]] == reasons.of_row[own[:-1]]
        return continues
    number = {state: n for n, state in enumerate(PACKML, 1)}
    follows = np.zeros((len(PACKML) + 1,) * 2, bool)
    for state, befores in _FOLLOWS.items():
        follows[[number[each] for each in befores.split()], number[state]] = True
    states = np.array([number.get(each, 0) for each in reasons.states])[log.label]
    has_reason = np.array([each.reason not in ("", "0", "-") for each in log.labels])[log.label]
    is_explained = (
        has_reason | np.array([each.basis == "you" for each in reasons.all])[reasons.of_row]
    )
    is_transient = np.isin(states, [number[each] for each in _ON_THE_WAY_DOWN])
    kinds = reasons.kinds
    for _, own in groups(stations.of_row, _in_order(log)):
        before, after = own[:-1], own[1:]
        # A stop has one reason, unless a later state has its own for not being a failure.
        is_separate = (
            is_explained[after] & (kinds[after] != Fate.STOP) & (kinds[after] != kinds[before])
        )
        is_separate &= is_explained[before] | ~is_transient[before]
        continues[after] = follows[states[before], states[after]] & ~is_separate
        continues[after] |= log.label[before] == log.label[after]
        continues[after] &= np.abs(log.start[after] - log.end[before]) <= 1
        firsts = np.flatnonzero(~continues[own])
        with_reason = np.where(is_explained[own], np.arange(len(own)), len(own))
        deciding = np.minimum.reduceat(with_reason, firsts)
        deciding = np.where(deciding < len(own), deciding, firsts)
        reasons.of_row[own] = reasons.of_row[own[deciding]][np.cumsum(~continues[own]) - 1]
    return continues


def _in_order(log: Log) -> Array:
    """The remaining rows by time. Rows with the same time keep the file's direction."""
    steps = np.diff(log.start[log.remaining])
    is_newest_first = (steps < 0).sum() > (steps > 0).sum()
    rows = log.remaining[::-1] if is_newest_first else log.remaining
    return np.asarray(rows[np.argsort(log.start[rows], kind="stable")])


def link_phases(
    log: Log, by_unit: dict[int, Array], stations: Stations, continues: Array, remarks: LogRemarks
) -> None:
    """Ask whether failures that follow one another without a gap are steps of one repair."""
    following, failures, by_chance = [np.empty(0, int)], 0, 0.0
    for unit, rows in by_unit.items():
        rows = rows[log.fates[rows] == Fate.STOP]
        if unit == WHOLE_LINE or stations.units[unit].machines > 1 or len(rows) < 2:
            continue
        rows = rows[np.argsort(log.start[rows], kind="stable")]
        gaps = log.start[rows[1:]] - log.end[rows[:-1]]
        if 2 * gaps.sum() < np.ptp(log.start[rows]):
            continue  # mostly down, so some reason is no failure, and joining would hide it
        touches = (np.abs(gaps) <= 1) & (np.diff(log.label[rows]) != 0) & ~continues[rows[1:]]
        following.append(rows[1:][touches])
        failures += len(rows)
        by_chance += len(rows) * step_of(log.start[rows]) / max(gaps.mean(), 1)
    rows = np.concatenate(following)
    if len(rows) < max(_FEWEST, _MANY * failures, 3 * by_chance):
        return
    choices = {"one": "such rows are one stop", "separate": "each row is a stop of its own"}
    choice = remarks.ask(
        "phases",
        log.place(rows.min()),
        f"{len(rows):,} failures begin just as another of the same machine ends. Are they steps of "
        "one stop, such as the call and the repair?",
        {"separate": ""} | choices if log.fills_time else choices,
        effect=f"The log has {failures - len(rows):,} stops or {failures:,}.",
    )
    continues[rows] = choice == "one"
