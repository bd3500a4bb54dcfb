"""The reference model in plain SimPy. It takes the same random draws as the compiled engines.

It is slow, and written to be read: start with `Machine.run` in machines.py.
"""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from evaluator_service.engines.events.deadlock import LivelockDetector, deadlock
from evaluator_service.engines.events.simpy_reference.machines import Machine, MachineKind
from evaluator_service.engines.events.simpy_reference.stations import Plant
from evaluator_service.engines.events.simpy_reference.stuck import stuck_stations
from evaluator_service.engines.events.simpy_reference.timeline import LAST, Timeline
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import BLOCKED, DOWN, STARVED, STATES, WORKING, Totals

_SLICE_EVENTS = 2_000
_LIVELOCK_SLICES = 2_000


class Simulation:
    """One replication of one allocation."""

    def __init__(self, model: Model, slots: Sequence[int], seed: int, replication: int) -> None:
        self.env = Timeline()
        self.plant = Plant(self.env, model, slots, seed, replication)
        self.stations = self.plant.stations
        self._livelock = LivelockDetector(model.facts, _LIVELOCK_SLICES)
        self.machines: list[Machine] = []
        for station in self.stations:
            numbers = count()
            for kind in (MachineKind(station, n) for n in range(len(station.facts.kinds))):
                for _ in range(kind.facts.machines):
                    self.machines.append(Machine(station, kind, next(numbers), len(self.machines)))

    def advance(self, parts: int) -> bool:
        """Simulate one slice. Returns whether `parts` good parts have left the line."""
        for _ in range(_SLICE_EVENTS):
            if self.plant.finished >= parts or self.env.peek() == math.inf:
                break
            self.env.step()
        self._check_for_deadlock()
        if self.plant.finished >= parts:
            return True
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
        working_time = dict.fromkeys((machine.kind for machine in self.machines), 0.0)
        for machine in self.machines:
            index = machine.station.index
            for category, time in machine.state.history.durations().items():
                machine_time[index, category.state] += time
                if category.state == WORKING:
                    working_time[machine.kind] += time
                elif category.state == DOWN:
                    mode_time[index][machine.kind.first_mode + category.mode] += time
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
            np.array([route.passed for route in self.plant.routes], float),
            np.array([crew.busy.integral() for crew in self.plant.crews.values()]),
            np.array(list(working_time.values())),
        )

    def _check_for_deadlock(self) -> None:
        """Pending events do not rule one out: shifts and time-clock failures go on regardless."""
        facts = self.plant.model.facts
        if facts.after_service and (stuck := stuck_stations(self.plant)):
            blocked = {station.index for station in stuck if station.offers}
            raise deadlock(facts, blocked, {station.index for station in stuck} - blocked)
