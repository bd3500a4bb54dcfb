"""Rules that involve several fields of a line. validation.py checks each field on its own."""

from collections import Counter
from collections.abc import Iterable, Iterator

from bufferplan_api import enums, limits, plant
from bufferplan_api.errors import Violation, quoted
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.line_pb2 import Line, Station

_PACKS = ("parts_in", "parts_out", "batch", "quantity")
_TRANSFERS = ("transfer_time", "transfer_time_per_slot")
_BEFORE_SERVICE = (line_pb2.BLOCKING_BBS_PO, line_pb2.BLOCKING_BBS_PNO)
_NAMED = 8


def violations(line: Line, field: str) -> Iterator[Violation]:
    yield from _product_violations(line, field)
    products = dict.fromkeys(product.name for product in line.products)
    for index, station in enumerate(line.stations):
        problems = [
            *_mode_problems(station),
            *_mix_problems(station, products),
            *_station_problems(station, line, last=index == len(line.stations) - 1),
        ]
        yield from (Violation(f"{field}.stations[{index}].{at}", cause) for at, cause in problems)
    nexts = plant.next_rows(line)
    found = list(_next_problems(line, nexts)) or list(_circle_problems(line, nexts))
    found = found or [*_pallet_problems(line, nexts), *_blocking_problems(line, nexts)]
    yield from (Violation(f"{field}.{at}", cause) for at, cause in found)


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


def _product_violations(line: Line, field: str) -> Iterator[Violation]:
    for index, cause in _name_problems((product.name for product in line.products), "product"):
        yield Violation(f"{field}.products[{index}].name", cause)
    for index, product in enumerate(line.products):
        if not 1 <= product.lot <= limits.MAX_LOT:
            cause = f"must be from 1 to {limits.MAX_LOT:,}, not {product.lot:,}."
            remedy = f"Give the number of {quoted(product.name)} that are made in a row."
            yield Violation(f"{field}.products[{index}].lot", f"{cause} {remedy}")


def _mode_problems(station: Station) -> Iterator[tuple[str, str]]:
    names = [mode.name for mode in station.failures]
    for index, cause in _name_problems(names, "failure mode"):
        yield f"failures[{index}].name", cause
    if station.HasField("uptime") and plant.OWN_MODE in names:
        cause = f"{plant.OWN_MODE!r} stands for the station's own mtbf and mttr. Choose another."
        yield f"failures[{names.index(plant.OWN_MODE)}].name", cause


def _mix_problems(station: Station, products: dict[str, None]) -> Iterator[tuple[str, str]]:
    if not products:
        for name in ("cycle_times", "changeover"):
            if getattr(station, name):
                yield name, "given, but the line has no products. List them, each with its lot."
    elif unknown := sorted(station.cycle_times.keys() - products.keys()):
        cause = f"{quoted(unknown[0])} is not a product of the line. Choose from {_some(products)}."
        yield "cycle_times", cause
    elif 0 < len(station.cycle_times) < len(products) and not plant.has_cycle_time(station):
        missing = _some(name for name in products if name not in station.cycle_times)
        remedy = "Add it, or give the station a cycle_time for all other products."
        yield "cycle_times", f"has no time for {missing}. {remedy}"


def _station_problems(station: Station, line: Line, last: bool) -> Iterator[tuple[str, str]]:
    if station.HasField("batch") and (
        station.HasField("parts_in") or station.HasField("parts_out")
    ):
        yield "batch", "sets both parts_in and parts_out. Give it, or them."
    if station.hours and not line.time_unit:
        yield "hours", "given, but the line's times have no unit. Name one, such as seconds."
    if last and station.next:
        yield "next", "the last row ends the line, and feeds nothing. Leave it empty."
    if last and station.quantity > 1:
        remedy = "Give a quantity at the station that feeds. For parallel machines, use machines."
        yield "quantity", f"the last station feeds nothing. {remedy}"
    if plant.is_conveyor(station) and not last:
        for name in ("buffer", "max_buffer"):
            if station.HasField(name) and not getattr(station, name):
                remedy = "Give it 1 or more, or take out the transfer time."
                yield name, f"a conveyor without a slot carries nothing. {remedy}"


def _next_problems(line: Line, nexts: list[int]) -> Iterator[tuple[str, str]]:
    names = Counter(plant.name_of(station, index) for index, station in enumerate(line.stations))
    for index, (station, fed) in enumerate(zip(line.stations, nexts, strict=False)):
        at, name = f"stations[{index}].next", quoted(station.next)
        if fed < 0:
            yield at, f"{name} is not a station of the line. Choose from {_some(names)}."
        elif names[station.next] > 1:
            yield at, f"{names[station.next]} stations are called {name}. Give each its own name."
        elif fed == index:
            yield at, f"{name} cannot feed itself. For parts that are done again, give rework."


def _circle_problems(line: Line, nexts: list[int]) -> Iterator[tuple[str, str]]:
    settled = {len(nexts)}
    for row in range(len(nexts)):
        walked: list[int] = []
        while row not in settled:
            settled.add(row)
            walked.append(row)
            row = nexts[row]
        if row in walked:
            circle = walked[walked.index(row) :]
            names = _some(plant.name_of(line.stations[each], each) for each in circle)
            # Only its last row is sure to point back up the table.
            yield (
                f"stations[{max(circle)}].next",
                f"{names} feed each other in a circle. Every station must lead to the last row. "
                "For a closed loop, give pallets.",
            )


def _pallet_problems(line: Line, nexts: list[int]) -> Iterator[tuple[str, str]]:
    if not line.pallets:
        return
    if 0 in nexts:
        cause = "feeds the first row, where parts get their pallets. Begin with the loop's start."
        yield f"stations[{nexts.index(0)}].next", cause
    rows = [0]
    while rows[-1] < len(nexts):
        rows.append(nexts[rows[-1]])
    for row in rows:
        for name in _packs(line.stations[row]):
            cause = "a pallet carries one part, so this must be 1 on the pallets' route."
            yield f"stations[{row}].{name}", f"{cause} Leave out this, or the pallets."


def _blocking_problems(line: Line, nexts: list[int]) -> Iterator[tuple[str, str]]:
    if line.blocking not in _BEFORE_SERVICE:
        return
    blocking = enums.word(line_pb2.Blocking.DESCRIPTOR, line.blocking)
    cause = f"cannot be combined with {blocking} blocking. Use bas."
    if line.pallets:
        yield "pallets", f"pallets {cause}"
    for index, station in enumerate(line.stations):
        used = dict.fromkeys((name for name in _TRANSFERS if getattr(station, name)), "a conveyor")
        used |= {name: f"{name} above 1" for name in _packs(station)}
        if index < len(nexts) and nexts[index] != index + 1:
            used["next"] = "feeding any but the next row"
        yield from ((f"stations[{index}].{at}", f"{what} {cause}") for at, what in used.items())


def _packs(station: Station) -> list[str]:
    return [name for name in _PACKS if getattr(station, name) > 1]


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    shown = ", ".join(map(quoted, listed[:_NAMED]))
    return f"{shown}, ..." if len(listed) > _NAMED else shown
