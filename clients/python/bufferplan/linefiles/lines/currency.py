"""The currency of a table's costs, from a header, a cell or a cell's format."""

from collections.abc import Iterator
from typing import Any

from bufferplan.linefiles.grids.grid import Priced
from bufferplan.linefiles.tables.table import Entry, Table, text_of
from bufferplan.linefiles.words.currencies import are_same, currency_in


def currency_of(table: Table, stated: Any) -> str | None:
    """`stated` is a document's own currency. Mixed currencies are refused, not converted."""
    chosen = text_of(stated) or None
    for entry in (record.entries.get("slot_cost") for record in table.all_records):
        for currency in _named(entry) if entry and entry.value is not None else ():
            chosen = chosen or currency
            if entry and not are_same(chosen, currency):
                cause = f"is in {currency}, but other costs are in {chosen}. Use one currency."
                table.remarks.refuse(entry.place, cause)
    return chosen


def _named(entry: Entry) -> Iterator[str]:
    cell = entry.cell.currency if isinstance(entry.cell, Priced) else str(entry.cell)
    return filter(None, map(currency_in, (entry.column.title, cell)))
