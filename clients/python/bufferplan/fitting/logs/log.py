"""A log in memory: an array for each column, and what became of each row."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.zones import Zone
from bufferplan.linefiles.remarks import Remarks

MOST_CAUSES = 1_000  # beyond this many, only the number of an unreadable row is kept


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


@dataclass
class LogRemarks(Remarks):
    #: Which column was taken for what, in one line. It is known even if the log is then refused.
    reading: str = ""


class Name(NamedTuple):
    station: str
    machine: str


class Label(NamedTuple):
    """A row's texts about why the machine stopped."""

    reason: str
    state: str
    category: str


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
    #: Instants, in seconds. NaN for a stop that began before the log did, or outlasted it.
    start: Array = field(default_factory=lambda: np.empty(0))
    end: Array = field(default_factory=lambda: np.empty(0))
    zone: Zone = field(default_factory=Zone)

    @property
    def is_states(self) -> bool:
        """Whether it has a row for each change of state, and so no ends or durations."""
        return not {"end", "duration"} & set(self.titles)

    @property
    def remaining(self) -> Array:
        """The indexes of the rows that no step has set aside yet."""
        return np.flatnonzero(self.fates == Fate.STOP)

    def place(self, row: int) -> str:
        return f"{self.source}, row {self.numbers[row]}"

    def reject(self, rows: Array, cause: str | Callable[[int], str]) -> None:
        """Mark rows as unreadable, unless already set aside. `rows` is a mask or indexes."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        rows = rows[self.fates[rows] == Fate.STOP]
        self.fates[rows] = Fate.UNREADABLE
        for row in rows[:MOST_CAUSES].tolist():
            self.causes[row] = cause if isinstance(cause, str) else cause(row)
