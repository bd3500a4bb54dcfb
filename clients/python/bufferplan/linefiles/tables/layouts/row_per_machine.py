"""A row for each machine, with one column for the station and another for the machine."""

from dataclasses import replace
from itertools import groupby, pairwise

from bufferplan.linefiles.tables.header import CYCLE_KEYS
from bufferplan.linefiles.tables.table import Entry, Record, Table, text_of
from bufferplan.linefiles.words.columns import Column, field_of
from bufferplan.linefiles.words.names import names_machines, numbers_stations
from bufferplan_api.line_fields import LINE_FIELDS

_ONWARD = ("next", "quantity")


def merge_into_stations(table: Table) -> None:
    stations = next((c for c in table.columns.values() if c.key == "station"), None)
    if stations is None:
        return
    position = next(
        (at for at, title in table.unclaimed.items() if _tells_apart(table, at, title)), None
    )
    machines = "" if position is None else table.unclaimed[position]
    if position is None and (position := _numbered_stations(table, stations)) is not None:
        machines, stations = stations.title, Column("station", table.unclaimed[position])
        for record in table.records:
            record.entries["station"] = table.entry(record, position, stations)
    names = [record.value("station") for record in table.records]
    if position is None:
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
        table.records = [_merged(table, run, series) for run in runs]
        table.remarks.how_read.append(f"a row for each {machines[:30]}, in parallel at its station")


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


def _merged(table: Table, run: list[Record], series: str) -> Record:
    first, *others = run
    for key in list(first.entries) if others else ():
        given = [record.entries[key] for record in run if record.has(key)]
        if key in ("station", "machines") or not given:
            continue
        # What belongs to the station may stand in any one row. What belongs to a machine may
        # stand in the first alone, if the other rows say nothing else.
        is_shared = field_of(key).of_buffer or field_of(key) in LINE_FIELDS or key in _ONWARD
        rows = [record for record in run if not _is_bare(record)]
        entries = given if is_shared else [r.entries[key] for r in rows if key in r.entries]
        if unreadable := [entry for entry in entries if entry.problem]:
            first.entries[key] = unreadable[0]
        elif odd := [entry for entry in entries if _comparable(entry) != _comparable(entries[0])]:
            remedy = "a station has one buffer" if is_shared else "parallel machines must be alike"
            cause = f"differs from the row above, but {remedy}. Give them one value. {series}"
            table.remarks.refuse(odd[0].place, cause)
        else:
            refs = tuple(ref for entry in given for ref in entry.refs)
            first.entries[key] = replace(given[0], refs=refs)
    first.modes += [mode for record in others for mode in record.modes]
    if others:
        _count_machines(table, run)
    return first


def _is_bare(record: Record) -> bool:
    own = [k for k in record.entries if field_of(k).is_numeric and not field_of(k).of_buffer]
    return not any(record.has(key) for key in own if key != "machines")


def _comparable(entry: Entry) -> object:
    return entry.number or (0 if entry.column.field.of_buffer and entry.value == 0 else None)


def _count_machines(table: Table, run: list[Record]) -> None:
    first = run[0]
    counts = {record.entries["machines"].value for record in run if record.has("machines")}
    if not counts <= {1} and counts != {len(run)}:
        cause = (
            f"the station has {len(run)} rows. Give each machine a row, or give one row a count."
        )
        table.remarks.refuse(first.entries["machines"].place, cause)
    first.entries["machines"] = Entry(
        len(run), Column("machines", "machines"), table.numbers, first.place, ()
    )
