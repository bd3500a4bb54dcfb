"""Builds the event loop's structs for a line, in their state at time 0."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bufferplan_api.routes import END
from bufferplan_theory.stations import StationFacts
from evaluator_service.engines.compiler import structs
from evaluator_service.engines.events.loop import state
from evaluator_service.engines.events.loop.event_list import new_tournament
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import STARVED, STATES

_LARGEST_DENOMINATOR = 2**61  # two remainders must add up within 64 bits


class Layout:
    """Owns all the memory that the structs point into, and so keeps it alive.

    Building it takes as long as a short run, so one serves many runs. Call `reset` before each.
    """

    def __init__(self, model: Model, details: bool) -> None:
        self._model, self._facts, self._network = model, model.facts, model.facts.network
        self._kept: list[NDArray[Any]] = []
        self._changing: list[NDArray[Any]] = []  # in a run
        self._rings: NDArray[Any] | None = None
        facts = model.facts.stations
        self._kinds = [kind for station in facts for kind in station.kinds]
        self._causes = [_causes(kind) for kind in self._kinds]
        #: The index of each machine's station, and of its kind.
        self.rows = np.repeat(np.arange(len(facts)), [station.machines for station in facts])
        self._kind_of = np.repeat(np.arange(len(self._kinds)), [k.machines for k in self._kinds])
        self.machine_time = np.zeros((len(self._kinds), len(STATES)))
        #: The index of each station's first kind of machine.
        self.first_kinds = [0, *accumulate(len(station.kinds) for station in facts[:-1])]
        self.line = _records(state.Line, 1)
        self.stations = _records(state.Station, len(facts))
        self.kinds = _records(state.MachineKind, len(self._kinds))
        self.routes = _records(state.Route, len(self._network.routes))
        self.buffers = self.routes[: len(model.facts.buffers)]
        self.machines = _records(state.Machine, len(self.rows))
        self.modes = _records(state.Mode, sum(len(self._causes[k]) for k in self._kind_of))
        self.crews = _records(state.Crew, len(model.facts.crews))
        #: Each station's empty machines, its blocked ones, and those that take turns to unload.
        self.queues = _records(state.Queue, 3 * len(facts)).reshape(3, -1)
        #: Each mode's index in Totals.mode_time. What is no failure gets an extra one at the end.
        self.mode_indexes = np.zeros(len(self.modes), np.int64)
        self.address = _address(self.line)
        self._lay_out_line(details)
        self._lay_out_stations()
        self._lay_out_kinds()
        self._lay_out_routes()
        self._lay_out_buffers(details)
        self._lay_out_machines()
        self._lay_out_modes()
        self._changing += [self.line, self.stations, self.kinds, self.routes, self.machines]
        self._changing += [self.modes, self.crews, self.queues, self.machine_time]
        memory = [each.reshape(-1).view(np.int64) for each in self._changing]
        self._initial = [(each, each.copy()) for each in memory]

    def reset(self, slots: Sequence[int]) -> None:
        """Go back to time 0, with these buffers."""
        for memory, initial in self._initial:
            memory[:] = initial
        buffers = self.buffers
        buffers["slots"] = buffers["room"] = slots
        buffers["transfer_time"] += buffers["slots"] * self._time_per_slot
        # A part beyond the slots is one that a machine is about to take.
        sizes = buffers["size"] = (buffers["slots"] + self._takers) * self._has_ring
        self._rings = None  # so that the old and the new are never held together
        self._rings = np.empty((sizes.sum(), state.PART_SIZE))
        buffers["parts"] = _address(self._rings) + 8 * state.PART_SIZE * (sizes.cumsum() - sizes)

    def _lay_out_line(self, details: bool) -> None:
        model, facts, line = self._model, self._facts, self.line
        for name in ("stations", "routes", "machines", "crews"):
            line[name] = _address(getattr(self, name))
        line["station_count"] = len(self.stations)
        line["buffer_count"], line["machine_count"] = len(self.buffers), len(self.machines)
        line["blocking"], line["freezes"], line["details"] = model.blocking, facts.freezes, details
        line["samples"], line["sample_count"] = self._keep(model.samples), len(model.samples)
        line["bits"] = self._keep(np.zeros(state.DRAWS))
        line["pallets"], line["crew_count"] = facts.pallets, len(facts.crews)
        if facts.has_mix:
            lots = facts.stations[0].lots
            line["lot_ends"], line["products"] = self._keep(np.cumsum(lots)), len(lots)

    def _lay_out_stations(self) -> None:
        facts, network, stations = self._facts, self._network, self.stations
        rows = range(len(stations))
        for name, queues in zip(("for_part", "blocked", "unloading"), self.queues, strict=True):
            stations[name] = _addresses(queues)
        stations["machine_count"] = [station.machines for station in facts.stations]
        stations["parts_out"] = [station.parts_out for station in facts.stations]
        stations["takes"] = [facts.parts_loaded(row) for row in rows]
        stations["exits"] = [len(exits) for exits in network.exits]
        stations["feeders"] = [len(feeders) for feeders in network.feeders]
        stations["assembles"] = [network.is_assembly(row) for row in rows]
        stations["starts_parts"][network.starts] = True
        stations["copies"][list(network.copies)] = True
        stations["on_pallets"][facts.on_pallets] = True
        freezes = np.array(
            [facts.freezes and bool(s.time_clock or s.period) for s in facts.stations]
        )
        stations["gives_simply"] = (stations["exits"] == 1) & ~freezes
        stations["takes_turns"] = stations["gives_simply"] * (stations["parts_out"] > 1)
        takes_one = (stations["takes"] == 1) & ~np.array(network.merges)
        is_simple = np.where(stations["feeders"], takes_one, stations["on_pallets"] == 0) & ~freezes
        is_simple[[buffer.target for buffer in facts.buffers if buffer.is_conveyor]] = False
        stations["takes_simply"] = is_simple
        for row in np.flatnonzero(stations["gives_simply"] == 0).tolist():
            self._lay_out_choices(row)
        for row in network.starts if facts.has_mix else ():
            stride = (1 / facts.stations[row].cycles).limit_denominator(_LARGEST_DENOMINATOR)
            whole, denominator = stride.as_integer_ratio()
            stations[row]["stride"], stations[row]["stride_remainder"] = divmod(whole, denominator)
            stations[row]["denominator"] = denominator

    def _lay_out_choices(self, row: int) -> None:
        network, exits = self._network, self._network.exits[row]
        products = range(len(network.products) if network.by_product else 1)
        bits = [sum(1 << exits.index(r) for r in network.open_routes(row, p)) for p in products]
        totals = [network.running_shares(row, p) or [-1.0] * len(exits) for p in products]
        count = max(len(network.products), 1)
        self.stations[row]["open_routes"] = self._keep(np.resize(bits, count))
        self.stations[row]["shares"] = self._keep(np.resize(totals, (count, len(exits))))

    def _lay_out_kinds(self) -> None:
        kinds = self.kinds
        for name in ("scrap", "rework", "changeover", "manual_time", "period"):
            kinds[name] = [getattr(kind, name) for kind in self._kinds]
        kinds["distribution"] = self._keep_rows(np.concatenate(self._model.work_distributions))
        kinds["times"] = self._keep_rows(self.machine_time)
        kinds["draws"] = self._keep_rows(np.zeros((len(kinds), state.DRAWS)))
        kinds["has_operator"] = [bool(kind.operator) for kind in self._kinds]
        kinds["wear_count"] = [causes.count(state.WEAR) for causes in self._causes]
        others = kinds["wear_count"] + kinds["has_operator"]
        kinds["clock_count"] = [len(causes) for causes in self._causes] - others
        for index, kind in enumerate(self._kinds):
            if kind.has_product_times:
                kinds[index]["factors"] = self._keep(np.array(kind.factors))
            if kind.changeovers:
                kinds[index]["changeovers"] = self._keep(np.array(kind.changeovers))
            if kind.period:
                kinds[index]["shift_changes"] = self._keep(np.array(kind.closed))
                kinds[index]["shift_change_count"] = 2 * len(kind.closed)

    def _lay_out_routes(self) -> None:
        network, routes, places = self._network, self.routes, _addresses(self.routes)
        stations = _addresses(self.stations)
        routes["is_end"] = [route.target == END for route in network.routes]
        routes["producer"] = stations[[route.source for route in network.routes]]
        routes["consumer"] = stations[[route.target for route in network.routes]]
        routes["bit"] = 1
        self.stations["after"] = places[[exits[0] for exits in network.exits]]
        self.stations["before"] = places[[(feeders or [0])[0] for feeders in network.feeders]]
        for exits in (exits for exits in network.exits if len(exits) > 1):
            routes["alternative"][exits[:-1]] = places[exits[1:]]
            routes["bit"][exits] = 1 << np.arange(len(exits))
        for feeders in (feeders for feeders in network.feeders if len(feeders) > 1):
            routes["sibling"][feeders[:-1]] = places[feeders[1:]]
            routes["place"][feeders] = range(len(feeders))

    def _lay_out_buffers(self, details: bool) -> None:
        facts, buffers = self._facts, self.buffers
        buffers["for_room"] = _addresses(self._keep_changing(_records(state.Queue, len(buffers))))
        buffers["takes"] = [facts.takes(number) for number in range(len(buffers))]
        buffers["is_return"] = [buffer.is_return for buffer in facts.buffers]
        buffers["transfer_time"] = [buffer.transfer_time for buffer in facts.buffers]
        self._time_per_slot = np.array([buffer.transfer_time_per_slot for buffer in facts.buffers])
        conveyors = np.array([buffer.is_conveyor for buffer in facts.buffers], bool)
        buffers["is_conveyor"], buffers["leaf"] = conveyors, conveyors.cumsum() - 1
        self.line["conveyors"] = self._keep(_addresses(buffers)[conveyors])
        self.line["conveyor_count"] = conveyors.sum()
        targets = [buffer.target for buffer in facts.buffers]
        self._takers = np.bincount(self.rows)[targets]
        # Elsewhere the parts are all alike, and a count is enough.
        self._has_ring = (
            conveyors | np.array(self._network.merges)[targets] | details | facts.has_mix
        )

    def _lay_out_machines(self) -> None:
        line, machines, rows = self.line, self.machines, self.rows
        ranks = np.arange(len(machines))
        machines["station"] = _addresses(self.stations)[rows]
        machines["kind"] = _addresses(self.kinds)[self._kind_of]
        machines["number"] = ranks - np.searchsorted(rows, rows)
        machines["leaf"] = line["conveyor_count"] + ranks
        machines["step"], machines["activity"], machines["last_product"] = state.FREE, STARVED, -1
        feeders = (self.stations["feeders"] * self.stations["assembles"])[rows]
        wanted = self._keep(np.zeros(feeders.sum(), np.int64))
        machines["wanted"] = wanted + 8 * (feeders.cumsum() - feeders)
        event_list = new_tournament(int(machines["leaf"][-1]) + 1)
        line["event_list"], line["event_leaves"] = (
            _address(self._keep_changing(event_list)),
            len(event_list) // 2,
        )
        woken = np.resize(_addresses(machines), 1 << len(machines).bit_length())
        line["woken"], line["woken_mask"] = _address(self._keep_changing(woken)), len(woken) - 1
        line["woken_in"] = len(machines)

    def _lay_out_modes(self) -> None:
        """A machine's modes are adjacent, and sorted by kind."""
        modes, machines = self.modes, self.machines
        counts = np.array([len(causes) for causes in self._causes])[self._kind_of]
        firsts = counts.cumsum() - counts
        machines["wear"] = _address(modes) + modes.itemsize * firsts
        wear_counts = self.kinds["wear_count"][self._kind_of]
        machines["clocks"] = machines["wear"] + modes.itemsize * wear_counts

        ranks = np.repeat(np.arange(len(machines)), counts)
        causes = np.array([cause for k in self._kind_of for cause in self._causes[k]], np.int64)
        listed = np.lexsort((causes, ranks))
        modes["machine"], modes["kind"] = _addresses(machines)[ranks], causes[listed]
        modes["number"] = listed - firsts[ranks]
        starts = np.array([0, *accumulate(len(kind.modes) for kind in self._kinds)])
        indexes = starts[self._kind_of[ranks]] + modes["number"]
        self.mode_indexes[:] = np.where(modes["kind"] < state.HOURS, indexes, starts[-1])
        distributions = np.concatenate(self._model.mode_distributions)
        modes["distributions"] = (
            self._keep(distributions) + 8 * np.prod(distributions.shape[1:]) * self.mode_indexes
        )
        if self._facts.crews:
            self._lay_out_crews(self._kind_of[ranks], np.argsort(listed))

    def _lay_out_crews(self, kinds: NDArray[Any], in_order: NDArray[Any]) -> None:
        """Simultaneous repairs go by machine, and then by mode."""
        modes, crews = self.modes, self.crews
        numbers = {name: number for number, name in enumerate(self._facts.crews)}
        repairs = np.array([numbers.get(kind.repair_crew, -1) for kind in self._kinds])
        operates = np.array([numbers.get(kind.operator, -1) for kind in self._kinds])
        called = np.where(modes["kind"] == state.OPERATOR, operates[kinds], repairs[kinds])
        called[modes["kind"] == state.HOURS] = -1
        modes["has_crew"], modes["crew"] = called >= 0, _addresses(crews)[called]
        crews["free"] = crews["size"] = list(self._facts.crews.values())
        for number, crew in enumerate(crews):
            callers = in_order[called[in_order] == number]
            modes["leaf"][callers] = np.arange(len(callers))
            calls = new_tournament(len(callers))
            crew["calls"], crew["leaves"] = _address(self._keep_changing(calls)), len(calls) // 2
            crew["callers"] = self._keep(_addresses(modes)[callers])

    def _keep(self, array: NDArray[Any]) -> int:
        self._kept.append(array)
        return _address(array)

    def _keep_changing(self, array: NDArray[Any]) -> NDArray[Any]:
        self._changing.append(array)
        return array

    def _keep_rows(self, array: NDArray[Any]) -> NDArray[Any]:
        self._keep(array)
        return _addresses(array)


def _records(layout: Any, count: int) -> NDArray[Any]:
    return np.zeros(count, structs.dtype(layout))


def _address(array: NDArray[Any]) -> int:
    return array.ctypes.data  # `lanes.address` would first describe each field of a record


def _addresses(records: NDArray[Any]) -> NDArray[Any]:
    return _address(records) + records.strides[0] * np.arange(len(records))


def _causes(kind: StationFacts) -> list[int]:
    """The kinds of a machine's modes, with its failures first and in their own order."""
    causes = [state.TIME if mode.time_clock else state.WEAR for mode in kind.modes]
    if kind.period:
        causes.append(state.HOURS)
    if kind.operator:
        causes.append(state.OPERATOR)
    return causes
