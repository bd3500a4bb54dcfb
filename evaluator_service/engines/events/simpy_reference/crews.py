"""The operators and repairers that machines share."""

import simpy

from evaluator_service.engines.events.simpy_reference.timeline import LAST, Level, Timeline

#: A place in the queue: the time of the call, the machine's rank, and its failure mode.
Place = tuple[float, int, int]


class Crew:
    """Dispatched at the end of an instant, when all the simultaneous calls are known."""

    def __init__(self, env: Timeline, size: int) -> None:
        self._env, self._size, self.busy = env, size, Level(env)
        self._calls: dict[Place, simpy.Event] = {}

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
