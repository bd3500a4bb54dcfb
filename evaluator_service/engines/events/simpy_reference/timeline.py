"""SimPy's environment with a fixed order for simultaneous events, and time-weighted statistics."""

from collections import defaultdict
from collections.abc import Generator, Hashable
from heapq import heappush
from typing import Any, Generic, TypeVar

import simpy
from simpy.events import NORMAL, EventPriority

Process = Generator[simpy.Event, Any, None]
_Value = TypeVar("_Value", bound=Hashable)

#: A `turn` that comes after every machine's.
LAST = 2**31


class Timeline(simpy.Environment):
    def at(self, time: float, turn: int = -1) -> simpy.Event:
        """An event at exactly this time. `timeout(time - now)` could be off by a rounding error.

        Among simultaneous events, those with a `turn` come after those without, and in order of
        turn. All the consequences of one come before the next.
        """
        event = self.event()
        event._ok, event._value = True, None
        heappush(self._queue, (time, EventPriority(NORMAL + 1 + turn), next(self._eid), event))
        return event


class History(Generic[_Value]):
    """Something that changes over time, and how long it has had each value."""

    def __init__(self, env: Timeline, value: _Value) -> None:
        self.env, self.value, self.since = env, value, 0.0
        self._durations: dict[_Value, float] = defaultdict(float)

    def set(self, value: _Value) -> None:
        self._durations[self.value] += self.env.now - self.since
        self.value, self.since = value, self.env.now

    def durations(self) -> dict[_Value, float]:
        self.set(self.value)
        return self._durations


class Level(History[int]):
    """A number of parts."""

    def __init__(self, env: Timeline) -> None:
        super().__init__(env, 0)

    def add(self, change: int) -> None:
        self.set(self.value + change)

    def time_at(self, value: int) -> float:
        return self.durations().get(value, 0.0)

    def integral(self) -> float:
        return sum(value * time for value, time in self.durations().items())
