"""Converts between instants (UTC) and wall-clock time. Both count seconds from 1970."""

import difflib
import re
import zoneinfo
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Self

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs.timestamps import DAY

_WEEK = 7 * DAY


class Zone:
    """A time zone, as offsets from UTC and the instants at which they change."""

    def __init__(self, changes: Array | None = None, offsets: Array | None = None) -> None:
        self.changes = np.empty(0) if changes is None else changes
        self._offsets = np.zeros(1) if offsets is None else offsets

    @classmethod
    def named(cls, name: str, place: str, first: float, last: float) -> Self:
        """The zone with this name, for the time from `first` to `last`."""
        rules = rules_of(name, place)

        def offset(instant: float) -> float:
            moment = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(0, instant)).astimezone(rules)
            return (moment.utcoffset() or timedelta()).total_seconds()

        weeks = range(int(first) - 60 * _WEEK, int(last) + 60 * _WEEK, _WEEK)
        changes, offsets = [], [offset(weeks[0])]
        for high in weeks[1:]:
            if offset(high) != offsets[-1]:
                low = high - _WEEK
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle, high) if offset(middle) == offsets[-1] else (low, middle)
                changes.append(high)
                offsets.append(offset(high))
        return cls(np.array(changes, float), np.array(offsets))

    @classmethod
    def shown_by(cls, instants: Array, offsets: Array) -> Self | None:
        """The zone that a log's own offsets imply, or None if they cannot be those of one place."""
        order = np.argsort(instants, kind="stable")
        instants, offsets = instants[order], offsets[order].astype(float)
        steps = np.flatnonzero(np.diff(offsets))
        if np.any(np.diff(instants[steps]) < 2 * _WEEK) or np.ptp(offsets) > 3600:
            return None
        # Clocks change on a Sunday at 02:00, if one lies between the two rows. Day 3 was a Sunday.
        before, after = instants[steps], instants[steps + 1]
        phase = 3 * DAY + 2 * 3600 - np.minimum(offsets[steps], offsets[steps + 1])
        sunday = (after - phase) // _WEEK * _WEEK + phase
        return cls(np.where(sunday > before, sunday, after), offsets[np.r_[0, steps + 1]])

    def wall(self, instants: Array) -> Array:
        return np.asarray(instants + self._offset(instants))

    def instants(self, wall: Array) -> tuple[Array, Array]:
        """The earlier and the later instant for each wall-clock time.

        They differ in the hour that repeats in autumn, and are NaN in the hour that is skipped in
        spring.
        """
        found = []
        for side in (-DAY, DAY):
            instants = wall - self._offset(wall + side)
            found.append(np.where(np.abs(self.wall(instants) - wall) < 1, instants, np.nan))
        return np.fmin(*found), np.fmax(*found)

    def instant(self, wall: Array) -> Array:
        """One instant for each time, even a skipped one: a shift still begins and ends then."""
        early = self.instants(wall)[0]
        return np.where(np.isnan(early), wall - self._offset(wall - DAY), early)

    def local_datetime(self, instant: float) -> datetime:
        """The instant as the plant's clock showed it."""
        return datetime(1970, 1, 1) + timedelta(0, round(float(self.wall(np.array(instant)))))

    def _offset(self, instants: Array) -> Array:
        return np.asarray(self._offsets[np.searchsorted(self.changes, instants, "right")])


def named_rules(choices: Choices) -> list[tzinfo]:
    """The zones that the user has named: the plant's, and then the log's."""
    names = {"timezone": choices.timezone, "log_timezone": choices.log_timezone}
    return [rules_of(name, place) for place, name in names.items() if name]


def rules_of(name: str, place: str) -> tzinfo:
    if found := re.fullmatch(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?|UTC", name, re.I):
        size = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return timezone(-size if found[1] == "-" else size)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = {each.lower(): each for each in zoneinfo.available_timezones()}
        known |= {key.rpartition("/")[2]: each for key, each in known.items()}
        near = difflib.get_close_matches(name.lower()[:60], known, n=1)
        hint = f"The nearest is {known[near[0]]}." if near else "Write it as Europe/Berlin."
        raise InvalidInput((place, f"{name[:60]!r} is not a time zone. {hint}")) from None
