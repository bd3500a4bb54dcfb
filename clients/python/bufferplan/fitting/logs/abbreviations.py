"""The offset from UTC that an abbreviation such as CEST or CST stands for in a log."""

import zoneinfo
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.timestamps import DAY

#: By the hours ahead of UTC. They hold unless a zone that the user names has another meaning.
_USUAL = {
    -8: "PST",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    0: "Z UTC GMT WET",
    1: "WEST BST CET MEZ",
    2: "CEST MESZ EET",
    3: "EEST MSK",
    9: "JST KST",
}
_YEAR = 366 * DAY


def utc_offsets(
    written: Sequence[float | str], named: Iterable[tzinfo], around: float, source: str
) -> Array:
    """The seconds ahead of UTC for each offset or abbreviation that a log has.

    `named` are the zones that the user gave, and `around` is a time within the log. An abbreviation
    that cannot be resolved gives NaN where it makes no difference, and is an error elsewhere.
    """
    named = list(named)
    words = {each for each in written if isinstance(each, str)}
    known = {word: 3600.0 * hours for hours, usual in _USUAL.items() for word in usual.split()}
    if "CDT" in words:  # CST alone may as well be China's
        known["CST"] = -6 * 3600.0
    for zone in named:
        known |= _abbreviations(zone, around)
    if unknown := sorted(words - set(known)):
        zones = {
            name: _abbreviations(zoneinfo.ZoneInfo(name), around)
            for name in sorted(zoneinfo.available_timezones())
        }
        for word in unknown:
            users = [own for own in zones.values() if word in own]
            # A zone that has all of the log's abbreviations is likelier than one that has only one.
            users = [own for own in users if words <= set(own)] or users
            offsets = {own[word] for own in users}
            if len(offsets) == 1:
                known[word] = offsets.pop()
            elif len(written) > 1 or (named and offsets):
                raise InvalidInput((source, _unresolved(word, offsets)))
    return np.array([known.get(e, np.nan) if isinstance(e, str) else e for e in written], float)


def _abbreviations(zone: tzinfo, around: float) -> dict[str, float]:
    """The abbreviations that a zone uses within a year of this time, with their offsets."""
    found = {}
    for seconds in np.linspace(around - _YEAR, around + _YEAR, 13).tolist():
        moment = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(0, seconds)).astimezone(zone)
        found[(moment.tzname() or "").upper()] = (moment.utcoffset() or timedelta()).total_seconds()
    return found


def _unresolved(word: str, offsets: set[float]) -> str:
    if not offsets:
        return (
            f"some times end in {word!r}, which is not a known time zone. Remove it, or write the "
            "offset in its place, as in +02:00."
        )
    meanings = " or ".join(f"UTC{offset / 3600:+g}" for offset in sorted(offsets))
    return (
        f"{word!r} in its times could be {meanings}. Name the zone that it stands for, as in "
        "--log-timezone America/Chicago."
    )
