"""Cycle, up and repair times that do not go together, as when one is in another unit."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from statistics import median
from typing import NamedTuple

from bufferplan.formatting import joined, significant
from bufferplan.linefiles.checks.finding import (
    Finding,
    Option,
    Subject,
    as_speeds,
    other_scales,
    rescale,
)
from bufferplan.linefiles.lines.places import cell_at
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Entry, Record
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import units
from bufferplan_api.fields import RandomTime
from bufferplan_api.line_fields import PROCESSING, REPAIR, UPTIME
from bufferplan_api.machines import machines_of

_TOO_GOOD = 0.997  # an availability at which nobody would plan buffers for failures
_USUAL_REPAIR = 20  # cycles
_TIMES = {"mtbf": UPTIME, "mttr": REPAIR, "cycle": PROCESSING}
_IN_WORDS = {"mtbf": "MTBF", "mttr": "MTTR", "cycle": "cycle time"}
#: Of the cycle time, the MTBF and the MTTR, as planners mix them.
_USUAL_UNITS = (("s", "min", "min"), ("s", "h", "min"), ("min", "h", "min"), ("min", "h", "h"))


class _Stop(NamedTuple):
    """One failure mode of a station's identical machines, or of one of its unlike ones."""

    path: str
    names: Sequence[str]
    cycle: float
    per_part: float
    mtbf: float
    mttr: float

    @property
    def availability(self) -> float:
        return self.mtbf / (self.mtbf + self.mttr)

    @property
    def is_ordinary(self) -> bool:
        return (
            0.7 < self.availability <= _TOO_GOOD
            and self.mtbf > 5 * self.cycle
            and self.mttr > self.per_part / 2
        )


class _Candidate(NamedTuple):
    """A choice, and what it would make of a stop."""

    choice: str
    option: Option
    change: Callable[[_Stop], _Stop]


def findings(subject: Subject) -> Iterator[Finding]:
    stops = list(_stops(subject))
    is_unitless = subject.line.time_unit is None
    warned = list(_warnings(stops, is_unitless))
    whole = _of_the_columns(subject, stops) if stops else None
    if whole:
        yield whole
    for stop, time, text, is_mild in warned:
        is_open = not is_mild or (time == "uptime" and not is_unitless)
        is_open = is_open and not _has_low_availability(subject, stop)
        finding = Finding(subject.place(f"{stop.path}.{time}"), text, is_mild=is_mild)
        if whole:
            yield replace(finding, id=whole.id, question=whole.question)
        elif is_open:
            id, question = doubt_id("failure", *stop.names), text[0].upper() + text[1:]
            options = _options(subject, [stop], ("mtbf", "mttr"))
            yield replace(finding, id=id, question=question, options=options)
        else:
            yield finding
    if not (whole or warned or subject.is_textbook):
        yield from _of_the_worst(subject, stops)
    yield from _of_zero_repairs(subject)


def _has_low_availability(subject: Subject, stop: _Stop) -> bool:
    """Whether a cell states it. `shares` asks about that cell, and no unit could mend it."""
    cell = cell_at(subject.table, stop.path)
    return bool(cell and cell[0].has("availability") and stop.availability < 0.5)


def _of_the_worst(subject: Subject, stops: Sequence[_Stop]) -> Iterator[Finding]:
    """One machine that is down far more than any other, though neither of its times stands out."""
    if len(stops) < 3:
        return
    worst, second, *_ = sorted(stops, key=lambda stop: stop.availability)
    if worst.availability >= 0.7 or worst.mttr / worst.mtbf < 4 * second.mttr / second.mtbf:
        return
    short_by = median(stop.mtbf for stop in stops) / worst.mtbf
    long_by = worst.mttr / median(stop.mttr for stop in stops)
    which, time = ("mtbf", "uptime") if short_by > long_by else ("mttr", "repair")
    if options := _options(subject, [worst], [which]):
        question = (
            f"{worst.names[0]} would be up only {worst.availability:.0%} of the time, far less "
            f"than any other station. Is its {_IN_WORDS[which]} in another unit?"
        )
        place = subject.place(f"{worst.path}.{time}")
        yield Finding(place, "", doubt_id("failure", *worst.names), question, options)


def _of_zero_repairs(subject: Subject) -> Iterator[Finding]:
    """Beside an MTBF, an MTTR of 0 often stands for one that nobody knows."""
    failing = [record for record in subject.table.all_records if record.number(UPTIME.mean)]
    zeros = [record for record in failing if record.number(REPAIR.mean) == 0]
    if not zeros:
        return
    known = [record.entries[REPAIR.mean] for record in failing if record.number(REPAIR.mean)]
    options = {}
    if known:
        usual = sorted(known, key=lambda entry: entry.number)[len(known) // 2]
        meaning = f"it is {shown(usual.cell)}, the middle one of the others"
        options["usual"] = Option(meaning, partial(_copy_repair, usual, zeros))
    first = zeros[0].entries[REPAIR.mean]
    yield Finding(
        first.place,
        id=doubt_id("zero", first.column.title),
        question="The MTTR is 0, although there is an MTBF. Does 0 mean that it is not known?",
        options=options,
        taken="a machine with an MTTR of 0 never stops",
        is_warned=True,
    )


def _copy_repair(source: Entry, records: Sequence[Record]) -> None:
    for record in records:
        own = record.entries[REPAIR.mean]
        record.entries[REPAIR.mean] = replace(source, row_place=own.row_place, refs=own.refs)


def _stops(subject: Subject) -> Iterator[_Stop]:
    for index, (given, station) in enumerate(
        zip(subject.message.stations, subject.facts.stations, strict=True)
    ):
        for at, (machine, kind) in enumerate(zip(machines_of(given), station.kinds, strict=True)):
            path, names = f"stations[{index}]", [station.name]
            if given.machine_list:
                path += f".machine_list[{at}]"
                names.append(machine.name)
            modes = [(path, names)] if machine.HasField("uptime") else []
            for number, mode in enumerate(machine.failures):
                modes.append((f"{path}.failures[{number}]", [*names, mode.name]))
            per_part = kind.cycle_time / max(kind.parts_in, kind.parts_out)
            for where, (_, up, repair, _) in zip(modes, kind.modes, strict=True):
                yield _Stop(*where, kind.cycle_time, per_part, up.mean, repair.mean)


def _warnings(stops: Sequence[_Stop], is_unitless: bool) -> Iterator[tuple[_Stop, str, str, bool]]:
    """A stop, which of its times is unlikely, why, and whether that is mild."""
    shares = [stop.mttr / stop.per_part for stop in stops]
    shortest = min(shares) if is_unitless and _are_all_short(stops) else None
    for stop, share in zip(stops, shares, strict=True):
        if share < 1 / 20 or share == shortest:
            text = f"a repair takes only {stop.mttr / stop.cycle:.2g} of one cycle."
            yield stop, "repair", f"{text} Are the units right?", False
        if stop.mttr > stop.mtbf:
            text = f"its MTTR is above its MTBF, so its availability is {stop.availability:.2%}."
            text += " Are they swapped, or in different units?"
            yield stop, "uptime", text, stop.availability >= 0.25
        if stop.mtbf < stop.cycle:
            text = "its MTBF is below its cycle time. Are the units right?"
            yield stop, "uptime", text, stop.mtbf >= stop.cycle / 10


def _are_all_short(stops: Sequence[_Stop]) -> bool:
    shares = [stop.mttr / stop.per_part for stop in stops]
    return len(shares) > 1 and max(shares) < 1 and median(shares) < 0.5


def _of_the_columns(subject: Subject, stops: Sequence[_Stop]) -> Finding | None:
    """If most stations have the same fault, it is a whole column's unit."""
    is_unitless = subject.line.time_unit is None
    availability = median(stop.availability for stop in stops)
    repair = median(stop.mttr / stop.per_part for stop in stops)
    cycles = median(stop.mtbf / stop.cycle for stop in stops)
    if subject.is_textbook and not _are_all_short(stops):
        return None
    is_stated = any(record.has("availability") for record in subject.table.all_records)
    if is_stated and availability < 0.5:
        return None
    if availability < (0.7 if len(stops) > 1 else 0.5) and not is_stated:
        time, compared = "uptime", (UPTIME, REPAIR)
        fault = f"The machines would be up only about {availability:.0%} of the time"
    elif repair < (1 if is_unitless else 0.5):
        time, compared = "repair", (PROCESSING, REPAIR)
        fault = f"A repair would take only about {repair:.2g} of one cycle"
    elif cycles < (20 if is_unitless else 5):
        time, compared = "uptime", (PROCESSING, UPTIME)
        fault = f"A machine would fail about every {significant(cycles)} cycles"
    elif availability > _TOO_GOOD and len(stops) > 1 and not is_stated:
        time, compared = "uptime", (UPTIME, REPAIR)
        fault = f"The machines would be down only about {1 - availability:.2%} of the time"
    else:
        return None
    titles = _titles(subject, compared)
    question = f"{fault}. Is {titles} in another unit, or not a mean time at all?"
    options = _stated_units(subject, stops) if is_unitless else {}
    options |= _options(subject, stops, () if is_unitless else tuple(_TIMES))
    place = subject.place(f"{stops[0].path}.{time}")
    return Finding(place, "", doubt_id("units", "failures"), question, options)


def _titles(subject: Subject, times: Sequence[RandomTime]) -> str:
    """The headers that give the means of these times."""
    keys = [key for time in times for key in time.names[:2]]
    records = subject.table.all_records
    titles = {r.entries[key].column.title: None for key in keys for r in records if r.has(key)}
    return joined(list(titles)[:4], "or") or "a time"


def _records(subject: Subject, stops: Sequence[_Stop], which: str) -> list[Record]:
    if which == "cycle":
        found = subject.table.all_records
    else:
        field = "uptime" if which == "mtbf" else "repair"
        cells = (cell_at(subject.table, f"{stop.path}.{field}") for stop in stops)
        found = [cell[0] for cell in cells if cell]
    return [record for record in dict.fromkeys(found) if record.number(_TIMES[which].mean)]


def _options(subject: Subject, stops: Sequence[_Stop], times: Sequence[str]) -> dict[str, Option]:
    """The changes after which most of these stops are ordinary, likeliest first."""
    ranked = []
    for choice, option, change in _candidates(subject, stops, times):
        changed = list(map(change, stops))
        if _are_ordinary(changed):
            repair = median(stop.mttr / stop.cycle for stop in changed)
            ranked.append((abs(math.log(repair / _USUAL_REPAIR)), choice, option))
    return {choice: option for _, choice, option in sorted(ranked, key=lambda each: each[0])}


def _are_ordinary(stops: Sequence[_Stop]) -> bool:
    return 2 * sum(stop.is_ordinary for stop in stops) >= len(stops)


def _candidates(
    subject: Subject, stops: Sequence[_Stop], times: Sequence[str]
) -> Iterator[_Candidate]:
    for which in times:
        records, time = _records(subject, stops, which), _TIMES[which]
        scales = other_scales(records[0].entries[time.mean]) if records else {}
        for choice, (factor, words, is_unit) in scales.items():
            if is_unit:
                edit = partial(rescale, records, _keys(time), factor)
                option = Option(f"the {_IN_WORDS[which]} is {words}", edit)
                change = partial(_scaled, which, float(factor))
                yield _Candidate(f"{which}-{choice}", option, change)
    if "cycle" in times and (records := list(filter(as_speeds, subject.table.all_records))):
        for choice, (factor, words, _) in as_speeds(records[0]).items():
            option = Option(
                f"each cycle time is {words}", partial(_read_as_speeds, records, choice)
            )
            yield _Candidate(choice, option, partial(_scaled, "cycle", float(factor)))
    if pairs := [r for r in _records(subject, stops, "mtbf") if r.number(REPAIR.mean)]:
        option = Option("the MTBF and the MTTR are swapped", partial(_swap, pairs))
        yield _Candidate("swapped", option, lambda s: s._replace(mtbf=s.mttr, mttr=s.mtbf))


def _read_as_speeds(records: Sequence[Record], choice: str) -> None:
    for record in records:
        rescale([record], [PROCESSING.mean], as_speeds(record)[choice].factor)


def _keys(time: RandomTime) -> list[str]:
    return [time.mean, *time.names[2:]]


def _scaled(which: str, factor: float, stop: _Stop) -> _Stop:
    if which == "cycle":
        return stop._replace(cycle=stop.cycle * factor, per_part=stop.per_part * factor)
    if which == "mtbf":
        return stop._replace(mtbf=stop.mtbf * factor)
    return stop._replace(mttr=stop.mttr * factor)


def _swap(records: Sequence[Record]) -> None:
    for record in records:
        ratio = record.number(REPAIR.mean) / record.number(UPTIME.mean)
        record.entries[UPTIME.mean] = record.entries[UPTIME.mean].times(ratio)
        record.entries[REPAIR.mean] = record.entries[REPAIR.mean].times(1 / ratio)


def _stated_units(subject: Subject, stops: Sequence[_Stop]) -> dict[str, Option]:
    """For a file that names no unit: the usual mixtures under which its stops are ordinary."""
    options = {}
    for symbols in _USUAL_UNITS:
        seconds = dict(zip(("cycle", "mtbf", "mttr"), map(units.seconds_in, symbols), strict=True))
        changed = list(stops)
        for which, factor in seconds.items():
            changed = [_scaled(which, float(factor), stop) for stop in changed]
        if _are_ordinary(changed):
            cycle, up, down = (f"{units.OFFERED[symbol]}s" for symbol in symbols)
            meaning = f"cycle times are in {cycle}, MTBFs in {up} and MTTRs in {down}"
            options["-".join(symbols)] = Option(meaning, partial(_give_units, subject, seconds))
    return options


def _give_units(subject: Subject, seconds: dict[str, Fraction]) -> None:
    for record in subject.table.all_records:
        for key, entry in record.entries.items():
            if entry.column.lacks_unit:
                which = next((name for name, time in _TIMES.items() if key in time.names), "cycle")
                column = replace(entry.column, seconds=seconds[which])
                record.entries[key] = replace(entry, column=column)
