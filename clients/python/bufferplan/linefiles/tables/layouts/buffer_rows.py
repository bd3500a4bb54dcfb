"""Buffers as rows of their own, between the stations."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from bufferplan.linefiles.tables.layouts import conveyor_rows
from bufferplan.linefiles.tables.table import Record, Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded, words_of
from bufferplan.linefiles.words.headers import split
from bufferplan_api.line_fields import BUFFER_FIELDS, LINE_FIELDS


def merge_into_stations(table: Table) -> None:
    kinds = _type_column(table)
    others = {at: split(title)[0] for at, title in table.unclaimed.items() if at != kinds}
    sizes = [at for at, name in others.items() if words_of(name) & names.SIZES]
    buffers = _buffers(table, kinds, sizes)
    conveyors = conveyor_rows.find(table, kinds, sizes, buffers)
    if not (buffers := buffers + conveyors):
        return
    table.remarks.how_read.append("buffers as rows")
    if kinds is not None:
        del table.unclaimed[kinds]
        for record in list(table.records):
            if folded(record.row.at(kinds)) in names.ENDS and not _has_time(record):
                table.skip(record, "an end of the line with no time, and skipped.")
    for position in sorted(
        sizes, key=lambda at: bool(words_of(table.unclaimed[at]) & {"min", "max"})
    ):
        _take_sizes(table, position, buffers)
    stations = [record for record in table.records if record not in buffers]
    station, is_taken = None, False
    for record in list(table.records):
        if record not in buffers:
            station, is_taken = record, False
        elif station is None or station is stations[-1]:
            side = "before the first" if station is None else "after the last"
            table.remarks.warn(record.place, f"ignored: a line has no buffer {side} station.")
        elif is_taken and record not in conveyors:
            table.remarks.refuse(record.place, "a second buffer in a row. Add them up in one.")
        else:
            if record in conveyors:
                _add_up(record, station)
            _attach(table, record, station)
            is_taken = True
    table.records = stations


def _has_time(record: Record) -> bool:
    return any(entry.cell not in (0, "0") for entry in record.cycle_entries)


def _type_column(table: Table) -> int | None:
    """The column that marks some rows as buffers and others as something else, if any."""
    for position in table.unclaimed:
        kinds = [text_of(record.row.at(position)) for record in table.records]
        are_buffers = [_is_buffer_type(kind) for kind in kinds]
        if (
            any(are_buffers)
            and not all(are_buffers)
            and all(len(kind.split()) < 3 for kind in kinds)
        ):
            return position
    return None


def _is_buffer_type(kind: str) -> bool:
    return names.speaks_of_buffers(kind) or folded(kind) in names.CONVEYORS | {"b"}


def _buffers(table: Table, kinds: int | None, sizes: list[int]) -> list[Record]:
    """The rows that are buffers. A station whose time was forgotten must not be taken for one."""
    records = table.records
    timed = [record for record in records if _has_time(record)]
    alternates = timed == records[::2] and len(records) % 2 == 1
    alternates = alternates and not any(record.has("buffer") for record in timed)
    found = []
    for earlier, record in zip([None, *records], records, strict=False):
        kind = "" if kinds is None else text_of(record.row.at(kinds))
        is_sized = not all(is_none(record.row.at(position)) for position in sizes)
        if _has_time(record):
            is_buffer = is_sized and bool(words_of(kind or record.label) & {"buffer", "puffer"})
        else:
            is_expected = not (earlier and _has_time(earlier) and earlier.number("buffer"))
            is_buffer = (
                _is_buffer_type(kind)
                or (is_expected and names.is_buffer_name(record.label))
                or (is_expected and names.is_conveyor_name(record.label))
                or (alternates and (is_sized or record.has("buffer")))
            )
        if is_buffer:
            found.append(record)
    shared = _with_machine_rows(table) if found else set()
    return [record for record in found if record.value("station") not in shared]


def _with_machine_rows(table: Table) -> set[str]:
    """The stations with a row of their own above their machines'. Either may lack a time."""
    return {
        first.value("station")
        for position, title in table.unclaimed.items()
        for first, second in pairwise(
            table.records if title and names.names_machines(title) else ()
        )
        if is_none(first.row.at(position)) and not is_none(second.row.at(position))
        if first.has("station") and first.value("station") == second.value("station")
    }


def _take_sizes(table: Table, position: int, buffers: list[Record]) -> None:
    title = table.unclaimed[position]
    ends = words_of(title) & {"min", "max"}
    has_plain = any(record.has("buffer") for record in buffers)
    column = Column(f"{min(ends)}_buffer" if ends and has_plain else "buffer", title)
    if any(record.has(column.key) for record in buffers):
        return
    del table.unclaimed[position]
    for record in table.records:
        entry = table.entry(record, position, column)
        if record in buffers:
            record.entries[column.key] = entry
        elif not is_none(entry.cell) and entry.value not in (0, 1, record.value("machines")):
            cause = "given for a station. If it counts machines, move it to a column `machines`."
            table.remarks.refuse(entry.place, cause)


def _add_up(conveyor: Record, station: Record) -> None:
    """A conveyor adds to the slots and the travel time that the station has after it."""
    for key in ("buffer", "transfer_time"):
        if station.number(key) and conveyor.number(key):
            entry, total = conveyor.entries[key], station.number(key) + conveyor.number(key)
            seconds = Fraction(1) if getattr(entry.value, "unit", None) else None
            column = replace(entry.column, seconds=seconds, clock=None)
            conveyor.entries[key] = replace(entry, cell=total, column=column)
            del station.entries[key]


def _attach(table: Table, buffer: Record, station: Record) -> None:
    for key, entry in buffer.entries.items():
        if key == "next":
            if folded(station.value(key)) in ("", folded(buffer.label)):
                station.entries[key] = entry
            elif buffer.has(key) and entry.value != station.value(key):
                table.remarks.refuse(entry.place, f"{station.label} names another. Keep one.")
        elif key not in BUFFER_FIELDS and entry.column.field not in LINE_FIELDS:
            if (
                entry.column.field.is_numeric
                and entry.number
                and (key, entry.number) not in (("machines", 1), ("availability", 1))
            ):
                table.remarks.warn(entry.place, "ignored: a buffer has only a size.")
        elif not station.has(key) or (station.number(key) == 0 and buffer.has(key)):
            station.entries[key] = entry
        elif buffer.has(key) and entry.value != station.value(key):
            table.remarks.refuse(entry.place, f"{station.label} gives another size. Keep one.")
