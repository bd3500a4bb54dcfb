"""Places the times in the hour that comes twice, when the clocks go back in autumn.

Such a time stands for an earlier or a later instant. The evidence is used in this order: a stop
cannot end before it starts; its duration, if the log gives one; and the order of the rows.
"""

from collections.abc import Iterator

import numpy as np

from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.logs.log import Log
from bufferplan.formatting import counted
from bufferplan.linefiles.remarks import Remarks

_START, _END = 0, 1
_SLACK = 60  # seconds by which a row may be out of order without showing that the clock went back
_MOST_DISORDER = 0.05  # the share of backward steps in a sequence that still counts as sorted


def resolve(log: Log, early: Array, late: Array, durations: Array, remarks: Remarks) -> None:
    """Sets each row's start and end. `early` and `late` are indexed by [start or end, row]."""
    rows = np.intersect1d(log.remaining, np.nonzero(late > early)[1])
    if len(rows):
        times = _Candidates(early, late, rows, durations[rows])
        for sequence in _sorted_sequences(log, early, late, rows):
            times.keep_in_order(sequence)
        remarks.how_read.append(f"{counted(len(rows), 'row')} in an hour that came twice")
        unsettled, choice = rows[times.in_doubt(every_start_counts=log.is_states)], "shorter"
        if len(unsettled):
            count = counted(len(unsettled), "row")
            choice = remarks.ask(
                "repeated-hour",
                log.place(unsettled[0]),
                f"The clocks went back, so an hour came twice. Which is meant in {count} like "
                "this one?",
                {
                    "shorter": "the one that gives the shorter stop",
                    "longer": "the one that gives the longer stop",
                },
                effect="Each of those stops may be an hour longer.",
                warning="the clocks went back, and neither a duration nor the order of the rows "
                f"shows which of the two hours is meant, in {count} like this one. A stop may be "
                "an hour longer than was taken. To settle it, export the log with durations, or "
                "with offsets such as +02:00.",
            )
        times.choose(longer=np.isin(rows, unsettled) & (choice == "longer"))
    log.start, log.end = early


class _Candidates:
    """The readings that are still possible for some rows. It narrows `early` and `late` in place.

    A row has up to three: both times early, an early start and a late end, or both late.
    """

    def __init__(self, early: Array, late: Array, rows: Array, durations: Array) -> None:
        self._early, self._late, self._rows = early, late, rows
        starts = [early[_START, rows], early[_START, rows], late[_START, rows]]
        ends = [early[_END, rows], late[_END, rows], late[_END, rows]]
        self._times = np.array([starts, ends])  # [start or end, reading, row]
        self._lengths = self._times[_END] - self._times[_START]
        self._possible = np.ones(self._lengths.shape, bool)
        self._keep(~(self._lengths < 0))
        errors = np.where(self._possible, np.abs(self._lengths - durations), np.inf)
        self._keep(errors <= np.minimum(errors.min(axis=0) + 1, 61 + 0.05 * durations))

    def keep_in_order(self, sequence: Array) -> None:
        """`sequence` has flat indices of times that should rise, apart from a few fresh starts."""
        early, late = self._early.reshape(-1), self._late.reshape(-1)
        for run in np.split(sequence, np.flatnonzero(_steps_back(sequence, early, late)) + 1):
            is_narrowing = bool((late[run] > early[run]).any())
            while is_narrowing:
                floor, ceiling = np.full(early.shape, -np.inf), np.full(early.shape, np.inf)
                floor[run] = np.maximum.accumulate(early[run]) - _SLACK
                ceiling[run] = np.minimum.accumulate(late[run][::-1])[::-1] + _SLACK
                low, high = (e.reshape(2, 1, -1)[..., self._rows] for e in (floor, ceiling))
                is_outside = (self._times < low) | (self._times > high)
                is_narrowing = self._keep(~(is_outside[_START] | is_outside[_END]))

    def in_doubt(self, every_start_counts: bool) -> Array:
        """A mask of the rows where the choice that is left changes a stop's length."""
        is_open = (self._late > self._early)[:, self._rows].any(axis=0)
        lengths = np.where(self._possible, np.nan_to_num(self._lengths), np.inf)
        has_longer = (self._possible & (lengths > lengths.min(axis=0) + 1)).any(axis=0)
        # A stop with both ends in the hour is seldom longer than the hour, so that is no doubt.
        has_longer &= ~(self._times[:, -1] > self._times[:, 0]).all(axis=0)
        return np.asarray(is_open if every_start_counts else has_longer)

    def choose(self, longer: Array) -> None:
        """Settles each row with its shortest reading, or where `longer` is set with its longest."""
        lengths = np.round(np.nan_to_num(self._lengths))
        latest = np.arange(3)[:, np.newaxis] / 10  # a state has no length, and takes the later hour
        ranks = np.where(self._possible, np.where(longer, -lengths - latest, lengths), np.inf)
        self._keep(np.arange(3)[:, np.newaxis] == ranks.argmin(axis=0))

    def _keep(self, readings: Array) -> bool:
        """Drops the others, except in a row that would have none left. Says if any was dropped."""
        kept = self._possible & (readings | ~(self._possible & readings).any(axis=0))
        has_changed = bool((kept != self._possible).any())
        self._possible = kept
        self._early[:, self._rows] = np.where(kept, self._times, np.inf).min(axis=1)
        self._late[:, self._rows] = np.where(kept, self._times, -np.inf).max(axis=1)
        return has_changed


def _sorted_sequences(log: Log, early: Array, late: Array, rows: Array) -> Iterator[Array]:
    """Sequences of times that the file has in order: those of all rows, and of each machine's."""
    early, late, count = early.reshape(-1), late.reshape(-1), len(log.fates)

    def best_sorted(*options: Array) -> Iterator[Array]:
        options = tuple(each[~np.isnan(early[each])] for each in options)
        steps = [_steps_back(each, early, late) for each in options]
        disorder = [each.mean() if len(each) else 1.0 for each in steps]
        if min(disorder) <= _MOST_DISORDER:
            yield options[int(np.argmin(disorder))]

    def by_one_time(own: Array) -> list[Array]:
        """Sorted by start or by end, with the oldest or the newest first."""
        return [own, own + count, own[::-1], own[::-1] + count]

    yield from best_sorted(*by_one_time(log.remaining))
    for _, own in groups(log.name, log.remaining[np.isin(log.name[log.remaining], log.name[rows])]):
        yield from best_sorted(*by_one_time(own))
        # A machine's stops seldom overlap, so each starts after the one before it has ended.
        own = own[np.r_[True, np.diff(early[own]) != 0]]  # without rows that were logged twice
        yield from best_sorted(*(np.c_[each, each + count].ravel() for each in (own, own[::-1])))


def _steps_back(sequence: Array, early: Array, late: Array) -> Array:
    """Which steps of a sequence go backward in time, however its times are read."""
    return np.asarray(late[sequence[1:]] < early[sequence[:-1]] - _SLACK)
