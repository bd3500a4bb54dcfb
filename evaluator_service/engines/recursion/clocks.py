"""Which failures the general recursion has to follow itself, and where each of them starts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import frames, lanes
from evaluator_service.engines.compiler.jit import kernel
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.sampling.laws import Model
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
    """A set of clocks has one for each failure mode, and one for the hours."""

    def __init__(self, model: Model, seed: int, first_replication: int, observed: bool) -> None:
        self._model, self._seed, self._first = model, seed, first_replication
        facts = model.facts.stations
        self._sizes = np.array([station.machines for station in facts])
        self._modes = np.array([len(station.modes) for station in facts])
        pooled = np.array([model.pools(station) for station in facts])
        fixed_work = np.array([not station.has_product_times for station in facts])
        # To be accounted for, a failure must be seen, and not lie hidden in a stay.
        self.in_stays = pooled & fixed_work & (self._modes == 1) & (not observed)
        self.idling = pooled & [station.time_clock for station in facts]
        #: By station: the clocks in a set, and whether each machine has a set of its own.
        self.each = ~self.in_stays * (self._modes + [bool(station.period) for station in facts])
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
        """Fill in the frames, each by [allocation, number]."""
        model, indexes = self._model, np.arange(len(self._model))
        stations["clock_count"] = self.each
        stations["laws"] = [lanes.address(laws) for laws in model.mode_laws]
        stations["idle_key"] = self.keys(indexes, 0 * indexes, IDLING)
        stations["idle_life"] = model.laws[:, UPTIME, 1]
        stations["repair_rate"] = [
            next((1 / mode.repair.mean for mode in station.modes if mode.time_clock), 0)
            for station in model.facts.stations
        ]
        for each in (stations, machines):
            each["budget"] = each["alarm"] = np.inf
        if not self.count:
            return
        owners, numbers = numbered(self._sets)
        sets, kinds = numbered(self.each[owners])
        lives, on_time = self._wind(clocks, owners[sets], numbers[sets], kinds)
        starts, first_sets = np.flatnonzero(kinds == 0), self._sets.cumsum() - self._sets
        parallel = numbered(self._sizes * (self._sizes > 1))
        for each, (station, number) in ((stations, (indexes, 0 * indexes)), (machines, parallel)):
            ageing = np.flatnonzero(number < self._sets[station])
            own = first_sets[station[ageing]] + number[ageing]
            each["clocks"][:, ageing] = frames.addresses(clocks)[:, starts[own], np.newaxis]
            for name, applies in (("alarm", on_time), ("budget", ~on_time)):
                soonest = np.minimum.reduceat(np.where(applies[:, None], lives, np.inf), starts)
                each[name][:, ageing] = soonest[own]

    def _wind(
        self, clocks: NDArray[Any], stations: Integers, machines: Integers, kinds: Integers
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """Start each clock. Gives their lives, and which of them are on the time clock."""
        model, facts = self._model, self._model.facts.stations
        hours = kinds == self._modes[stations]
        modes = (self._modes.cumsum() - self._modes)[stations[~hours]] + kinds[~hours]
        on_time, lives = hours.copy(), np.empty((len(kinds), LANES))
        timed = np.array([mode.time_clock for station in facts for mode in station.modes], bool)
        on_time[~hours] = timed[modes] & self.own[stations[~hours]]
        clocks["on_time"], clocks["mode"] = on_time, np.where(hours, -1, kinds)
        clocks["uptime_key"] = keys = self.keys(stations, machines, UPTIME + MODE_STEP * kinds)
        clocks["repair_key"] = self.keys(stations, machines, REPAIR + MODE_STEP * kinds)
        drawn, laws = np.empty((len(modes), LANES)), np.concatenate(model.mode_laws)[modes, 0]
        _first_lives(laws, model.samples, keys[~hours], drawn)
        lives[~hours] = drawn
        lives[hours] = np.array([facts[index].closed[0][0] for index in stations[hours]])[:, None]
        clocks["life"] = lives
        return lives, on_time


def numbered(counts: Integers) -> tuple[Integers, Integers]:
    """For so many things in each place: each one's place, and its number there."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


@kernel
def _stream_keys(seed: int, first: int, streams: Integers, keys: Integers) -> None:
    for n in range(len(keys)):
        station, machine, purpose = streams[n, 0], streams[n, 1], streams[n, 2]
        for lane in range(LANES):
            keys[n, lane] = stream_key(seed, first + lane, station, machine, purpose)


@kernel
def _first_lives(laws: Floats, samples: Floats, keys: Integers, lives: Floats) -> None:
    for n in range(len(keys)):
        for lane in range(LANES):
            lives[n, lane] = draw(laws[n], samples, bits_of(keys[n, lane], 0))
