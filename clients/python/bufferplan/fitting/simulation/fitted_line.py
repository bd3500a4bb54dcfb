"""The planner's line with the fitted failure modes.

An MTBF is operating time over failures, and operating time follows from the parts made. So the line
is built for a given count of parts made in the log's period.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Protocol

from bufferplan.errors import InvalidInput
from bufferplan.fitting.cleaning import CleanedLog
from bufferplan.fitting.cleaning.stations import Owner
from bufferplan.fitting.estimation.modes import Mode
from bufferplan.fitting.simulation.editing import with_failures, without_failures
from bufferplan.line import Distribution, FailureMode, Line
from bufferplan.results import Evaluation, Plan
from bufferplan.rpc.encode import line_message
from bufferplan.summaries.routing import shares_parts
from bufferplan_theory.admission import line_violations
from bufferplan_theory.facts import LineFacts

_SECONDS = {"second": 1.0, "minute": 60.0, "hour": 3600.0}
_NEGLIGIBLE_PLANNED = 5e-4  # a station's own planned stops, as a share of its time
_MOST_DOWN = 0.9  # the most of its working time that a station can plausibly be down
_NAMED_REASONS = 3
_OVERRUN = 1.03  # cycle times are means, and a count of parts is rounded


class Services(Protocol):
    """What a fit asks of a client."""

    @property
    def evaluate_batch(self) -> Callable[..., list[Evaluation]]: ...

    @property
    def optimize(self) -> Callable[..., Plan]: ...

    def delete(self, name: str) -> None: ...


def check_line(line: Line) -> None:
    if problems := line_violations(line_message(line)):
        raise InvalidInput(*problems)
    if line.time_unit is None:
        cause = "its times have no unit, and a log's do. Give one, as in cycle_time [s]."
        raise InvalidInput(("line", cause))


class FittedLine:
    """Times are in seconds. Each list has an entry for each of the `owners`."""

    def __init__(self, line: Line, cleaned: CleanedLog, modes: Sequence[Mode]) -> None:
        self._source, self.owners = cleaned.log.source, cleaned.owners
        self.modes, self.unit = modes, _SECONDS[line.time_unit or "second"]
        self._bare = without_failures(line, {self.owners[mode.sample.owner] for mode in modes})
        self.facts = LineFacts.of(line_message(self._bare))
        #: The processing time for one good finished part of the line.
        self.work = self.work_in(self.facts)
        #: Whether that depends on how lanes or unlike machines share the parts. See sharing.py.
        self.is_shared = shares_parts(self.facts)
        self.down = [0.0] * len(self.work)
        for mode in modes:
            self.down[mode.sample.owner] += (
                mode.count * (mode.repair.mean or 0) / mode.sample.logged_share
            )
        self._planned = [(0, 0.0)] * len(self.work)
        for machine in cleaned.machines:
            count, total = self._planned[machine.owner]
            self._planned[machine.owner] = count + machine.planned[0], total + machine.planned[1]
        self.working = [
            owner.facts(self.facts).machines * spans.total - planned
            for owner, spans, (_, planned) in zip(
                self.owners, cleaned.calendar.owners, self._planned, strict=True
            )
        ]
        closed = min(
            sum(end - begin for begin, end in kind.closed) / (kind.period or 1)
            for kind in self.owners[self.bottleneck].facts(self.facts).kinds
        )
        #: The calendar hours in which the line's own schedule gives as much working time as the log
        #: had.
        self.hours = cleaned.calendar.owners[self.bottleneck].total / (1 - closed) / 3600

    def work_in(self, facts: LineFacts) -> list[float]:
        """`work` in a version of the line, if parts are shared in proportion to capacity."""
        found = []
        for owner in self.owners:
            station, own = facts.stations[owner.station], owner.facts(facts)
            share = (own.machines / own.service_time) / (station.machines / station.service_time)
            found.append(share * own.work * self.unit / facts.yields[owner.station])
        return found

    def capacity(self, owner: int) -> float:
        """The good parts that it would have allowed in the period, had it never waited."""
        return (self.working[owner] - self.down[owner]) / self.work[owner]

    @property
    def bottleneck(self) -> int:
        """The owner that would have allowed the fewest parts."""
        return min(range(len(self.work)), key=self.capacity)

    @property
    def most_down(self) -> int:
        """The owner that was down for the largest share of its working time."""
        return max(range(len(self.down)), key=lambda n: self.down[n] / max(self.working[n], 1))

    def check_downtime(self) -> None:
        """Refuse a log whose failures fill a station's time, since some cannot be failures."""
        for owner, (down, working) in enumerate(zip(self.down, self.working, strict=True)):
            if down >= _MOST_DOWN * working:
                name = self.owners[owner].name
                raise self.too_much_downtime(f"{name} is almost never up.", owner)

    def too_much_downtime(self, finding: str, owner: int) -> InvalidInput:
        """The error, with the reasons that take up most of this owner's time."""
        samples = [mode.sample for mode in self.modes if mode.sample.owner == owner]
        samples.sort(key=lambda sample: -sample.lost)
        name, working = self.owners[owner].name, self.working[owner]
        if not samples or working <= 0:
            cause = f"{name} has no working time in the period. Check its hours and planned stops."
            return InvalidInput((self._source, cause))
        shares = ", ".join(
            f"{sample.name!r} {sample.lost / working:.0%}" for sample in samples[:_NAMED_REASONS]
        )
        cause = (
            f"{finding} Rows that were taken as failures fill "
            f"{sum(sample.lost for sample in samples) / working:.0%} of {name}'s working time "
            f"({shares}). If the log covers more time than its rows show, give --since and --until."
        )
        if len({reason for mode in self.modes for reason in mode.sample.reasons}) > 1:
            cause += (
                " If a reason is not a failure, say what it is, as in "
                f'--reason "{samples[0].reasons[0]}=running" (or planned, or waiting).'
            )
        return InvalidInput((self._source, cause))

    def check_produced(self, produced: float) -> None:
        name, most = self.owners[self.bottleneck].name, max(self.capacity(self.bottleneck), 0)
        if produced > _OVERRUN * most:
            could = (
                "could make"
                if self.facts.network.is_tree and not self.is_shared
                else "could let the line make"
            )
            raise InvalidInput(
                (
                    "produced",
                    f"{name} {could} at most {most:,.0f} parts in the time that it was "
                    f"up, not {produced:,.0f}. Check its cycle time, the hours, and that the "
                    "count is of the log's period.",
                )
            )
        if problems := line_violations(line_message(self.line(produced))):
            cause = (
                f"with only {produced:,.0f} parts for all of the log's stops, the fitted line "
                "cannot be simulated. Check that the count is of the log's whole period. "
                f"The fitted line is refused with: {problems[0].description}"
            )
            raise InvalidInput(("produced", cause))

    @property
    def has_own_planned_stops(self) -> bool:
        return any(map(self._planned_mode, range(len(self.work)), self.work))

    def line(self, produced: float, modes: Iterable[Mode] | None = None) -> Line:
        failures: dict[Owner, list[FailureMode]] = {}
        for mode in self.modes if modes is None else modes:
            operating = produced * self.work[owner := mode.sample.owner]
            failure = mode.failure(operating, self.unit)
            if self.unit == 1:
                failure = replace(failure, mtbf=_rounded(failure.mtbf), mttr=_rounded(failure.mttr))
            failures.setdefault(self.owners[owner], []).append(failure)
        return with_failures(self._bare, failures)

    def with_planned_stops(self, produced: float) -> Line:
        """The line, plus the planned stops that single stations had within working hours."""
        modes = (self._planned_mode(n, produced * work) for n, work in enumerate(self.work))
        return with_failures(self.line(produced), dict(zip(self.owners, modes, strict=True)))

    def _planned_mode(self, owner: int, operating: float) -> list[FailureMode]:
        count, total = self._planned[owner]
        if total <= _NEGLIGIBLE_PLANNED * self.working[owner]:
            return []
        up, length = (Distribution(each / count / self.unit, cv=0.3) for each in (operating, total))
        return [FailureMode("(planned stops)", up, length)]


def _rounded(time: float | Distribution) -> Distribution:
    """With a mean of five digits in minutes, which a file can then state exactly."""
    time = time if isinstance(time, Distribution) else Distribution(time)
    return replace(time, mean=float(Fraction(f"{(time.mean or 0) / 60:.5g}") * 60))
