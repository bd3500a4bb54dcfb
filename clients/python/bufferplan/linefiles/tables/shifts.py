"""Reads periods of work and breaks from a table's rows, or from a title. Mostly by their cells."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import zip_longest
from typing import Any, NamedTuple

from bufferplan.linefiles.grids.grid import Clock, Dated, Row
from bufferplan.linefiles.tables.references import Names
from bufferplan.linefiles.tables.table import text_of
from bufferplan.linefiles.values import week, weekdays
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.hours import read_hours
from bufferplan.linefiles.values.numbers import CellError, is_amount
from bufferplan.linefiles.values.questions import Ask, best_reading
from bufferplan.linefiles.values.week import Period
from bufferplan.linefiles.words import shift_words
from bufferplan.linefiles.words.folding import folded

_TIME = re.compile(
    r"\d\d?([:h]\d\d(:00)? ?([ap]\.?m\.?|h|uhr)?| ?([ap]\.?m\.?|uhr))", re.IGNORECASE
)
_BARE_TIME = re.compile(r"[012]?\d([.,][0-5]\d| ?h)?|[012]?\d[0-5]\d")
_RANGE = re.compile(
    r"\d([:.h]\d\d|\s?[ap]\.?m)\D{1,8}\d|\d\D{1,4}\d\d?\s?([ap]\.?m|uhr)", re.IGNORECASE
)
_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{2,4}")
MOST_ROWS = 60
_MOST_WORDS = 40


class Stated(NamedTuple):
    """Hours within a title or a note."""

    label: str
    hours: str
    is_clear: bool


def in_text(text: str) -> Stated | None:
    """The longest run of words that the reader of hours takes."""
    has_range = bool(_RANGE.search(text))
    if _DATE.search(text) or not (has_range or shift_words.speaks_of_hours(text)):
        return None
    words = re.sub(r"(?<=\D)[:\uff1a](?=\S)|[()]", " ", text).split()
    for length in range(len(words), 0, -1) if len(words) <= _MOST_WORDS else ():
        for start in range(len(words) - length + 1):
            hours = " ".join(words[start : start + length]).strip(".,;")
            if re.search(r"\d", hours) and _minutes(hours) is not None:
                label = " ".join(words[:start])
                near = re.split(r"[,;.|] | [-\N{EN DASH}] ", label)[-1]
                is_named = shift_words.speaks_of_hours(near) and len(near.split()) < 5
                if not (is_named or _RANGE.search(hours)):
                    return None
                is_clear = is_named or shift_words.speaks_of_breaks(near) or not label
                is_clear = is_clear and not shift_words.speaks_of_stops(text)
                return Stated(label, hours, is_clear and start + length == len(words))
    return None


def _minutes(text: str, ask: Ask = best_reading) -> week.Minutes | None:
    with suppress(CellError):
        return week.minutes_of(read_hours(text, ask))
    return None


def period_of(stated: Stated, ask: Ask) -> Period:
    return Period(
        _minutes(stated.hours, ask) or frozenset(), shift_words.speaks_of_breaks(stated.label)
    )


def has_period(row: Row) -> bool:
    texts = [cell for cell in row.cells if isinstance(cell, str) and _RANGE.search(cell[:200])]
    return sum(bool(_time(cell, "")) for cell in row.cells) > 1 or any(map(_minutes, texts))


def begins(header: Row, first: Row) -> bool:
    """Whether these could be the header and the first row of a table of shifts."""
    has_titles = len(header.filled) > 1 and not any(map(is_amount, header.cells))
    times = filter(None, map(_time, first.cells, map(text_of, header.cells)))
    return has_titles and (has_period(first) or len(list(times)) > 1) and not has_period(header)


def is_turned(rows: Sequence[Row]) -> bool:
    """Whether the start and the end have a row each, so that each shift has a column."""
    labels = [text_of(row.at(0)) for row in rows if any(map(is_amount, row.cells[1:]))]
    ends = {shift_words.is_end(each) for each in labels if shift_words.is_start_or_end(each)}
    return len(ends) == 2


def in_table(rows: Sequence[Row], stations: Names, ask: Ask) -> dict[int, Period]:
    """By row number. There are none if the rows have dates, as those of a log do."""
    cells = [cell for row in rows for cell in row.filled]
    dates = (isinstance(c, Dated) or (isinstance(c, str) and _DATE.match(c)) for c in cells)
    if len(rows) > MOST_ROWS or sum(map(bool, dates)) > 1:
        return {}
    if not is_turned(rows):
        return dict(_periods(rows, stations, ask))
    rows = [row for row in rows if len(row.filled) > 1]
    columns = zip_longest(*(row.cells for row in rows))
    turned = [Row(-number, cells) for number, cells in enumerate(columns, 1)]
    return dict(_periods(turned, stations, ask))


def _periods(rows: Sequence[Row], stations: Names, ask: Ask) -> Iterator[tuple[int, Period]]:
    titles: list[str] = []
    days = ""
    for row in rows:
        if not any(is_amount(c) or _RANGE.search(text_of(c)) for c in row.filled) and not (
            len(row.filled) < len(list(filter(None, titles))) or _days(row.at(0))
        ):
            titles, days = list(map(text_of, row.cells)), ""
            continue
        cells = [(t or "", c) for t, c in zip_longest(titles, row.cells) if not is_none(c)]
        reading = _RowReader(cells, stations, ask)
        days = reading.days or days  # an empty cell repeats the one above it
        if period := reading.period(days if not reading.is_break or reading.days else ""):
            yield row.number, period


class _RowReader:
    """Sorts a row's cells into days, stations, ranges of time, and the rest."""

    def __init__(self, cells: list[tuple[str, Any]], stations: Names, ask: Ask) -> None:
        self._ask = ask
        self._stations: list[str] = []
        self._ranges: list[tuple[str, str]] = []  # each with its header
        self._rest: list[tuple[str, Any]] = []
        days, opened = [], None
        for title, cell in cells:
            text = text_of(cell)
            named = [stations.match(each) for each in re.split(r"\s*[;,+/]\s*", text)]
            if opened and (end := _end_after(opened[2], cell, title)):
                self._ranges.append((opened[0], f"{opened[2]}-{end}"))
                opened = None
            elif time := _time(cell, title):
                if opened is None:
                    opened = title, cell, time
                else:
                    is_reversed = shift_words.is_end(opened[0]) and not shift_words.is_end(title)
                    ends = (time, opened[2]) if is_reversed else (opened[2], time)
                    self._ranges.append((opened[0], "-".join(ends)))
                    opened = None
            elif _is_range(text, title, cells):
                self._ranges.append((title, text))
            elif _days(title) and shift_words.is_tick(text):
                days.append(title)
            elif _days(title):
                continue
            elif not is_amount(cell) and (stations.match(cell) or all(named)):
                self._stations += filter(
                    None, [stations.match(cell)] if stations.match(cell) else named
                )
            elif _days(cell) and not (shift_words.speaks_of_hours(title) and len(text) < 3):
                days.append(text)
            else:
                self._rest.append((title, cell))
        if opened:
            self._rest.append(opened[:2])
        self.days = ",".join(days)
        labels = [text_of(cell) for _, cell in self._rest[:2]]
        labels += [title for title, cell in cells[:1] if (title, cell) in self._rest]
        tests = shift_words.speaks_of_breaks, shift_words.speaks_of_stops
        self.is_break = any(test(label) for test in tests for label in labels)

    def period(self, days: str) -> Period | None:
        work: week.Minutes = frozenset()
        has_days = bool(days)
        breaks = [text for title, text in self._ranges if shift_words.speaks_of_breaks(title)]
        ranges = [pair for pair in self._ranges if pair[1] not in breaks]
        for title, text in ranges or self._ranges:
            own = title if _days(title) else days
            minutes = _minutes(f"{own} {text}", self._ask) or _minutes(text, self._ask)
            if minutes is None:
                return None
            has_days |= bool(own) or minutes != week.later(minutes, week.DAY)
            if minutes <= work:
                breaks.append(text)
            work |= minutes
        for text in breaks if ranges else ():
            work -= _minutes(text, self._ask) or frozenset()
        is_break = self.is_break or not ranges
        return (
            Period(work, is_break, has_days, (*self._stations,), (*self._rest,)) if work else None
        )


def _is_range(text: str, title: str, cells: list[tuple[str, Any]]) -> bool:
    """A bare 6-14 is one only where a header or a label speaks of hours or names a day."""
    if not re.search(r"\d\D+\d", text) or _minutes(text) is None:
        return False
    words = (title, *(text_of(cell) for _, cell in cells[:1]), *(each for each, _ in cells[:1]))
    is_expected = any(shift_words.speaks_of_hours(each) or _days(each) for each in words)
    is_days = shift_words.speaks_of_days(title) and not _RANGE.search(text)
    return (bool(_RANGE.search(text)) or is_expected) and not is_days


def _end_after(start: str, cell: Any, title: str) -> str:
    """The end of a shift, if the cell gives its length in hours."""
    is_length = shift_words.speaks_of_lengths(title) or folded(title) in ("hours", "stunden")
    begin = re.fullmatch(r"(\d\d?):(\d\d)", start)
    length = re.fullmatch(r"(\d\d?(?:\.\d+)?)(?::(\d\d)(?::00)?)?", text_of(cell))
    if not (is_length and begin and length and 1 <= float(length[1]) < 24):
        return ""
    hours, minutes = int(begin[1]) + float(length[1]), int(begin[2]) + int(length[2] or 0)
    return "{:02}:{:02}".format(*divmod(round(60 * hours + minutes) % week.DAY, 60))


def _time(cell: Any, title: str) -> str:
    """A time of day as a text, or ""."""
    is_end = shift_words.is_start_or_end(title)
    if shift_words.speaks_of_lengths(title) and not is_end:
        return ""
    if isinstance(cell, Clock):
        is_time = cell.time <= timedelta(days=1) and not cell.time % timedelta(minutes=1)
        return str(cell)[:-3].zfill(5) if is_time else ""
    text = text_of(cell)
    if is_end and isinstance(cell, float) and 0 < cell < 24:  # 14.5 and 14.30 are the same
        minutes = round(cell % 1 * (60 if cell % 0.25 == 0 else 100))
        return f"{int(cell):02}:{minutes:02}" if minutes < 60 else ""
    return text if _TIME.fullmatch(text) or (is_end and _BARE_TIME.fullmatch(text)) else ""


def _days(cell: Any) -> bool:
    """Whether it names days of the week, and nothing else."""
    with suppress(CellError):
        is_text = isinstance(cell, str) and len(folded(cell)) > (1 if cell.isascii() else 0)
        return is_text and len(cell) < 80 and bool(weekdays.day_words(cell.lower()))
    return False
