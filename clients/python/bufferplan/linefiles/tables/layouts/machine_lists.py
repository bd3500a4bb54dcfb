"""A station's `machines` in a document: a list of named machines, or a mapping by name."""

import re
from collections.abc import Mapping
from typing import Any

from bufferplan.linefiles.grids import documents
from bufferplan.linefiles.tables import columns, separate_units, unread_columns
from bufferplan.linefiles.tables.header import find_header
from bufferplan.linefiles.tables.layouts import failure_rows
from bufferplan.linefiles.tables.table import Record, Table
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import hints
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan_api import limits
from bufferplan_api.line_fields import UNLIKE_FIELDS


def is_listed(station: Record) -> bool:
    entry = station.entries.get("machines")
    return bool(entry and isinstance(entry.cell, Mapping | list | tuple))


def expand(table: Table, vocabulary: Vocabulary) -> None:
    count = 0
    for record in table.records:
        if not is_listed(record):
            continue
        entry = record.entries.pop("machines")
        count += len(entry.cell)
        if not 1 <= len(entry.cell) <= limits.MAX_UNLIKE_MACHINES:
            cause = (
                f"a list has 1 to {limits.MAX_UNLIKE_MACHINES} machines, not {len(entry.cell):,}."
            )
            table.remarks.refuse(entry.place, f"{cause} For identical ones, give their number.")
        elif count > (most := limits.MAX_LINE_UNLIKE_MACHINES):
            table.remarks.refuse(entry.place, f"more than the limit of {most:,} listed machines.")
        elif numbers := _bare_numbers(entry.cell):
            example = "[{name: New, cycle_time: 10}, {name: Old, cycle_time: 20}]"
            remedy = f"Give each machine a name and its own cycle_time, as in {example}."
            table.remarks.refuse(entry.place, f"{shown(numbers[0])} is only a number. {remedy}")
        else:
            record.machines = _machines(table, record, _items(entry.cell), vocabulary)


def _bare_numbers(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return [each for each in given.values() if not isinstance(each, Mapping)]
    return [each for each in given if not isinstance(each, Mapping) and _is_number(each)]


def _is_number(item: Any) -> bool:
    """With or without a unit of time. A name such as 10A or 3D is not one."""
    text = str(item)
    is_time = hints.has_time_unit(text) and not text[-1].isupper()
    return is_time or bool(re.fullmatch(r"[-+]?[\d.,]+", text))


def _items(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return [{"name": name, **machine} for name, machine in given.items()]
    return [{"name": each} if isinstance(each, str) else each for each in given]


def _machines(
    table: Table, station: Record, items: list[Any], vocabulary: Vocabulary
) -> list[Record]:
    grid = documents.grid_of(items, station.place, "machine", table.remarks)
    side = table.second(grid, find_header(grid, vocabulary), table.remarks)
    columns.choose(side)
    side.make_records()
    separate_units.from_columns(side)
    separate_units.from_notes(side)
    failure_rows.merge_into_stations(side)
    unread_columns.report(side)
    if len(side.records) < len(items):
        table.remarks.refuse(f"{station.place}, machines", "one is empty. Give each a name.")
    for machine in side.records:
        for key, entry in list(machine.entries.items()):
            if machine.has(key) and entry.column.name not in ("station", *UNLIKE_FIELDS):
                cause = "belongs to the station, and not to one of its machines. Move it there."
                table.remarks.refuse(entry.place, cause)
                del machine.entries[key]
    return side.records
