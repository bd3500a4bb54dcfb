"""Working hours as people type them, turned into the form that the services take."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from bufferplan.linefiles.grids.grid import Clock
from bufferplan.linefiles.values import weekdays
from bufferplan.linefiles.values.numbers import CellError, shown, to_half_width
from bufferplan.linefiles.values.questions import Ask, Question, best_reading
from bufferplan.linefiles.values.week import range_text
from bufferplan.linefiles.words import days
from bufferplan_api import limits
from bufferplan_api.hours import closed_intervals

_NOON, _DAY = 12 * 60, 24 * 60  # times are in minutes
_SAMPLE = 30  # the cells of a column that show its language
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
_UNTIL = r"-+|to|till?|until|thru|bis|[aà]s?|a las|alle|até|hasta|tot|do|до|至|到|から|부터"
# These two are slow to compile, so that is left until a file has hours.
_PERIOD = (
    rf"(?<![0-9])(?:(?P<range>{_CLOCK} ?(?:{_UNTIL}) ?{_CLOCK})"
    rf"|(?P<whole>24 ?{_HOURS}(?:{_A_DAY}|/24)?|all day|ganztags)"
    rf"|(?P<shifts>[1-3])[ -]?(?:x ?(?P<each>[0-9]{{1,2}})(?: ?{_HOURS})?|(?:{_SHIFTS}){_WORD_END})"
    rf"|(?P<length>[0-9]{{1,2}}(?:[.,][0-9]{{1,2}})?) ?{_HOURS}{_A_DAY})"
    rf"|(?P<minutes>[0-9]{{1,3}}) ?min\.? ?(?:{days.BREAK})|(?P<pause>{days.BREAK})"
    rf"|(?P<closed>{days.CLOSED}){_WORD_END}"
)
#: From a time on one day to a time on another, as in "Sun 22:00 - Fri 22:00".
_SPAN = rf"([^\W\d]+)\.? ?{_CLOCK} ?(?:{_UNTIL}) ?([^\W\d]+)\.? ?{_CLOCK}"
_WEEK = {"4": "mon-thu", "5": "mon-fri", "6": "mon-sat", "7": "mon-sun"}
_SPELLINGS: tuple[tuple[str, Any], ...] = (
    (r"[\u2010-\u2015\u2212~〜→]|\bt/m\b", "-"),
    (r"\b(12 ?)?noon\b", "12pm"),
    (r"\b(12 ?)?midnight\b", "12am"),
    (r"\bevery day\b|\btous les jours\b|\btodos (los|os) d[ií]as\b", "daily"),
    (r"\b24 ?h? ?[/x] ?([5-7])\b", lambda found: f"{_WEEK[found[1]]} 24h"),
    (r"\b([5-7]) ?(?:days?|tage)(?: ?(?:/|a|per|pro) ?(?:week|wk|woche))?", lambda f: _WEEK[f[1]]),
    (r"\b([4-7]) ?x ?(8|9|1[0-2])\b ?h?", lambda found: f"{_WEEK[found[1]]} {found[2]} h/day"),
    (r"(?<![-0-9])([0-9]{1,2}),([0-5][0-9] ?- ?[0-9]{1,2}),(?=[0-5][0-9])", r"\1:\2:"),
    (r"([一两二三])(?=[班直交])", lambda found: {"一": "1", "三": "3"}.get(found[1], "2")),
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
    #: Breaks with their times, once the text has spoken of any, and the minutes of others.
    breaks: list[tuple[_Time, _Time]] | None = None
    break_length: int = 0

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
    if (
        (found := re.fullmatch(_SPAN, _respelt(text)))
        and days.meanings(found[1])
        and days.meanings(found[6])
    ):
        return _checked(_span(found, text, ask))
    if (found := re.fullmatch(r"([0-9]{1,2}) ?- ?([0-9]{1,2})", text)) and 0 < int(found[2]) - int(
        found[1]
    ) < 4:
        raise CellError(f"{shown(text)} could count hours or shifts. Write times, as 06:00-14:00.")
    groups = _groups(_respelt(text))
    if all(group.is_empty or group.is_closed for group in groups):
        raise CellError(problem)
    working = [group for group in groups if not group.is_closed]
    periods = [_less_breaks(_periods(group, text, ask), group, text, ask) for group in working]
    if not problem and periods == list(map(_literal, working)):
        return text
    if not all(periods):
        return None
    others = (_respelt(each[:200]) for each in islice(column, _SAMPLE) if isinstance(each, str))
    named = _working_days(groups, others, text, ask)
    result = "; ".join(map(_group_text, named, periods))
    return _checked(result)


def days_in(header: str) -> str:
    """The days of a header such as "Hours (Mon-Fri)", or ""."""
    for text in re.findall(r"[(\[]([^)\]0-9]+)[)\]]", header):
        with suppress(CellError):
            if len("".join(weekdays.day_words(_respelt(text)))) > 2:
                return str(text)
    return ""


def _checked(text: str) -> str | None:
    if problem := _problem(text):
        raise CellError(problem)
    return text if closed_intervals(text)[1] else None


def _span(found: re.Match[str], cell: str, ask: Ask) -> str:
    (on,) = weekdays.read_days([[found[1], "-", found[6]]], (), cell, ask)
    begin, end = (_minutes(_time(*found.groups()[at : at + 4])) for at in (1, 6))
    parts = [(on[:1], (begin, _DAY)), (on[1:-1], (0, _DAY)), (on[-1:], (0, end))]
    if len(on) == 1:
        parts = [(on, (begin, end))]
    return "; ".join(
        f"{weekdays.text_of(each)} {range_text(period)}"
        for each, period in parts
        if each and period[0] != period[1]
    )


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
    text = unicodedata.normalize("NFC", text).replace("İ", "i").lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def _groups(text: str) -> list[_Group]:
    """The days can stand before their periods or after them."""
    items: list[list[str] | re.Match[str]] = []
    position = 0
    for found in (*re.finditer(_PERIOD, text), None):
        between = text[position : found.start() if found else None]
        if re.search("[0-9]", between):
            return []
        if words := weekdays.day_words(between):
            items.append(words)
        if found:
            items.append(found)
            position = found.end()
    # The "2 shifts" of "2 shifts, Mon-Fri 6-22" adds nothing.
    first, *others = items or [[]]
    has_range = any(not isinstance(item, list) and item["range"] for item in others)
    if has_range and not isinstance(first, list) and first["shifts"]:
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
        ranges = group.ranges if group.breaks is None else group.breaks
        ranges.append((_time(*found.groups()[1:5]), _time(*found.groups()[5:9])))
    elif found["pause"]:
        group.breaks = group.breaks or []
    elif found["minutes"]:
        group.break_length += int(found["minutes"])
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
        if len(literal) == 1 and literal[0][0] == literal[0][1]:  # 6-6 may be a whole day
            literal = [by_day[0], by_day[0][::-1]]
        readings = {"12-hour": by_day, "24-hour": literal}
        is_plausible = len(literal) == 1 and not longest
        if is_plausible or (is_padded and all(t.is_padded or t.minutes >= 600 for t in times)):
            readings = {"24-hour": literal, "12-hour": by_day}
        kind, text = "clock", f"Is {shown(cell)} on the 12-hour clock, without am and pm?"
    elif longest > _LONGEST_NIGHT and any(_NOON < end < begin for begin, end in literal):
        swapped = [(end, begin) if _NOON < end < begin else (begin, end) for begin, end in literal]
        readings = {"overnight": literal, "swapped": swapped}
        kind, text = "long-shift", f"Does {shown(cell)} really last {longest / 60:.3g} hours?"
    else:
        return literal
    meanings = {key: f"it works {', '.join(map(range_text, r))}" for key, r in readings.items()}
    return readings[ask(Question(kind, text, meanings))]


def _less_breaks(
    periods: list[tuple[int, int]], group: _Group, cell: str, ask: Ask
) -> list[tuple[int, int]]:
    if group.breaks == []:
        raise CellError(f"{shown(cell)} has a break with no time. Write it as break 10:00-10:30.")
    for start, stop in _literal(_Group(ranges=group.breaks or [])) if periods else ():
        length = (stop - start) % _NOON
        on_either_clock = (_cut(periods, start + shift, length) for shift in (0, _NOON))
        if (rest := next((each for each in on_either_clock if each != periods), None)) is None:
            raise CellError(f"{shown(cell)} has a break that is not within its hours.")
        periods = rest
    if not (group.break_length and periods):
        return periods
    choices = {"middle": "it is in the middle of each period", "ignore": "the break is left out"}
    if ask(Question("break", f"When is the break in {shown(cell)}?", choices)) == "middle":
        for begin, end in list(periods):
            start = begin + (((end - begin) % _DAY or _DAY) - group.break_length) // 2
            periods = _cut(periods, start, group.break_length)
    return periods


def _cut(periods: list[tuple[int, int]], start: int, length: int) -> list[tuple[int, int]]:
    """The periods without a break, if it lies within one. After midnight, times exceed a day."""
    rest = []
    for begin, end in periods:
        since = (start - begin) % _DAY
        if since and since + length < ((end - begin) % _DAY or _DAY):
            rest += [(begin, (begin + since) % _DAY), (begin + since + length, end)]
        else:
            rest.append((begin, end))
    return rest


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
        "assume": f"it works {range_text(period)}",
        "ignore": "these hours are left out, so it always works",
    }
    text = f"{shown(cell)} gives no time of day. Can one be assumed?"
    return [period] if ask(Question("time-of-day", text, choices)) == "assume" else []


def _group_text(on: weekdays.Days, periods: list[tuple[int, int]]) -> str:
    """What follows a break after midnight belongs to the next day."""
    pieces, before = [], None
    for begin, end in periods:
        is_later = begin >= _DAY
        chosen = tuple((day + 1) % 7 for day in on) if is_later else on
        period = range_text((begin - _DAY if is_later else begin, end))
        pieces.append(
            period if chosen == before else f"{weekdays.text_of(chosen)} {period}".strip()
        )
        before = chosen
    return "; ".join(pieces)
