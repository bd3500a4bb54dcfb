# ruff: noqa: RUF001
"""Reads a cell as a date, a time of day, or both.

Whether the day or the month comes first is decided afterwards, for the whole log.
"""

import math
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any

from bufferplan.linefiles.values.numbers import CellError, shown, to_half_width
from bufferplan.linefiles.words.folding import folded, word_set

DAY = 86_400
NO_DAY = NO_ZONE = -1
#: The index of a date, or NO_DAY; seconds since midnight, or NaN; the index of a zone, or NO_ZONE.
Timestamp = tuple[int, float, int]
NOTHING: Timestamp = (NO_DAY, math.nan, NO_ZONE)
#: The day from which a workbook counts its dates, unless it says otherwise.
USUAL_EPOCH = date(1899, 12, 30)

_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_DAYS = (365, 29_431)  # from 1971 to 2050, counted from 1970
_YEARS = range(1971, 2100)
_MOST_DAYS = 200_000  # distinct date texts
#: What exports put for the end of a stop that is still going on.
_NONE = word_set(
    "null nil none nan nat na n/a #n/a n open ongoing active running pending offen laufend läuft "
    "aktiv ouvert abierto aperto aberto"
) | {"", "en cours", "en curso", "in corso", "in progress"}
_NEVER = re.compile(r"(?<!\d)(9999|2999|2099|0001|0000|1753|1899|1900|1970)(?!\d)")
_NO_ZONES = ("", "HRS", "UUR", "HOD", "GODZ")  # words for "o'clock"
_AFTERNOON = {"p": 12, "a": 0, "下午": 12, "上午": 0, "午後": 12, "午前": 0, "오후": 12, "오전": 0}
_CLOCK = re.compile(
    r"(?:(?P<before>[上下]午|午[前後]|오[전후]) ?)?(?<![\d:])(?P<h>\d\d?)[:h時时](?P<m>\d\d)分?"
    r"(?::?(?P<s>\d\d(?:[.,:]\d{1,9})?)秒?)?(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?(?:\s*(?:uhr|h)\b)?"
    r"\s*(?P<zone>z|utc|gmt|[a-z]{1,3}[tzk]\b)?\s*(?:(?P<sign>[-+])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?)?"
    r"(?:\s*\[[\w/+-]+\]|\s(?P<word>[a-z]{3,4}))?(?P<year>\s\d{4})?$",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d")
_DOTTED_CLOCK = re.compile(r"(^|[\d ][ T-])([01]?\d|2[0-4])\.([0-5]\d)\.([0-5]\d)$")
_COMPACT = re.compile(r"(\d{8})[ T_-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[-+]\d{4})?")
_MONTHS = {
    word: number
    for number, words in enumerate(
        (
            "january januar jänner janvier enero gennaio janeiro januari stycznia ocak января",
            "february februar février febrero febbraio fevereiro februari lutego şubat февраля",
            "march märz mrz mars marzo março maart mrt marca mart марта",
            "april avril abril aprile kwietnia nisan апреля",
            "may mai mayo maggio maio mei maj maja mayıs мая май",
            "june juni juin junio giugno junho czerwca haziran июня июнь",
            "july juli juillet julio luglio julho lipca temmuz июля июль",
            "august août agosto augustus augusti sierpnia ağustos августа",
            "september septembre septiembre settembre setembro września eylül сентября",
            "october oktober octobre octubre ottobre outubro października ekim октября",
            "november novembre noviembre novembro listopada kasım ноября",
            "december dezember décembre diciembre dicembre dezembro grudnia aralık декабря",
        ),
        1,
    )
    for word in word_set(words)
}


class UnclearOrder(ValueError):
    """The dates can be read in each of these `orders`."""

    def __init__(self, text: str, orders: list[str]) -> None:
        super().__init__(text)
        self.orders = orders


class Dates:
    """Reads cells, and keeps a table of the distinct dates and the days that each could mean."""

    def __init__(self, epoch: date = USUAL_EPOCH) -> None:
        """`epoch` is the day from which dates that are plain numbers count."""
        self._epoch = day_number(epoch)
        #: Each distinct offset from UTC in seconds, and each abbreviation such as CET.
        self.zones: list[float | str] = []
        self._zone_indices: dict[float | str, int] = {}
        self._indices: dict[Any, int] = {}
        self._texts: list[str] = []
        self._meanings: list[dict[str, int]] = []  # days since 1970, by order; "" if beyond doubt

    def read(self, cell: Any) -> Timestamp:
        """Raises CellError."""
        if isinstance(cell, str):
            if _ISO.match(cell) and cell[:10] in self._indices:
                try:
                    return self._of_datetime(datetime.fromisoformat(cell))
                except ValueError:
                    pass
            return self._of_text(to_half_width(cell[:100]).lstrip("'"))
        if is_missing(cell):
            return NOTHING
        if isinstance(cell, datetime):
            return self._of_datetime(cell)
        if isinstance(cell, date):
            return self._of_date(cell), math.nan, NO_ZONE
        if isinstance(cell, time):
            return NO_DAY, _seconds(cell), NO_ZONE
        if isinstance(cell, timedelta) and timedelta(0) <= cell < timedelta(2):
            return NO_DAY, cell.total_seconds(), NO_ZONE
        if isinstance(cell, Real) and not isinstance(cell, bool):
            return self._of_number(float(cell), cell)
        raise CellError(f"{shown(cell)} is not a date or a time.")

    def days_in_order(self, order: str | None) -> tuple[list[float], str]:
        """Resolve the table of dates. Returns each one's days since 1970 (or NaN), and the order.

        The order is "" if no date depends on it. Raises UnclearOrder.
        """
        ambiguous = [each for each in self._meanings if "" not in each]
        order = order or (self._order(ambiguous) if ambiguous else "")
        days = [each.get("", each.get(order, math.nan)) for each in self._meanings]
        return days, order if ambiguous else ""

    def depends_on_order(self) -> list[bool]:
        """For each distinct date, whether it can be read in several orders, as 03/04/2026 can."""
        return ["" not in each for each in self._meanings]

    def text(self, index: int) -> str:
        return self._texts[index]

    def _order(self, ambiguous: list[dict[str, int]]) -> str:
        days = {o: [each[o] for each in ambiguous if o in each] for o in ("dmy", "mdy", "ymd")}
        spans = {order: max(each) - min(each) + 1 for order, each in days.items() if each}
        most = max(map(len, days.values()))
        # Allow one mistyped date, if the other order would stretch the log over ten times as long.
        shortest = min(span for order, span in spans.items() if len(days[order]) == most)
        candidates = [
            order
            for order, span in spans.items()
            if len(days[order]) == most or (len(days[order]) == most - 1 and 10 * span < shortest)
        ]
        # As 26/04/06: the year is the number that stays.
        if "ymd" in candidates and len(candidates) > 1:
            others = min(spans[order] for order in candidates if order != "ymd")
            is_year_first = 10 * spans["ymd"] < others
            candidates = (
                ["ymd"] if is_year_first else [order for order in candidates if order != "ymd"]
            )
        for index, each in enumerate(self._meanings):
            if "" not in each and len(orders := {each[o]: o for o in candidates if o in each}) > 1:
                could = " or ".join(f"{day_of(day):%d %B %Y} ({o})" for day, o in orders.items())
                raise UnclearOrder(f"{self._texts[index]!r} could be {could}.", candidates)
        return candidates[0]

    def _of_datetime(self, cell: datetime) -> Timestamp:
        if cell.year in (1899, 1900) and _seconds(cell):  # a workbook's time of day
            return NO_DAY, _seconds(cell), NO_ZONE
        if (day := self._of_date(cell.date())) == NO_DAY:
            return NOTHING
        offset = cell.utcoffset()
        return (
            day,
            _seconds(cell),
            NO_ZONE if offset is None else self._zone(offset.total_seconds()),
        )

    def _of_date(self, day: date) -> int:
        if (index := self._indices.get(day)) is None:
            index = self._indices[day] = self._index(day.isoformat())
        return index

    def _of_number(self, value: float, cell: Any) -> Timestamp:
        if 0 <= value <= 1:
            return NO_DAY, round(value * DAY, 3), NO_ZONE
        if _SERIAL_DAYS[0] < value + self._epoch < _SERIAL_DAYS[1]:
            day, seconds = divmod(round((value + self._epoch) * DAY, 2), DAY)
            return self._of_date(day_of(day)), seconds if value % 1 else math.nan, NO_ZONE
        if value.is_integer() and re.fullmatch(r"(19|20)\d{6}(\d{6})?", digits := f"{value:.0f}"):
            return self._of_text(digits)
        for scale in (1, 1e3, 1e6, 1e9):  # since 1970, in UTC
            if 6e8 < value / scale < 4e9:
                day, seconds = divmod(value / scale, DAY)
                return self._of_date(day_of(day)), seconds, self._zone(0.0)
        raise CellError(f"{shown(cell)} is not a date or a time.")

    def _of_text(self, cell: str) -> Timestamp:
        text = cell
        if ":" not in text:
            if found := _COMPACT.fullmatch(text):
                text = "{} {}:{}:{}{}".format(*found.groups(""))
            elif re.fullmatch(r"[012]\d[0-5]\d[0-5]\d", text):
                text = f"{text[:2]}:{text[2:4]}:{text[4:]}"
            elif re.fullmatch(r"\d+([.,]\d+)?", text) and not re.fullmatch(
                r"\d{8}|\d\d?[.,]\d\d", text
            ):
                return self._of_number(float(text.replace(",", ".")), cell)
            elif (found := _DOTTED_CLOCK.search(text)) and found.start(2) > 5:
                text = _DOTTED_CLOCK.sub(r"\1\2:\3:\4", text)
        if not (clock := _CLOCK.search(text)):
            return (self._index(text) if folded(text) not in _NONE else NO_DAY), math.nan, NO_ZONE
        hours, minutes = int(clock["h"]), int(clock["m"])
        seconds = float(re.sub("[,:]", ".", clock["s"])) if clock["s"] else 0.0
        if half := clock["half"] or clock["before"]:
            hours = hours % 12 + _AFTERNOON[half.lower()] if hours <= 12 else hours
        if minutes > 59 or seconds >= 61 or hours * 60 + minutes > 24 * 60:
            raise CellError(f"{shown(cell)} has an impossible time of day.")
        zone: float | str = (clock["zone"] or clock["word"] or "").upper()
        if clock["sign"]:
            offset = int(clock["sign"] + "1") * (
                3600 * int(clock["oh"]) + 60 * int(clock["om"] or 0)
            )
            if abs(offset) > 14 * 3600 or not (clock.start() or clock["s"]):  # as 06:00-07
                raise CellError(f"{shown(cell)} is not a date or a time.")
            zone = float(offset)
        written = text[: clock.start()].rstrip(" T,_-") + (clock["year"] or "")
        day = self._index(written) if written else NO_DAY
        if written and day == NO_DAY and not re.search("1899|1900", written):
            return NOTHING
        seconds += 3600 * hours + 60 * minutes
        return day, seconds, NO_ZONE if zone in _NO_ZONES else self._zone(zone)

    def _zone(self, zone: float | str) -> int:
        if zone not in self._zone_indices:
            self._zone_indices[zone] = len(self.zones)
            self.zones.append(zone)
        return self._zone_indices[zone]

    def _index(self, text: str) -> int:
        if (index := self._indices.get(text)) is not None:
            return index
        if not (meanings := _meanings(text)):
            if _NEVER.search(text) and len(re.findall(r"\d+", text)) == 3:
                return NO_DAY
            raise CellError(f"{shown(text)} is not a date or a time.")
        if len(self._texts) >= _MOST_DAYS:
            raise CellError(f"the log has more than {_MOST_DAYS:,} different dates.")
        self._indices[text] = len(self._texts)
        self._texts.append(text)
        self._meanings.append(meanings)
        return self._indices[text]


def is_missing(cell: Any) -> bool:
    """Whether a cell is None, NaN, or pandas' NaT or NA."""
    return cell is None or type(cell).__name__ in ("NaTType", "NAType") or cell != cell


def day_of(days: float) -> date:
    return date.fromordinal(_EPOCH + int(days))


def day_number(day: date) -> int:
    """The days since 1970."""
    return day.toordinal() - _EPOCH


def _seconds(cell: datetime | time) -> float:
    return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6


def _meanings(text: str) -> dict[str, int]:
    parts = re.findall(r"\d+", text)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    words = re.findall(r"[^\W\d]+", folded(text))
    orders: dict[str, list[Any]] = {}
    if len(parts) == 2 and (months := [month for word in words if (month := _month(word))]):
        day, year = parts[::-1] if len(parts[0]) == 4 else parts
        orders = {"": [year, months[-1], day]}  # the last, since "mar" may also be a Tuesday
    elif len(parts) == 3 and len(words) < 5:
        if len(parts[0]) == 4:
            orders = {"": parts}
        else:
            orders = {"dmy": parts[::-1], "mdy": [parts[2], *parts[:2]], "ymd": parts}
    found = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError, OverflowError):
            full = int(year)
            if len(year) == 2:
                full += 2000 if full < 71 else 1900
            if full in _YEARS and not _NEVER.match(year):
                found[order] = day_number(date(full, int(month), int(day)))
    return found


def _month(word: str) -> int | None:
    found = {number for name, number in _MONTHS.items() if len(word) > 2 and name.startswith(word)}
    return found.pop() if len(found) == 1 else None
