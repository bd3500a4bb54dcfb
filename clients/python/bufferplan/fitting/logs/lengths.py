"""Settles the unit of a log's durations, and checks them against its starts and ends."""

from dataclasses import replace

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.columns import LogColumn
from bufferplan.fitting.logs.durations import Durations, column_with
from bufferplan.fitting.logs.layout import Layout
from bufferplan.fitting.logs.log import Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.logs.sources import Sheet
from bufferplan.fitting.logs.timestamps import DAY
from bufferplan.fitting.summary import duration
from bufferplan.formatting import counted
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.values.numbers import CellError

#: Each unit's seconds and name. The first is the likeliest.
_UNITS = {"min": (60.0, "minutes"), "s": (1.0, "seconds"), "h": (3600.0, "hours")}
_UNITS |= {"ms": (0.001, "milliseconds")}
_CLOCKS = {"h:mm": (60.0, "hours and minutes"), "mm:ss": (1.0, "minutes and seconds")}
_MOST_OVERLAP = 0.3  # the share of stops that may last into their machine's next
_LEAST_LOST = 0.003  # no plant that keeps a log loses a smaller share of its time
_ENOUGH = 20


class Lengths:
    """The column of durations. Its `reader` is None if the log has none that can be used."""

    def __init__(
        self, layout: Layout, sheet: Sheet, decimal: str | None, remarks: LogRemarks
    ) -> None:
        self.reader: Durations | None = None
        self._remarks, self._is_bare = remarks, False
        if not (column := layout.found.get("duration")):
            return
        self._column, self._place = column, f"{sheet.source}, {column.title}"
        self._time = layout.found.get("start") if "end" not in layout.found else None
        self._id = doubt_id("unit", column.title)
        is_clock = sum(":" in str(cell) for cell in column.sample) > len(column.sample) / 2
        self._units = _CLOCKS if is_clock else _UNITS
        unit, self._is_settled = column.heading.unit, column.is_stated or "unit" in layout.found
        if answer := remarks.given(self._id, self._units):
            unit, self._is_settled = column_with([answer]), True
            layout.found["duration"] = replace(column, heading=column.heading._replace(unit=unit))
            layout.found.pop("unit", None)
        #: The seconds for which a plain number now stands.
        self._seconds = float(unit.seconds or 1)
        plain = column_with(["mm:ss" if is_clock else "s"])
        first, second = (
            Durations(each, column.sample, decimal, sheet.separator != ";")
            for each in (plain if "unit" in layout.found else unit, plain)
        )
        if not (problem := _problem(first, column)):
            self.reader = first
            self._is_settled |= is_clock or not unit.seconds
        elif {"start", "end"} <= set(layout.found):
            del layout.found["duration"]
        elif other := _problem(second, column):
            raise InvalidInput((self._place, other))
        else:
            self.reader, self._is_bare, self._cause, self._seconds = second, True, problem, 1.0

    def apply(self, log: Log, durations: Array) -> None:
        """Give rows the start or the end that they lack."""
        if self.reader and {"start", "end"} <= set(log.titles):
            self._compare(log, durations)
        elif self.reader and (self._is_bare or not self._is_settled):
            self._check_unit(log, durations)
        if self.reader and self._time and self._time.heading.role != "start":
            self._check_start(log, durations, self._time.title)
        log.end = np.where(np.isnan(log.end), log.start + durations, log.end)
        log.start = np.where(np.isnan(log.start), log.end - durations, log.start)

    def _check_start(self, log: Log, durations: Array, title: str) -> None:
        """A row's only time may be its end, if that keeps a machine's stops from overlapping."""
        as_start, as_end = (_overlaps(log, durations, each).sum() for each in (True, False))
        if as_start >= max(3, 0.005 * len(log.remaining)) and not as_end:
            self._remarks.ask(
                doubt_id("column", title),
                f"{log.source}, {title}",
                f"Is {title!r} when each stop began, or when it ended?",
                {"start": "it is when the stop began", "end": "it is when the stop ended"},
                effect=f"As the start, it makes {as_start:,} stops overlap. As the end, none do.",
            )

    def _check_unit(self, log: Log, durations: Array) -> None:
        rows, title = log.remaining, self._column.title
        times = np.fmin(log.start, log.end)[rows]
        span = (np.nanmax(times) - np.nanmin(times) if len(rows) else 0) + DAY
        share = np.nansum(durations[rows]) / (span * max(len(np.unique(log.name[rows])), 1))
        scales = {word: size / self._seconds for word, (size, _) in self._units.items()}
        possible = [w for w, scale in scales.items() if _is_possible(log, durations * scale)]
        likely = [word for word in possible if share * scales[word] >= _LEAST_LOST]
        words = likely or possible[::-1] or list(scales)
        own = [word for word, scale in scales.items() if scale == 1]
        if not self._is_bare:
            if len(rows) < _ENOUGH or not own or own[0] in likely or not likely:
                return
            words = own + likely
        choices = {word: f"it is in {self._units[word][1]}" for word in words}
        cell = f"{self._column.sample[0]!s:.20}"
        if self._is_bare:
            question = f"Is {title!r} how long each stop lasted, and in which unit is its {cell}?"
            cause = f'{self._cause} Give its unit, as --column "{title}=duration [{words[0]}]".'
            self._remarks.require(self._id, self._place, question, choices, cause)
        else:
            question = (
                f"In the unit that its header names, the rows would fill {share:.2%} of the time. "
                f"In which unit is the {cell} under {title!r}?"
            )
            effect = f"In {self._units[likely[0]][1]}, they fill {share * scales[likely[0]]:.1%}."
            self._remarks.ask(self._id, self._place, question, choices, effect=effect)

    def _compare(self, log: Log, durations: Array) -> None:
        rows = log.remaining[np.isfinite((log.end - log.start + durations)[log.remaining])]
        elapsed, stated = (log.end - log.start)[rows], durations[rows]
        is_off = np.abs(elapsed - stated) > 61 + 0.05 * stated
        if not is_off.any():
            return
        off, count = rows[is_off], counted(int(is_off.sum()), "row")
        warning = (
            f"the duration is not the time from start to end, in {count} like this one. The start "
            "and the end were used."
        )
        matters = np.abs(elapsed - stated)[is_off].sum() > 0.02 * elapsed.sum()
        if not (matters and _is_possible(log, durations)):
            self._remarks.warn(log.place(off[0]), warning)
            return
        choice = self._remarks.ask(
            doubt_id("duration", self._column.title),
            log.place(off[0]),
            f"In {count} like this one, {self._column.title!r} is not the time from start to end. "
            "Which is right?",
            {"times": "the start and the end are used", "duration": "the duration is used"},
            effect=f"By their durations, the rows last {duration(stated.sum())} in all, instead of "
            f"{duration(max(elapsed.sum(), 0))}.",
            warning=warning,
        )
        if choice == "duration":
            off = rows[np.abs(elapsed - stated) > 61]
            log.end[off] = log.start[off] + durations[off]


def _problem(reader: Durations, column: LogColumn) -> str | None:
    """Why most of the first cells cannot be read, if that is so."""
    problems = []
    for cell in column.sample:
        try:
            reader.read(cell)
        except CellError as error:
            problems.append(str(error))
    return problems[0] if 2 * len(problems) > len(column.sample) else None


def _is_possible(log: Log, durations: Array) -> bool:
    """Whether stops of these lengths would mostly be over before their machine's next."""
    rows = log.remaining
    if not log.has_times_of_day:
        days = np.unique(np.c_[log.name[rows], log.start[rows]], axis=0)
        return bool(np.nansum(durations[rows]) <= 1.5 * DAY * len(days))
    overlaps = _overlaps(log, durations, "start" in log.titles)
    return bool(overlaps.sum() <= _MOST_OVERLAP * len(overlaps))


def _overlaps(log: Log, durations: Array, from_start: bool) -> Array:
    """For each two successive rows of a machine, whether they overlap."""
    times, rows = np.where(np.isnan(log.start), log.end, log.start), log.remaining
    rows = rows[np.lexsort((times[rows], log.name[rows]))]
    gaps = np.diff(times[rows])
    lengths = durations[rows[:-1] if from_start else rows[1:]]
    return np.asarray((lengths > gaps + 61)[(np.diff(log.name[rows]) == 0) & (gaps > 0)])
