"""Working hours, such as "Mon-Fri 06:00-10:00; 10:30-22:00; Sat 06:00-14:00"."""

import re
from functools import lru_cache

from bufferplan_api import limits
from bufferplan_api.errors import quoted

DAY = 24 * 3600
WEEK = 7 * DAY
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = r"([0-9]{1,2}):([0-5][0-9])"
_RANGE = re.compile(rf"([a-z ,-]*?)[ :]*{_CLOCK} *- *{_CLOCK}")
_FORM = "Write it as 06:00-14:00, or with days as Mon-Fri 06:00-14:00."

Intervals = tuple[tuple[int, int], ...]


@lru_cache(maxsize=1024)
def closed_intervals(hours: str) -> tuple[int, Intervals]:
    """The period of these working hours (a day or a week), and the closed intervals within it.

    Times are in seconds from Monday 00:00. A range with no days has those of the range before it,
    or else every day. One that ends before it begins runs into the next day. Raises ValueError with
    the cause.
    """
    if len(hours) > limits.MAX_HOURS_LENGTH:
        raise ValueError(f"longer than {limits.MAX_HOURS_LENGTH:,} characters.")
    text = re.sub("[\N{EN DASH}\N{EM DASH}]", "-", " ".join(hours.lower().split()))
    days, opened = list(range(7)), []
    for piece in filter(None, map(str.strip, re.split(r";|(?<=[0-9]) *,", text))):
        if not (found := _RANGE.fullmatch(piece)):
            raise ValueError(f"{quoted(piece)} is not a range of times. {_FORM}")
        days = _days(found[1]) if found[1] else days
        begin, end = (3600 * int(found[n]) + 60 * int(found[n + 1]) for n in (2, 4))
        if max(begin, end) > DAY:
            raise ValueError(f"{quoted(piece)} has a time after 24:00.")
        if begin == end or (begin, end) == (DAY, 0):
            remedy = "A whole day is 00:00-24:00."
            raise ValueError(f"{quoted(piece)} never opens: it ends when it begins. {remedy}")
        length = end - begin if end > begin else end + DAY - begin
        for start in (day * DAY + begin for day in days):
            opened += [(start, start + length), (start - WEEK, start + length - WEEK)]
    if not opened and hours:
        raise ValueError(f"it never opens. {_FORM}")
    week = _gaps(opened, 0, WEEK) if opened else ()
    each_day = {_gaps(opened, day * DAY, DAY) for day in range(7)}
    return (DAY, each_day.pop()) if week and len(each_day) == 1 else (WEEK, week)


def _days(text: str) -> list[int]:
    days: list[int] = []
    for day_range in re.split(r"[ ,]+", re.sub(" *- *", "-", text.strip(" ,"))):
        ends = [_day(name) for name in day_range.split("-", 1)]
        days += [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def _day(name: str) -> int:
    for number, day in enumerate(_DAYS):
        if len(name) > 1 and day.startswith(name):
            return number
    raise ValueError(f"{quoted(name)} is not a day. Use Mon, Tue, Wed, Thu, Fri, Sat and Sun.")


def _gaps(opened: list[tuple[int, int]], origin: int, length: int) -> Intervals:
    gaps, reached = [], 0
    for begin, end in [*sorted(opened), (origin + length, origin + length)]:
        if (opens := min(begin - origin, length)) > reached:
            gaps.append((reached, opens))
        reached = max(reached, end - origin)
    return tuple(gaps)
