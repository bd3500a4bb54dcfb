"""A station's random draws, one at a time, with the same values as in the compiled engines."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from evaluator_service.engines.compiler.lanes import Floats
from evaluator_service.engines.sampling import variates
from evaluator_service.engines.sampling.model import Model

_UNIT_UNIFORM = np.array([variates.UNIFORM, 0.0, 1.0, 0.0])


class Streams:
    def __init__(self, model: Model, seed: int, replication: int, station: int) -> None:
        self._model, self._station = model, station
        self._origin = (seed, replication, model.first_station + station)

    def work(self, kind: int) -> Iterator[float]:
        """Each cycle's processing time on one kind of machine, including any rework."""
        model, key = self._model, self._key(kind, variates.REWORK)
        distribution = model.work_distributions[self._station][kind]
        rework = model.facts.stations[self._station].kinds[kind].rework
        times = self._times(distribution, self._key(kind, variates.PROCESSING))
        for cycle, work in enumerate(times):
            if rework:
                bits = self._draw(_UNIT_UNIFORM, key, cycle)[1]
                work = variates.with_rework(distribution, model.samples, rework, bits, work)
            yield work

    def scrapped(self, kind: int) -> Iterator[bool]:
        scrap = self._model.facts.stations[self._station].kinds[kind].scrap
        return (u < scrap for u in self._times(_UNIT_UNIFORM, self._key(kind, variates.SCRAP)))

    def route_chances(self) -> Iterator[float]:
        return self._times(_UNIT_UNIFORM, self._key(0, variates.ROUTE))

    def failures(self, machine: int, mode: int, first_mode: int = 0) -> Iterator[float]:
        """Up times and repair times, alternating. An unlike machine's modes follow the others'."""
        up, repair = self._model.mode_distributions[self._station][first_mode + mode]
        step = mode * variates.MODE_STEP
        uptimes = self._times(up, self._key(machine, variates.UPTIME + step))
        repairs = self._times(repair, self._key(machine, variates.REPAIR + step))
        while True:
            yield next(uptimes)
            yield next(repairs)

    def idle_failures(self, period: int) -> Iterator[float]:
        """The same for one idle period, at a station that pools its failures."""
        up, repair = self._model.mode_distributions[self._station][0]
        uptime, key = self._draw(up, self._key(0, variates.IDLING), period)
        yield uptime
        for number in count():
            yield self._draw(up if number % 2 else repair, key, number)[0]

    def _key(self, machine: int, purpose: int) -> int:
        return variates.stream_key(*self._origin, machine, purpose)

    def _draw(self, distribution: Floats, key: int, number: int) -> tuple[float, int]:
        """One time, and the random bits behind it."""
        bits, times = np.zeros(1, np.int64), np.empty(1)
        variates.draw_run(distribution, self._model.samples, key, number, bits, times)
        return float(times[0]), int(bits[0])

    def _times(self, distribution: Floats, key: int) -> Iterator[float]:
        bits, times = np.empty(64, np.int64), np.empty(64)
        for first in count(0, len(times)):
            variates.draw_run(distribution, self._model.samples, key, first, bits, times)
            yield from times.tolist()
