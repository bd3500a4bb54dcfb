"""The reference: a plain SimPy model, on the same random draws as the compiled engines.

Room after a station is a stock of tokens: one for each slot, and one more each time a machine of
the next station offers to take a part. The blocking disciplines differ only in when a machine
claims its token.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from bufferplan_api.v1.line_pb2 import BLOCKING_BAS, BLOCKING_BBS_PNO, BLOCKING_BBS_PO
from evaluator_service.engines.sampling import variates
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.totals import BLOCKED, DOWN, STARVED, WORKING, Totals

Process = Generator[simpy.Event, Any, None]

_SLICE_EVENTS = 2_000
_UNIT_UNIFORM = np.array([variates.UNIFORM, 0.0, 1.0, 0.0])


class Level:
    """A whole number that changes over time, and how long it has had each value."""

    def __init__(self, env: simpy.Environment, value: int = 0) -> None:
        self.env, self.value, self.since = env, value, 0.0
        self._durations: dict[int, float] = {}

    def set(self, value: int) -> None:
        now = self.env.now
        self._durations[self.value] = self._durations.get(self.value, 0.0) + now - self.since
        self.value, self.since = value, now

    def time_at(self, value: int) -> float:
        self.set(self.value)
        return self._durations.get(value, 0.0)

    def integral(self) -> float:
        self.set(self.value)
        return sum(value * time for value, time in self._durations.items())


class Buffer:
    def __init__(self, env: simpy.Environment, slots: int) -> None:
        self.slots = slots
        self.parts = simpy.Store(env)
        self.room = simpy.Container(env, init=slots)
        self.level = Level(env)


class Finish(simpy.Event):
    """The end of a part's work. Those at one instant go by rank, each with all that follows it."""

    def __init__(self, env: simpy.Environment, delay: float, rank: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(NORMAL + 1 + rank), delay)


class Wear:
    """Failures by work done, of one machine or of all that pool theirs."""

    def __init__(self, line: "Simulation", station: int, machine: int) -> None:
        self.uptimes = line.stream(station, machine, variates.UPTIME)
        self.repairs = line.stream(station, machine, variates.REPAIR)
        failing = line.model.facts.stations[station].failure_cycle
        self.life = next(self.uptimes) if failing else np.inf

    def cut(self, work: float) -> tuple[list[tuple[float, float]], float]:
        """The pieces of a part's work that end in a failure, with their repairs; and the rest."""
        pieces = []
        while work > self.life:
            pieces.append((self.life, next(self.repairs)))
            work -= self.life
            self.life = next(self.uptimes)
        self.life -= work
        return pieces, work


class Station:
    def __init__(self, line: "Simulation", index: int) -> None:
        self.index, self.facts = index, line.model.facts.stations[index]
        self.before = line.buffers[index - 1] if index else None
        self.after = line.buffers[index] if index < len(line.buffers) else None
        self.work = line.stream(index, 0, variates.PROCESSING)
        self.scrap = line.stream(index, 0, variates.SCRAP)
        self.wear = Wear(line, index, 0) if line.model.pools(self.facts) else None
        self.spells = count()  # of idling
        #: When each part that was not scrapped left.
        self.on_departure: Callable[[float], None] = lambda time: None


class Machine:
    def __init__(self, line: "Simulation", station: Station, number: int, rank: int) -> None:
        self.line, self.env, self.station, self.rank = line, line.env, station, rank
        self.wear = station.wear or Wear(line, station.index, number)
        self.activity, self.down = STARVED, False
        self.state = Level(self.env, STARVED)
        self.repaired = self.env.event()
        self.spell: int | None = None
        self.own_clock = station.facts.time_clock and not station.wear
        self.fails_at = self.wear.life
        self.env.process(self.run())
        if self.own_clock:
            self.env.process(self.age())
        self.begin_idling()

    def run(self) -> Process:
        line, station, blocking = self.line, self.station, self.line.model.blocking
        while True:
            if blocking == BLOCKING_BBS_PNO:
                yield from self.claim_room()
            if station.before:
                station.before.room.put(1)
                self.become(STARVED)
                entered = yield station.before.parts.get()
                station.before.level.set(station.before.level.value - 1)
            else:
                entered = self.env.now
                line.wip.set(line.wip.value + 1)
            if blocking == BLOCKING_BBS_PO:
                yield from self.claim_room()

            self.become(WORKING)
            doomed = station.facts.scrap and next(station.scrap) < station.facts.scrap
            yield from (self.work_against_time if self.own_clock else self.work)(next(station.work))
            self.begin_idling()

            if doomed:
                line.wip.set(line.wip.value - 1)
                if station.after and blocking != BLOCKING_BAS:
                    station.after.room.put(1)
                continue
            if blocking == BLOCKING_BAS:
                yield from self.claim_room()
            station.on_departure(self.env.now)
            if station.after:
                station.after.parts.put(entered)
                station.after.level.set(station.after.level.value + 1)
            else:
                line.wip.set(line.wip.value - 1)
                line.finished += 1
                line.lead_time += self.env.now - entered

    def claim_room(self) -> Process:
        if self.station.after:
            self.become(BLOCKED)
            yield self.station.after.room.get(1)

    def work(self, work: float) -> Process:
        self.spell = None
        pieces, rest = self.wear.cut(work)
        if self.down:
            yield self.repaired
        for piece, repair in pieces:
            yield self.env.timeout(piece)
            yield from self.repair(repair)
        yield Finish(self.env, rest, self.rank)

    def work_against_time(self, remaining: float) -> Process:
        if self.down:
            yield self.repaired
        while (finish := self.env.now + remaining) > self.fails_at:
            remaining = finish - self.fails_at
            yield self.repaired
        yield Finish(self.env, remaining, self.rank)

    def age(self) -> Process:
        uptime = self.fails_at
        while True:
            yield self.env.timeout(uptime)
            yield from self.repair(next(self.wear.repairs))
            uptime = next(self.wear.uptimes)
            self.fails_at = self.env.now + uptime

    def begin_idling(self) -> None:
        if self.station.facts.time_clock and not self.own_clock:
            self.spell = next(self.station.spells)
            self.env.process(self.age_while_idle(self.spell))

    def age_while_idle(self, spell: int) -> Process:
        line, index = self.line, self.station.index
        uptime, key = line.draw(index, variates.UPTIME, line.key(index, 0, variates.IDLING), spell)
        for number in count(0, 2):
            yield self.env.timeout(uptime)
            if self.spell != spell:
                return
            yield from self.repair(line.draw(index, variates.REPAIR, key, number)[0])
            uptime = line.draw(index, variates.UPTIME, key, number + 1)[0]

    def repair(self, duration: float) -> Process:
        self.down = True
        self.become(self.activity)
        yield self.env.timeout(duration)
        self.down = False
        self.become(self.activity)
        self.repaired.succeed()
        self.repaired = self.env.event()

    def become(self, activity: int) -> None:
        self.activity = activity
        self.state.set(DOWN if self.down else activity)


class Simulation:
    """One replication of one allocation."""

    def __init__(self, model: Model, slots: Sequence[int], seed: int, replication: int) -> None:
        self.model, self._seed, self._replication = model, seed, replication
        self.env = simpy.Environment()
        self.finished, self.lead_time = 0, 0.0
        self.wip = Level(self.env)
        self.buffers = [Buffer(self.env, size) for size in slots]
        self.stations = [Station(self, index) for index in range(len(model))]
        rank = count()
        self.machines = [
            Machine(self, station, number, next(rank))
            for station in self.stations
            for number in range(station.facts.machines)
        ]

    def key(self, station: int, machine: int, purpose: int) -> int:
        position = self.model.first_station + station
        return variates.stream_key(self._seed, self._replication, position, machine, purpose)

    def draw(self, station: int, purpose: int, key: int, number: int) -> tuple[float, int]:
        """One time, and the random bits behind it."""
        bits, times = np.zeros(1, np.int64), np.empty(1)
        law = self.model.laws[station, purpose]
        variates.draw_run(law, self.model.samples, key, number, bits, times)
        return float(times[0]), int(bits[0])

    def stream(self, station: int, machine: int, purpose: int) -> Iterator[float]:
        key = self.key(station, machine, purpose)
        law = _UNIT_UNIFORM if purpose == variates.SCRAP else self.model.laws[station, purpose]
        bits, times = np.empty(64, np.int64), np.empty(64)
        for first in count(0, len(times)):
            variates.draw_run(law, self.model.samples, key, first, bits, times)
            yield from times.tolist()

    def advance(self, parts: int) -> bool:
        """Go on for a moment, and say whether this many good parts have left."""
        for _ in range(_SLICE_EVENTS):
            if self.finished >= parts:
                return True
            self.env.step()
        return False

    def totals(self) -> Totals:
        machine_time = np.zeros((len(self.stations), 4))
        for machine in self.machines:
            machine_time[machine.station.index] += [machine.state.time_at(s) for s in range(4)]
        buffer_time = [
            (buffer.level.integral(), buffer.level.time_at(buffer.slots), buffer.level.time_at(0))
            for buffer in self.buffers
        ]
        return Totals(
            self.env.now,
            machine_time,
            np.array(buffer_time).reshape(-1, 3),
            self.wip.integral(),
            self.lead_time,
        )
