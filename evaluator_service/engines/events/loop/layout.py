"""Builds the event loop's structs for a line, in their state at time 0."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bufferplan_theory.stations import StationFacts
from evaluator_service.engines.compiler import structs
from evaluator_service.engines.events.loop import state
from evaluator_service.engines.events.loop.event_list import new_tournament
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.sampling.variates import PROCESSING
from evaluator_service.engines.totals import STARVED, STATES

_LARGEST_DENOMINATOR = 2**61  # two remainders must add up within 64 bits


class Layout:
    """Owns all the memory that the structs point into, and so keeps it alive."""

    def __init__(self, model: Model, slots: Sequence[int], details: bool) -> None:
        self._model, self._facts = model, model.facts
        self._kept: list[NDArray[Any]] = []
        facts = model.facts.stations
        self._kinds = [_kinds(station) for station in facts]
        #: The index of each machine's station.
        self.rows = np.repeat(np.arange(len(facts)), [station.machines for station in facts])
        self.machine_time = np.zeros((len(facts), len(STATES)))
        self.line = _records(state.Line, 1)
        self.stations = _records(state.Station, len(facts))
        self.buffers = _records(state.Buffer, len(slots))
        self.machines = _records(state.Machine, len(self.rows))
        self.modes = _records(state.Mode, sum(len(self._kinds[row]) for row in self.rows))
        #: Each mode's index in Totals.mode_time. Working hours get an extra index at the end.
        self.mode_indexes = np.zeros(len(self.modes), np.int64)
        self.address = _address(self.line)
        self._lay_out_line(details)
        self._lay_out_stations()
        self._lay_out_buffers(slots, details)
        self._lay_out_machines()
        self._lay_out_modes()

    def _lay_out_line(self, details: bool) -> None:
        model, facts, line = self._model, self._facts, self.line
        for name in ("stations", "buffers", "machines", "modes"):
            line[name] = _address(getattr(self, name))
        line["station_count"], line["machine_count"] = len(self.stations), len(self.machines)
        line["blocking"], line["details"] = model.blocking, details
        line["samples"], line["sample_count"] = self._keep(model.samples), len(model.samples)
        line["bits"] = self._keep(np.zeros(state.DRAWS))
        line["pallets"] = facts.pallets
        line["repairers"], line["has_repairers"] = facts.repairers, facts.repairers > 0
        if facts.has_mix:
            lots = facts.stations[0].lots
            line["lot_ends"], line["products"] = self._keep(np.cumsum(lots)), len(lots)

    def _lay_out_stations(self) -> None:
        facts, stations, count = self._facts, self.stations, len(self.stations)
        for name in ("scrap", "rework", "changeover", "period", "parts_out"):
            stations[name] = [getattr(station, name) for station in facts.stations]
        stations["is_last"][-1] = True
        stations["for_part"], stations["unloading"] = self._queues(count), self._queues(count)
        stations["distribution"] = self._keep_rows(self._model.distributions[:, PROCESSING].copy())
        stations["draws"] = self._keep_rows(np.zeros((count, state.DRAWS)))
        stations["times"] = self._keep_rows(self.machine_time)
        stations["wear_count"] = [kinds.count(state.WEAR) for kinds in self._kinds]
        stations["clock_count"] = [len(kinds) for kinds in self._kinds] - stations["wear_count"]
        if facts.pallets:
            stations["on_pallets"][facts.path()] = True
        for record, station, feeders in zip(stations, facts.stations, facts.feeders, strict=True):
            takes = sum(map(facts.takes, feeders))
            record["feeders"], record["takes"] = len(feeders), takes or station.parts_in
            record["gathers"] = takes > 1 or any(facts.stations[f].is_conveyor for f in feeders)
            if station.has_product_times:
                record["factors"] = self._keep(np.array(station.factors))
            if station.period:
                record["shift_changes"] = self._keep(np.array(station.closed))
                record["shift_change_count"] = 2 * len(station.closed)
            if facts.has_mix and not feeders:
                stride = (1 / station.cycles).limit_denominator(_LARGEST_DENOMINATOR)
                whole, denominator = stride.as_integer_ratio()
                record["stride"], record["stride_remainder"] = divmod(whole, denominator)
                record["denominator"] = denominator

    def _lay_out_buffers(self, slots: Sequence[int], details: bool) -> None:
        facts, buffers, places = self._facts, self.buffers, _addresses(self.buffers)
        givers = facts.stations[:-1]
        self.stations["after"][:-1] = places
        for row, feeders in enumerate(facts.feeders):
            if feeders:
                self.stations["before"][row] = places[feeders[0]]
            if len(feeders) > 1:
                buffers["sibling"][feeders[:-1]] = places[feeders[1:]]
        buffers["consumer"] = _addresses(self.stations)[facts.nexts]
        buffers["for_room"] = self._queues(len(buffers))
        buffers["slots"] = buffers["room"] = slots
        buffers["takes"] = [facts.takes(row) for row in range(len(buffers))]
        buffers["transfer_time"] = [
            giver.transfer_time + size * giver.transfer_time_per_slot
            for giver, size in zip(givers, slots, strict=True)
        ]
        conveyors = np.array([giver.is_conveyor for giver in givers], bool)
        buffers["is_conveyor"], buffers["leaf"] = conveyors, conveyors.cumsum() - 1
        self.line["conveyors"] = self._keep(places[conveyors])
        self.line["conveyor_count"] = conveyors.sum()
        # A part beyond the slots is one that a machine has offered to take, and soon will.
        sizes = buffers["slots"] + np.bincount(self.rows)[facts.nexts]
        if not (details or facts.has_mix):
            sizes[~conveyors] = 0  # the parts are all alike, so a count is enough
        rings = np.empty((sizes.sum(), state.PART_SIZE))
        buffers["size"] = sizes
        buffers["parts"] = self._keep(rings) + 8 * state.PART_SIZE * (sizes.cumsum() - sizes)

    def _lay_out_machines(self) -> None:
        line, machines, rows = self.line, self.machines, self.rows
        ranks = np.arange(len(machines))
        machines["station"] = _addresses(self.stations)[rows]
        machines["number"] = ranks - np.searchsorted(rows, rows)
        machines["leaf"] = line["conveyor_count"] + ranks
        machines["step"], machines["activity"], machines["last_product"] = state.FREE, STARVED, -1
        event_list = new_tournament(int(machines["leaf"][-1]) + 1)
        line["event_list"], line["event_leaves"] = self._keep(event_list), len(event_list) // 2
        woken = np.resize(_addresses(machines), 1 << len(machines).bit_length())
        line["woken"], line["woken_mask"] = self._keep(woken), len(woken) - 1
        line["woken_in"] = len(machines)

    def _lay_out_modes(self) -> None:
        """A machine's modes are adjacent, sorted by kind. The repair queue has them by number."""
        modes, machines, facts = self.modes, self.machines, self._facts.stations
        counts = np.array([len(kinds) for kinds in self._kinds])[self.rows]
        firsts = counts.cumsum() - counts
        machines["wear"] = _address(modes) + modes.itemsize * firsts
        wear_counts = self.stations["wear_count"][self.rows]
        machines["clocks"] = machines["wear"] + modes.itemsize * wear_counts

        ranks = np.repeat(np.arange(len(machines)), counts)
        kinds = np.array([kind for row in self.rows for kind in self._kinds[row]], np.int64)
        leaves = np.lexsort((kinds, ranks))
        modes["machine"], modes["kind"] = _addresses(machines)[ranks], kinds[leaves]
        modes["leaf"], modes["number"] = leaves, leaves - firsts[ranks]
        starts = np.array([0, *accumulate(len(station.modes) for station in facts)])
        indexes = starts[self.rows[ranks]] + modes["number"]
        self.mode_indexes[:] = np.where(modes["kind"] == state.HOURS, starts[-1], indexes)
        distributions = np.concatenate(self._model.mode_distributions)
        modes["distributions"] = (
            self._keep(distributions) + 8 * np.prod(distributions.shape[1:]) * self.mode_indexes
        )

        repair_queue = new_tournament(len(modes))
        self.line["repair_queue"], self.line["repair_leaves"] = (
            self._keep(repair_queue),
            len(repair_queue) // 2,
        )
        self.line["waiting_modes"] = self._keep(np.argsort(leaves))

    def _keep(self, array: NDArray[Any]) -> int:
        self._kept.append(array)
        return _address(array)

    def _keep_rows(self, array: NDArray[Any]) -> NDArray[Any]:
        self._keep(array)
        return _addresses(array)

    def _queues(self, count: int) -> NDArray[Any]:
        queues = _records(state.Queue, count)
        self._keep(queues)
        return _addresses(queues)


def _records(layout: Any, count: int) -> NDArray[Any]:
    return np.zeros(count, structs.dtype(layout))


def _address(array: NDArray[Any]) -> int:
    return array.ctypes.data  # `lanes.address` would first describe each field of a record


def _addresses(records: NDArray[Any]) -> NDArray[Any]:
    return _address(records) + records.strides[0] * np.arange(len(records))


def _kinds(station: StationFacts) -> list[int]:
    kinds = [state.TIME if mode.time_clock else state.WEAR for mode in station.modes]
    return [*kinds, state.HOURS] if station.period else kinds
