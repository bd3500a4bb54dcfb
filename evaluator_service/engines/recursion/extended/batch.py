"""Builds the structs for a batch of allocations of one line, ready for the first sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluator_service.engines.compiler import lanes, structs
from evaluator_service.engines.compiler.lanes import ALL, BYTES, LANES, Floats, Integers
from evaluator_service.engines.recursion.extended import state, stops
from evaluator_service.engines.recursion.extended.clocks import Clocks, numbered
from evaluator_service.engines.recursion.extended.windows import Windows
from evaluator_service.engines.sampling import variates
from evaluator_service.engines.sampling.model import Model

_EACH_LANE = 8 * np.arange(LANES)


class Batch:
    """All mutable state is in `memory` and `windows`, so a copy of those is a checkpoint."""

    def __init__(
        self,
        model: Model,
        seed: int,
        first_replication: int,
        slots: Integers,
        milestones: Sequence[float],
        variant: str,
        by_time: bool = False,
        records_stops: bool = False,
    ) -> None:
        """`milestones` ascend. `records_stops` is implied by the `with_details` variant."""
        facts, self._records_stops = model.facts, records_stops or variant == "with_details"
        self._with_flow = variant in ("with_flow", "with_details")
        self._model, self._sizes = model, self._each(model, "machines")
        self._clocks = Clocks(model, seed, first_replication, self._records_stops)
        self.windows = Windows.of(model, seed, first_replication, self._clocks.in_service_times)
        self._milestones = np.array([*milestones, np.inf])
        self._tables: list[NDArray[Any]] = []

        places = slots + 1 - np.array(facts.fewest_slots, int)
        if facts.is_serial and not (self._records_stops or by_time):
            # A buffer that holds every part never blocks.
            places = np.minimum(
                places, int((2 * milestones[-1] + 64 + self._sizes.sum()) / facts.yields[0])
            )
        step = 2 if variant == "with_tape" else 1
        rings = np.column_stack([places, np.full(len(slots), facts.pallets + 1)]) * step
        modes = [len(station.modes) for station in facts.stations]
        counts = {
            state.Line: 1,
            state.Pallets: 1,
            state.Station: len(model),
            state.Machine: self._sizes[self._sizes > 1].sum(),
            state.Clock: self._clocks.count,
            state.Snapshot: len(milestones),
            state.StateTimes: len(model) if self._records_stops else 0,
            state.Downtime: sum(modes) if self._records_stops else 0,
        }
        ends = np.cumsum([len(slots) * n * structs.size(layout) for layout, n in counts.items()])
        self.memory, self._first_ring = lanes.aligned_zeros(int(ends[-1] + rings.sum())), ends[-1]
        (
            lines,
            pallets,
            self.stations,
            machines,
            clocks,
            self.snapshots,
            self.totals,
            self.downtimes,
        ) = (
            structs.view(layout, piece).reshape(len(slots), -1)
            for layout, piece in zip(counts, np.split(self.memory, ends), strict=False)
        )
        self.lines, self._timed = lines[:, 0], (self.stations, machines, self.snapshots)
        self._link_lines(by_time)
        self._link_rings(rings, step, pallets[:, 0])
        self._link_stations()
        self._link_machines(machines)
        self._clocks.start(clocks, self.stations, machines)
        if not facts.is_serial:
            self._link_nonserial(slots)
        if self._records_stops:
            self.stations["totals"] = structs.addresses(self.totals)
            firsts = np.cumsum(modes) - modes
            self.totals["downtimes"] = (
                lanes.address(self.downtimes) + self.downtimes.itemsize * firsts
            )
            self.stations["mode_count"], self.lines["until"] = modes, np.inf
            self.stations["first_row"] = len(model) + 2 * np.arange(len(model)) + firsts

    def widen(self, fractions: Floats) -> None:
        """Add a fraction of a slot to each buffer, for a gradient."""
        s = self.stations
        s["fraction"][:, :-1] = fractions
        # Even at 0, so that sweeps without a tape keep `far_room`.
        s["stages"][:, :-1] |= state.FRACTION
        s["transfer"] += s["fraction"] * s["transfer_per_slot"]

    def tag_rows(self) -> Integers:
        """The rows of `memory` that hold tags, in the `with_tape` variant."""
        rows = [self.rows(each, n).ravel() for each in self._timed for n in _tags(each)]
        return np.concatenate([*rows, np.arange(self._first_ring + 1, len(self.memory), 2)])

    def rows(self, of: NDArray[Any], field: str) -> Integers:
        """The row of `memory` that holds a field, for each of these structs."""
        offset = lanes.address(of[field]) - lanes.address(of) - lanes.address(self.memory)
        rows: Integers = (structs.addresses(of) + offset) // BYTES
        return rows

    @staticmethod
    def _each(model: Model, name: str) -> NDArray[Any]:
        return np.array([getattr(station, name) for station in model.facts.stations])

    def _kept(self, values: Any, kind: type = float) -> int:
        """Copy the values into an array that lives as long as the batch, and return its address."""
        self._tables.append(np.array(values, kind))
        return lanes.address(self._tables[-1])

    def _link_lines(self, by_time: bool) -> None:
        lines, samples = self.lines, self._model.samples
        lines["stations"], lines["count"] = structs.addresses(self.stations)[:, 0], len(self._model)
        lines["milestones"], lines["milestone_count"] = (
            lanes.address(self._milestones),
            len(self._milestones) - 1,
        )
        lines["snapshots"], passed = (
            structs.addresses(self.snapshots)[:, 0],
            int(self._milestones[0] == 0),
        )
        lines["passed"], lines["milestone"], lines["by_time"] = (
            passed,
            self._milestones[passed],
            by_time,
        )
        lines["samples"], lines["sample_count"] = lanes.address(samples), len(samples)
        lines["in_lockstep"] = np.count_nonzero(~self.windows.diverged)
        lines["first_tag"], lines["records_stops"] = len(self.memory), self._records_stops
        # Asking for a routine's address compiles or loads it, so ask only if the line needs it.
        idling, with_clocks = self._clocks.idling.any(), self._clocks.count
        lines["after_idling"] = stops.after_idling.address if idling else 0
        lines["interrupted"] = stops.interrupted.address if with_clocks else 0
        lines["drawn"] = stops.drawn.address if idling or with_clocks else 0

    def _link_rings(self, rows: Integers, step: int, pallets: NDArray[Any]) -> None:
        """The last station has no buffer after it, so its ring is used for the pallets."""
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
        s["window"], s["window_each"], s["service_each"] = (
            windows.starts[:, 0],
            *[windows.starts] * 2,
        )
        s["scrap"] = scrap = self._each(model, "scrap")
        s["scrap_key"] = clocks.keys(indexes, 0 * indexes, variates.SCRAP)
        for index in np.flatnonzero(self._each(model, "period")).tolist():
            station, struct = facts.stations[index], s[:, index]
            struct["period"], struct["closed_count"] = station.period, len(station.closed)
            struct["closed"] = self._kept(station.closed)
        packs_out = self._each(model, "parts_out") > 1
        on_pallets = np.isin(indexes, facts.on_pallets)
        to_scrap = (scrap > 0) & ~packs_out
        distinct = to_scrap | clocks.own | on_pallets | self._with_flow | facts.has_mix
        stages = {
            state.SCRAP: to_scrap,
            state.IDLING: clocks.idling,
            state.STOPS: clocks.each > 0,
            state.OWN_CLOCKS: clocks.own,
            state.INTERCHANGEABLE: (sizes > 1) & ~distinct,
            state.DISTINCT: (sizes > 1) & distinct,
            state.DIVERGED: windows.diverged,
            state.MIX: facts.has_mix,
            state.SETUP: self._each(model, "has_product_times")
            | (self._each(model, "changeover") > 0),
            state.CONVEYOR: [route.is_conveyor for route in facts.network.routes],
            state.PACKS_OUT: packs_out,
            state.ON_PALLETS: on_pallets,
        }
        s["stages"] = sum(np.where(applies, stage, 0) for stage, applies in stages.items())

    def _link_machines(self, machines: NDArray[Any]) -> None:
        parallel = self._sizes > 1
        firsts = np.flatnonzero(numbered(np.where(parallel, self._sizes, 0))[1] == 0)
        machines["to_scrap"], machines["product"], machines["chosen"][:, firsts] = ALL, -1, ALL
        self.stations["machines"][:, parallel] = structs.addresses(machines)[:, firsts]

    def _link_nonserial(self, slots: Integers) -> None:
        s, model, facts = self.stations, self._model, self._model.facts
        places, network = structs.addresses(s), facts.network
        self.lines["head"] = places[:, network.order[0]]
        s["following"][:, network.order[:-1]] = places[:, network.order[1:]]
        s["next"][:, :-1] = places[:, [buffer.target for buffer in facts.buffers]]
        s["loading"] = s["open"] = s["short"] = ALL
        s["takes"][:, :-1] = [facts.takes(feeder) for feeder in range(len(model) - 1)]
        s["needed"] = s["takes"][..., np.newaxis]
        s["last_product"] = s["factor_product"] = -1
        s["parts_out"], s["changeover"] = (
            self._each(model, "parts_out"),
            self._each(model, "changeover"),
        )
        s["transfer"] = [route.transfer_time for route in network.routes]
        s["transfer_per_slot"] = [route.transfer_time_per_slot for route in network.routes]
        s["transfer"][:, :-1] += slots * s["transfer_per_slot"][:, :-1]
        for index, station in enumerate(facts.stations):
            struct, feeders = s[:, index], network.feeders[index]
            struct["parts_in"] = facts.parts_loaded(index)
            if facts.has_mix:
                struct["factors"] = self._kept(station.factors)
            if feeders:
                struct["first_feeder"] = places[:, feeders[0]]
                s["sibling"][:, feeders[:-1]] = places[:, feeders[1:]]
            elif facts.has_mix:
                steps = [lot * station.cycles.numerator for lot in station.lots]
                struct["lot_steps"], struct["lot_left"] = self._kept(steps, int), steps[0]
                struct["product_count"], struct["cycle_steps"] = (
                    len(steps),
                    station.cycles.denominator,
                )


def _tags(of: NDArray[Any]) -> list[str]:
    return [name for name in of.dtype.names or () if name.endswith("_tag")]
