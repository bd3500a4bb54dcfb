"""Working hours as a set of the week's minutes, so that shifts add up and breaks come off."""

from itertools import groupby
from typing import Any, NamedTuple

from bufferplan.linefiles.values import weekdays
from bufferplan_api.hours import closed_intervals

DAY = 24 * 60
WEEK = 7 * DAY

#: Counted from Monday at 00:00.
Minutes = frozenset[int]


class Period(NamedTuple):
    """A shift or a break."""

    minutes: Minutes
    is_break: bool = False
    has_days: bool = True
    stations: tuple[str, ...] = ()  # none for the whole line
    #: The other cells of its row, by header.
    rest: tuple[tuple[str, Any], ...] = ()


def minutes_of(hours: str | None) -> Minutes:
    """For hours in the services' form, or None for always."""
    period, closed = closed_intervals(hours or "")
    return frozenset(range(WEEK)).difference(
        *(
            range((origin + begin) // 60, (origin + end) // 60)
            for origin in range(0, WEEK * 60, period)
            for begin, end in closed
        )
    )


def later(minutes: Minutes, by: int) -> Minutes:
    return frozenset((minute + by) % WEEK for minute in minutes)


def periods_of(minutes: Minutes) -> list[tuple[int, int]]:
    """Each unbroken period's start and length."""
    periods = []
    for start in sorted(minute for minute in minutes if (minute - 1) % WEEK not in minutes):
        length = next(n for n in range(1, WEEK) if (start + n) % WEEK not in minutes)
        periods.append((start, length))
    return periods if periods or not minutes else [(0, WEEK)]


def text_of(minutes: Minutes) -> str:
    """In the services' form. A period of a day or more is cut at each midnight."""
    days: list[list[tuple[int, int]]] = [[] for _ in range(7)]
    for start, length in periods_of(minutes):
        end = start + length
        cuts = range(start - start % DAY + DAY, end, DAY) if length >= DAY else ()
        for begin, until in zip([start, *cuts], [*cuts, end], strict=True):
            days[begin // DAY % 7].append((begin % DAY, (until - 1) % DAY + 1))
    texts = ["; ".join(map(range_text, sorted(day))) for day in days]
    if len(set(texts)) == 1:
        return texts[0]
    runs = groupby(range(7), texts.__getitem__)
    return "; ".join(f"{weekdays.text_of(tuple(run))} {text}" for text, run in runs if text)


def range_text(period: tuple[int, int]) -> str:
    """Such as 06:00-14:00, for two times of day in minutes."""
    return "-".join(f"{minutes // 60:02}:{minutes % 60:02}" for minutes in period)
