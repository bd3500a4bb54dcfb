"""The reference model in plain SimPy. It takes the same random draws as the compiled engines.

It is slow, and written to be read: start with `Machine.run` in machines.py.
"""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from evaluator_service.engines.events.deadlock import LivelockDetector, deadlock
from evaluator_service.engines.events.simpy_reference.machines import Machine
from evaluator_service.engines.events.simpy_reference.stations import Plant, Station
from evaluator_service.engines.events.simpy_reference.streams import Streams
from evaluator_service.engines.events.simpy_reference.timeline import LAST, Timeline
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import BLOCKED, DOWN, STARVED, STATES, Totals

_SLICE_EVENTS = 2_000
_LIVELOCK_SLICES = 2_000


class Simulation:
    """One replication of one allocation."""

    def __init__(self, model: Model, slots: Sequence[int], seed: int, replication: int) -> None:
        self.env = Timeline()
        self.plant = Plant(self.env, model, slots)
        self.stations = [
            Station(self.plant, index, Streams(model, seed, replication, index))
            for index in range(len(model))
        ]
        self._livelock = LivelockDetector(model.facts, _LIVELOCK_SLICES)
        rank = count()
        self.machines = [
            Machine(self.plant, station, number, next(rank))
            for station in self.stations
            for number in range(station.facts.machines)
        ]

    def advance(self, parts: int) -> bool:
        """Simulate one slice. Returns whether `parts` good parts have left the line."""
        for _ in range(_SLICE_EVENTS):
            if self.plant.finished >= parts:
                return True
            if self.env.peek() == math.inf:
                break
            self.env.step()
        self._check_for_deadlock()
        busy = (m for m in self.machines if m.state.activity not in (BLOCKED, STARVED))
        started = sum(station.started for station in self.stations)
        self._livelock.check(started, (machine.station.index for machine in busy))
        return False

    def advance_to(self, time: float) -> bool:
        """Simulate one slice. Returns whether all events up to and including `time` are done."""
        for _ in range(_SLICE_EVENTS):
            if self.env.peek() > time:
                self._check_for_deadlock()
                self.env.run(self.env.at(max(time, self.env.now), LAST))
                return True
            self.env.step()
        self._check_for_deadlock()
        return False

    def totals(self) -> Totals:
        machine_time = np.zeros((len(self.stations), len(STATES)))
        mode_time = [np.zeros(len(station.facts.modes)) for station in self.stations]
        repairer_time = np.zeros(len(self.stations))
        for machine in self.machines:
            index = machine.station.index
            for category, time in machine.state.history.durations().items():
                machine_time[index, category.state] += time
                if category.state == DOWN:
                    mode_time[index][category.mode] += time
                    repairer_time[index] += time * category.unattended
        buffer_time = [
            (buffer.level.integral(), buffer.level.time_at(buffer.slots), buffer.level.time_at(0))
            for buffer in self.plant.buffers
        ]
        return Totals(
            float(self.env.now),
            self.plant.finished,
            machine_time,
            np.concatenate(mode_time),
            repairer_time,
            np.array(buffer_time).reshape(-1, 3),
            self.plant.wip.integral(),
            self.plant.lead_time,
        )

    def _check_for_deadlock(self) -> None:
        """Pending events do not rule one out: shifts and time-clock failures go on regardless."""
        now, rows = self.env.now, {BLOCKED: set[int](), STARVED: set[int]()}
        if self.env.peek() == now or any(each.last_arrival > now for each in self.plant.buffers):
            return
        for machine in self.machines:
            if machine.state.activity not in rows:
                return
            rows[machine.state.activity].add(machine.station.index)
        raise deadlock(self.plant.model.facts, rows[BLOCKED], rows[STARVED])
