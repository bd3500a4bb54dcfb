"""The routes between stations, and the parts that wait on them.

Blocking before service reserves room in advance. That room is a stock of tokens: one for each slot,
and one more each time a machine of the next station offers to take a part.
"""

from collections import deque
from typing import NamedTuple

import simpy

from bufferplan_api.routes import Route
from evaluator_service.engines.events.simpy_reference.timeline import Level, Timeline


class Part(NamedTuple):
    entered: float  # when it entered the line
    product: int


class Buffer:
    """A route to the end has one too, which stays empty."""

    def __init__(self, env: Timeline, route: Route, index: int, slots: int) -> None:
        self.env, self.route, self.index, self.slots = env, route, index, slots
        self.transfer_time = route.transfer_time + slots * route.transfer_time_per_slot
        self.room = simpy.Container(env, init=slots)
        self.level, self.passed = Level(env), 0
        #: Each part, with the time at which it reaches the far end.
        self.parts: deque[tuple[float, Part]] = deque()

    def put(self, part: Part) -> None:
        self.parts.append((self.env.now + self.transfer_time, part))
        self.level.add(1)
        self.passed += 1

    def take(self) -> Part:
        self.level.add(-1)
        return self.parts.popleft()[1]
