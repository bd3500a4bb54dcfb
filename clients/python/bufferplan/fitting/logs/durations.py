"""Reads a cell as a duration."""

import re
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from bufferplan.fitting.logs.timestamps import DAY, is_missing
from bufferplan.linefiles.values.numbers import CellError, NumberReader, shown
from bufferplan.linefiles.values.times import read_time
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded

#: A line file's column whose times may be 0, so that its reader of times can be used here.
PLAIN = Column("changeover")
_ISO = re.compile(r"P(?:(\d+)D)?T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:(\d+(?:\.\d+)?)S)?")
_DAYS_FIRST = re.compile(r"(\d{1,5})(?: ?d(?:ays?)?,? ?|[.: ])(\d\d?:\d\d:\d\d(?:[.,]\d+)?)")
_WORKBOOK_ZERO = datetime(1899, 12, 31)


class Durations:
    def __init__(
        self, column: Column, sample: Iterable[Any], decimal: str | None, points_are_usual: bool
    ) -> None:
        self._column, self._numbers = column, NumberReader(sample, decimal, points_are_usual)
        self._known = lru_cache(2**16, typed=True)(self._seconds)

    def read(self, cell: Any) -> float | None:
        """The cell's duration in seconds, or None if it is empty. Raises CellError."""
        if is_missing(cell):
            return None
        try:
            return self._known(cell)
        except (TypeError, ValueError):
            raise CellError(f"{shown(cell)} is not a length of time.") from None

    def _seconds(self, cell: Any) -> float | None:
        if isinstance(cell, time):
            cell = datetime.combine(_WORKBOOK_ZERO, cell)
        if isinstance(cell, datetime) and cell.year <= 1900:
            # Excel counts a 29 February 1900, which did not exist.
            cell -= _WORKBOOK_ZERO - timedelta(1 if cell >= datetime(1900, 3, 1) else 0)
        if isinstance(cell, timedelta):
            cell = timedelta(seconds=cell.total_seconds())
        if isinstance(cell, str):
            if folded(cell) in ("", "null", "nan", "nat", "none", "n/a"):
                return None
            if found := _ISO.fullmatch(cell.strip()):
                days, hours, minutes, seconds = map(float, found.groups("0"))
                return days * DAY + hours * 3600 + minutes * 60 + seconds
            if found := _DAYS_FIRST.fullmatch(cell.strip()):
                return int(found[1]) * DAY + (self._seconds(found[2]) or 0)
        amount = read_time(cell, self._column, self._numbers)
        if amount.unit is None and amount.value:
            raise CellError(f"{shown(cell)} has no unit.")
        if amount.value > 3_660 * DAY:
            raise CellError(f"{shown(cell)} is longer than ten years.")
        return float(amount.value)


def seconds_in(text: str) -> float | None:
    """The seconds in a text such as "30 s" or "2min". Raises CellError."""
    return Durations(PLAIN, [text], None, True).read(text)


def column_with(units: Iterable[str]) -> Column:
    """A column whose unit is the first of these folded texts that is a unit of time."""
    return next((found for each in units if (found := PLAIN.with_unit(each)).unit), PLAIN)
