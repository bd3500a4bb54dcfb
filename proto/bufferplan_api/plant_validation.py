"""Rules that involve several fields of a line. validation.py checks each field on its own."""

from collections.abc import Iterable, Iterator

from bufferplan_api import distributions, enums, limits, network_validation, plant
from bufferplan_api.errors import Violation, quoted, some
from bufferplan_api.line_fields import ROUTE_FIELDS
from bufferplan_api.machines import machines_of
from bufferplan_api.network_validation import Problem
from bufferplan_api.routes import END, Route, routes_of
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.line_pb2 import Line, Station

_BEFORE_SERVICE = (line_pb2.BLOCKING_BBS_PO, line_pb2.BLOCKING_BBS_PNO)
_ONLY_AFTER_SERVICE = {
    "machine_list": "machines that differ",
    "changeovers": "changeovers by pair of products",
    "manual_time": "a manual time",
    "operator": "an operator",
    "repair_crew": "a repair crew",
}


def violations(line: Line, field: str) -> Iterator[Violation]:
    found = [*_product_problems(line), *_crew_problems(line)]
    for index, station in enumerate(line.stations):
        found += [(f"stations[{index}].{at}", why) for at, why in _station_problems(station, line)]
    found += _buffer_problems(line)
    found += network_validation.problems(line) or _blocking_problems(line)
    return (Violation(f"{field}.{at}", cause) for at, cause in dict.fromkeys(found))


def machine_violations(machine: Station, line: Line, field: str) -> Iterator[Violation]:
    """`machine` is one of `machines_of` a station."""
    products = dict.fromkeys(product.name for product in line.products)
    found = [*_mode_problems(machine), *_mix_problems(machine, products)]
    found += _changeover_problems(machine, products) if products else ()
    if machine.hours and not line.time_unit:
        cause = "given, but the line's times have no unit. Name one, such as seconds."
        found.append(("hours", cause))
    return (Violation(f"{field}.{at}", cause) for at, cause in found)


def _name_problems(names: Iterable[str], noun: str) -> Iterator[tuple[int, str]]:
    seen = set()
    for index, name in enumerate(names):
        if not name.strip():
            yield index, f"missing. Give each {noun} a name."
        elif len(name) > limits.MAX_NAME_LENGTH:
            yield index, f"longer than {limits.MAX_NAME_LENGTH} characters."
        elif name in seen:
            yield index, f"a second {noun} called {quoted(name)}. Give each its own name."
        seen.add(name)


def _product_problems(line: Line) -> Iterator[Problem]:
    for index, cause in _name_problems((product.name for product in line.products), "product"):
        yield f"products[{index}].name", cause
    for index, product in enumerate(line.products):
        if not 1 <= product.lot <= limits.MAX_LOT:
            cause = f"must be from 1 to {limits.MAX_LOT:,}, not {product.lot:,}."
            remedy = f"Give the number of {quoted(product.name)} that are made in a row."
            yield f"products[{index}].lot", f"{cause} {remedy}"


def _crew_problems(line: Line) -> Iterator[Problem]:
    for index, cause in _name_problems((crew.name for crew in line.crews), "crew"):
        yield f"crews[{index}].name", cause
    for index, crew in enumerate(line.crews):
        if not 1 <= crew.size <= limits.MAX_CREW_SIZE:
            cause = f"must be from 1 to {limits.MAX_CREW_SIZE:,}, not {crew.size:,}."
            yield f"crews[{index}].size", f"{cause} Give the members of {quoted(crew.name)}."
    crews = dict.fromkeys(crew.name for crew in line.crews)
    remedy = f"Choose from {some(crews)}." if crews else "List it under crews, with its size."
    for index, station in enumerate(line.stations):
        for key in ("operator", "repair_crew"):
            if (name := getattr(station, key)) and name not in crews:
                cause = f"{quoted(name)} is not a crew of the line."
                yield f"stations[{index}].{key}", f"{cause} {remedy}"


def _mode_problems(station: Station) -> Iterator[Problem]:
    names = [mode.name for mode in station.failures]
    for index, cause in _name_problems(names, "failure mode"):
        yield f"failures[{index}].name", cause
    if station.HasField("uptime") and plant.OWN_MODE in names:
        cause = f"{plant.OWN_MODE!r} stands for the station's own mtbf and mttr. Choose another."
        yield f"failures[{names.index(plant.OWN_MODE)}].name", cause


def _mix_problems(station: Station, products: dict[str, None]) -> Iterator[Problem]:
    if not products:
        for name in ("cycle_times", "changeover", "changeovers"):
            if getattr(station, name):
                yield name, "given, but the line has no products. List them, each with its lot."
    elif unknown := sorted(station.cycle_times.keys() - products.keys()):
        cause = f"{quoted(unknown[0])} is not a product of the line. Choose from {some(products)}."
        yield "cycle_times", cause
    elif 0 < len(station.cycle_times) < len(products) and not plant.has_cycle_time(station):
        missing = some(name for name in products if name not in station.cycle_times)
        remedy = "Add it, or give the station a cycle_time for all other products."
        yield "cycle_times", f"has no time for {missing}. {remedy}"


def _changeover_problems(station: Station, products: dict[str, None]) -> Iterator[Problem]:
    seen = set()
    for index, each in enumerate(station.changeovers):
        at, pair = f"changeovers[{index}]", (each.before, each.after)
        named = f"from {quoted(each.before)} to {quoted(each.after)}"
        if unknown := [name for name in pair if name not in products]:
            cause = f"{quoted(unknown[0])} is not a product of the line."
            yield at, f"{cause} Choose from {some(products)}."
        elif each.time and (problem := distributions.time_problem(each.time)):
            yield at, f"{named}: {problem}"
        elif each.time and each.before == each.after:
            yield at, f"{named}: a machine changes over only when the product changes."
        elif pair in seen:
            yield at, f"a second time {named}."
        seen.add(pair)


def _station_problems(station: Station, line: Line) -> Iterator[Problem]:
    if station.HasField("batch") and (
        station.HasField("parts_in") or station.HasField("parts_out")
    ):
        yield "batch", "sets both parts_in and parts_out. Give it, or them."
    if station.next and station.routes:
        yield "routes", "take the place of next. Give one of the two."
    if not (count := len(station.machine_list)):
        return
    if station.HasField("machines") and station.machines not in (1, count):
        yield "machines", f"is {station.machines:,}, but machine_list has {count:,}."
    for index, cause in _name_problems((each.name for each in station.machine_list), "machine"):
        yield f"machine_list[{index}].name", cause
    for index, machine in enumerate(station.machine_list):
        has_time = machine.processing.HasField("mean") or machine.processing.samples
        if (
            has_time
            and not machine.cycle_times
            and 0 < len(line.products) == len(station.cycle_times)
        ):
            cause = "would never be used, since the station's cycle_times cover every product."
            yield f"machine_list[{index}].processing.mean", f"{cause} Give the machine its own."
    has_failures = station.HasField("uptime") or station.HasField("repair")
    if has_failures and not any(each.HasField("uptime") for each in machines_of(station)):
        yield "uptime", "none of the machines has an mtbf. Give one, or leave out the failures."


def _buffer_problems(line: Line) -> Iterator[Problem]:
    routes = routes_of(line)
    for route in routes:
        if route.target != END:
            yield from _limit_problems(route)
    listed = (each for station in line.stations for each in station.routes or [None])
    buffered = {route.source for route in routes if route.target != END}
    for route, given in zip(routes, listed, strict=True):
        if given and route.target == END:
            for name in _buffer_fields(given):
                yield f"{route.field}.{name}", "a route to the end has no buffer."
        if route.source not in buffered:
            is_last = route.source == len(line.stations) - 1
            who = "the last station" if is_last else "a station that ends the line"
            for name in _buffer_fields(line.stations[route.source]):
                cause = f"{who} has no buffer after it."
                if name == "quantity":
                    cause = f"{who} feeds nothing. Give a quantity at the station that feeds. "
                    cause += "For parallel machines, use machines."
                yield f"stations[{route.source}].{name}", cause


def _buffer_fields(given: Station | line_pb2.Route) -> list[str]:
    """Those that say more than their absence would."""
    usual = {"quantity": 1}
    return [name for name in ROUTE_FIELDS if getattr(given, name) not in (0, usual.get(name))]


def _limit_problems(route: Route) -> Iterator[Problem]:
    most, step = route.max_buffer, route.slot_step
    fewest = max(route.min_buffer, route.fewest_slots)
    for name, size in (("buffer", route.today), ("max_buffer", most)):
        if size == 0 and route.is_conveyor:
            remedy = "Give it 1 or more, or take out the transfer time."
            yield f"{route.field}.{name}", f"a conveyor without a slot carries nothing. {remedy}"
        elif size == 0 and route.is_return:
            cause = f"{route.name} is a return, and without a slot its loop would lock."
            yield f"{route.field}.{name}", f"{cause} Give it 1 or more."
    if most is not None and 0 <= most < route.min_buffer:
        yield f"{route.field}.max_buffer", f"{most:,} is below min_buffer, {route.min_buffer:,}."
    elif most is not None and step > 1 and most // step * step < fewest:
        between = f"from {fewest:,} to max_buffer, {most:,}"
        yield f"{route.field}.slot_step", f"no multiple of {step:,} lies {between}."


def _blocking_problems(line: Line) -> list[Problem]:
    if line.blocking not in _BEFORE_SERVICE:
        return []
    used = {"pallets": "pallets"} if line.pallets else {}
    if line.when_down == line_pb2.WHEN_DOWN_FROZEN:
        used["when_down"] = "frozen"
    for index, station in enumerate(line.stations):
        own = {name: f"{name} above 1" for name in plant.packs(station)}
        own |= {name: what for name, what in _ONLY_AFTER_SERVICE.items() if getattr(station, name)}
        used |= {f"stations[{index}].{name}": what for name, what in own.items()}
    for route in routes_of(line):
        for name in ("transfer_time", "transfer_time_per_slot"):
            if getattr(route, name):
                used[f"{route.field}.{name}"] = "a conveyor"
        if route.quantity > 1:
            used[f"{route.field}.quantity"] = "quantity above 1"
        if len(line.stations[route.source].routes) > 1:
            used[f"stations[{route.source}].routes"] = "a split"
        elif route.target != (route.source + 1 if route.source + 1 < len(line.stations) else END):
            used[route.target_field] = "feeding any but the next row"
    blocking = enums.word(line_pb2.Blocking.DESCRIPTOR, line.blocking)
    cause = f"cannot be combined with {blocking} blocking. Use bas."
    return [(at, f"{what} {cause}") for at, what in used.items()]
