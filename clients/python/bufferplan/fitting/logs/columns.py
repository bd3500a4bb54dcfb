"""A log's column, and what the shape of its first cells shows without their words."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any

from bufferplan.fitting.logs import reason_words
from bufferplan.fitting.logs.durations import column_with
from bufferplan.fitting.logs.headers import BESIDE_THE_POINT, Heading, in_words
from bufferplan.fitting.logs.log import Fate
from bufferplan.fitting.logs.timestamps import NO_DAY, Dates, Timestamp, is_missing
from bufferplan.linefiles.grids.grid import is_blank, letters
from bufferplan.linefiles.values.numbers import CellError, is_amount
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import spaced

TIMED = ("full", "date", "clock")
_PACKED_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])[0-3]\d|0+")
_PACKED_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)")
_NO_COLON = re.compile(r"([01]?\d|2[0-4])[.,]?([0-5]\d)")
_ENOUGH = 20  # cells, to tell free text from codes


@dataclass(frozen=True)
class LogColumn:
    position: int
    title: str
    heading: Heading
    cells: list[Any]  # those of the first rows
    sample: list[Any]  # the same without the blank ones
    content: str  # full (a date and a time), date, clock, number, text or empty
    clock_digits: int  # 4 if its times of day are written as 0630 or 6.30, 6 for 063000, or 0

    @cached_property
    def words(self) -> str:
        return folded(spaced(in_words(self.title)))

    @cached_property
    def texts(self) -> list[str]:
        return [folded(spaced(text_of(cell)[:200])) for cell in self.cells]

    @cached_property
    def values(self) -> Counter[str]:
        return Counter(filter(None, self.texts))

    @cached_property
    def kinds(self) -> list[Fate | None]:
        """What the words of each cell say."""
        known = {text: reason_words.fate_of(text) for text in self.values}
        return [known.get(text) for text in self.texts]

    @property
    def is_stated(self) -> bool:
        return self.heading.rank < 0

    @property
    def is_aside(self) -> bool:
        """Whether its header shows that it is not about the stop."""
        is_beside = not self.heading.role and bool(BESIDE_THE_POINT.search(self.words))
        return self.heading.is_unrelated or is_beside

    @property
    def is_unknown(self) -> bool:
        return not (self.heading.role or self.is_aside)

    @property
    def is_coded(self) -> bool:
        """Whether a few values come again and again, as names and codes do."""
        return 0 < 2 * len(self.values) <= self.values.total()

    @property
    def is_free_text(self) -> bool:
        """Whether most cells are phrases that come only once, as typed comments are."""
        single = [text for text, count in self.values.items() if count == 1]
        total = self.values.total()
        if total < _ENOUGH or len(single) < 0.4 * total:
            return False
        return sum(len(text.split()) > 2 or len(text) > 24 for text in single) > 0.6 * len(single)

    @property
    def is_flag(self) -> bool:
        return bool(self.values) and set(self.values) <= reason_words.YES | reason_words.NO

    @property
    def is_measure(self) -> bool:
        """Whether it has amounts that vary from row to row, unlike a code or a counter."""
        if self.content != "number" or (len(self.values) <= 8 and self.is_coded):
            return False
        keys = [(len(text), text) for text in self.texts if text]
        rising = sum(a <= b for a, b in pairwise(keys)) / max(len(keys) - 1, 1)
        return len(keys) < 5 or 0.1 < rising < 0.9

    @property
    def has_short_times(self) -> bool:
        """Whether most of its times, such as 0:05:41, could be the lengths of stops."""
        short = sum(bool(re.match("0?[01]:", str(cell))) for cell in self.sample)
        return 2 * short > len(self.sample)

    @property
    def has_units(self) -> bool:
        """Whether its cells are units of time."""
        return bool(self.values) and all(column_with([text]).seconds for text in self.values)

    @property
    def is_written_once(self) -> bool:
        """Whether a value is written only where it changes, as in a list that is kept by hand."""
        filled = [text for text in self.texts if text]
        if not self.texts[0] or len(filled) > 0.7 * len(self.texts) or len(self.texts) < 10:
            return False
        return sum(a == b for a, b in pairwise(filled)) <= 0.05 * len(filled)

    def readable(self, cell: Any) -> Any:
        return _with_colons(cell, self.clock_digits)

    def follows(self, other: "LogColumn") -> bool:
        """Whether the other column's cell settles this one's."""
        return len(set(zip(self.texts, other.texts, strict=True))) == len(set(other.texts))

    def times_beside(self, other: "LogColumn") -> list[tuple[Timestamp, Timestamp]]:
        """Its timestamp and the other column's, for each row in which both have a time of day."""
        dates, pairs = Dates(), []
        for own, beside in zip(self.cells, other.cells, strict=True):
            with suppress(CellError):
                pairs.append((dates.read(self.readable(own)), dates.read(other.readable(beside))))
        return [(a, b) for a, b in pairs if a[1] >= 0 and b[1] >= 0]


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if is_missing(cell) else " ".join(str(cell)[:1_000].split())


def column_of(position: int, title: str, meaning: Heading, cells: list[Any]) -> LogColumn:
    sample = [each for each in cells if not (is_missing(each) or is_blank(each))]
    if meaning.role == "ignore":
        sample = []
    takes_numbers = meaning.role in ("start", "end", "date") or (
        meaning.is_timed and not meaning.role
    )
    is_free = not (meaning.role or meaning.is_unrelated)
    takes_numbers |= is_free and all(_PACKED_DATE.fullmatch(text_of(each)) for each in sample)
    digits = 4 if meaning.role in ("start", "end") and _lacks_colons(sample) else 0
    if (is_free or meaning.role in ("start", "end")) and _has_six_digits(sample, is_free):
        digits = 6
    sample = [_with_colons(each, digits) for each in sample]
    dates = Dates()
    counts = Counter(content_of(cell, dates, takes_numbers) for cell in sample)
    if counts["full"] > counts["date"] / 4:  # some exports leave out the time at midnight
        counts["full"] += counts.pop("date", 0)
    del counts["empty"]
    content = max(counts, key=counts.__getitem__) if counts.total() else "empty"
    if meaning.role == "duration" and content in ("full", "date") and meaning.rank > 0:
        meaning = meaning._replace(role="", is_timed=True)  # as "Down time", beside "Up time"
    if meaning.role == "duration" and content == "text" and meaning.rank > 0:
        is_named = meaning.rank < 10  # as "Downtime". "Tag" has only the name of a unit.
        meaning = meaning._replace(role="reason" if is_named else "", rank=6)
    is_name = meaning.role not in ("", "start", "end", "date", "duration")
    if is_name and content in ("full", "clock") and meaning.rank >= 0:
        meaning = meaning._replace(role="")  # as "Status time"
    title = title or f"column {letters(position)}"
    return LogColumn(position, title, meaning, cells, sample, content, digits)


def _with_colons(cell: Any, digits: int) -> Any:
    """0630 or 6.30 as 6:30, or 063000 as 06:30:00."""
    if not (digits and (text := text_of(cell))):
        return cell
    pattern, width = (_PACKED_CLOCK, 6) if digits == 6 else (_NO_COLON, 3)
    found = pattern.fullmatch(text.zfill(width))
    return ":".join(found.groups()) if found else cell


def _has_six_digits(sample: list[Any], is_unnamed: bool) -> bool:
    """Whether these are times such as 063000. Counters and dates do not go round the clock."""
    texts = [text_of(each).zfill(6) for each in sample]
    if not all(map(_PACKED_CLOCK.fullmatch, texts)) or max(texts, default="") < "1":
        return False
    return len(set(texts)) >= 20 * is_unnamed and len({text[:2] for text in texts}) >= 5


def _lacks_colons(sample: list[Any]) -> bool:
    """Hours with decimals would give themselves away with a .60 or more."""
    texts = list(map(text_of, sample))
    is_late = [len(text) > 2 and not text.startswith(("0.", "0,")) for text in texts]
    is_clock = [bool(_NO_COLON.fullmatch(text.zfill(3))) for text in texts]
    is_varied = len(set(texts)) >= max(5, len(texts) / 10)
    return is_varied and 2 * sum(is_late) >= len(texts) and sum(is_clock) >= 0.97 * len(texts)


def content_of(cell: Any, dates: Dates, takes_numbers: bool) -> str:
    is_number = is_amount(cell) and not isinstance(cell, timedelta)
    if is_number and not takes_numbers and str(cell).replace(",", "").replace(".", "", 1).isdigit():
        return "number"
    try:
        day, seconds, _ = dates.read(cell)
    except CellError:
        return "number" if is_number or str(cell).startswith("PT") else "text"
    if day != NO_DAY:
        return "full" if seconds > 0 else "date"
    return "clock" if not math.isnan(seconds) else "text" if str(cell)[:1].isalpha() else "empty"
