"""Where parts wait between stations.

Room in a buffer is a stock of tokens: one for each slot, and one more each time a machine of the
next station offers to take a part. A conveyor gets its token back only once the part is taken.
"""

from collections.abc import Generator
from typing import Any, NamedTuple

import simpy

from bufferplan_theory.stations import StationFacts
from evaluator_service.engines.events.simpy_reference.timeline import Level, Process, Timeline


class Part(NamedTuple):
    entered: float  # when it entered the line
    product: int


class Buffer:
    def __init__(self, env: Timeline, station: StationFacts, slots: int, takes: int) -> None:
        self.env, self.slots, self.takes = env, slots, takes
        self.is_conveyor = station.is_conveyor
        self.transfer_time = station.transfer_time + slots * station.transfer_time_per_slot
        self.room = simpy.Container(env, init=slots)
        self.level = Level(env)
        self.last_arrival = 0.0
        self._parts = simpy.Store(env)

    def put(self, part: Part) -> None:
        """Add a part. The caller has already claimed room for it."""
        self.level.add(1)
        if self.is_conveyor:
            self.last_arrival = self.env.now + self.transfer_time
            self.env.process(self._convey(part, self.env.at(self.last_arrival)))
        else:
            self._parts.put(part)

    def take(self) -> Generator[simpy.Event, Any, Part]:
        """Take the parts for one cycle, one by one as they arrive. Returns the first."""
        parts: list[Part] = []
        for _ in range(self.takes):
            if not self.is_conveyor:
                self.room.put(1)
            parts.append((yield self._parts.get()))
            self.level.add(-1)
            if self.is_conveyor:
                self.room.put(1)
        return parts[0]

    def _convey(self, part: Part, arrival: simpy.Event) -> Process:
        yield arrival
        self._parts.put(part)
