"""The repairers that all machines share."""

import simpy

from evaluator_service.engines.events.simpy_reference.timeline import LAST, Timeline

#: A place in the queue: the time of the failure, the machine's rank and the mode.
Place = tuple[float, int, int]


class Repairers:
    """Dispatched at the end of an instant, when all the simultaneous calls are known."""

    def __init__(self, env: Timeline, count: int) -> None:
        self._env, self._free = env, count
        self._calls: dict[Place, simpy.Event] = {}

    def call(self, place: Place) -> simpy.Event:
        """Join the queue. The event fires when a repairer arrives."""
        self._calls[place] = self._env.event()
        self._send_soon()
        return self._calls[place]

    def cancel(self, place: Place) -> None:
        del self._calls[place]

    def release(self) -> None:
        self._free += 1
        self._send_soon()

    def _send_soon(self) -> None:
        self._env.at(self._env.now, LAST).callbacks.append(self._send)

    def _send(self, _: simpy.Event) -> None:
        while self._free and self._calls:
            self._free -= 1
            self._calls.pop(min(self._calls)).succeed()
