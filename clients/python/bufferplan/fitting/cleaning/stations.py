"""Which station, and which of its machines, each row is about."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.formatting import counted, printable
from bufferplan.line import Line, machine_count
from bufferplan.linefiles.words.folding import folded, word_set
from bufferplan_api import limits

WHOLE_LINE = -1  # in place of a unit, for a planned stop of all stations
UNNAMED = "Machine"
_IGNORE = "ignore"
_EVERYTHING = word_set("all line plant alle linie gesamt tous ligne todos todas línea tutti") | {""}
_NAMED_ERRORS = 10


class Unit(NamedTuple):
    """A machine, or a station's machines together where the log does not tell them apart."""

    station: int
    machines: int


@dataclass
class Stations:
    names: list[str]  # the line's, or without a line the log's
    units: list[Unit]
    of_row: Array  # each row's unit


def identified(log: Log, kinds: Array, line: Line | None, stated: Mapping[str, str]) -> Stations:
    names = [station.name for station in line.stations] if line else []
    renamed = _renamed(log, names, stated)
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
        if name == _IGNORE and _key(own) in renamed:
            ignored.append(each)
        elif (at := index.get(name, index.get(_key(name)))) is not None:
            found[each] = at, machine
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
    units, of_name = _units(found, line, len(log.names))
    of_row = of_name[log.name]
    log.reject((of_row == WHOLE_LINE) & (kinds != Fate.PLANNED), "names no station.")
    return Stations(names, units, of_row)


def _key(name: str) -> str:
    return folded(name).replace(" ", "") or name


def _renamed(log: Log, names: list[str], stated: Mapping[str, str]) -> dict[str, str]:
    renamed = {_key(own): name for own, name in stated.items()}
    known = {_key(name.station): name.station for name in log.names}
    for own, name in stated.items():
        if _key(own) not in known:
            hint = _nearest(own, [*filter(None, known.values())]) if own else "Write LOGGED=NAME."
            raise InvalidInput(("stations", f"the log has no station {own[:60]!r}. {hint}"))
        if names and name != _IGNORE and _key(name) not in map(_key, names):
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


def _units(
    found: dict[int, tuple[int, str]], line: Line | None, count: int
) -> tuple[list[Unit], Array]:
    machines: dict[int, set[str]] = {}
    for station, machine in found.values():
        machines.setdefault(station, set()).add(_key(machine))
    numbers: dict[tuple[int, str], int] = {}
    units, of_name = list[Unit](), np.full(count, WHOLE_LINE, np.intc)
    for each, (station, machine) in sorted(found.items(), key=lambda item: item[1]):
        named = machines[station]
        there = machine_count(line.stations[station]) if line else len(named - {""}) or 1
        # If there are more names than machines, they are components or aliases, and are not kept
        # apart.
        is_apart = 1 < len(named) <= there and "" not in named
        key = station, _key(machine) if is_apart else ""
        if key not in numbers:
            numbers[key] = len(units)
            units.append(Unit(station, 1 if is_apart else there))
        of_name[each] = numbers[key]
    return units, of_name
