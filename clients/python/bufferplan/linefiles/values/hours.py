"""Working hours as people type them, turned into the form that the services take."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bufferplan.linefiles.grids.grid import Clock
from bufferplan.linefiles.values import weekdays
from bufferplan.linefiles.values.numbers import CellError, shown, to_half_width
from bufferplan.linefiles.values.questions import Ask, Question, best_reading
from bufferplan.linefiles.words import days
from bufferplan_api import limits
from bufferplan_api.hours import closed_intervals

_NOON, _DAY = 12 * 60, 24 * 60  # times are in minutes
_LONGEST_NIGHT = 16 * 60
_USUAL_START, _USUAL_SHIFT = 6 * 60, 8 * 60

_ALWAYS = re.compile(
    r"always|continuous|24 ?h? ?[/x] ?7|7 ?[/x] ?24|immer|toujours|siempre|sempre|non-?stop"
    r"|a?round the clock|rund um die uhr|durchgehend|en continu|круглосуточно"
)
_WORD_END = r"(?![^\W\d\u3040-\ud7ff])"
_HOURS = rf"(?:h|hrs?|hours?|std\.?|stunden|heures|horas|ore|ч|часов|小时|時間|시간){_WORD_END}"
_A_DAY = r" ?(?:/|per|a|pro|am|par|por|al|в) ?(?:d|day|tag|j|jour|d[ií]a|giorno|день|сутки|天|日)\b"
_SHIFTS = "|".join(sorted(days.SHIFTS | {"équipes?", "směn[ay]", "műszak", "교대"}, reverse=True))
_CLOCK = (
    r"([0-9]{1,2}?)(?:(?:[:.hu]| h |[时時点시] ?)?([0-5][0-9])(?::00|[分분])?)?(?![0-9])"
    rf"(?: ?(?:([ap])\.?m\.?|(?<=[0-9])([ap])|h|hs|hrs|uhr|u){_WORD_END}|[时時点시])?"
)
_UNTIL = r"-+|to|till?|until|bis|[aà]s?|a las|alle|até|hasta|tot|do|до|至|到|から|부터"
_PERIOD = re.compile(
    rf"(?<![0-9])(?:(?P<range>{_CLOCK} ?(?:{_UNTIL}) ?{_CLOCK})"
    rf"|(?P<whole>24 ?{_HOURS}(?:{_A_DAY}|/24)?|all day|ganztags)"
    rf"|(?P<shifts>[1-3])[ -]?(?:x ?(?P<each>[0-9]{{1,2}})(?: ?{_HOURS})?|(?:{_SHIFTS}){_WORD_END})"
    rf"|(?P<length>[0-9]{{1,2}}(?:[.,][0-9]{{1,2}})?) ?{_HOURS}{_A_DAY})"
    rf"|(?P<closed>{days.CLOSED}){_WORD_END}"
)
_WEEK = {"5": "mon-fri", "6": "mon-sat", "7": "mon-sun"}
_SPELLINGS: tuple[tuple[str, Any], ...] = (
    (r"[\u2010-\u2015\u2212~〜→]|\bt/m\b", "-"),
    (r"\b(12 ?)?noon\b", "12pm"),
    (r"\b(12 ?)?midnight\b", "12am"),
    (r"\bevery day\b|\btous les jours\b|\btodos (los|os) d[ií]as\b", "daily"),
    (r"\b24 ?h? ?[/x] ?([5-7])\b", lambda found: f"{_WEEK[found[1]]} 24h"),
    (r"\b([5-7]) ?(?:days?|tage)(?: ?(?:/|a|per|pro) ?(?:week|wk|woche))?", lambda f: _WEEK[f[1]]),
    (r"\b([2-6])ª", lambda found: ["seg", "ter", "qua", "qui", "sex"][int(found[1]) - 2]),
    (r"\b(?:one|single|ein)[ -]?(?=shift|schicht)", "1 "),
    (r"\b(?:two|double|zwei)[ -]?(?=shift|schicht)", "2 "),
    (r"\b(?:three|drei)[ -]?(?=shift|schicht)", "3 "),
    # The number of a shift, as in "Shift 1: 6-14" or "2nd shift 14-22".
    (rf"\b(?:{_SHIFTS}) ?[1-4a-d]:? (?=[0-9])|\b[1-4](?:st|nd|rd|th|\.(?= ?schicht))", " "),
)


class _Time(NamedTuple):
    minutes: int
    half: str = ""  # the a of am, or the p of pm
    is_padded: bool = True  # as 06:00 is, which suggests the 24-hour clock


@dataclass
class _Group:
    """Some days, and the work on each of them."""

    words: list[str] = field(default_factory=list)
    ranges: list[tuple[_Time, _Time]] = field(default_factory=list)
    length: int = 0  # if that is all that it says
    is_closed: bool = False

    @property
    def is_empty(self) -> bool:
        return not (self.words or self.ranges or self.length or self.is_closed)


def read_hours(cell: Any, ask: Ask = best_reading, column: Iterable[Any] = ()) -> str | None:
    """Working hours in the services' form, or None for always. Raises CellError.

    Text that has that form already is kept. The other cells of the `column` can show the language.
    """
    text = _text(cell)
    if _ALWAYS.fullmatch(text.casefold()):
        return None
    problem = _problem(text)
    if len(text) > limits.MAX_HOURS_LENGTH:
        raise CellError(problem)
    groups = _groups(_respelt(text))
    if all(group.is_empty or group.is_closed for group in groups):
        raise CellError(problem)
    working = [group for group in groups if not group.is_closed]
    periods = [_periods(group, text, ask) for group in working]
    if not problem and periods == list(map(_literal, working)):
        return text
    if not all(periods):
        return None
    others = map(_respelt, {each[:200] for each in column if isinstance(each, str)})
    named = _working_days(groups, others, text, ask)
    result = "; ".join(
        f"{weekdays.text_of(on)} {'; '.join(map(_range_text, each))}".strip()
        for on, each in zip(named, periods, strict=True)
    )
    if problem := _problem(result):
        raise CellError(problem)
    return result if closed_intervals(result)[1] else None


def _working_days(
    groups: list[_Group], column: Iterable[str], cell: str, ask: Ask
) -> list[weekdays.Days]:
    named = weekdays.read_days([group.words for group in groups], column, cell, ask)
    working = [on for on, group in zip(named, groups, strict=True) if not group.is_closed]
    worked = {day for on in working for day in on or range(7)}
    for on, group in zip(named, groups, strict=True):
        if group.is_closed and (group.ranges or group.length or not worked.isdisjoint(on)):
            raise CellError(
                f"{shown(cell)} has an exception. Give only the days and times of work."
            )
    return working


def _text(cell: Any) -> str:
    ranges = cell if isinstance(cell, list | tuple) else [cell]
    if not all(isinstance(each, str) for each in ranges):
        what = "a time cell" if isinstance(cell, Clock) else shown(cell)
        raise CellError(f"{what} does not say from when to when. Write a text, as 06:00-14:00.")
    rows = (" ".join(to_half_width(row).split()) for each in ranges for row in each.splitlines())
    return "; ".join(row.rstrip(";") for row in rows if row)


def _problem(text: str) -> str:
    try:
        closed_intervals(text or ";")
    except ValueError as error:
        return str(error)
    return ""


def _respelt(text: str) -> str:
    text = text.replace("İ", "i").lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def _groups(text: str) -> list[_Group]:
    """The days can stand before their periods or after them."""
    items: list[list[str] | re.Match[str]] = []
    position = 0
    for found in (*_PERIOD.finditer(text), None):
        between = text[position : found.start() if found else None]
        if re.search("[0-9]", between):
            return []
        if words := weekdays.day_words(between):
            items.append(words)
        if found:
            items.append(found)
            position = found.end()
    # The "2 shifts" of "2 shifts, Mon-Fri 6-22" adds nothing.
    kinds = [bool(item["range"]) for item in items if isinstance(item, re.Match)]
    if kinds[:2] == [False, True] and not isinstance(items[0], list):
        del items[0]
    days_follow = len(items) > 1 and isinstance(items[-1], list) and not isinstance(items[0], list)
    groups = [_Group()]
    for item in items:
        if isinstance(item, list):
            if not days_follow and not groups[-1].is_empty:
                groups.append(_Group())
            groups[-1].words = item
        else:
            if days_follow and groups[-1].words:
                groups.append(_Group())
            _add(groups[-1], item)
    return groups


def _add(group: _Group, found: re.Match[str]) -> None:
    if found["range"]:
        group.ranges.append((_time(*found.groups()[1:5]), _time(*found.groups()[5:9])))
    elif found["closed"]:
        group.is_closed = True
    elif found["whole"]:
        group.length = _DAY
    elif found["shifts"]:
        each = 60 * int(found["each"]) if found["each"] else _USUAL_SHIFT
        group.length = int(found["shifts"]) * each
    else:
        group.length = round(60 * float(found["length"].replace(",", ".")))
    if group.length > _DAY:
        raise CellError(f"{shown(found[0])} is more than 24 hours a day.")


def _time(hour: str, minute: str | None, half: str | None, letter: str | None) -> _Time:
    return _Time(60 * int(hour) + int(minute or 0), half or letter or "", hour.startswith("0"))


def _periods(group: _Group, cell: str, ask: Ask) -> list[tuple[int, int]]:
    """Each period's start and end. There are none if the hours are to be left out."""
    if not group.ranges:
        return _without_time_of_day(group.length, cell, ask)
    literal, times = _literal(group), [time for pair in group.ranges for time in pair]
    longest = max((end - begin) % _DAY if end < begin else 0 for begin, end in literal)
    if any(time.half for time in times):
        return literal
    if all(60 <= time.minutes < _NOON + 60 for time in times):
        is_padded = any(time.is_padded for time in times)
        by_day = _on_twelve_hour_clock(times)
        if by_day == literal or (is_padded and longest <= _LONGEST_NIGHT):
            return literal
        readings = {"12-hour": by_day, "24-hour": literal}
        if all(time.is_padded or time.minutes >= 600 for time in times):
            readings = {"24-hour": literal, "12-hour": by_day}
        kind, text = "clock", f"Is {shown(cell)} on the 12-hour clock, without am and pm?"
    elif longest > _LONGEST_NIGHT and any(_NOON < end < begin for begin, end in literal):
        swapped = [(end, begin) if _NOON < end < begin else (begin, end) for begin, end in literal]
        readings = {"overnight": literal, "swapped": swapped}
        kind, text = "long-shift", f"Does {shown(cell)} really last {longest / 60:.3g} hours?"
    else:
        return literal
    meanings = {key: f"it works {', '.join(map(_range_text, r))}" for key, r in readings.items()}
    return readings[ask(Question(kind, text, meanings))]


def _literal(group: _Group) -> list[tuple[int, int]]:
    """On the 24-hour clock, unless am or pm stands at either end."""
    periods = []
    for first, last in group.ranges:
        begin, end = _minutes(first), _minutes(last)
        if last.half and not first.half and begin < _NOON + 60:
            begin = (end - ((end - begin) % _NOON or _NOON)) % _DAY
        elif first.half and not last.half and end < _NOON + 60:
            end = (begin + ((end - begin) % _NOON or _NOON)) % _DAY
        periods.append((begin, _DAY if last.half and not end else end))
    return periods


def _minutes(time: _Time) -> int:
    if not time.half or time.minutes >= _NOON + 60:
        return time.minutes
    return time.minutes % _NOON + (_NOON if time.half == "p" else 0)


def _on_twelve_hour_clock(times: list[_Time]) -> list[tuple[int, int]]:
    """Each time is the next at which a clock's hands stand so. No day starts before 4:00."""
    now, minutes = 4 * 60, []
    for index, time in enumerate(times):
        now += (time.minutes - now) % _NOON or (_NOON if index % 2 else 0)
        minutes.append(now % _DAY)
    return list(zip(minutes[::2], minutes[1::2], strict=True))


def _without_time_of_day(length: int, cell: str, ask: Ask) -> list[tuple[int, int]]:
    if length == _DAY:
        return [(0, _DAY)]
    period = (_USUAL_START, (_USUAL_START + length) % _DAY) if length else (0, _DAY)
    choices = {
        "assume": f"it works {_range_text(period)}",
        "ignore": "these hours are left out, so it always works",
    }
    text = f"{shown(cell)} gives no time of day. Can one be assumed?"
    return [period] if ask(Question("time-of-day", text, choices)) == "assume" else []


def _range_text(period: tuple[int, int]) -> str:
    return "-".join(f"{minutes // 60:02}:{minutes % 60:02}" for minutes in period)
