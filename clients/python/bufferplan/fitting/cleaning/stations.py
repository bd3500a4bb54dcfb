"""Which station, and which of its machines, each row is about."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.cleaning.stray_names import ask_about_blanks, ask_about_strays
from bufferplan.fitting.cleaning.whole_line import (
    names_whole_line,
    repeating_name,
    stops_the_others,
)
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.remarks import NEEDED, LogRemarks, by_choice
from bufferplan.fitting.summary import duration
from bufferplan.formatting import counted, joined, printable
from bufferplan.line import Line, machine_count, machines_in
from bufferplan.linefiles.remarks import Remarks, doubt_id
from bufferplan.linefiles.words.folding import folded
from bufferplan_api import limits
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import StationFacts

WHOLE_LINE = -1  # in place of a unit, for a stop of all stations
UNNAMED = "Machine"
_IGNORE, _WHOLE, _OWN = "ignore", "whole-line", "station"
_MEANINGS = {
    _WHOLE: "it is the whole line, and its stops are no station's working time",
    _IGNORE: "its rows are left out",
    _OWN: "it is a station",
}
_NAMED_ERRORS = 10
_MOST_ASKED = 50
_NEAREST = 8  # the stations that a doubt offers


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
    log: Log, kinds: Array, line: Line | None, stated: Mapping[str, str], remarks: LogRemarks
) -> Stations:
    names = [station.name for station in line.stations] if line else []
    unlike = _unlike_machines(line) if line else {}
    if "" not in stated:
        ask_about_blanks(log, kinds, remarks)
    strays = {} if line else _strays(log, kinds, stated, remarks)
    answered = _answered(log, names, strays, remarks) | strays
    renamed = _renamed(log, names, unlike, answered | dict(stated), remarks)
    _ask_about_repeats(log, kinds, names, renamed, remarks)
    rows = log.remaining
    present = np.flatnonzero(np.bincount(log.name[rows], minlength=len(log.names))).tolist()
    has_several = len({_key(log.names[each].station) for each in present}) > 1
    index = {key: n for n, name in enumerate(names) for key in (_key(name), name)}
    by_key = {
        kind: _rows_by_key(log, rows[kinds[rows] == kind]) for kind in (Fate.PLANNED, Fate.STOP)
    }
    found: dict[int, tuple[int, str]] = {}  # by the log's name: its station, and its machine
    ignored, blank, unknown_names = [], [], dict[str, list[int]]()
    for each in present:
        own, machine = log.names[each]
        name, is_stated = renamed.get(_key(own), own), _key(own) in renamed
        machine = own if name != own and not machine else machine
        if machine and _machine_key(renamed.get(_key(machine), "")) in unlike:
            name = renamed[_key(machine)]
        if name == _IGNORE and is_stated:
            ignored.append(each)
        elif (at := index.get(name, index.get(_key(name)))) is not None:
            found[each] = at, machine
        elif _machine_key(name) in unlike:
            found[each] = unlike[_machine_key(name)]
        elif not name:
            blank.append(each)
        elif _is_whole(name) if is_stated else has_several and names_whole_line(name):
            continue
        elif line and (at := _one_of_several(name, line, index)) is not None:
            found[each] = at, name
        elif (
            has_several
            and not is_stated
            and _taken_as_whole(log, kinds, by_key, name, line, remarks)
        ):
            continue
        elif not line:
            found[each] = index.setdefault(_key(name), len(names)), machine
            names.append(printable(name[: limits.MAX_NAME_LENGTH]))
        else:
            unknown_names.setdefault(name, []).append(each)
    _check(log, names, unknown_names, remarks)
    log.fates[rows[np.isin(log.name[rows], ignored)]] = Fate.IGNORED
    owners = list(_owners(found, names, line, remarks))
    units, of_name = _units(found, owners, line, len(log.names))
    is_of_all = np.isin(kinds, (Fate.PLANNED, Fate.UNLOGGED)) & (not log.is_states)
    log.reject(np.isin(log.name, blank) & ~is_of_all, "names no station.")
    return Stations(owners, units, of_name[log.name])


def _strays(
    log: Log, kinds: Array, stated: Mapping[str, str], remarks: LogRemarks
) -> dict[str, str]:
    """Without a line, any name would become a station."""
    if log.parts and log.titles.get("station") == "sheet":
        return {}
    named, settled = {}, {"", *map(_key, stated)}
    for key, rows in _rows_by_key(log, log.remaining).items():
        name = log.names[log.name[rows[0]]].station
        if key not in settled and not names_whole_line(name):
            named[name] = rows
    return ask_about_strays(log, kinds, named, _MEANINGS, remarks)


def _ask_about_repeats(
    log: Log, kinds: Array, names: list[str], renamed: dict[str, str], remarks: LogRemarks
) -> None:
    name = repeating_name(log, kinds)
    if not name or _key(name) in {*renamed, *map(_key, names)}:
        return
    rows = np.flatnonzero(np.array([each.station == name for each in log.names])[log.name])
    choices = {_IGNORE: ""} | _choices(name, names)
    del choices[_WHOLE]  # that would take every failure out of the working time
    renamed[_key(name)] = remarks.ask(
        doubt_id("station", name),
        log.place(rows[0]),
        f"{name[:60]!r} is down just when another station is. Does it only repeat their stops?",
        choices,
        effect=f"As a station, its {len(rows):,} rows would count their lost time again.",
    )


def _rows_by_key(log: Log, rows: Array) -> dict[str, Array]:
    keys, of_name = np.unique([_key(each.station) for each in log.names], return_inverse=True)
    return {str(keys[key]): own for key, own in groups(of_name[log.name], rows)}


def _taken_as_whole(
    log: Log,
    kinds: Array,
    by_key: dict[Fate, dict[str, Array]],
    name: str,
    line: Line | None,
    remarks: LogRemarks,
) -> bool:
    """Ask about a name that has only planned stops, or has all of them."""
    planned, fails = by_key[Fate.PLANNED], _key(name) in by_key[Fate.STOP]
    if (own := planned.get(_key(name))) is None or (fails and (line or len(planned) > 1)):
        return False
    evidence = stops_the_others(log, kinds, own)
    is_likely = bool(evidence) and not fails
    if evidence is False or (not evidence and (fails or line or len(planned) > 1)):
        return False
    choices = _choices(name, [each.name for each in line.stations] if line else [])
    if is_likely:
        choices = {_WHOLE: _MEANINGS[_WHOLE]} | choices
    seen = ", and no other station fails during them" if evidence else ""
    choice = remarks.ask(
        doubt_id("station", name),
        log.place(own[0]),
        f"{name[:60]!r} has {'all the' if fails else 'only'} planned stops{seen}. Does it stand "
        "for the whole line?",
        choices,
        effect=f"Up to {duration(log.lengths()[own].sum())} of every station's working time "
        "depend on it.",
        warning=f"{name[:60]!r} was taken for the whole line." if is_likely else "",
    )
    return choice == _WHOLE


def _is_whole(name: str) -> bool:
    return _key(name) == _key(_WHOLE)


def _choices(logged: str, names: list[str]) -> dict[str, str]:
    """What a name in the log could be. `names` are the line's stations, if there is a line."""
    words = by_choice(names, _MEANINGS)
    near = difflib.get_close_matches(folded(logged), words, n=_NEAREST, cutoff=0)
    own = {word: f"it is {words[word]}" for word in near} or {_OWN: _MEANINGS[_OWN]}
    return own | {word: _MEANINGS[word] for word in (_WHOLE, _IGNORE)}


def _answered(
    log: Log, names: list[str], asked: Collection[str], remarks: LogRemarks
) -> dict[str, str]:
    """The answers about the log's names, as --station would give them."""
    if not (remarks.answers or remarks.saved_answers) or "station" not in log.titles:
        return {}
    found, words = {}, by_choice(names, _MEANINGS)
    ids = {doubt_id("station", each) for each in asked}
    for own in dict.fromkeys(each.station for each in log.names):
        if doubt_id("station", own) in ids:
            continue
        choices = words or {_OWN: own}
        if answer := remarks.given(doubt_id("station", own), [*choices, _WHOLE, _IGNORE]):
            found[own] = choices.get(answer, answer)
    return found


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
    log: Log,
    names: list[str],
    unlike: Collection[str],
    stated: Mapping[str, str],
    remarks: LogRemarks,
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
        is_other = name == _IGNORE or _is_whole(name) or is_machine
        if names and not is_other and _key(name) not in map(_key, names):
            cause = f"the line has no station {name[:60]!r}. {_nearest(name, names)}"
            raise InvalidInput(("stations", cause))
    if "station" not in log.titles and "" not in renamed:
        renamed[""] = names[0] if names else UNNAMED
        if len(names) > 1:
            cause = "has no column of stations. Say whose stops they are, with --station NAME."
            words, question = by_choice(names), "No column names the station. Which one is it?"
            choices = {word: f"all stops are those of {name}" for word, name in words.items()}
            renamed[""] = words[remarks.require("station", log.source, question, choices, cause)]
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


def _check(
    log: Log, names: list[str], unknown_names: dict[str, list[int]], remarks: LogRemarks
) -> None:
    if len(names) > limits.MAX_STATIONS:
        cause = f"names more than the limit of {limits.MAX_STATIONS:,} stations."
        raise InvalidInput((log.source, cause))
    problems = []
    for name, spellings in list(unknown_names.items())[:_MOST_ASKED]:
        rows, near = (
            log.remaining[np.isin(log.name[log.remaining], spellings)],
            _closest(name, names),
        )
        lacks = f"line has no station {name[:60]!r} ({counted(len(rows), 'row')})."
        place, question = log.place(rows[0]), f"The {lacks} Is it one of them, or the whole line?"
        remarks.ask(
            doubt_id("station", name), place, question, _choices(name, names), effect=NEEDED
        )
        cause = (
            f'the {lacks} The nearest is {near!r}. Give --station "{name}={near}", '
            f'"{name}=whole line" or "{name}=ignore".'
        )
        problems.append((place, cause))
    problems = problems[:_NAMED_ERRORS]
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
            remarks.warn(name, _not_told_apart(name, listed, others[-1]))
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
