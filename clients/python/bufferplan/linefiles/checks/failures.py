"""Cycle, up and repair times that do not go together, as when one is in another unit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from statistics import median
from typing import NamedTuple

from bufferplan.formatting import significant
from bufferplan.linefiles.checks.finding import Finding, Option, Subject, other_scales, rescale
from bufferplan.linefiles.lines.places import cell_at
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Record
from bufferplan_api.fields import RandomTime
from bufferplan_api.line_fields import PROCESSING, REPAIR, UPTIME
from bufferplan_api.machines import machines_of

_TOO_GOOD = 0.997  # an availability at which nobody would plan buffers for failures
_TIMES = {"mtbf": UPTIME, "mttr": REPAIR, "cycle": PROCESSING}
_MEANS = {name for time in _TIMES.values() for name in time.names[:2]}
_IN_WORDS = {"mtbf": "MTBF", "mttr": "MTTR", "cycle": "cycle time"}
_SECONDS = {"s": (1, "seconds"), "min": (60, "minutes"), "h": (3600, "hours")}
#: Of the cycle time, the MTBF and the MTTR, as planners mix them.
_USUAL_UNITS = (("s", "min", "min"), ("s", "h", "min"), ("min", "h", "min"), ("min", "h", "h"))


class _Stop(NamedTuple):
    """One failure mode of a station's identical machines, or of one of its unlike ones."""

    path: str
    names: tuple[str, ...]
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


def findings(subject: Subject) -> Iterator[Finding]:
    stops = list(_stops(subject))
    is_unitless = subject.line.time_unit is None
    warned = list(_warnings(stops, is_unitless))
    whole = _of_the_columns(subject, stops) if stops else None
    if whole:
        yield whole
    for stop, time, text, is_mild in warned:
        is_open = not is_mild or (time == "uptime" and not is_unitless)
        finding = Finding(subject.place(f"{stop.path}.{time}"), text, is_mild=is_mild)
        if whole:
            yield replace(finding, id=whole.id, question=whole.question)
        elif is_open:
            id, question = doubt_id("failure", *stop.names), text[0].upper() + text[1:]
            options = _options(subject, [stop], ("mtbf", "mttr"))
            yield replace(finding, id=id, question=question, options=options)
        else:
            yield finding


def _stops(subject: Subject) -> Iterator[_Stop]:
    for index, (given, station) in enumerate(
        zip(subject.message.stations, subject.facts.stations, strict=True)
    ):
        for at, (machine, kind) in enumerate(zip(machines_of(given), station.kinds, strict=True)):
            path, names = f"stations[{index}]", (station.name,)
            if given.machine_list:
                path, names = f"{path}.machine_list[{at}]", (*names, machine.name)  # type: ignore[assignment]
            modes = [(path, names)] if machine.HasField("uptime") else []
            for number, mode in enumerate(machine.failures):
                modes.append((f"{path}.failures[{number}]", (*names, mode.name)))  # type: ignore[arg-type]
            per_part = kind.cycle_time / max(kind.parts_in, kind.parts_out)
            for where, (_, up, repair, _) in zip(modes, kind.modes, strict=True):
                yield _Stop(*where, kind.cycle_time, per_part, up.mean, repair.mean)


def _warnings(stops: Sequence[_Stop], is_unitless: bool) -> Iterator[tuple[_Stop, str, str, bool]]:
    """A stop, which of its times is unlikely, why, and whether that is mild."""
    shares = [stop.mttr / stop.per_part for stop in stops]
    for stop, share in zip(stops, shares, strict=True):
        if share < 1 / 20 or (is_unitless and _are_all_short(stops) and share == min(shares)):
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
    table, is_unitless = subject.table, subject.line.time_unit is None
    entries = [e for r in table.all_records for e in r.entries.values() if e.column.field.is_timed]
    availability = median(stop.availability for stop in stops)
    repair = median(stop.mttr / stop.per_part for stop in stops)
    cycles = median(stop.mtbf / stop.cycle for stop in stops)
    if subject.is_textbook and not _are_all_short(stops):
        return None
    if availability < (0.7 if len(stops) > 1 else 0.5):
        time, fault = "uptime", f"its machines are up only about {availability:.0%} of the time"
    elif repair < (1 if is_unitless else 0.5):
        time, fault = "repair", f"a repair takes only about {significant(repair)} of one cycle"
    elif cycles < (20 if is_unitless else 5):
        time, fault = "uptime", f"a machine fails about every {significant(cycles)} cycles"
    elif availability > _TOO_GOOD and len(stops) > 1:
        time, fault = (
            "uptime",
            f"its machines are down only about {1 - availability:.2%} of the time",
        )
    else:
        return None
    titles = {e.column.title: None for e in entries if e.column.key in _MEANS and e.value}
    question = f"As {', '.join(list(titles)[:4])} are read, {fault}. Is one in another unit?"
    options = _stated_units(subject, stops) if is_unitless else {}
    options |= _options(subject, stops, () if is_unitless else tuple(_TIMES))
    place = subject.place(f"{stops[0].path}.{time}")
    return Finding(place, "", doubt_id("units", "failures"), question, options)


def _records(subject: Subject, stops: Sequence[_Stop], which: str) -> list[Record]:
    if which == "cycle":
        found = subject.table.all_records
    else:
        field = "uptime" if which == "mtbf" else "repair"
        cells = (cell_at(subject.table, f"{stop.path}.{field}") for stop in stops)
        found = [cell[0] for cell in cells if cell]
    return [record for record in dict.fromkeys(found) if record.number(_TIMES[which].mean)]


def _options(subject: Subject, stops: Sequence[_Stop], times: Sequence[str]) -> dict[str, Option]:
    """The changes after which most of these stops are ordinary."""

    def mends(change: Callable[[_Stop], _Stop]) -> bool:
        return 2 * sum(change(stop).is_ordinary for stop in stops) >= len(stops)

    options = {}
    for which in times:
        records, time = _records(subject, stops, which), _TIMES[which]
        scales = other_scales(records[0].entries[time.mean]) if records else {}
        for choice, (factor, words) in scales.items():
            is_unit = not choice.endswith(("10", "100", "1000"))
            if is_unit and mends(partial(_scaled, which, float(factor))):
                edit = partial(rescale, records, _keys(time), factor)
                options[f"{which}-{choice}"] = Option(f"the {_IN_WORDS[which]} is {words}", edit)
    if mends(lambda stop: stop._replace(mtbf=stop.mttr, mttr=stop.mtbf)):
        edit = partial(_swap, _records(subject, stops, "mtbf"))
        options["swapped"] = Option("the MTBF and the MTTR are swapped", edit)
    return options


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
        if (up := record.number(UPTIME.mean)) and (down := record.number(REPAIR.mean)):
            record.entries[UPTIME.mean] = record.entries[UPTIME.mean].times(down / up)
            record.entries[REPAIR.mean] = record.entries[REPAIR.mean].times(up / down)


def _stated_units(subject: Subject, stops: Sequence[_Stop]) -> dict[str, Option]:
    """For a file that names no unit: the usual mixtures under which its stops are ordinary."""
    options = {}
    for units in _USUAL_UNITS:
        seconds = dict(zip(("cycle", "mtbf", "mttr"), (_SECONDS[u][0] for u in units), strict=True))
        changed = list(stops)
        for which, factor in seconds.items():
            changed = [_scaled(which, factor, stop) for stop in changed]
        if 2 * sum(stop.is_ordinary for stop in changed) >= len(stops):
            cycle, up, down = (_SECONDS[unit][1] for unit in units)
            meaning = f"cycle times are in {cycle}, MTBFs in {up} and MTTRs in {down}"
            options["-".join(units)] = Option(meaning, partial(_give_units, subject, seconds))
    return options


def _give_units(subject: Subject, seconds: dict[str, int]) -> None:
    for record in subject.table.all_records:
        for key, entry in record.entries.items():
            if entry.column.lacks_unit:
                which = next((name for name, time in _TIMES.items() if key in time.names), "cycle")
                column = replace(entry.column, seconds=Fraction(seconds[which]))
                record.entries[key] = replace(entry, column=column)
