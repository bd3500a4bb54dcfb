"""What a fit finds. Times are in seconds, except in its `line`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput
from bufferplan.line import Distribution, Line
from bufferplan.results import Allocation, Estimate, RunSettings


@dataclass(frozen=True)
class Range:
    """An estimate, and the ends of its 95% interval, which need not lie evenly about it."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class FittedMode:
    """The stops of one reason at one station, or of its rare reasons together."""

    name: str
    reasons: tuple[str, ...]
    stops: int
    unseen_stops: int | None  # too short to be logged; None where that could not be estimated
    down: float
    mtbf: Range  # on the operating clock
    mttr: Range
    uptime: Distribution
    repair: Distribution = field(repr=False)
    #: For a chart: a length, the share of the logged stops that lasted longer, and the fit's.
    curve: tuple[tuple[float, float, float], ...] = field(repr=False)


@dataclass(frozen=True)
class LoggedStop:
    """One failure, with any rows that were joined to it or merged into it."""

    length: float  # within the period's working time
    start: datetime | date  # by the plant's clock; a date if the log has no times of day
    reason: str
    row: int  # the first of its rows, numbered as in a spreadsheet
    sheet: str | None = None  # if the log was put together from several


@dataclass(frozen=True)
class FittedStation:
    """One station in the log's period. Its times are summed over its machines.

    Unlike machines that the log names have one each instead, with a name such as "Turn (Old)".
    """

    name: str
    stops: int
    working: float
    operating: float
    down: float
    mtbf: Range | None  # of all its modes together; None if it never failed
    mttr: Range | None
    modes: tuple[FittedMode, ...]
    #: As observed: the share of `working` that it was not `down`. None without working time.
    availability: float | None = None
    #: Up to five, with the longest first.
    longest_stops: tuple[LoggedStop, ...] = ()


@dataclass(frozen=True)
class LoggedReason:
    """How a reason was taken, and what decided that: "words", "timing", "you" or "default"."""

    name: str
    kind: str
    basis: str
    rows: int


class LogReading(NamedTuple):
    """How a log was read, before anything is simulated. The fields are those of `Fit`."""

    reading: str
    reasons: tuple[LoggedReason, ...]
    doubts: tuple[Doubt, ...]


class RefusedLog(InvalidInput):
    """A log that cannot be fitted, with as much as was read of it. Either part may be empty."""

    reading: str = ""
    reasons: tuple[LoggedReason, ...] = ()


@dataclass(frozen=True)
class Trust:
    """How far to trust a fit: simulated against observed throughput, and the sampling error."""

    throughput: Estimate  # with today's buffers, and the simulation's interval alone
    #: The same with single stations' planned stops, if they had any in working hours.
    with_planned_stops: Estimate | None
    observed: float | None
    run: RunSettings
    resamples: int
    throughput_range: Range | None
    best_allocation: Allocation | None  # of today's slots
    gain: Range | None  # its gain over today's buffers, as a share

    @property
    def difference(self) -> float | None:
        """The simulated throughput, with planned stops, over the observed one, minus 1."""
        simulated = self.with_planned_stops or self.throughput
        return simulated.mean / self.observed - 1 if self.observed else None

    @property
    def gain_survives(self) -> bool | None:
        return self.gain.low > 0 if self.gain else None


class Ledger(NamedTuple):
    """Columns, with an entry for each row of the log."""

    numbers: Sequence[int]
    fates: Sequence[int]  # indices into the keys of `Fit.rows`
    reasons: Sequence[int]  # into `Fit.reasons`, or -1
    causes: Mapping[int, str]  # by number


@dataclass(frozen=True)
class Fit:
    """A log's failure modes, and the line that has them."""

    line: Line | None = field(repr=False)
    stations: tuple[FittedStation, ...]
    trust: Trust | None  # None without a line, or without its buffers
    produced: float | None
    operating_basis: str  # "produced", "simulation" or "log"
    source: str
    reading: str  # how the log was read
    since: datetime  # by the plant's clock
    until: datetime
    hours: str
    planned: float  # the whole line's planned stops within those hours, which are left out
    shortest: float | None  # the shortest stop that the logger keeps
    #: How many rows had each fate. They sum to the log's rows.
    rows: Mapping[str, int]
    #: How many stops were "trimmed" to working hours, "began_before" the period, or "went_on".
    adjusted: Mapping[str, int]
    reasons: tuple[LoggedReason, ...]
    warnings: tuple[str, ...]
    _ledger: Ledger = field(repr=False, compare=False)
    #: What the log left open. Those of the line's file are in `line.doubts`.
    doubts: tuple[Doubt, ...] = ()
    #: The warning that says the same as a doubt, where there is one.
    _warned: Mapping[Doubt, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def unreadable(self) -> dict[int, str]:
        """Why a row could not be read, by row number. Past 1,000 of a kind, the cause is empty."""
        numbers, fates, _, causes = self._ledger
        bad = list(self.rows).index("unreadable")
        rows = zip(numbers, fates, strict=True) if self.rows["unreadable"] else ()
        return {number: causes.get(number, "") for number, fate in rows if fate == bad}
