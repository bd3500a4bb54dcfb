"""Sets up the clocks of the failures that are not already part of the service times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import lanes, structs
from evaluator_service.engines.compiler.jit import kernel
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.sampling.variates import (
    IDLING,
    MODE_STEP,
    REPAIR,
    UPTIME,
    bits_of,
    draw,
    stream_key,
)


class Clocks:
    """Decides which clocks a line needs. A set has one for each failure mode, and one for hours.

    A station that pools its failures has one set. Otherwise each of its machines has one.
    """

    def __init__(
        self, model: Model, seed: int, first_replication: int, records_stops: bool
    ) -> None:
        self._model, self._seed, self._first = model, seed, first_replication
        facts = model.facts.stations
        self._sizes = np.array([station.machines for station in facts])
        self._modes = np.array([len(station.modes) for station in facts])
        pooled = np.array([model.pools_failures(station) for station in facts])
        fixed_work = np.array([not station.has_product_times for station in facts])
        # A repair that is part of a service time cannot be recorded as a stop.
        self.in_service_times = pooled & fixed_work & (self._modes == 1) & (not records_stops)
        self.idling = pooled & [station.time_clock for station in facts]
        #: By station: the clocks in a set, and whether each machine has a set of its own.
        causes = self._modes + [1 if station.period else 0 for station in facts]
        self.each = np.where(self.in_service_times, 0, causes)
        self.own = ~pooled & (self.each > 0)
        self._sets = np.where(self.own, self._sizes, self.each > 0)
        self.count = int(self.each @ self._sets)

    def keys(self, stations: Integers, machines: Integers, purposes: Integers | int) -> Integers:
        keys = np.empty((len(stations), LANES), int)
        streams = np.column_stack(
            np.broadcast_arrays(stations + self._model.first_station, machines, purposes)
        )
        _stream_keys(self._seed, self._first, np.ascontiguousarray(streams), keys)
        return keys

    def start(self, clocks: NDArray[Any], stations: NDArray[Any], machines: NDArray[Any]) -> None:
        """Fill in the structs' clocks. Each array is indexed by [allocation, number]."""
        model, indexes = self._model, np.arange(len(self._model))
        stations["clock_count"] = self.each
        stations["distributions"] = [
            lanes.address(distributions) for distributions in model.mode_distributions
        ]
        stations["idle_key"] = self.keys(indexes, 0 * indexes, IDLING)
        stations["idle_life"] = model.distributions[:, UPTIME, 1]
        stations["repair_rate"] = [
            next((1 / mode.repair.mean for mode in station.modes if mode.time_clock), 0)
            for station in model.facts.stations
        ]
        for each in (stations, machines):
            each["work_to_failure"] = each["next_stop"] = np.inf
        if not self.count:
            return
        owners, numbers = numbered(self._sets)
        sets, kinds = numbered(self.each[owners])
        lives, on_time = self._start_clocks(clocks, owners[sets], numbers[sets], kinds)
        starts, first_sets = np.flatnonzero(kinds == 0), self._sets.cumsum() - self._sets
        parallel = numbered(np.where(self._sizes > 1, self._sizes, 0))
        for each, (station, number) in ((stations, (indexes, 0 * indexes)), (machines, parallel)):
            with_clocks = np.flatnonzero(number < self._sets[station])
            own = first_sets[station[with_clocks]] + number[with_clocks]
            each["clocks"][:, with_clocks] = structs.addresses(clocks)[:, starts[own], np.newaxis]
            for name, applies in (("next_stop", on_time), ("work_to_failure", ~on_time)):
                soonest = np.minimum.reduceat(np.where(applies[:, None], lives, np.inf), starts)
                each[name][:, with_clocks] = soonest[own]

    def _start_clocks(
        self, clocks: NDArray[Any], stations: Integers, machines: Integers, kinds: Integers
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """Draw each clock's first life. Returns those, and which clocks go by time and not work."""
        model, facts = self._model, self._model.facts.stations
        hours = kinds == self._modes[stations]
        modes = (self._modes.cumsum() - self._modes)[stations[~hours]] + kinds[~hours]
        on_time, lives = hours.copy(), np.empty((len(kinds), LANES))
        timed = np.array([mode.time_clock for station in facts for mode in station.modes], bool)
        on_time[~hours] = timed[modes] & self.own[stations[~hours]]
        clocks["on_time"], clocks["mode"] = on_time, np.where(hours, -1, kinds)
        clocks["uptime_key"] = keys = self.keys(stations, machines, UPTIME + MODE_STEP * kinds)
        clocks["repair_key"] = self.keys(stations, machines, REPAIR + MODE_STEP * kinds)
        drawn, distributions = (
            np.empty((len(modes), LANES)),
            np.concatenate(model.mode_distributions)[modes, 0],
        )
        _first_lives(distributions, model.samples, keys[~hours], drawn)
        lives[~hours] = drawn
        lives[hours] = np.array([facts[index].closed[0][0] for index in stations[hours]])[:, None]
        clocks["life"] = lives
        return lives, on_time


def numbered(counts: Integers) -> tuple[Integers, Integers]:
    """For groups of these sizes: each member's group, and its number within the group.

    [2, 1] gives [0, 0, 1] and [0, 1, 0].
    """
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


@kernel
def _stream_keys(seed: int, first: int, streams: Integers, keys: Integers) -> None:
    for n in range(len(keys)):
        station, machine, purpose = streams[n, 0], streams[n, 1], streams[n, 2]
        for lane in range(LANES):
            keys[n, lane] = stream_key(seed, first + lane, station, machine, purpose)


@kernel
def _first_lives(distributions: Floats, samples: Floats, keys: Integers, lives: Floats) -> None:
    for n in range(len(keys)):
        for lane in range(LANES):
            lives[n, lane] = draw(distributions[n], samples, bits_of(keys[n, lane], 0))
