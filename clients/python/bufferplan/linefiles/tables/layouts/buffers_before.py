"""Buffers counted before each station, where we count them after."""

from dataclasses import replace
from itertools import pairwise

from bufferplan.linefiles.tables.table import Table
from bufferplan.linefiles.words.folding import folded
from bufferplan_api.line_fields import BUFFER_FIELDS


def shift(table: Table) -> None:
    sides = {c.key: c.before for c in table.columns.values() if c.key in BUFFER_FIELDS}
    if "buffer" in sides and not sides["buffer"]:
        _note_repeats(table)
    if not (any(sides.values()) and table.records):
        return
    fed = pairwise(table.records)
    if any(
        record.has("next") and folded(record.value("next")) != folded(below.label)
        for record, below in fed
    ):
        cause = "with `next`, a station can have several buffers before it. "
        cause += "Give each buffer with the station that fills it."
        table.remarks.refuse(table.header_place(), cause)
    first, last = table.records[0], table.records[-1]
    for key, before in sides.items():
        # A column that names no side is on that of the others, unless it has an empty last row.
        is_after = before is False or (before is None and first.has(key) and not last.has(key))
        if is_after or any(r.entries[key].row_place != r.place for r in table.records):
            continue
        unused, *entries = [record.entries.pop(key) for record in table.records]
        if unused.value:
            table.remarks.warn(unused.place, "ignored: the first station has no buffer before it.")
        for record, entry in zip(table.records, entries, strict=False):
            record.entries[key] = entry
    table.remarks.how_read.append("buffers counted before each station")


def _note_repeats(table: Table) -> None:
    """A file may list each buffer twice, after one station and before the next."""
    for position, column in enumerate(table.header.columns):
        if column and column.key == "buffer" and column.before:
            for record, following in pairwise(table.records):
                own, again = record.entries["buffer"], table.entry(following, position, column)
                if own.value == again.value:
                    record.entries["buffer"] = replace(own, refs=own.refs + again.refs)
