"""Which station, and which of its machines, each row is about."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.formatting import counted, joined, printable
from bufferplan.line import Line, machine_count, machines_in
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.words.folding import folded, word_set
from bufferplan_api import limits
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import StationFacts

WHOLE_LINE = -1  # in place of a unit, for a planned stop of all stations
UNNAMED = "Machine"
_IGNORE = "ignore"
_EVERYTHING = word_set("all line plant alle linie gesamt tous ligne todos todas línea tutti") | {""}
_NAMED_ERRORS = 10


class Owner(NamedTuple):
    """What gets failure modes: a station, or one of its unlike machines that the log names."""

    station: int
    machine: int | None
    name: str
    copies: int = 1  # of each of its modes in the line: one for each unlike machine that it covers

    def facts(self, line: LineFacts) -> StationFacts:
        station = line.stations[self.station]
        return station if self.machine is None else station.kinds[self.machine]


class Unit(NamedTuple):
    """A machine, or a station's machines together where the log does not tell them apart."""

    owner: int
    machines: int


@dataclass
class Stations:
    owners: list[Owner]  # in the line's order, or without a line in the log's
    units: list[Unit]
    of_row: Array  # each row's unit


def identified(
    log: Log, kinds: Array, line: Line | None, stated: Mapping[str, str], remarks: Remarks
) -> Stations:
    names = [station.name for station in line.stations] if line else []
    unlike = _unlike_machines(line) if line else {}
    renamed = _renamed(log, names, unlike, stated)
    rows = log.remaining
    counts = np.bincount(log.name[rows], minlength=len(log.names))
    planned = np.bincount(log.name[rows[kinds[rows] == Fate.PLANNED]], minlength=len(log.names))
    index = {key: n for n, name in enumerate(names) for key in (_key(name), name)}
    found: dict[int, tuple[int, str]] = {}  # by the log's name: its station, and its machine
    ignored, unknown_names = [], dict[str, int]()
    for each in np.flatnonzero(counts).tolist():
        own, machine = log.names[each]
        name = renamed.get(_key(own), own)
        machine = own if name != own and not machine else machine
        if machine and _machine_key(renamed.get(_key(machine), "")) in unlike:
            name = renamed[_key(machine)]
        if name == _IGNORE and _key(own) in renamed:
            ignored.append(each)
        elif (at := index.get(name, index.get(_key(name)))) is not None:
            found[each] = at, machine
        elif _machine_key(name) in unlike:
            found[each] = unlike[_machine_key(name)]
        elif not name or (folded(name) in _EVERYTHING and planned[each] == counts[each]):
            continue
        elif not line:
            found[each] = index.setdefault(_key(name), len(names)), machine
            names.append(printable(name[: limits.MAX_NAME_LENGTH]))
        elif (at := _one_of_several(name, line, index)) is not None:
            found[each] = at, name
        else:
            unknown_names.setdefault(name, each)
    _check(log, names, unknown_names, counts)
    log.fates[rows[np.isin(log.name[rows], ignored)]] = Fate.IGNORED
    owners = list(_owners(found, names, line, remarks))
    units, of_name = _units(found, owners, line, len(log.names))
    of_row = of_name[log.name]
    log.reject((of_row == WHOLE_LINE) & (kinds != Fate.PLANNED), "names no station.")
    return Stations(owners, units, of_row)


def _key(name: str) -> str:
    return folded(name).replace(" ", "") or name


def _machine_key(name: str) -> str:
    """The same for "Turn Old", "Turn: Old" and "Turn (Old)"."""
    return re.sub(r"[:/()-]", "", _key(name)) or name


def _unlike_machines(line: Line) -> dict[str, tuple[int, str]]:
    """Each one's station and name, by what a log may call it: "Turn Old" or, if unique, "Old"."""
    listed = [(at, each.name) for at, s in enumerate(line.stations) for each in machines_in(s)]
    counts = Counter(_machine_key(name) for _, name in listed)
    found = {_machine_key(n): (at, n) for at, n in listed if counts[_machine_key(n)] == 1}
    return found | {_machine_key(f"{line.stations[at].name} {n}"): (at, n) for at, n in listed}


def _renamed(
    log: Log, names: list[str], unlike: Collection[str], stated: Mapping[str, str]
) -> dict[str, str]:
    renamed = {_key(own): name for own, name in stated.items()}
    known = {_key(name.station): name.station for name in log.names}
    for own, name in stated.items():
        is_machine = _machine_key(name) in unlike
        if is_machine and any(_key(own) == _key(each.machine) for each in log.names):
            continue
        if _key(own) not in known:
            hint = _nearest(own, [*filter(None, known.values())]) if own else "Write LOGGED=NAME."
            raise InvalidInput(("stations", f"the log has no station {own[:60]!r}. {hint}"))
        if names and name != _IGNORE and not is_machine and _key(name) not in map(_key, names):
            cause = f"the line has no station {name[:60]!r}. {_nearest(name, names)}"
            raise InvalidInput(("stations", cause))
    if "station" not in log.titles and "" not in renamed:
        if len(names) > 1:
            cause = "has no column of stations. Say whose stops they are, with --station NAME."
            raise InvalidInput((log.source, cause))
        renamed[""] = names[0] if names else UNNAMED
    return renamed


def _nearest(name: str, names: list[str]) -> str:
    return f"The nearest is {_closest(name, names)!r}." if names else "It names none."


def _closest(name: str, names: list[str]) -> str:
    by_key = {folded(each): each for each in names}
    return by_key[difflib.get_close_matches(folded(name), by_key, n=1, cutoff=0)[0]]


def _one_of_several(name: str, line: Line, index: Mapping[str, int]) -> int | None:
    """The station that a name such as "Mill 2" or "Mill B" is a machine of, if it has several."""
    at = index.get(_key(re.sub(r"[ #]*\d+$| [a-z]$", "", folded(name))))
    return at if at is not None and machine_count(line.stations[at]) > 1 else None


def _check(log: Log, names: list[str], unknown_names: dict[str, int], counts: Array) -> None:
    if len(names) > limits.MAX_STATIONS:
        cause = f"names more than the limit of {limits.MAX_STATIONS:,} stations."
        raise InvalidInput((log.source, cause))
    problems = []
    for name, each in list(unknown_names.items())[:_NAMED_ERRORS]:
        row, near, shown = (
            log.remaining[log.name[log.remaining] == each][0],
            _closest(name, names),
            name[:60],
        )
        cause = (
            f"the line has no station {shown!r} ({counted(int(counts[each]), 'row')}). The "
            f'nearest is {near!r}. Give --station "{shown}={near}", or "{shown}=ignore".'
        )
        problems.append((log.place(row), cause))
    if more := len(unknown_names) - len(problems):
        problems.append((log.source, f"and {counted(more, 'more name')} that the line lacks."))
    if problems:
        raise InvalidInput(*problems)


def _owners(
    found: dict[int, tuple[int, str]], names: list[str], line: Line | None, remarks: Remarks
) -> Iterator[Owner]:
    """Unlike machines get their own modes only if every row of their station names one of them."""
    logged: dict[int, set[str]] = {}
    for station, machine in found.values():
        logged.setdefault(station, set()).add(machine)
    for station, name in enumerate(names):
        listed = [each.name for each in machines_in(line.stations[station])] if line else []
        if not (listed and station in logged):
            yield Owner(station, None, name)
        elif others := sorted(each for each in logged[station] if _number(each, name, listed) < 0):
            remarks.warn(name, _not_told_apart(name, listed, others[-1][:60]))
            yield Owner(station, None, name, len(listed))
        else:
            yield from (Owner(station, n, f"{name} ({each})") for n, each in enumerate(listed))


def _number(logged: str, station: str, listed: list[str]) -> int:
    """The index of the unlike machine that the log means, or -1."""
    keys = ((_machine_key(name), _machine_key(f"{station} {name}")) for name in listed)
    return next((n for n, own in enumerate(keys) if _machine_key(logged) in own), -1)


def _not_told_apart(station: str, listed: list[str], other: str) -> str:
    outcome = "so they all get the same failures, fitted to their stops together."
    if not other:
        remedy = "To fit each by itself, name it in a column called machine."
        return f"its machines differ, but not every row says which stopped, {outcome} {remedy}"
    remedy = f'If it is one of them, give --station "{other}={station} {_closest(other, listed)}".'
    return f"{other!r} is none of its machines {joined(listed)}, {outcome} {remedy}"


def _units(
    found: dict[int, tuple[int, str]], owners: list[Owner], line: Line | None, count: int
) -> tuple[list[Unit], Array]:
    machines: dict[int, set[str]] = {}
    for station, machine in found.values():
        machines.setdefault(station, set()).add(_key(machine))
    places = {(owner.station, owner.machine): index for index, owner in enumerate(owners)}
    numbers: dict[tuple[int, str], int] = {}
    units, of_name = list[Unit](), np.full(count, WHOLE_LINE, np.intc)
    for each, (station, machine) in sorted(found.items(), key=lambda item: item[1]):
        named = machines[station]
        there = machine_count(line.stations[station]) if line else len(named - {""}) or 1
        if line and (station, None) not in places:
            given = line.stations[station]
            number = _number(machine, given.name, [own.name for own in machines_in(given)])
            unit, key = Unit(places[station, number], 1), ""
        elif 1 < len(named) <= there and "" not in named:
            unit, key = Unit(places[station, None], 1), _key(machine)
        else:  # if there are more names than machines, they are components or aliases
            unit, key = Unit(places[station, None], there), ""
        if (unit.owner, key) not in numbers:
            numbers[unit.owner, key] = len(units)
            units.append(unit)
        of_name[each] = numbers[unit.owner, key]
    return units, of_name
