"""Takes failure modes off a line's stations and machines, and puts them on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bufferplan.fitting.cleaning.stations import Owner
from bufferplan.line import FailureMode, Line, Machine, Station, machines_in
from bufferplan.rpc import decode
from bufferplan.rpc.encode import line_message
from bufferplan_api.machines import machines_of
from bufferplan_api.v1 import line_pb2

_NO_FAILURES: dict[str, Any] = {"mtbf": None, "mttr": None, "failures": ()}


def without_failures(line: Line, owners: Iterable[Owner]) -> Line:
    def cleared(each: Station | Machine, _: Owner) -> dict[str, Any]:
        return _NO_FAILURES | {"failure_clock": "operating" if isinstance(each, Station) else None}

    return _edited(line, owners, cleared)


def with_failures(line: Line, modes: Mapping[Owner, Sequence[FailureMode]]) -> Line:
    """Adds to those that each owner has."""

    def added(each: Station | Machine, owner: Owner) -> dict[str, Any]:
        return {"failures": [*each.failures, *modes[owner]]}

    return _edited(line, (owner for owner, own in modes.items() if own), added)


def _edited(
    line: Line, owners: Iterable[Owner], edit: Callable[[Station | Machine, Owner], dict[str, Any]]
) -> Line:
    stations = list(line.stations)
    for owner in owners:
        station = stations[owner.station]
        if machines_in(station):
            station = _failures_handed_down(station)
            machines = [
                replace(machine, **edit(machine, owner)) if owner.machine in (None, n) else machine
                for n, machine in enumerate(machines_in(station))
            ]
            stations[owner.station] = replace(station, machines=machines)
        else:
            stations[owner.station] = replace(station, **edit(station, owner))
    return replace(line, stations=stations)


def _failures_handed_down(station: Station) -> Station:
    """The same station, but each unlike machine states all its failures and takes over none."""
    bare = replace(station, **_NO_FAILURES, failure_clock="operating")
    if bare == station:
        return station
    [message] = line_message(Line([station])).stations
    completed = decode.line(line_pb2.Line(stations=machines_of(message))).stations
    machines = [
        replace(machine, **{key: getattr(own, key) for key in (*_NO_FAILURES, "failure_clock")})
        for machine, own in zip(machines_in(station), completed, strict=True)
    ]
    machines = [
        replace(each, failure_clock=None) if each.failure_clock == "operating" else each
        for each in machines
    ]
    return replace(bare, machines=machines)
