"""What follows from a valid line without simulating it: its flows, isolated rates and bounds."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from bufferplan_api import plant
from bufferplan_api.machines import machines_of
from bufferplan_api.memo import once_per_line
from bufferplan_api.network import Network
from bufferplan_api.routes import END
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.bounds import PALLETS, REPAIRERS, Bound, crew_label
from bufferplan_theory.lots import cycles_per_finished_part, cycles_per_lot
from bufferplan_theory.stations import Mode, StationFacts
from bufferplan_theory.unlike import UnlikeMachines

_UNITS = {  # the symbol, and how many make an hour
    line_pb2.TIME_UNIT_SECOND: ("s", 3600.0),
    line_pb2.TIME_UNIT_MINUTE: ("min", 60.0),
    line_pb2.TIME_UNIT_HOUR: ("h", 1.0),
}


class LineFacts:
    """The stations of a line or a sub-line, and the flow through them."""

    def __init__(
        self,
        stations: Sequence[StationFacts],
        network: Network,
        crews: Mapping[str, int],
        line: line_pb2.Line,
    ) -> None:
        """Of `line`, only the settings for the whole line are used."""
        self.stations, self.network, self.buffers = stations, network, network.buffers
        #: The size of each crew. The repairers are among them, if a repair can have to wait.
        self.crews, self.repairers = crews, crews.get(REPAIRERS, 0)
        self.pallets, self._line = line.pallets, line
        symbol, per_hour = _unit(line.time_unit)
        self.time_unit = symbol or "time units"
        self.throughput_unit = "parts/h" if symbol else "parts/time unit"
        #: Turns parts per time unit into the unit of throughput.
        self.throughput_scale = per_hour
        #: The time after which the working hours repeat, or 0 if the line always works.
        self.period = max(station.period for station in stations)
        #: Whether some machine can be stopped, and then neither loads nor unloads.
        self.freezes = line.when_down == line_pb2.WHEN_DOWN_FROZEN and any(
            station.time_clock or station.period for station in stations
        )
        #: It splits, merges or loops, or has unlike or frozen machines, changeovers by pair of
        #: products, manual times or crews. Only the event loop and SimPy model those.
        self.is_network = (
            self.freezes or not network.is_tree or len(crews) > bool(self.repairers)
        ) or any(isinstance(s, UnlikeMachines) or s.changeovers or s.manual_time for s in stations)

        #: By station: the good finished parts that the line makes for each part that it passes on
        #: (`worth`), and for each of its cycles (`yields`). By route: its parts for each of those.
        self.worth, self.yields = [1.0] * len(stations), [1.0] * len(stations)
        self.flows = [1.0] * len(network.routes)
        bound = None
        if self.is_network:
            bound = self._solve_network()
        else:
            self._follow_tree()
        #: The throughput that each station would allow by itself, in good finished parts.
        self.isolated_rates = [
            per_hour * station.machines * share / station.service_time
            for station, share in zip(self.stations, self.yields, strict=True)
        ]
        self.bottleneck = bound or min(self._bounds(), key=lambda bound: bound.rate)
        #: Even with unlimited buffers, throughput is at most this.
        self.upper_bound = self.bottleneck.rate

        self.after_service = line.blocking in (line_pb2.BLOCKING_UNSPECIFIED, line_pb2.BLOCKING_BAS)
        self.has_packs = any(max(s.parts_in, s.parts_out) > 1 for s in stations) or any(
            buffer.quantity > 1 for buffer in self.buffers
        )
        self.has_conveyors = any(buffer.is_conveyor for buffer in self.buffers)
        #: Whether it matters anywhere which product a part is.
        self.has_mix = network.by_product or any(
            s.changeover or s.has_product_times for s in stations
        )
        #: Each cycle passes one part like any other to the next row, or scraps it.
        self.is_serial = network.is_series and not (
            self.is_network or self.has_packs or self.has_conveyors or self.has_mix or self.pallets
        )
        #: Single machines in series, whose service times do not depend on the buffers. The plain
        #: recursion models such a line.
        self.is_plain = (self.is_serial and not self.repairers) and not any(
            s.machines > 1 or s.scrap or s.time_clock or s.period or len(s.modes) > 1
            for s in stations
        )
        #: The extended recursion models it, and gives its details.
        self.has_recursion = self.after_service and not (self.repairers or self.is_network)
        #: One of the two recursions, and so the vector engine, models it.
        self.is_recursive = self.is_plain or self.has_recursion
        self.has_gradient = self.is_recursive and line.blocking != line_pb2.BLOCKING_BBS_PNO
        #: A search can follow a gradient, if need be that of the line with unlimited repairers.
        self.has_direction = self.has_gradient or (self.after_service and not self.is_network)
        #: Whether unlimited buffers would give the upper bound, or may stay below it.
        self.reaches_bound = not (
            self.pallets or self.repairers or self.is_network or any(s.changeover for s in stations)
        )

    @staticmethod
    @once_per_line
    def of(line: line_pb2.Line) -> "LineFacts":
        """Raises `Unbalanced` for a line without a steady flow."""
        network, seconds = Network.of(line), 3600 / _unit(line.time_unit)[1]
        cycles = cycles_per_finished_part(line, network)
        lots = cycles_per_lot(line, network, cycles)
        stations: list[StationFacts] = []
        for index, given in enumerate(line.stations):
            name, counts = plant.name_of(given, index), (cycles[index], lots[index], seconds)
            if given.machine_list:
                members = [StationFacts.of(line, m, m.name, *counts) for m in machines_of(given)]
                alone = [replace(member, machines=1) for member in members]
                stations.append(UnlikeMachines.named(name, alone))
            else:
                stations.append(StationFacts.of(line, given, name, *counts))
        crews = {crew.name: crew.size for crew in line.crews}
        # With a repairer for every possible repair, no machine ever waits for one.
        repairs = sum(s.clocks for s in stations if s.repair_crew == REPAIRERS)
        if 0 < line.repairers < repairs:
            crews[REPAIRERS] = line.repairers
        return LineFacts(stations, network, crews, copy.deepcopy(line))

    @cached_property
    def has_plant_fields(self) -> bool:
        return plant.has_plant_fields(self._line)

    @property
    def can_lock(self) -> bool:
        """Whether some allocation might keep parts from moving for ever."""
        return self.network.can_lock or (self.freezes and self.period > 0)

    @property
    def has_sub_lines(self) -> bool:
        return self.network.is_series and not self.pallets

    def sub_line(self, first: int, count: int) -> "LineFacts":
        if count == len(self.stations):
            return self
        stations, network = self.stations[first : first + count], self.network.section(first, count)
        return LineFacts(stations, network, self.crews, self._line)

    @property
    def takt(self) -> float:
        """The bottleneck's time per good part, in the line's time unit."""
        return self.throughput_scale / self.upper_bound

    @cached_property
    def variability(self) -> list[float]:
        """Each station's variance of time per good part, over the square of the line's takt."""
        return [
            (station.service_variance + station.scrap * station.service_time**2 / station.parts_out)
            / (share * (station.machines * self.takt) ** 2)
            for station, share in zip(self.stations, self.yields, strict=True)
        ]

    @property
    def fewest_slots(self) -> tuple[int, ...]:
        """The slots that each buffer needs for the line to run: one on a conveyor or a return."""
        return tuple(buffer.fewest_slots for buffer in self.buffers)

    def takes(self, buffer: int) -> int:
        """The parts from this buffer that one cycle of the next station takes, at most."""
        return self.stations[self.buffers[buffer].target].parts_in * self.buffers[buffer].quantity

    def parts_loaded(self, station: int) -> int:
        """The parts that one cycle takes, from all its buffers together."""
        feeders = () if self.network.merges[station] else self.network.feeders[station]
        return sum(map(self.takes, feeders)) or self.stations[station].parts_in

    @property
    def on_pallets(self) -> list[int]:
        """The stations whose parts are on pallets."""
        return self.network.downstream(0) if self.pallets else []

    def failures_per_part(self, index: int, mode: Mode | None = None) -> float:
        """About how often a station's machines stop for each good part that leaves the line.

        Without a mode, this counts all stops, including the ends of shifts.
        """
        station = self.stations[index]
        stops = station.stops_per_part(mode, self.yields[index], self.takt)
        if mode is None:
            stops += sum(self.failures_per_part(index, each) for each in station.modes)
        return stops

    def _solve_network(self) -> Bound:
        from bufferplan_theory import flows  # SciPy is slow to load, and most lines do without

        flows.check_balance(self.network, self.stations)
        bound = flows.upper_bound(self.network, self.stations, self.pallets, self.crews)
        cycles, self.flows = flows.expected_flows(self.network, self.stations)
        if len(cycles[0]) > 1:
            pairs = zip(self.stations, cycles, strict=True)
            self.stations = [station.with_mix(tuple(own)) for station, own in pairs]
        for index, station in enumerate(self.stations):
            self.yields[index] = 1 / math.fsum(cycles[index])
            self.worth[index] = self.yields[index] / (station.parts_out * (1 - station.scrap))
        return Bound(bound.name, flows.rounded(bound.rate * self.throughput_scale, 11))

    def _follow_tree(self) -> None:
        """Each station has one route, which has the station's index."""
        for index in reversed(self.network.order):
            station, target = self.stations[index], self.network.routes[index].target
            if target != END:
                self.worth[index] = self.yields[target] / self.takes(index)
            made = station.parts_out * (1 - station.scrap)
            self.yields[index] = min(max(self.worth[index] * made, 1e-100), 1e100)
            self.flows[index] = 1 / self.worth[index]

    def _bounds(self) -> Iterator[Bound]:
        stations, routes, scale = self.stations, self.network.routes, self.throughput_scale
        yield from map(Bound, (station.name for station in stations), self.isolated_rates)
        for route, worth in zip(routes, self.worth, strict=True):
            if route.transfer_time_per_slot:
                rate = scale * worth / route.transfer_time_per_slot
                yield Bound(f"the conveyor {route.place}", rate)
        if self.pallets:
            held = math.fsum(
                stations[i].work * (1 + stations[i].wear) / self.yields[i]
                + (routes[i].transfer_time + routes[i].transfer_time_per_slot) / self.worth[i]
                for i in self.on_pallets
            )
            yield Bound(PALLETS, scale * self.pallets / held)
        repairing = math.fsum(
            s.work * s.wear / y for s, y in zip(stations, self.yields, strict=True)
        )
        if self.repairers and repairing:
            yield Bound(crew_label(REPAIRERS), scale * self.repairers / repairing)


def _unit(time_unit: int) -> tuple[str, float]:
    return next((unit for key, unit in _UNITS.items() if key == time_unit), ("", 1.0))
