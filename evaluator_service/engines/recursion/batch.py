"""Lays out allocations of one line in memory, ready for the general recursion's first sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import frames, lanes
from evaluator_service.engines.compiler.lanes import ALL, BYTES, LANES, Floats, Integers
from evaluator_service.engines.recursion import state, stops
from evaluator_service.engines.recursion.clocks import Clocks, numbered
from evaluator_service.engines.recursion.windows import Windows
from evaluator_service.engines.sampling import variates
from evaluator_service.engines.sampling.laws import Model

_EACH_LANE = 8 * np.arange(LANES)


class Batch:
    """All that changes in a run is in `memory` and in `windows`, so copies are a checkpoint."""

    def __init__(
        self,
        model: Model,
        seed: int,
        first_replication: int,
        slots: Integers,
        goals: Sequence[float],
        variant: str,
        by_time: bool = False,
        books_stops: bool = False,
    ) -> None:
        """`goals` are rising counts of parts, or times. An observed batch always books stops."""
        facts, self._observed = model.facts, books_stops or variant == "observed"
        self._counted = variant in ("counted", "observed")
        self._model, self._sizes = model, self._each(model, "machines")
        self._clocks = Clocks(model, seed, first_replication, self._observed)
        self.windows = Windows.of(model, seed, first_replication, self._clocks.in_stays)
        self._goals = np.array([*goals, np.inf])
        self._tables: list[NDArray[Any]] = []

        places = slots + 1 - np.array(facts.fewest_slots, int)
        if facts.is_serial and not (self._observed or by_time):
            # A buffer that holds every part never blocks.
            places = np.minimum(
                places, int((2 * goals[-1] + 64 + self._sizes.sum()) / facts.yields[0])
            )
        step = 2 if variant == "taped" else 1
        rings = np.column_stack([places, np.full(len(slots), facts.pallets + 1)]) * step
        modes = [len(station.modes) for station in facts.stations]
        counts = {
            state.Line: 1,
            state.Pallets: 1,
            state.Station: len(model),
            state.Machine: self._sizes[self._sizes > 1].sum(),
            state.Clock: self._clocks.count,
            state.Mark: len(goals),
            state.Account: len(model) * self._observed,
            state.Loss: sum(modes) * self._observed,
        }
        ends = np.cumsum([len(slots) * n * frames.size(layout) for layout, n in counts.items()])
        self.memory, self._first_ring = lanes.aligned_zeros(int(ends[-1] + rings.sum())), ends[-1]
        lines, pallets, self.stations, machines, clocks, self.marks, self.accounts, self.losses = (
            frames.view(layout, piece).reshape(len(slots), -1)
            for layout, piece in zip(counts, np.split(self.memory, ends), strict=False)
        )
        self.lines, self._timed = lines[:, 0], (self.stations, machines, self.marks)
        self._link_lines(by_time)
        self._link_rings(rings, step, pallets[:, 0])
        self._link_stations()
        self._link_machines(machines)
        self._clocks.start(clocks, self.stations, machines)
        if not facts.is_serial:
            self._link_network(slots)
        if self._observed:
            self.stations["account"] = frames.addresses(self.accounts)
            firsts = np.cumsum(modes) - modes
            self.accounts["losses"] = lanes.address(self.losses) + self.losses.itemsize * firsts
            self.stations["mode_count"], self.lines["until"] = modes, np.inf
            self.stations["first_row"] = len(model) + 2 * np.arange(len(model)) + firsts

    def widen(self, fractions: Floats) -> None:
        """Add part of a slot to each buffer."""
        s = self.stations
        s["fraction"][:, :-1] = fractions
        s["stages"][:, :-1] |= state.FRACTION  # at 0 too: untaped sweeps then keep `far_room`
        s["transfer"] += s["fraction"] * s["transfer_per_slot"]

    def tag_rows(self) -> Integers:
        """The rows of a taped batch's `memory` that hold tags."""
        rows = [self.rows(each, n).ravel() for each in self._timed for n in _tags(each)]
        return np.concatenate([*rows, np.arange(self._first_ring + 1, len(self.memory), 2)])

    def rows(self, of: NDArray[Any], field: str) -> Integers:
        """The row of `memory` that holds a field, for each of these frames."""
        offset = lanes.address(of[field]) - lanes.address(of) - lanes.address(self.memory)
        rows: Integers = (frames.addresses(of) + offset) // BYTES
        return rows

    @staticmethod
    def _each(model: Model, name: str) -> NDArray[Any]:
        return np.array([getattr(station, name) for station in model.facts.stations])

    def _kept(self, values: Any, kind: type = float) -> int:
        """The address of a table that lives as long as the batch."""
        self._tables.append(np.array(values, kind))
        return lanes.address(self._tables[-1])

    def _link_lines(self, by_time: bool) -> None:
        lines, samples = self.lines, self._model.samples
        lines["stations"], lines["count"] = frames.addresses(self.stations)[:, 0], len(self._model)
        lines["goals"], lines["goal_count"] = lanes.address(self._goals), len(self._goals) - 1
        lines["marks"], passed = frames.addresses(self.marks)[:, 0], int(self._goals[0] == 0)
        lines["passed"], lines["goal"], lines["by_time"] = passed, self._goals[passed], by_time
        lines["samples"], lines["sample_count"] = lanes.address(samples), len(samples)
        lines["aligned"] = np.count_nonzero(~self.windows.ragged)
        lines["first_tag"], lines["observing"] = len(self.memory), self._observed
        # Each is compiled, or loaded, only for a line that needs it.
        idling, ageing = self._clocks.idling.any(), self._clocks.count
        lines["after_idling"] = stops.after_idling.address if idling else 0
        lines["interrupted"] = stops.interrupted.address if ageing else 0
        lines["drawn"] = stops.drawn.address if idling or ageing else 0

    def _link_rings(self, rows: Integers, step: int, pallets: NDArray[Any]) -> None:
        """The last station has no buffer, and the pallets have its ring."""
        ends = lanes.address(self.memory) + BYTES * (self._first_ring + rows.cumsum())
        s, ends = self.stations, ends.reshape(rows.shape)
        begins = s["ring_begin"] = s["cursor"] = ends - BYTES * rows
        s["ring_end"], s["ring_step"] = ends, step * BYTES
        s["cursor_each"] = begins[..., np.newaxis] + _EACH_LANE
        if count := self._model.facts.pallets:
            self.lines["pallets"] = lanes.address(pallets) + pallets.strides[0] * np.arange(len(s))
            pallets["begin"], pallets["end"], pallets["step"] = (
                begins[:, -1],
                ends[:, -1],
                step * BYTES,
            )
            pallets["count"], pallets["head"] = count, s["cursor_each"][:, -1]
            pallets["tail"] = pallets["head"] + count * step * BYTES

    def _link_stations(self) -> None:
        s, model, windows, clocks = self.stations, self._model, self.windows, self._clocks
        facts, indexes, sizes = model.facts, np.arange(len(model)), self._sizes
        s["index"], s["machine_count"], s["window_mask"] = indexes, sizes, windows.size - 1
        s["window"], s["window_each"], s["stay_each"] = windows.starts[:, 0], *[windows.starts] * 2
        s["scrap"] = scrap = self._each(model, "scrap")
        s["scrap_key"] = clocks.keys(indexes, 0 * indexes, variates.SCRAP)
        for index in np.flatnonzero(self._each(model, "period")).tolist():
            station, frame = facts.stations[index], s[:, index]
            frame["period"], frame["closed_count"] = station.period, len(station.closed)
            frame["closed"] = self._kept(station.closed)
        packs_out = self._each(model, "parts_out") > 1
        on_pallets = np.isin(indexes, facts.path() if facts.pallets else [])
        doomed = (scrap > 0) & ~packs_out
        distinct = doomed | clocks.own | on_pallets | self._counted | facts.has_mix
        stages = {
            state.SCRAP: doomed,
            state.IDLING: clocks.idling,
            state.AGEING: clocks.each > 0,
            state.OWN_CLOCKS: clocks.own,
            state.ALIKE: (sizes > 1) & ~distinct,
            state.DISTINCT: (sizes > 1) & distinct,
            state.RAGGED: windows.ragged,
            state.MIX: facts.has_mix,
            state.SETUP: self._each(model, "has_product_times")
            | (self._each(model, "changeover") > 0),
            state.CONVEYOR: self._each(model, "is_conveyor"),
            state.PACKS_OUT: packs_out,
            state.ON_PALLETS: on_pallets,
        }
        s["stages"] = sum(stage * applies for stage, applies in stages.items())

    def _link_machines(self, machines: NDArray[Any]) -> None:
        parallel = self._sizes > 1
        firsts = np.flatnonzero(numbered(self._sizes * parallel)[1] == 0)
        machines["doomed"], machines["product"], machines["chosen"][:, firsts] = ALL, -1, ALL
        self.stations["machines"][:, parallel] = frames.addresses(machines)[:, firsts]

    def _link_network(self, slots: Integers) -> None:
        s, model, facts = self.stations, self._model, self._model.facts
        places = frames.addresses(s)
        self.lines["head"] = places[:, facts.order[0]]
        s["following"][:, facts.order[:-1]] = places[:, facts.order[1:]]
        s["next"][:, :-1] = places[:, facts.nexts]
        s["loading"] = s["open"] = s["short"] = ALL
        s["takes"][:, :-1] = [facts.takes(feeder) for feeder in range(len(model) - 1)]
        s["needed"] = s["takes"][..., np.newaxis]
        s["last_product"] = s["factor_product"] = -1
        s["parts_out"], s["changeover"] = (
            self._each(model, "parts_out"),
            self._each(model, "changeover"),
        )
        s["transfer"] = self._each(model, "transfer_time")
        s["transfer_per_slot"] = self._each(model, "transfer_time_per_slot")
        s["transfer"][:, :-1] += slots * s["transfer_per_slot"][:, :-1]
        for index, (station, feeders) in enumerate(zip(facts.stations, facts.feeders, strict=True)):
            frame = s[:, index]
            frame["parts_in"] = sum(map(facts.takes, feeders)) or station.parts_in
            if facts.has_mix:
                frame["factors"] = self._kept(station.factors)
            if feeders:
                frame["first_feeder"] = places[:, feeders[0]]
                s["sibling"][:, feeders[:-1]] = places[:, feeders[1:]]
            elif facts.has_mix:
                steps = [lot * station.cycles.numerator for lot in station.lots]
                frame["lot_steps"], frame["lot_left"] = self._kept(steps, int), steps[0]
                frame["product_count"], frame["cycle_steps"] = (
                    len(steps),
                    station.cycles.denominator,
                )


def _tags(of: NDArray[Any]) -> list[str]:
    return [name for name in of.dtype.names or () if name.endswith("_tag")]
