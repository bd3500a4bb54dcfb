"""Lays out allocations of one line in memory, ready for the general recursion's first sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import frames, lanes
from evaluator_service.engines.compiler.jit import kernel
from evaluator_service.engines.compiler.lanes import ALL, BYTES, LANES, Floats, Integers
from evaluator_service.engines.recursion import state, stops
from evaluator_service.engines.recursion.state import Account, Clock, Line, Machine, Mark, Station
from evaluator_service.engines.recursion.windows import Windows
from evaluator_service.engines.sampling import variates
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.sampling.variates import bits_of, draw, stream_key

_NEVER = np.iinfo(np.int64).max


class Batch:
    """All that changes in a run is in `memory` and in `windows`, so copies are a checkpoint."""

    def __init__(
        self,
        model: Model,
        seed: int,
        first_replication: int,
        slots: Integers,
        goals: Sequence[int],
        variant: str,
    ) -> None:
        """`goals` are rising counts of parts."""
        self._model, self._seed, self._first = model, seed, first_replication
        facts, observed = model.facts.stations, variant == "observed"
        self._sizes = np.array([station.machines for station in facts])
        self._pooled = np.array([model.pools(station) for station in facts])
        failing = np.array([bool(station.failure_cycle) for station in facts])
        # To be accounted for, a failure must be seen, and not lie hidden in a stay.
        in_stays = self._pooled & (not observed)
        self._clocks = (failing & ~in_stays) * np.where(self._pooled, 1, self._sizes)
        self.windows = Windows.of(model, seed, first_replication, in_stays)

        if not observed:  # a buffer that holds every part never blocks
            passing = (2 * goals[-1] + 64 + self._sizes.sum()) / model.facts.yields[0]
            slots = np.minimum(slots, int(passing))
        ring_step = 2 if variant == "taped" else 1
        counts = {
            Line: 1,
            Station: len(model),
            Machine: self._sizes[self._sizes > 1].sum(),
            Clock: self._clocks.sum(),
            Mark: len(goals),
            Account: len(model) * observed,
        }
        ends = np.cumsum([len(slots) * n * frames.size(layout) for layout, n in counts.items()])
        rings = (slots + 1) * ring_step
        self.memory = lanes.aligned_zeros(int(ends[-1] + rings.sum()))
        *pieces, ring_rows = np.split(self.memory, ends)
        lines, self.stations, machines, clocks, self.marks, self.accounts = (
            frames.view(layout, piece).reshape(len(slots), -1)
            for layout, piece in zip(counts, pieces, strict=True)
        )
        self.lines = lines[:, 0]
        self._goals = np.array([*goals, _NEVER])
        self._link_lines(observed)
        self._link_rings(rings, ring_step, lanes.address(ring_rows))
        self._link_stations(observed)
        self._start_machines(machines, clocks)
        self._timed = (self.stations, machines, self.marks)

    def tag_rows(self) -> Integers:
        """The rows of a taped batch's `memory` that hold tags."""
        rows = [self.rows(each, n).ravel() for each in self._timed for n in _tags(each)]
        rings = self.stations["ring_begin"].flat[0] - lanes.address(self.memory)
        return np.concatenate([*rows, np.arange(rings // BYTES + 1, len(self.memory), 2)])

    def rows(self, of: NDArray[Any], field: str) -> Integers:
        """The row of `memory` that holds a field, for each of these frames."""
        offset = lanes.address(of[field]) - lanes.address(of) - lanes.address(self.memory)
        rows: Integers = (frames.addresses(of) + offset) // BYTES
        return rows

    def _link_lines(self, observed: bool) -> None:
        lines, samples = self.lines, self._model.samples
        lines["stations"], lines["count"] = frames.addresses(self.stations)[:, 0], len(self._model)
        lines["goals"], lines["goal_count"] = lanes.address(self._goals), len(self._goals) - 1
        lines["marks"], passed = frames.addresses(self.marks)[:, 0], int(self._goals[0] == 0)
        lines["passed"], lines["goal"] = passed, self._goals[passed]
        lines["samples"], lines["sample_count"] = lanes.address(samples), len(samples)
        lines["aligned"] = np.count_nonzero(~self.windows.ragged)
        lines["first_tag"], lines["observing"] = len(self.memory), observed

    def _link_rings(self, rows: Integers, step: int, at: int) -> None:
        ends = np.full(self.stations.shape, at)
        ends[:, :-1] += BYTES * rows.cumsum().reshape(rows.shape)
        begins = ends.copy()
        begins[:, :-1] -= BYTES * rows
        s = self.stations
        s["ring_begin"], s["ring_end"], s["ring_step"] = begins, ends, step * BYTES
        s["cursor"], s["cursor_each"] = begins, begins[..., np.newaxis] + 8 * np.arange(LANES)

    def _link_stations(self, observed: bool) -> None:
        s, model, windows = self.stations, self._model, self.windows
        facts, indexes = model.facts.stations, np.arange(len(model))
        s["index"], s["machine_count"], s["window_mask"] = indexes, self._sizes, windows.size - 1
        s["window"], s["window_each"], s["stay_each"] = windows.starts[:, 0], *[windows.starts] * 2
        s["scrap"] = scrap = np.array([station.scrap for station in facts])
        s["scrap_key"] = self._keys(indexes, 0 * indexes, variates.SCRAP)
        s["idle_key"] = self._keys(indexes, 0 * indexes, variates.IDLING)
        s["idle_life"] = model.laws[:, variates.UPTIME, 1]
        s["repair_rate"] = [1 / (station.mttr or 1) for station in facts]
        s["laws"] = lanes.address(model.laws[:, variates.UPTIME]) + model.laws.strides[0] * indexes
        own_clocks = ~self._pooled & (self._clocks > 0)
        distinct = (scrap > 0) | own_clocks | observed
        stages = {
            state.SCRAP: scrap > 0,
            state.IDLING: self._pooled & [station.time_clock for station in facts],
            state.AGEING: self._clocks > 0,
            state.OWN_CLOCKS: own_clocks,
            state.ALIKE: (self._sizes > 1) & ~distinct,
            state.DISTINCT: (self._sizes > 1) & distinct,
            state.RAGGED: windows.ragged,
        }
        s["stages"] = sum(stage * applies for stage, applies in stages.items())
        if (s["stages"] & state.IDLING).any():
            self.lines["after_idling"] = stops.after_idling.address
        if self._clocks.any():
            self.lines["interrupted"] = stops.interrupted.address
        if observed:
            s["account"] = frames.addresses(self.accounts)

    def _start_machines(self, machines: NDArray[Any], clocks: NDArray[Any]) -> None:
        s, model, parallel = self.stations, self._model, self._sizes > 1
        owners, numbers = _numbered(self._clocks)
        on_time = (~self._pooled & [station.time_clock for station in model.facts.stations])[owners]
        clocks["on_time"] = on_time
        clocks["uptime_key"] = keys = self._keys(owners, numbers, variates.UPTIME)
        clocks["repair_key"] = self._keys(owners, numbers, variates.REPAIR)
        lives = np.empty(keys.shape)
        _first_lives(model.laws, model.samples, owners, keys, lives)
        first_clocks = self._clocks.cumsum() - self._clocks

        def start(these: NDArray[Any], stations: Integers, numbers: Integers) -> None:
            these["budget"] = these["alarm"] = np.inf
            ageing = np.flatnonzero(numbers < self._clocks[stations])
            own = first_clocks[stations[ageing]] + numbers[ageing]
            these["clocks"][:, ageing] = frames.addresses(clocks)[:, own, np.newaxis]
            for name, applies in (("alarm", on_time[own]), ("budget", ~on_time[own])):
                these[name][:, ageing[applies]] = lives[own[applies]]

        start(s, np.arange(len(model)), np.zeros(len(model), int))
        start(machines, *_numbered(self._sizes * parallel))
        firsts = (self._sizes * parallel).cumsum() - self._sizes
        machines["doomed"], machines["chosen"][:, firsts[parallel]] = ALL, ALL
        s["machines"][:, parallel] = frames.addresses(machines)[:, firsts[parallel]]

    def _keys(self, stations: Integers, machines: Integers, purpose: int) -> Integers:
        keys, positions = (
            np.empty((len(stations), LANES), int),
            stations + self._model.first_station,
        )
        _stream_keys(self._seed, self._first, positions, machines, purpose, keys)
        return keys


def _tags(of: NDArray[Any]) -> list[str]:
    return [name for name in of.dtype.names or () if name.endswith("_tag")]


def _numbered(counts: Integers) -> tuple[Integers, Integers]:
    """For so many things at each station: each one's station, and its number there."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


@kernel
def _stream_keys(
    seed: int, first: int, stations: Integers, machines: Integers, purpose: int, keys: Integers
) -> None:
    for n in range(len(keys)):
        for lane in range(LANES):
            keys[n, lane] = stream_key(seed, first + lane, stations[n], machines[n], purpose)


@kernel
def _first_lives(
    laws: Floats, samples: Floats, stations: Integers, keys: Integers, lives: Floats
) -> None:
    for n in range(len(keys)):
        for lane in range(LANES):
            law = laws[stations[n], variates.UPTIME]
            lives[n, lane] = draw(law, samples, bits_of(keys[n, lane], 0))
