"""Streams through a log's rows once, and keeps each as a few numbers."""

import math
from array import array
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.durations import Durations
from bufferplan.fitting.logs.layout import Layout
from bufferplan.fitting.logs.log import MOST_CAUSES, Fate, Label, Log, Name
from bufferplan.fitting.logs.sources import Rows, Sheet, check_rows
from bufferplan.fitting.logs.timestamps import NO_DAY, NOTHING, Dates, Timestamp, is_missing
from bufferplan.linefiles.values.numbers import CellError
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.names import is_totals

MAX_TEXTS = 50_000  # different names, and different reasons
_NO_TIMES = (*NOTHING, *NOTHING, math.nan)


class TimeColumn(NamedTuple):
    """A column of timestamps, as arrays."""

    day: Array
    seconds: Array
    zone: Array


class RawTimes(NamedTuple):
    """The rows' times as written, before the order of dates and the time zones are resolved."""

    dates: Dates
    start: TimeColumn
    end: TimeColumn
    duration: Array


class _Texts:
    """Gives an index to each distinct combination of texts in some columns."""

    def __init__(self, layout: Layout, roles: Sequence[str], source: str) -> None:
        self._columns = [layout.found.get(role) for role in roles]
        self._cells = itemgetter(-1, *(each.position if each else -1 for each in self._columns))
        self._by_cells: dict[Any, int] = {}
        self._source = source
        self.found: dict[tuple[str, ...], int] = {}

    def index(self, cells: Sequence[Any]) -> int:
        """The last of `cells` is None, and stands for each column that the log lacks."""
        key = self._cells(cells)
        try:
            return self._by_cells[key]
        except (KeyError, TypeError):
            texts = tuple(map(text_of, key[1:]))
        index = self.found.setdefault(texts, len(self.found))
        if index >= MAX_TEXTS:
            titles = " and ".join(repr(each.title) for each in self._columns if each)
            cause = f"more than the limit of {MAX_TEXTS:,} different texts in {titles}."
            raise InvalidInput((self._source, f'{cause} For free text, use --column "X=ignore".'))
        if all(cell is None or isinstance(cell, str | int) for cell in key):
            self._by_cells[key] = index
        return index


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if is_missing(cell) else " ".join(str(cell)[:1_000].split())


def gather(
    sheet: Sheet, rows: Rows, layout: Layout, durations: Durations | None, only: Mapping[int, str]
) -> tuple[Log, RawTimes]:
    """Read the rows. `only` maps a column's position to the folded text that a row must have."""
    dates, width, header = Dates(sheet.epoch), len(layout.columns), list(layout.header.cells)
    times_of = _times_reader(layout, dates, durations)
    names = _Texts(layout, ("station", "machine"), sheet.source)
    labels = _Texts(layout, ("reason", "state", "category"), sheet.source)
    whole, times, causes = array("i"), array("d"), dict[int, str]()
    padding, count = [None] * (width + 1), 0
    for number, given in rows:
        cells = [*given[:width], *padding[min(len(given), width) :]]
        fate, name, label, found = Fate.STOP, 0, 0, _NO_TIMES
        try:
            if only and any(folded(text_of(cells[at])) != text for at, text in only.items()):
                if not any(map(text_of, given)):
                    continue
                fate = Fate.IGNORED
            elif sheet.separator and len(given) > width and any(map(str.strip, given[width:])):
                raise CellError(f"has {len(given)} cells, and the header {width}.")
            else:
                found, name, label = times_of(cells), names.index(cells), labels.index(cells)
        except CellError as error:
            if not (texts := [text for cell in given if (text := text_of(cell))]):
                continue
            is_not_data = (
                list(given) == header or is_totals(texts[0]) or not "".join(texts).strip("-")
            )
            fate = Fate.NOT_DATA if is_not_data else Fate.UNREADABLE
            if not is_not_data and len(causes) < MOST_CAUSES:
                causes[count] = str(error)
        whole.extend((number, fate, name, label))
        times.extend(found)
        check_rows(count := count + 1, sheet.source)
    numbers, fates, name_of, label_of = np.frombuffer(whole, np.intc).reshape(-1, 4).T
    log = Log(
        sheet.source,
        numbers.copy(),
        fates.astype(np.int8),
        name_of.copy(),
        label_of.copy(),
        [Name(*each) for each in names.found],
        [Label(*each) for each in labels.found],
        {role: column.title for role, column in layout.found.items()},
        causes,
    )
    table = np.frombuffer(times).reshape(-1, len(_NO_TIMES)).T
    start, end = (
        TimeColumn(table[at].astype(np.intc), table[at + 1], table[at + 2].astype(np.intc))
        for at in (0, 3)
    )
    return log, RawTimes(dates, start, end, table[6])


def _times_reader(
    layout: Layout, dates: Dates, durations: Durations | None
) -> Callable[[Sequence[Any]], tuple[Any, ...]]:
    found = layout.found

    def timestamp(cells: Sequence[Any], role: str, date_role: str) -> Timestamp:
        column = found[role]
        try:
            day, seconds, zone = dates.read(cells[column.position])
            if seconds != seconds and day != NO_DAY:
                if column.content != "full":
                    raise CellError("has no time of day.")
                seconds = 0.0  # some exports leave out the time at midnight
            if day == NO_DAY and seconds == seconds and date_role in found:
                column = found[date_role]
                day = dates.read(cells[column.position])[0]
            if day == NO_DAY and seconds == seconds and role == "start":
                raise CellError("has no date.")
        except CellError as error:
            raise CellError(f"{column.title}: {error}") from None
        return day, seconds, zone

    def times(cells: Sequence[Any]) -> tuple[Any, ...]:
        start = timestamp(cells, "start", "date") if "start" in found else NOTHING
        end = timestamp(cells, "end", "end_date") if "end" in found else NOTHING
        length = None
        if durations:
            try:
                length = durations.read(cells[found["duration"].position])
            except CellError as error:
                if end[1] != end[1] or start[0] == NO_DAY:  # or else it is not needed
                    raise CellError(f"{found['duration'].title}: {error}") from None
        if start[0] == NO_DAY and end[0] == NO_DAY:
            raise CellError(f"{found.get('start', found.get('end')).title}: missing.")  # type: ignore[union-attr]
        return *start, *end, math.nan if length is None else length

    return times
