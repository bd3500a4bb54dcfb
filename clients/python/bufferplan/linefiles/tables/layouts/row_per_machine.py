"""A row for each machine, with one column for the station and another for the machine.

Machines that differ may follow a row without a machine's name, which has what they share.
"""

import math
from dataclasses import replace
from itertools import groupby, pairwise

from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.header import CYCLE_KEYS
from bufferplan.linefiles.tables.table import Entry, Record, Table, text_of
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.columns import Column, field_of, is_of_machine
from bufferplan.linefiles.words.names import names_machines, numbers_stations
from bufferplan_api.line_fields import PROCESSING

_KEEPS_UP = 1.4  # times the shortest cycle time elsewhere


def merge_into_stations(table: Table) -> None:
    stations = next((c for c in table.columns.values() if c.key == "station"), None)
    if stations is None:
        return
    position = next(
        (at for at, title in table.unclaimed.items() if _tells_apart(table, at, title)), None
    )
    machines = position
    if position is None and (position := _numbered_stations(table, stations)) is not None:
        machines = next(at for at, column in table.columns.items() if column is stations)
        stations = Column("station", table.unclaimed[position])
        for record in table.records:
            record.entries["station"] = table.entry(record, position, stations)
    names = [record.value("station") for record in table.records]
    if position is None or machines is None:
        _refuse_other_reasons(table, names, stations)
        return
    for index in range(1, len(names)):  # a station may be named in its first row only
        names[index] = names[index] or names[index - 1]
    runs = [
        [record for _, record in run]
        for _, run in groupby(
            zip(names, table.records, strict=True), key=lambda pair: pair[0] or id(pair[1])
        )
    ]
    series = _if_in_series(stations)
    seen = set()
    for first, *_ in runs:
        if (name := first.value("station")) and name in seen:
            remedy = f"Put the rows of a station together. {series}"
            table.remarks.refuse(first.place, f"a second place in the line for {name}. {remedy}")
        seen.add(name)
    if len(runs) < len(names):
        del table.unclaimed[position]
        stand_alone = {run[0] for run in runs if _are_in_series(table, run, machines, series)}
        table.records = [
            station
            for run in runs
            for station in (
                _in_series(run, machines)
                if run[0] in stand_alone
                else [_merged(table, run, machines, series)]
            )
        ]
        title = table.header.titles[machines]
        table.remarks.how_read.append(f"a row for each {title[:30]}, in parallel at its station")


def _if_in_series(stations: Column) -> str:
    return f'If they stand in series, give --column "{stations.title[:60]}=ignore".'


def _tells_apart(table: Table, position: int, title: str) -> bool:
    filled = [text_of(record.row.at(position)) for record in table.records]
    return bool(title) and names_machines(title) and len(set(filled)) > 1


def _numbered_stations(table: Table, names: Column) -> int | None:
    """A column such as "Station no." beside the machines' names, that repeats where times do."""
    for position, title in table.unclaimed.items() if names_machines(names.title) else ():
        repeats = [
            (first, second)
            for first, second in pairwise(table.records)
            if text_of(first.row.at(position)) == text_of(second.row.at(position)) != ""
        ]
        are_alike = all(a.number(key) == b.number(key) for a, b in repeats for key in CYCLE_KEYS)
        if numbers_stations(title) and repeats and are_alike:
            return position
    return None


def _refuse_other_reasons(table: Table, names: list[str | None], stations: Column) -> None:
    """Refuse repeated station names with no machine column: the rows' meaning is unclear.

    They could be in series, in parallel, or steps on one machine.
    """
    others = [
        at for at in table.unclaimed if (c := table.header.columns[at]) and c.key == "station"
    ]
    for record, name, earlier in zip(table.records[1:], names[1:], names, strict=False):
        if others and name and name == earlier:
            table.remarks.refuse(
                record.place,
                f"a second row for {name}. If one machine does both, add up their times. If they "
                f"are in parallel, use machines. {_if_in_series(stations)}",
            )


def _merged(table: Table, run: list[Record], position: int, series: str) -> Record:
    """One station from its rows. `position` is that of the machines' names."""
    first, *others = run
    if not others:
        return first
    for key in dict.fromkeys(key for record in run for key in record.entries):
        if key not in ("station", "machines") and not is_of_machine(key):
            _merge_shared(table, run, key, series)
    named = [text_of(record.row.at(position)) for record in run]
    modes = [mode for record in run for mode in record.modes]
    has_own_row = not named[0] and all(named[1:])
    are_alike = all(
        _are_alike(run, key) for record in run for key in filter(is_of_machine, record.entries)
    )
    are_alike = are_alike and all(text_of(m.row.at(position)) in ("", named[0]) for m in modes)
    if has_own_row and (not are_alike or table.header.titles[position] == "machine"):
        _check_count(table, run, len(others))
        first.machines = [_machine(table, record, position, modes) for record in others]
    elif are_alike:
        if all(named) and not any(map(_is_bare, run)):
            first.alike = [_machine(table, record, position, []) for record in run]
        return _identical(table, run, modes)
    else:
        _check_count(table, run, len(run))
        _ask_if_shared(table, run)
        first.machines = [_machine(table, record, position, modes) for record in run]
        first.entries = {
            key: entry for key, entry in first.entries.items() if not is_of_machine(key)
        }
    first.entries.pop("machines", None)
    first.modes = [mode for mode in modes if not text_of(mode.row.at(position))]
    if first.modes and not has_own_row and any(machine.modes for machine in first.machines):
        cause = "names no machine, but other failures of this station do. Name one in each row."
        table.remarks.refuse(first.modes[0].place, cause)
    return first


def _merge_shared(table: Table, run: list[Record], key: str, series: str) -> None:
    """What belongs to the station may stand in any one of its rows, or in several."""
    if not (given := [record.entries[key] for record in run if record.has(key)]):
        return
    if odd := [entry for entry in given if _comparable(entry) != _comparable(given[0])]:
        what = "buffer" if field_of(key).of_buffer else key
        cause = f"differs from the row above, but a station has one {what}. Give them one value."
        table.remarks.refuse(odd[0].place, f"{cause} {series}")
    run[0].entries[key] = _repeated(given)


def _repeated(entries: list[Entry]) -> Entry:
    return replace(entries[0], refs=tuple(ref for entry in entries for ref in entry.refs))


def _are_alike(run: list[Record], key: str) -> bool:
    """A machine's value may stand in the first row alone, if the other rows say nothing else."""
    values = [_comparable(r.entries[key]) for r in run if key in r.entries and not _is_bare(r)]
    return all(value == values[0] for value in values)


def _is_bare(record: Record) -> bool:
    own = [k for k in record.entries if field_of(k).is_numeric and not field_of(k).of_buffer]
    return not any(record.has(key) for key in own if key != "machines")


def _comparable(entry: Entry) -> object:
    if entry.problem:
        return str(entry.cell)
    return entry.number or (0 if entry.column.field.of_buffer and entry.value == 0 else None)


def _identical(table: Table, run: list[Record], modes: list[Record]) -> Record:
    first = run[0]
    for key in filter(is_of_machine, first.entries):
        if given := [record.entries[key] for record in run if record.has(key)]:
            first.entries[key] = _repeated(given)
    _check_count(table, run, len(run))
    column = Column("machines", "machines")
    first.entries["machines"] = Entry(len(run), column, table.numbers, first.place, ())
    first.modes = modes
    return first


def _machine(table: Table, record: Record, position: int, modes: list[Record]) -> Record:
    name = table.entry(record, position, Column("station", table.header.titles[position]))
    entries = {key: entry for key, entry in record.entries.items() if is_of_machine(key)}
    own = [mode for mode in modes if name.value and text_of(mode.row.at(position)) == name.value]
    return Record(record.row, record.place, name.value or "", entries | {"station": name}, own)


def _ask_if_shared(table: Table, run: list[Record]) -> None:
    """Values in a station's first row alone may be meant for all its machines."""
    first, *others = run
    keys = [
        key
        for key in filter(is_of_machine, first.entries)
        if first.number(key) and not any(record.has(key) for record in others)
        if key.partition(":")[0] not in CYCLE_KEYS
    ]
    if not keys:
        return
    entry = first.entries[keys[0]]
    choice = table.remarks.ask(
        doubt_id("shared", first.label),
        entry.place,
        f"Only the first machine of {shown(first.label)} has {shown(entry.column.title)}. Do the "
        "others have the same?",
        {"no": "only the first has it", "yes": "the others take what only the first row gives"},
        warning="read for this machine alone. If the others have the same, repeat it.",
    )
    for record in others if choice == "yes" else ():
        record.entries |= {key: first.entries[key] for key in keys}


def _are_in_series(table: Table, run: list[Record], position: int, series: str) -> bool:
    """Nobody doubles a machine that keeps up by itself, so the user is asked about such rows."""
    if len(run) < 2 or not text_of(run[0].row.at(position)):
        return False
    times = {r: r.number(PROCESSING.mean) for r in table.records if r.number(PROCESSING.mean)}
    own = [times.pop(record, math.inf) for record in run]
    are_alike = all(_are_alike(run, key) for key in filter(is_of_machine, run[0].entries))
    if are_alike or max(own) > min(times.values(), default=0) * _KEEPS_UP:
        return False
    message = f"its {len(run)} machines were read as parallel, though each is as fast as the rest."
    choice = table.remarks.ask(
        doubt_id("rows", run[0].label),
        run[0].place,
        f"Do the {len(run)} machines of {shown(run[0].label)} work in parallel or in series? Each "
        "is as fast as the rest of the line by itself.",
        {"parallel": "a part goes to one of them", "series": "a part passes each of them"},
        warning=f"{message} {series}",
    )
    return choice == "series"


def _in_series(run: list[Record], position: int) -> list[Record]:
    """Each machine as a station, named after both."""
    station = run[0].label
    for record in run:
        record.label = f"{station} {text_of(record.row.at(position))}".strip()
        record.entries["station"] = replace(record.entries["station"], cell=record.label)
    return run


def _check_count(table: Table, run: list[Record], count: int) -> None:
    given = [record.entries["machines"] for record in run if record.has("machines")]
    if {entry.value for entry in given} not in (set(), {1}, {count}):
        cause = f"the station has {count} rows. Give each machine a row, or give one row a count."
        table.remarks.refuse(given[0].place, cause)
