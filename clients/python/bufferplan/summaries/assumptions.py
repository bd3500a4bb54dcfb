"""A line as it will be simulated, with its defaults filled in."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bufferplan.formatting import counted, joined, number, percent, significant
from bufferplan.line import Line, Station, machine_count, machines_in, routes_in
from bufferplan.rpc import decode
from bufferplan.rpc.encode import line_message
from bufferplan.summaries import crews, routing
from bufferplan_api import plant
from bufferplan_api.fields import Field, RandomTime
from bufferplan_api.line_fields import (
    FAILURE_TIMES,
    FIELDS,
    MACHINE_FIELDS,
    PLAIN_FIELDS,
    ROUTE_FIELDS,
    TIMES,
)
from bufferplan_api.machines import machines_of
from bufferplan_api.plant_fields import PLANT_FIELDS
from bufferplan_api.routes import END, Route, buffers_of
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.distributions import Shape, shape
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import Mode, StationFacts

Table = list[list[str]]  # a header, and rows

_RATE = "Isolated rate"
_FLOW = "Flow"
_LABELS = ("station", "machine")
_SECOND_TABLE = (*(field.name for field in PLANT_FIELDS), "manual_time")
_IN_SENTENCES = ("split", "join", "operator", "repair_crew")
_UNSET = {"min_buffer": 0, "slot_step": 1, "quantity": 1}  # as a Route fills them in
_BLOCKING = {
    "bas": "A machine holds a finished part until there is room for it",
    "bbs-po": "A machine takes its next part, but starts it only when there will be room for it",
    "bbs-pno": "A machine takes its next part only when there will be room for it",
}


class _Machine(NamedTuple):
    """One of a station's unlike machines, or else all its machines."""

    given: Station
    message: line_pb2.Station
    facts: StationFacts

    @property
    def times(self) -> tuple[Shape, Shape | None, Shape | None]:
        """Its own processing, up and repair times."""
        work = shape(plant.processing(self.message), processing=True)
        if not self.message.HasField("uptime"):
            return work, None, None
        return work, self.facts.modes[0].up, self.facts.modes[0].repair

    @property
    def named_modes(self) -> Sequence[Mode]:
        """Its failure modes apart from its own MTBF and MTTR, which come first."""
        return self.facts.modes[1:] if self.message.HasField("uptime") else self.facts.modes

    def values(self) -> dict[str, Any]:
        row: dict[str, Any] = {"name": self.facts.name, **_columns(TIMES, self.times)}
        if not plant.has_cycle_time(self.message):
            row["cycle_time"] = None
        row |= {name: getattr(self.given, name) for name in (*MACHINE_FIELDS, "changeovers")}
        row["failures"] = [
            {"name": mode.name, "failure_clock": _clock(mode)}
            | _columns(FAILURE_TIMES, (mode.up, mode.repair))
            for mode in self.named_modes
        ]
        stops = math.prod(1 + mode.loss for mode in self.facts.modes if mode.time_clock)
        return row | {"availability": 1 / (1 + self.facts.wear) / stops}

    def rows(self) -> list[dict[str, str]]:
        """Its cells, and those of each named failure mode."""
        cells = {n.mean: _described(time) for n, time in zip(TIMES, self.times, strict=True)}
        cells |= {name: _shown(FIELDS[name], getattr(self.given, name)) for name in MACHINE_FIELDS}
        if not plant.has_cycle_time(self.message):
            cells["cycle_time"] = f"by product, {cells['cycle_time'].partition(' ')[2]}"
        modes = [
            {
                "failure": mode.name,
                "mtbf": _described(mode.up),
                "mttr": _described(mode.repair),
                "failure_clock": _shown(FIELDS["failure_clock"], _clock(mode)),
            }
            for mode in self.named_modes
        ]
        return [cells, *modes]


class Inspection:
    """What can be said of a valid line without simulating it."""

    def __init__(self, line: Line) -> None:
        self.line, self._message = line, line_message(line)
        self.facts = LineFacts.of(self._message)
        self.buffers = buffers_of(self._message)
        #: Whether its routes need a table of their own. Otherwise each is in its station's row.
        self.lists_routes = not self.facts.network.is_tree or any(map(routes_in, line.stations))

    def stations(self) -> list[dict[str, Any]]:
        """Each station's values, by the columns of a line file."""
        rows, network = [], self.facts.network
        for index, station in enumerate(self.line.stations):
            machines = [machine.values() for machine in self._machines(index)]
            row, unlike = machines[0], machines if machines_in(station) else []
            if unlike:  # their times and failures are in `machine_list` alone
                row = dict.fromkeys(row) | {"name": self.facts.stations[index].name, "failures": []}
                row["availability"] = sum(each["availability"] for each in unlike) / len(unlike)
            row |= {f.name: getattr(station, f.name) for f in PLAIN_FIELDS if f.name not in row}
            row |= {"machines": machine_count(station), "machine_list": unlike}
            if routes_in(station):
                row |= {"next": None, "split": "all" if index in network.copies else "one"}
            row["join_is_default"] = None
            if len(network.feeders[index]) > 1:
                row["join"] = "any" if network.merges[index] else "all"
                row["join_is_default"] = not station.join
            row["starts_parts"] = index in network.starts
            rows.append(row | {"isolated_rate": self.facts.isolated_rates[index]})
        return rows

    def routes(self) -> list[dict[str, Any]]:
        """Each route's values: first those with a buffer, and then those to the end."""
        names = [station.name for station in self.facts.stations]
        return [
            {
                "name": route.name,
                "from": names[route.source],
                "to": None if route.target == END else names[route.target],
                "share": route.share,
                "products": route.products,
                "is_return": route.is_return,
                **_buffer_values(route),
                "flow": flow,
            }
            for route, flow in zip(self.facts.network.routes, self.facts.flows, strict=True)
        ]

    def tables(self) -> list[Table]:
        """The line for people: its stations, and then whichever further tables it needs."""
        omitted = (*_IN_SENTENCES, *(("next", *ROUTE_FIELDS) if self.lists_routes else ()))
        plain = [field.name for field in PLAIN_FIELDS if field.name not in omitted]
        rows = [row for index in range(len(self.line.stations)) for row in self._rows(index, plain)]
        first = [key for key in plain if key not in _SECOND_TABLE]
        times = [time.mean for time in TIMES]
        tables = [self._table(rows, [*_LABELS, "failure", *times, *first, _RATE])]
        second = [key for key in plain if key in _SECOND_TABLE]
        if rows := [row for row in rows if any(map(row.get, second))]:
            tables.append(self._table(rows, [*_LABELS, *second]))
        if self.lists_routes:
            tables.append(self._route_table())
        return [*tables, *self._changeover_tables()]

    def _rows(self, index: int, keys: Sequence[str]) -> list[dict[str, str]]:
        """The station's row, and those of its unlike machines and failure modes."""
        station, name = self.line.stations[index], self.facts.stations[index].name
        values = vars(station) | {"machines": machine_count(station)}
        cells = {key: _shown(FIELDS[key], values[key]) for key in keys if key not in MACHINE_FIELDS}
        cells |= {"station": name, _RATE: significant(self.facts.isolated_rates[index])}
        rows = [cells]
        for machine in self._machines(index):
            own, *modes = machine.rows()
            if machines_in(station):
                rows.append(own | {"station": name, "machine": machine.facts.name})
            else:
                cells |= own
            rows += modes
        return rows

    def _route_table(self) -> Table:
        network, rows = self.facts.network, []
        for index in (index for exits in network.exits for index in exits):
            route = network.routes[index]
            cells = {"Route": route.name, "Products": ", ".join(route.products)}
            if route.share is not None:
                cells["Share"] = percent(route.share)
            elif _takes_the_rest(self.facts, index):
                cells["Share"] = "the rest"
            cells |= {
                key: _shown(FIELDS[key], value)
                for key, value in _buffer_values(route).items()
                if value != _UNSET.get(key)
            }
            rows.append(cells | {_FLOW: significant(self.facts.flows[index])})
        return self._table(rows, ["Route", "Share", "Products", *ROUTE_FIELDS, _FLOW])

    def _changeover_tables(self) -> Iterator[Table]:
        """A from-to matrix for each station, or for each of its machines if theirs differ."""
        products = [product.name for product in self.line.products]
        title = self._title(FIELDS["changeover"])
        for station in self.facts.stations:
            is_shared = len({kind.changeovers for kind in station.kinds}) == 1
            for kind in station.kinds[:1] if is_shared else station.kinds:
                if kind.changeovers:
                    name = station.name if is_shared else f"{station.name} ({kind.name})"
                    rows = [[f"{title} at {name}", *(f"To {after}" for after in products)]]
                    for row, times in enumerate(kind.changeovers):
                        cells = ("" if n == row else number(time) for n, time in enumerate(times))
                        rows.append([f"From {products[row]}", *cells])
                    yield rows

    def _table(self, rows: list[dict[str, str]], keys: list[str]) -> Table:
        """A header and rows, without the columns that are all defaults."""
        keys = [key for key in keys if any(row.get(key) for row in rows)]
        header = [self._title(FIELDS[key]) if key in FIELDS else key.capitalize() for key in keys]
        return [header, *([row.get(key, "") for key in keys] for row in rows)]

    def table_note(self) -> str:
        note = (
            "A station's isolated rate is what the line would make if nothing else held it up, in "
            f"good {self.facts.throughput_unit}. Unless shown, a station has one machine and no "
            "scrap, and fails only while it works."
        )
        if self.lists_routes:
            note += " A route's flow is the parts that take it for each good part that is finished."
        if routing.has_open_flows(self.facts.network):
            note += (
                " The flows and isolated rates assume that lanes share the parts in proportion to "
                "their capacity. evaluate --details shows the simulated flows."
            )
        return note

    def blocking(self) -> str:
        return f"{_BLOCKING[self.line.blocking]} (blocking rule {self.line.blocking})."

    def upper_bound(self) -> str:
        facts = self.facts
        rate = f"{significant(facts.upper_bound)} {facts.throughput_unit}"
        text = f"Even with unlimited buffers, the line makes at most {rate}"
        if facts.reaches_bound:
            return f"{text}, the rate of its bottleneck, {facts.bottleneck.name}."
        return f"{text}, a limit set by {facts.bottleneck.name}. It may stay well below that."

    def structure(self) -> list[str]:
        """What the tables do not show at a glance, in sentences. Empty for a plain line."""
        line, facts = self.line, self.facts
        found = list(routing.sentences(line, facts))
        if line.products:
            lots = ", then ".join(f"{each.lot:,} of {each.name}" for each in line.products)
            found.append(f"The line makes {lots}, and then starts the sequence again.")
        if line.pallets:
            pallets, first = counted(line.pallets, "pallet"), facts.stations[0].name
            found.append(f"The line has {pallets}, and {first} needs one to start a part.")
        found += crews.sentences(line, facts)
        if line.when_down:
            found.append(self._when_down())
        if facts.has_conveyors:
            found.append("A buffer with a transfer time is a conveyor, which needs 1 slot or more.")
        if facts.has_packs:
            found.append(
                "A slot holds one part or pack, as it leaves the station that fills the buffer. "
                f"Throughput counts what leaves {joined(routing.ends(facts))}."
            )
        if facts.period:
            found.append("Rates are averages over all hours, including those outside the shifts.")
        return found

    def _when_down(self) -> str:
        rule = f"when_down: {self.line.when_down}"
        if not any(station.time_clock or station.period for station in self.facts.stations):
            return f"No machine has hours or fails on the time clock, so {rule} changes nothing."
        does = "neither loads nor unloads" if self.facts.freezes else "still loads and unloads"
        return f"A machine that is down on the time clock or outside its hours {does} ({rule})."

    def _machines(self, index: int) -> list[_Machine]:
        messages, given = machines_of(self._message.stations[index]), [self.line.stations[index]]
        if machines_in(given[0]):
            given = list(decode.line(line_pb2.Line(stations=messages)).stations)
        return list(map(_Machine, given, messages, self.facts.stations[index].kinds))

    def _title(self, field: Field) -> str:
        unit = field.is_timed and self.line.time_unit and self.facts.time_unit
        unit = self.line.currency if field.kind == "money" else unit
        return (field.title or field.name) + (f" [{unit}]" if unit else "")


def _buffer_values(route: Route) -> dict[str, Any]:
    if route.target == END:
        return dict.fromkeys(ROUTE_FIELDS)
    return {key: getattr(route, "today" if key == "buffer" else key) for key in ROUTE_FIELDS}


def _takes_the_rest(facts: LineFacts, route: int) -> bool:
    """Whether parts draw this route, which gives no share of its own."""
    network = facts.network
    source, products = network.routes[route].source, range(len(network.visited))
    return any(route in (network.shares(source, product) or ()) for product in products)


def _columns(times: Sequence[RandomTime], shapes: Sequence[Shape | None]) -> dict[str, Any]:
    return {
        getattr(names, part): time and getattr(time, part)
        for names, time in zip(times, shapes, strict=True)
        for part in ("mean", "kind", "cv")
    }


def _clock(mode: Mode) -> str:
    return "time" if mode.time_clock else "operating"


def _shown(field: Field, value: Any) -> str:
    if field.kind == "product times":
        return "; ".join(f"{name}: {number(time)}" for name, time in value.items())
    if value is None or value == field.default:
        return ""
    if field.kind == "share":
        return percent(value)
    return number(value) if field.kind in ("time", "money") else str(value)


def _described(time: Shape | None) -> str:
    if time is None:
        return ""
    spread = "" if time.kind in ("deterministic", "exponential") else f", cv {time.cv:.3g}"
    return f"{number(time.mean)} {time.kind}{spread}"
