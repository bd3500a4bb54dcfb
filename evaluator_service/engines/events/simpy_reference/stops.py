"""A machine's working hours, failures and repairs, and the time that it spends in each state."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from bufferplan_theory.stations import StationFacts
from evaluator_service.engines.events.simpy_reference.repairers import Repairers
from evaluator_service.engines.events.simpy_reference.timeline import History, Process, Timeline
from evaluator_service.engines.totals import DOWN, OFF, STARVED

_HOURS = -1  # a cause of stops, beside the modes


class Category(NamedTuple):
    """What a machine's time is counted as."""

    state: int
    mode: int = 0
    unattended: bool = False  # waiting for a repairer


class MachineState:
    """Tracks what stops one machine.

    A stop is a failure on the time clock, or the time outside working hours. It pauses work,
    changeovers and the repair of a breakdown, which is a failure on the operating clock.
    """

    def __init__(self, env: Timeline, rank: int, repairers: Repairers | None) -> None:
        self.env, self._rank, self._repairers = env, rank, repairers
        self.activity = STARVED
        self.history = History(env, Category(STARVED))
        self._next_stops: dict[int, float] = {}  # by cause
        self._stops: dict[int, float] = {}  # when each that is in force began
        self._broken: int | None = None  # the mode of the current breakdown
        self._unattended: set[int] = set()
        self._changed = env.event()  # a stop begins or ends
        self._idle_period: object = None

    def become(self, activity: int) -> None:
        self.activity = activity
        self._record()

    def spend(self, left: float, turn: int = -1) -> Process:
        """Wait until `left` units of time have passed, not counting stops."""
        while True:
            yield from self._wait_out_stops()
            end, stop = self.env.now + left, self._next_stop()
            if end <= stop:
                yield self.env.at(end, turn)
                return
            left = end - stop
            yield self._changed

    def break_down(self, mode: int, repair: float) -> Process:
        self._broken = mode
        self._record()
        if self._repairers:
            yield from self._be_repaired(self._repairers, mode, repair)
        else:
            yield from self.spend(repair)
        self._broken = None
        self._record()

    def keep_hours(self, station: StationFacts) -> None:
        def close_and_open() -> Process:
            while True:
                yield self.env.at(self._next_stops[_HOURS])
                self._stop(_HOURS)
                yield self.env.at(next(times))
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
                yield self.env.at(self._next_stops[mode])
                self._stop(mode)
                if self._repairers:
                    self._attend(mode, False)
                    yield self._repairers.call((self.env.now, self._rank, mode))
                    self._attend(mode, True)
                yield self.env.timeout(next(times))
                if self._repairers:
                    self._repairers.release()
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

    def _be_repaired(self, repairers: Repairers, mode: int, left: float) -> Process:
        """Wait for a repairer and the repair. A stop frees the repairer until it is over.

        The machine also leaves the queue during a stop, and returns to its old place.
        """
        place = (self.env.now, self._rank, mode)
        while left:
            self._attend(mode, False)
            yield from self._wait_out_stops()
            repairer = repairers.call(place)
            yield repairer | self._changed
            if not repairer.triggered:
                repairers.cancel(place)
                continue
            self._attend(mode, True)
            end, stop = self.env.now + left, self._next_stop()
            left = max(end - stop, 0.0)
            yield self.env.at(min(end, stop))
            repairers.release()

    def _wait_out_stops(self) -> Process:
        while self._stops or self._next_stop() <= self.env.now:
            yield self._changed

    def _next_stop(self) -> float:
        return min(self._next_stops.values(), default=math.inf)

    def _stop(self, cause: int) -> None:
        self._stops[cause] = self.env.now
        self._announce()

    def _resume(self, cause: int) -> None:
        del self._stops[cause]
        self._announce()

    def _announce(self) -> None:
        self._record()
        self._changed.succeed()
        self._changed = self.env.event()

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
        else:
            self.history.set(Category(self.activity))
