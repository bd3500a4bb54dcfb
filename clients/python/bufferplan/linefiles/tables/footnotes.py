"""Removes headings and notes among the stations. A text that could name a station is kept."""

import re

from bufferplan.linefiles.grids.grid import Row
from bufferplan.linefiles.tables.table import Table, note_of
from bufferplan.linefiles.values.numbers import is_amount
from bufferplan.linefiles.words.columns import BY_PRODUCT
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.notes import stated_units

_OPENING = re.compile(r"\s*(\*|(notes?|source|remarks?|comments?|hinweis|quelle|stand) ?:)", re.I)


def set_aside(table: Table) -> None:
    if table.grid.keyed:
        return
    table.notes += [note_of(row) for row in table.grid.rows[table.header.end :] if _is_comment(row)]
    last = max((r.row.number for r in table.records if any(map(is_amount, r.row.cells))), default=0)
    banners = {merge.top for merge in table.grid.merges if merge.right - merge.left > 1}
    stations = set(map(folded, table.station_names))
    for record in list(table.records):
        row, text = record.row, note_of(record.row)
        if (
            any(map(is_amount, row.cells))
            or len(row.filled) > 2
            or not last
            or record.value(BY_PRODUCT)
            or (record.has("to") and not stations.isdisjoint(map(folded, row.filled)))
        ):
            continue
        is_prose = row.number > last + 1 and len(text.split()) > 3
        if stated_units(text):
            table.records.remove(record)
            table.notes.append(text)
        elif is_prose or _OPENING.match(text) or (row.number in banners and len(row.filled) == 1):
            table.skip(record, "taken for a heading or a note, and skipped.")
            table.notes.append(text)


def _is_comment(row: Row) -> bool:
    return len(row.filled) == 1 and str(row.filled[0]).lstrip().startswith("# ")
