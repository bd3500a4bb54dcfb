"""A machine's working hours, failures and repairs, and the time that it spends in each state."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from bufferplan_theory.stations import StationFacts
from evaluator_service.engines.events.simpy_reference.crews import Crew, Place
from evaluator_service.engines.events.simpy_reference.timeline import History, Process, Timeline
from evaluator_service.engines.totals import DOWN, FOR_OPERATOR, OFF, STARVED

_HOURS = -1  # a cause of stops, beside the modes
_OPERATOR = 2**20  # a reason to call a crew, after the modes


class Category(NamedTuple):
    """What a machine's time is counted as."""

    state: int
    mode: int = 0
    unattended: bool = False  # waiting for a repairer


@dataclass
class _Call:
    crew: Crew
    mode: int
    since: float
    place: Place | None = None  # while it is in the queue or has a member


class MachineState:
    """Tracks what stops one machine.

    A stop is a failure on the time clock, or the time outside working hours. It pauses work,
    changeovers and the repair of a breakdown, which is a failure on the operating clock.
    """

    def __init__(self, env: Timeline, turn: int, repairers: Crew | None) -> None:
        """`turn` orders its events, and its calls, among simultaneous ones."""
        self.env, self._turn, self._repairers = env, turn, repairers
        self._call: _Call | None = None
        self._notify: Callable[[MachineState], None] | None = None
        self.activity = STARVED
        self.history = History(env, Category(STARVED))
        self._next_stops: dict[int, float] = {}  # by cause
        self._stops: dict[int, float] = {}  # when each that is in force began
        self._broken: int | None = None  # the mode of the current breakdown
        self._unattended: set[int] = set()
        self._changed = env.event()  # a stop begins or ends
        self._idle_period: object = None

    def freeze(self, notify: Callable[["MachineState"], None]) -> None:
        """From now on a stop freezes the machine. `notify` is called as each begins and ends."""
        self._notify = notify

    @property
    def is_frozen(self) -> bool:
        return self._notify is not None and (bool(self._stops) or self._next_stop() <= self.env.now)

    def become(self, activity: int) -> None:
        self.activity = activity
        self._record()

    def spend(self, left: float) -> Process:
        """Wait until `left` units of time have passed, not counting stops or waits for a crew."""
        while True:
            yield from self._wait_out_stops()
            if self._call and not self._call.place:
                yield from self._wait_for_crew(self._call)
                continue
            end, stop = self.env.now + left, self._next_stop()
            if end <= stop:
                yield self.env.at(end, self._turn)
                return
            left = end - stop
            yield self._changed

    @contextmanager
    def attended_by(self, crew: Crew | None, mode: int = _OPERATOR) -> Iterator[None]:
        """Within this, `spend` needs a member of the crew. A stop frees the member.

        After the stop, a repair returns to its old place in the queue. An operator is called anew.
        """
        if crew:
            self._call = _Call(crew, mode, self.env.now)
            self._attend(mode, False)
        yield
        if crew:
            self._hang_up()
            self._call = None
            self._attend(mode, True)

    def break_down(self, mode: int, repair: float) -> Process:
        self._broken = mode
        self._record()
        with self.attended_by(self._repairers, mode):
            yield from self.spend(repair)
        self._broken = None
        self._record()

    def keep_hours(self, station: StationFacts) -> None:
        def close_and_open() -> Process:
            while True:
                yield self.env.at(self._next_stops[_HOURS], self._turn)
                self._stop(_HOURS)
                yield self.env.at(next(times), self._turn)
                self._next_stops[_HOURS] = next(times)
                self._resume(_HOURS)

        times = (
            n * station.period + t for n in count() for interval in station.closed for t in interval
        )
        self._next_stops[_HOURS] = next(times)
        self.env.process(close_and_open())

    def age_with_time(self, mode: int, times: Iterator[float]) -> None:
        """Start a failure mode on the time clock. `times` alternates up times and repair times."""

        def fail_and_recover() -> Process:
            while True:
                yield self.env.at(self._next_stops[mode], self._turn)
                self._stop(mode)
                place = (self.env.now, self._turn, mode)
                if self._repairers:
                    self._attend(mode, False)
                    yield self._repairers.call(place)
                    self._attend(mode, True)
                yield self.env.at(self.env.now + next(times), self._turn)
                if self._repairers:
                    self._repairers.end(place)
                self._next_stops[mode] = self.env.now + next(times)
                self._resume(mode)

        self._next_stops[mode] = next(times)
        self.env.process(fail_and_recover())

    def begin_idling(self, times: Iterator[float]) -> None:
        """Fail while idle, until `end_idling`. A repair that is under way then still finishes."""

        def fail_and_recover() -> Process:
            while True:
                yield self.env.timeout(next(times))
                if self._idle_period is not times:
                    return
                self._stop(0)
                yield self.env.timeout(next(times))
                self._resume(0)

        self._idle_period = times
        self.env.process(fail_and_recover())

    def end_idling(self) -> None:
        self._idle_period = None

    def _wait_for_crew(self, call: _Call) -> Process:
        """Until a member arrives, or a stop begins."""
        is_repair = call.mode != _OPERATOR
        call.place = (call.since, self._turn, call.mode) if is_repair else call.crew.last_place()
        yield call.crew.call(call.place) | self._changed
        self._attend(call.mode, call.place is not None)

    def _hang_up(self) -> None:
        if (call := self._call) and call.place:
            call.crew.end(call.place)
            call.place = None
            self._attend(call.mode, False)

    def _wait_out_stops(self) -> Process:
        while self._stops or self._next_stop() <= self.env.now:
            yield self._changed

    def _next_stop(self) -> float:
        return min(self._next_stops.values(), default=math.inf)

    def _stop(self, cause: int) -> None:
        self._stops[cause] = self.env.now
        self._hang_up()
        self._announce()

    def _resume(self, cause: int) -> None:
        del self._stops[cause]
        self._announce()

    def _announce(self) -> None:
        self._record()
        self._changed.succeed()
        self._changed = self.env.event()
        if self._notify:
            self._notify(self)

    def _attend(self, mode: int, attended: bool) -> None:
        (self._unattended.discard if attended else self._unattended.add)(mode)
        self._record()

    def _record(self) -> None:
        stops = self._stops
        mode = min(stops, key=lambda cause: (stops[cause], cause)) if stops else self._broken
        if _HOURS in stops:
            self.history.set(Category(OFF))
        elif mode is not None:
            self.history.set(Category(DOWN, mode, mode in self._unattended))
        elif _OPERATOR in self._unattended:
            self.history.set(Category(FOR_OPERATOR))
        else:
            self.history.set(Category(self.activity))
