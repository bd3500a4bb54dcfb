"""A line's stations, machines, failure modes and routes by the keys of a line file."""

from collections.abc import Iterable
from typing import Any

from bufferplan.formatting import printable
from bufferplan.line import Distribution, FailureMode, Line, Machine, Route, Station
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.writing.new_files import int_if_whole
from bufferplan_api.fields import Field, RandomTime
from bufferplan_api.line_fields import (
    FAILURE_TIMES,
    FIELDS,
    LINE_FIELDS,
    MACHINE_FIELDS,
    PLAIN_FIELDS,
    ROUTE_FIELDS,
    TIMES,
)
from bufferplan_api.routes import END_NAME

#: A text, a number, a list of samples or of names, or a mapping by name.
Keys = dict[str, Any]
UNITS = {"second": "s", "minute": "min", "hour": "h"}


def of_line(line: Line) -> Keys:
    lists = {
        "products": {each.name: each.lot for each in line.products},
        "crews": {each.name: each.size for each in line.crews},
    }
    return _given(_unless_default(line, LINE_FIELDS) | lists)


def of_station(station: Station, line: Line) -> Keys:
    """Without its lists of failure modes, routes and machines."""
    keys = _unless_default(station, [*PLAIN_FIELDS, FIELDS["changeovers"]])
    keys = {key: value for key, value in keys.items() if not isinstance(value, tuple)}
    if "next" in keys:
        keys["next"] = _target(keys["next"], line)
    return _given({"station": station.name} | _times(station, TIMES) | keys)


def of_machine(machine: Machine) -> Keys:
    keys = {key: getattr(machine, key) for key in (*MACHINE_FIELDS, "changeovers")}
    return _given(_times(machine, TIMES) | keys)


def of_mode(mode: FailureMode) -> Keys:
    return _given(_times(mode, FAILURE_TIMES) | _unless_default(mode, [FIELDS["failure_clock"]]))


def of_route(route: Route, line: Line) -> Keys:
    keys = {key: getattr(route, key) for key in ("share", "products", *ROUTE_FIELDS)}
    return _given({"to": _target(route.to, line)} | keys)


def _target(name: str, line: Line) -> str:
    """A file's `end` would mean a station called End, since its letter case does not matter."""
    alike = [each.name for each in line.stations if name == END_NAME == folded(each.name)]
    return "sink" if alike and END_NAME not in alike else name


def _unless_default(owner: object, fields: Iterable[Field]) -> Keys:
    return {f.name: value for f in fields if (value := getattr(owner, f.name)) != f.default}


def _times(owner: object, times: Iterable[RandomTime]) -> Keys:
    keys: Keys = {}
    for names in times:
        time = getattr(owner, names.mean)
        parts = vars(time if isinstance(time, Distribution) else Distribution(time))
        keys |= {getattr(names, part): value for part, value in parts.items()}
    return keys


def _given(keys: Keys) -> Keys:
    return {key: plain(value) for key, value in keys.items() if value not in (None, "", (), {})}


def plain(value: Any) -> Any:
    """With printable texts, and numbers of Python's own types."""
    if isinstance(value, dict):
        return {plain(name): plain(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return list(map(plain, value))
    return printable(value).strip() if isinstance(value, str) else int_if_whole(float(value))
