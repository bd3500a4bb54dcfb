"""The planner's line with the fitted failure modes.

An MTBF is operating time over failures, and operating time follows from the parts made. So the line
is built for a given count of parts made in the log's period.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from bufferplan.errors import InvalidInput
from bufferplan.fitting.cleaning import CleanedLog
from bufferplan.fitting.estimation.modes import Mode
from bufferplan.line import Distribution, FailureMode, Line
from bufferplan.results import Evaluation, Plan
from bufferplan.rpc.encode import line_message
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
    """Times are in seconds."""

    def __init__(self, line: Line, cleaned: CleanedLog, modes: Sequence[Mode]) -> None:
        self._source = cleaned.log.source
        self.modes, self.unit = modes, _SECONDS[line.time_unit or "second"]
        failing = {mode.sample.station for mode in modes}
        self._bare = replace(
            line,
            stations=[
                replace(each, mtbf=None, mttr=None, failure_clock="operating", failures=())
                if index in failing
                else each
                for index, each in enumerate(line.stations)
            ],
        )
        facts = LineFacts.of(line_message(self._bare))
        self._facts = facts
        #: Each station's processing time for one good finished part.
        self.work = [
            s.work * self.unit / y for s, y in zip(facts.stations, facts.yields, strict=True)
        ]
        self.down = [0.0] * len(self.work)
        for mode in modes:
            self.down[mode.sample.station] += mode.count * (mode.repair.mean or 0)
        self._planned = [(0, 0.0)] * len(self.work)
        for machine in cleaned.machines:
            count, total = self._planned[machine.station]
            self._planned[machine.station] = count + machine.planned[0], total + machine.planned[1]
        self.working = [
            station.machines * spans.total - planned
            for station, spans, (_, planned) in zip(
                facts.stations, cleaned.calendar.stations, self._planned, strict=True
            )
        ]
        #: The station that could have made the fewest parts.
        self.bottleneck = min(range(len(self.work)), key=self.capacity)
        own = facts.stations[self.bottleneck]
        share = 1 - sum(end - begin for begin, end in own.closed) / (own.period or 1)
        #: The calendar hours in which the line's own schedule gives as much working time as the log
        #: had.
        self.hours = cleaned.calendar.stations[self.bottleneck].total / share / 3600

    def capacity(self, station: int) -> float:
        """The good parts that it could have made in the period, had it never waited."""
        return (self.working[station] - self.down[station]) / self.work[station]

    @property
    def most_down(self) -> int:
        """The station that was down for the largest share of its working time."""
        return max(range(len(self.down)), key=lambda n: self.down[n] / max(self.working[n], 1))

    def check_downtime(self) -> None:
        """Refuse a log whose failures fill a station's time, since some cannot be failures."""
        for station, (down, working) in enumerate(zip(self.down, self.working, strict=True)):
            if down >= _MOST_DOWN * working:
                name = self._facts.stations[station].name
                raise self.too_much_downtime(f"{name} is almost never up.", station)

    def too_much_downtime(self, finding: str, station: int) -> InvalidInput:
        """The error, with the reasons that take up most of this station's time."""
        samples = [mode.sample for mode in self.modes if mode.sample.station == station]
        samples.sort(key=lambda sample: -sample.lost)
        name, working = self._facts.stations[station].name, self.working[station]
        if not samples or working <= 0:
            cause = f"{name} has no working time in the period. Check its hours and planned stops."
            return InvalidInput((self._source, cause))
        shares = ", ".join(
            f"{sample.name!r} {sample.lost / working:.0%}" for sample in samples[:_NAMED_REASONS]
        )
        cause = (
            f"{finding} Rows that were taken as failures fill "
            f"{sum(sample.lost for sample in samples) / working:.0%} of {name}'s working time "
            f"({shares}). If a reason is not a failure, say what it is, as in "
            f'--reason "{samples[0].reasons[0]}=running" (or planned, or waiting). If the log '
            "covers more time than its rows show, give --since and --until."
        )
        return InvalidInput((self._source, cause))

    def check_produced(self, produced: float) -> None:
        station, most = (
            self._facts.stations[self.bottleneck],
            max(self.capacity(self.bottleneck), 0),
        )
        if produced > _OVERRUN * most:
            raise InvalidInput(
                (
                    "produced",
                    f"{station.name} could make at most {most:,.0f} parts in the time that it was "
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
        failures: dict[int, list[FailureMode]] = {}
        for mode in self.modes if modes is None else modes:
            operating = produced * self.work[station := mode.sample.station]
            failures.setdefault(station, []).append(mode.failure(operating, self.unit))
        return self._with(self._bare, failures)

    def with_planned_stops(self, produced: float) -> Line:
        """The line, plus the planned stops that single stations had within working hours."""
        modes = (self._planned_mode(n, produced * work) for n, work in enumerate(self.work))
        return self._with(self.line(produced), dict(enumerate(modes)))

    def _planned_mode(self, station: int, operating: float) -> list[FailureMode]:
        count, total = self._planned[station]
        if total <= _NEGLIGIBLE_PLANNED * self.working[station]:
            return []
        up, length = (Distribution(each / count / self.unit, cv=0.3) for each in (operating, total))
        return [FailureMode("(planned stops)", up, length)]

    @staticmethod
    def _with(line: Line, failures: dict[int, list[FailureMode]]) -> Line:
        stations = [
            replace(each, failures=[*each.failures, *failures.get(index, ())])
            for index, each in enumerate(line.stations)
        ]
        return replace(line, stations=stations)
