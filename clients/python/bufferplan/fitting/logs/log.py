"""A log in memory: an array for each column, and what became of each row."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.zones import Zone

MOST_CAUSES = 1_000  # beyond this many, only the number of an unreadable row is kept
_ENOUGH = 12  # rows, for their gaps to show anything
_NIGHT = 4 * 3600  # a longer gap between rows may be time off


class Fate(IntEnum):
    """What became of a row. Each starts as a STOP, until a step of the cleaning sets it aside."""

    STOP = 0
    JOINED = 1
    MERGED = 2
    PLANNED = 3
    STARVED = 4
    BLOCKED = 5
    WAITING = 6
    RUNNING = 7
    OUTSIDE_HOURS = 8
    OUTSIDE_PERIOD = 9
    TOO_SHORT = 10
    IGNORED = 11
    NOT_DATA = 12
    UNREADABLE = 13
    UNLOGGED = 14
    WHOLE_LINE = 15  # a stop of all stations at once that was not planned


class Name(NamedTuple):
    station: str
    machine: str


class Label(NamedTuple):
    """A row's texts about why the machine stopped."""

    reason: str
    state: str
    category: str
    flag: str  # what the columns that mark rows say: "Planned", "Unplanned", "Running" or ""


@dataclass
class Log:
    source: str
    numbers: Array  # the row numbers, as a spreadsheet shows them
    fates: Array
    #: Each row's index in `names`, and in `labels`.
    name: Array
    label: Array
    names: list[Name]
    labels: list[Label]
    #: Its columns' headers, by their role.
    titles: dict[str, str]
    #: Why rows cannot be read, by their index.
    causes: dict[int, str]
    #: If not, it has dates and durations, and a row starts at midnight until it is placed.
    has_times_of_day: bool
    #: Instants, in seconds. NaN for a stop that began before the log did, or outlasted it.
    start: Array = field(default_factory=lambda: np.empty(0))
    end: Array = field(default_factory=lambda: np.empty(0))
    zone: Zone = field(default_factory=Zone)
    date_order: str = ""  # if its dates depend on one
    #: If it was put together from several sheets: the count of rows before each, and its source.
    parts: list[tuple[int, str]] = field(default_factory=list)

    @property
    def is_states(self) -> bool:
        """Whether it has a row for each change of state, and so no ends or durations."""
        return not {"end", "duration"} & set(self.titles)

    @cached_property
    def successive(self) -> tuple[Array, Array]:
        """Pairs of rows: each row, and the next to start under the same name."""
        rows = self.remaining
        rows = rows[np.lexsort((self.start[rows], self.name[rows]))]
        is_pair = np.diff(self.name[rows]) == 0
        return rows[:-1][is_pair], rows[1:][is_pair]

    @cached_property
    def fills_time(self) -> bool:
        """Whether a machine's rows follow one another without gaps, so not all can be stops."""
        if self.is_states or not self.has_times_of_day:
            return self.is_states
        before, after = self.successive
        gaps = np.nan_to_num(self.start[after] - self.end[before])
        lengths = np.nan_to_num(self.end[before] - self.start[before])
        if len(gaps) < _ENOUGH or (np.abs(gaps) <= 1 + 0.02 * lengths).mean() < 0.7:
            return False
        return bool(gaps[(gaps > 0) & (gaps < _NIGHT)].sum() < 0.1 * lengths.sum())

    def lengths(self) -> Array:
        """Each row's length. A state lasts until the next row of its name. Unknown ones are 0."""
        ends = self.end.copy()
        if self.is_states:
            before, after = self.successive
            ends[before] = self.start[after]
        return np.asarray(np.nan_to_num(ends - self.start))

    @property
    def remaining(self) -> Array:
        """The indexes of the rows that no step has set aside yet."""
        return np.flatnonzero(self.fates == Fate.STOP)

    def origin(self, row: int) -> tuple[str, int]:
        """A row's file and sheet, and its number there."""
        number = int(self.numbers[row])
        before, source = max((p for p in self.parts if p[0] < number), default=(0, self.source))
        return source, number - before

    def place(self, row: int) -> str:
        source, number = self.origin(row)
        return f"{source}, row {number}"

    def rename(self, rows: Array, names: Array | int) -> None:
        self.name[rows] = names
        vars(self).pop("successive", None)

    def reject(self, rows: Array, cause: str | Callable[[int], str]) -> None:
        """Mark rows as unreadable, unless already set aside. `rows` is a mask or indexes."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        rows = rows[self.fates[rows] == Fate.STOP]
        self.fates[rows] = Fate.UNREADABLE
        for row in rows[:MOST_CAUSES].tolist():
            self.causes[row] = cause if isinstance(cause, str) else cause(row)
