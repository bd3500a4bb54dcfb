"""Units that stand in neither the header nor the cell: in a column of their own, or in a note."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from bufferplan.linefiles.grids.grid import is_blank
from bufferplan.linefiles.tables.table import Table
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import notes, units
from bufferplan.linefiles.words.columns import BY_PRODUCT
from bufferplan.linefiles.words.folding import folded, words_of
from bufferplan.linefiles.words.headers import NAMES, spaced
from bufferplan.linefiles.words.names import UNIT_HEADERS
from bufferplan_api.line_fields import PROCESSING


def from_columns(table: Table) -> None:
    for position, title in list(table.unclaimed.items()):
        cells = [record.row.at(position) for record in table.records]
        texts = [folded(cell) for cell in cells if not is_none(cell)]
        is_titled = not title or words_of(spaced(title)) & UNIT_HEADERS
        is_timed = any(units.time_unit(text) or units.rate_unit(text) for text in texts)
        if not ((is_titled or folded(title) == "zeiteinheit") and is_timed):
            continue
        keys = _columns_served(table, position, title)
        if keys:
            del table.unclaimed[position]
        for record, cell in zip(table.records, cells, strict=True):
            for key in keys if not is_none(cell) else ():
                entry = record.entries[key]
                column = entry.column.with_unit(folded(cell))
                if column.problem and record.has(key):
                    table.remarks.refuse(entry.place, column.problem)
                    column = replace(entry.column, seconds=Fraction(1))
                if column.key == key:
                    record.entries[key] = replace(entry, column=column)


def _columns_served(table: Table, position: int, title: str) -> list[str]:
    """The columns that a column of units is for: the one it names, its neighbour, or all."""
    timed = {at: column for at, column in table.columns.items() if column.field.is_timed}
    rest = [word for word in folded(spaced(title)).split() if word not in UNIT_HEADERS]
    if named := NAMES.get("".join(rest)):
        return [column.key for column in timed.values() if column.key == named.key]
    is_general = rest in (["time"], ["of", "time"], ["zeiteinheit"])
    bare = [column.key for column in timed.values() if column.lacks_unit]
    if is_general:
        return bare
    return [] if rest else [timed[position - 1].key] if position - 1 in timed else bare


def from_notes(table: Table) -> None:
    stated: dict[str, Fraction] = {}
    untitled = [at for at, title in table.unclaimed.items() if not title]
    margin = [cell for at in untitled for cell in table.cells(at) if isinstance(cell, str)]
    for note in [*table.notes, *margin[:50]]:
        stated |= notes.stated_units(note)
    times = [column for column in table.columns.values() if column.field.is_timed]
    times = [column for column in times if column.field.kind != "rate"]
    bare = [column.key for column in times if column.lacks_unit]
    for key in bare:
        alike = PROCESSING.mean if key.startswith(BY_PRODUCT) else key
        alike = "changeover" if key == "changeovers" else alike
        if seconds := stated.get(alike) or stated.get(notes.ALL):
            _supply(table, key, seconds)
    has_units = any(getattr(r.value(key), "unit", None) for r in table.records for key in bare)
    for note in table.notes if bare and not (stated or has_units) else ():
        if mentioned := notes.mentioned_units(note):
            message = (
                f"{shown(note)} names a unit, but not for which column. Put each in its header."
            )
            # If all times share one unit, the line is still right. With two units it would be
            # wrong.
            report = (
                table.remarks.refuse if min(len(mentioned), len(bare)) > 1 else table.remarks.warn
            )
            report(table.grid.source, message)


def from_setting(table: Table, time_unit: Any) -> None:
    """A document's `time_unit`."""
    if is_blank(time_unit):
        return
    if seconds := units.time_unit(folded(time_unit)):
        for key in {key for record in table.all_records for key in record.entries}:
            _supply(table, key, seconds)
    else:
        cause = f"{shown(time_unit)} is not known. Use s, min or h."
        table.remarks.refuse(f"{table.grid.source}, time_unit", cause)


def _supply(table: Table, key: str, seconds: Fraction) -> None:
    for record in table.all_records:
        if (entry := record.entries.get(key)) and entry.column.lacks_unit:
            record.entries[key] = replace(entry, column=replace(entry.column, seconds=seconds))
