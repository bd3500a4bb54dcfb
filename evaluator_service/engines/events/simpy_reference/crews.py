"""The operators and repairers that machines share."""

from itertools import count

import simpy

from evaluator_service.engines.events.simpy_reference.timeline import LAST, Level, Timeline

#: A place in the queue. For a repair: the time of the failure, the machine's turn, and its failure
#: mode. For an operator: the time of the call, LAST, and the number of the call.
Place = tuple[float, int, int]


class Crew:
    """Dispatched at the end of an instant, when all the simultaneous calls are known."""

    def __init__(self, env: Timeline, size: int) -> None:
        self._env, self._size, self.busy = env, size, Level(env)
        self._calls: dict[Place, simpy.Event] = {}
        self._numbers = count()

    def last_place(self) -> Place:
        return self._env.now, LAST, next(self._numbers)

    def call(self, place: Place) -> simpy.Event:
        """Join the queue. The event fires when a member arrives."""
        self._calls[place] = self._env.event()
        self._send_soon()
        return self._calls[place]

    def end(self, place: Place) -> None:
        """Leave the queue, or free the member who has come."""
        if not self._calls.pop(place, None):
            self.busy.add(-1)
            self._send_soon()

    def _send_soon(self) -> None:
        self._env.at(self._env.now, LAST).callbacks.append(self._send)

    def _send(self, _: simpy.Event) -> None:
        while self.busy.value < self._size and self._calls:
            self.busy.add(1)
            self._calls.pop(min(self._calls)).succeed()
