"""Streams through a log's rows once, and keeps each as a few numbers."""

import math
import re
from array import array
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs import reason_words
from bufferplan.fitting.logs.columns import text_of
from bufferplan.fitting.logs.durations import Durations, column_with
from bufferplan.fitting.logs.headers import FLAGS, LABELS
from bufferplan.fitting.logs.layout import Layout
from bufferplan.fitting.logs.log import MOST_CAUSES, Fate, Label, Log, Name
from bufferplan.fitting.logs.sources import Rows, Sheet, check_rows
from bufferplan.fitting.logs.timestamps import NO_DAY, NO_ZONE, NOTHING, Dates, Timestamp
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.values.numbers import CellError
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.names import is_totals

MAX_TEXTS = 50_000  # different names, and different reasons
_DITTO = re.compile(r"[- ]*(?:[\"“”„〃]+|''|,,|//|ditto|dito|dto\.?|idem|同上)[- ]*", re.IGNORECASE)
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

    def __init__(self, layout: Layout, roles: Sequence[str], source: str, *more: int) -> None:
        """`more` are the positions of further cells, which belong to no column."""
        self._columns = [layout.found.get(role) for role in roles]
        self._cells = itemgetter(*(c.position if c else -1 for c in self._columns), *more)
        self._by_cells: dict[Any, int] = {}
        self._source = source
        self.found: dict[tuple[str, ...], int] = {}

    def index(self, cells: Sequence[Any]) -> int:
        """The last of `cells` is None, and stands for each column that the log lacks."""
        key = self._cells(cells)
        try:
            return self._by_cells[key]
        except (KeyError, TypeError):
            texts = tuple(map(text_of, key))
        index = self.found.setdefault(texts, len(self.found))
        if index >= MAX_TEXTS:
            columns = [each for each in self._columns if each]
            titles = " and ".join(repr(each.title) for each in columns)
            widest = max(columns, key=lambda each: len(each.values)).title
            cause = f"more than the limit of {MAX_TEXTS:,} different texts in {titles}."
            raise InvalidInput((self._source, f'{cause} Give --column "{widest}=ignore".'))
        if all(cell is None or isinstance(cell, str | int) for cell in key):
            self._by_cells[key] = index
        return index


def gather(
    sheet: Sheet,
    rows: Rows,
    layout: Layout,
    durations: Durations | None,
    only: Mapping[int, Callable[[str], bool]],
    remarks: Remarks,
) -> tuple[Log, RawTimes]:
    """Read the rows. `only` maps a column's position to a test that a row's text must pass."""
    dates, width, header = Dates(sheet.epoch), len(layout.columns), list(layout.header.cells)
    times_of = _times_reader(layout, dates, durations)
    names = _Texts(layout, ("station", "machine"), sheet.source)
    labels = _Texts(layout, LABELS, sheet.source, -2)
    flag_of = _flag_reader(layout)
    carried, dittos = _carried(layout, remarks), _dittos(layout, sheet.source, remarks)
    whole, times, causes = array("i"), array("d"), dict[int, str]()
    padding, count = [None] * (width + 2), 0
    for number, given in rows:
        cells = [*given[:width], *padding[min(len(given), width) :]]
        fate, name, label, found = Fate.STOP, 0, 0, _NO_TIMES
        for at, above in dittos.items():
            if text := text_of(cells[at]):
                cells[at] = dittos[at] = above if _DITTO.fullmatch(text) else cells[at]
        if flag_of:
            cells[-2] = flag_of(cells)
        if carried and any(map(text_of, given)):
            for at, above in carried.items():
                cells[at] = carried[at] = cells[at] if text_of(cells[at]) else above
        try:
            if only and not all(passes(text_of(cells[at])) for at, passes in only.items()):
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
        has_times_of_day=bool({"start", "end"} & set(layout.found)),
    )
    table = np.frombuffer(times).reshape(-1, len(_NO_TIMES)).T
    start, end = (
        TimeColumn(table[at].astype(np.intc), table[at + 1], table[at + 2].astype(np.intc))
        for at in (0, 3)
    )
    return log, RawTimes(dates, start, end, table[6])


def _carried(layout: Layout, remarks: Remarks) -> dict[int, Any]:
    """The columns in which a blank cell means the same as the one above."""
    columns = [layout.found[role] for role in ("date", "station") if role in layout.found]
    columns = [each for each in columns if each.is_written_once and each.content != "unrelated"]
    remarks.how_read += [f"a blank {each.title[:40]!r} as the one above" for each in columns]
    return {each.position: None for each in columns}


def _dittos(layout: Layout, source: str, remarks: Remarks) -> dict[int, Any]:
    """The columns in which a ditto mark stands for the cell above."""
    marks = {
        column.position: mark
        for column in layout.found.values()
        for mark in filter(_DITTO.fullmatch, map(text_of, column.sample))
    }
    choices = {"above": "it repeats the cell above", "text": "it is read as it stands"}
    for at, mark in list(marks.items())[:1]:
        place = f"{source}, {layout.columns[at].title}"
        question = f"Some cells have only {mark}. Is that a ditto mark?"
        effect = "If the rows were sorted after it was written, it repeats the wrong cell."
        if any(layout.columns[each].content != "text" for each in marks):
            del choices["text"]  # no date or length could be read from it
        if remarks.ask("ditto", place, question, choices, effect=effect) == "text":
            return {}
    return dict.fromkeys(marks)


def _flag_reader(layout: Layout) -> Callable[[Sequence[Any]], str] | None:
    """What the columns that mark rows say of a row, as a `Label.flag`."""
    columns = {role: layout.found[role] for role in FLAGS if role in layout.found}
    # A blank cell is a no only in a column that has no other way to say so.
    blank_is_no = {r for r, c in columns.items() if reason_words.NO.isdisjoint(c.values)}

    @lru_cache(4096)
    def flag(*texts: str) -> str:
        marks = {
            role: _is_marked(folded(text))
            for role, text in zip(columns, texts, strict=True)
            if text or (role in blank_is_no and role != "planned")
        }
        if marks.get("unplanned"):
            return "Unplanned"
        if marks.get("planned"):
            return "Planned"
        if marks.get("stopped") is False:
            return "Running"
        if "planned" in marks:
            return "Unplanned"
        return "Planned" if "unplanned" in marks and "planned" not in columns else ""

    positions = [each.position for each in columns.values()]
    return (lambda cells: flag(*(text_of(cells[at]) for at in positions))) if columns else None


def _is_marked(text: str) -> bool:
    return bool(text) and text not in reason_words.NO and not re.fullmatch("[0: ]+", text)


def _times_reader(
    layout: Layout, dates: Dates, durations: Durations | None
) -> Callable[[Sequence[Any]], tuple[Any, ...]]:
    found = layout.found

    def timestamp(cells: Sequence[Any], role: str, date_role: str) -> Timestamp:
        column = found[role]
        try:
            cell = cells[column.position]
            day, seconds, zone = dates.read(column.readable(cell) if column.clock_digits else cell)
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

    def midnight(cells: Sequence[Any]) -> Timestamp:
        try:
            return dates.read(cells[found["date"].position])[0], 0.0, NO_ZONE
        except CellError as error:
            raise CellError(f"{found['date'].title}: {error}") from None

    first = found.get("start") or found.get("end") or found["date"]
    is_date_alone = first is found.get("date")
    summed = [found["duration"].position] if durations else []
    split = [found[role].position for role in ("planned", "unplanned") if role in found]
    if set(summed) & set(split):  # each row has its minutes in one of the two
        summed = split
    summed += [each.position for role, each in found.items() if role.startswith("added")]

    def duration(cells: Sequence[Any], reader: Durations) -> float | None:
        length = reader.read(cells[summed[0]])
        for position in summed[1:]:
            if (other := reader.read(cells[position])) is not None:
                length = (length or 0) + other
        if length and "unit" in found:
            length *= _seconds_in(text_of(cells[found["unit"].position]))
        return length

    def times(cells: Sequence[Any]) -> tuple[Any, ...]:
        start = timestamp(cells, "start", "date") if "start" in found else NOTHING
        if is_date_alone:
            start = midnight(cells)
        end = timestamp(cells, "end", "end_date") if "end" in found else NOTHING
        length = None
        if durations:
            try:
                length = duration(cells, durations)
            except CellError as error:
                if end[1] != end[1] or start[0] == NO_DAY:  # or else it is not needed
                    raise CellError(f"{found['duration'].title}: {error}") from None
        if start[0] == NO_DAY and end[0] == NO_DAY:
            raise CellError(f"{first.title}: missing.")
        if is_date_alone and length is None:
            raise CellError(f"{found['duration'].title}: missing.")
        return *start, *end, math.nan if length is None else length

    return times


@lru_cache(64)
def _seconds_in(unit: str) -> float:
    if not (seconds := column_with([folded(unit)]).seconds):
        raise CellError(f"{unit[:20]!r} is not a unit of time. Use s, min or h.")
    return float(seconds)
