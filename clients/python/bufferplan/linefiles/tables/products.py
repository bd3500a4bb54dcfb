"""Finds the line's products. This comes first, because headers may contain their names."""

from contextlib import suppress
from typing import Any, NamedTuple

from bufferplan.linefiles.grids.grid import Grid, Row
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables.header import HEADER_WITHIN, Header
from bufferplan.linefiles.tables.table import Table, text_of
from bufferplan.linefiles.values import by_product
from bufferplan.linefiles.values.cells import is_none, read_lot
from bufferplan.linefiles.values.numbers import CellError, NumberReader, shown
from bufferplan.linefiles.words.columns import BY_PRODUCT
from bufferplan.linefiles.words.folding import word_set
from bufferplan.linefiles.words.headers import split
from bufferplan.linefiles.words.names import is_totals
from bufferplan_api import limits

_NAMES = word_set(
    "name product products productname variant model produkt variante produit producto"
)
_LOTS = word_set("lot lots lotsize losgröße losgroesse los tailledelot lote")


class Listing(NamedTuple):
    """A table of products."""

    grid: Grid
    lots: dict[str, int]
    remarks: Remarks


def header_of(row: Row) -> tuple[int, int] | None:
    """Where a row has the headers for a product's name and its lot, if it has both."""
    titles = [split(c[:200])[0].replace(" ", "") if isinstance(c, str) else "" for c in row.cells]
    names = [at for at, title in enumerate(titles) if title in _NAMES]
    lots = [at for at, title in enumerate(titles) if title in _LOTS]
    return (names[0], lots[0]) if names and lots else None


def lists_products(grid: Grid) -> bool:
    return any(map(header_of, grid.rows[:HEADER_WITHIN]))


def listing(grid: Grid, decimal: str | None) -> Listing:
    start, (names, lots) = next((i, at) for i, r in enumerate(grid.rows) if (at := header_of(r)))
    header, *rows = grid.rows[start:]
    found = Listing(grid, {}, Remarks())
    numbers = NumberReader([row.at(lots) for row in rows], decimal, grid.separator == ",")
    for position, title in enumerate(header.cells):
        if position not in (names, lots) and not is_none(title):
            message = (
                "ignored: a product has only a name and a lot. Its times go with the stations."
            )
            found.remarks.warn(f"{grid.place(header.number)}, {text_of(title)[:60]}", message)
    if len(rows) > limits.MAX_PRODUCTS:
        found.remarks.refuse(grid.source, f"more than the limit of {limits.MAX_PRODUCTS} products.")
    for row in rows[: limits.MAX_PRODUCTS]:
        name, place = text_of(row.at(names)), grid.place(row.number)
        if row.number in grid.hidden_rows or (is_totals(name) and row is rows[-1]):
            found.remarks.warn(place, "hidden or a total, and left out of the products.")
        elif not name or name in found.lots:
            cause = f"{shown(name)} is named twice. Give it once." if name else "missing."
            found.remarks.refuse(f"{place}, {text_of(header.at(names))}", cause)
        else:
            try:
                if is_none(row.at(lots)):
                    raise CellError("missing. Give the number of parts that are made in a row.")
                found.lots[name] = read_lot(row.at(lots), numbers)
            except CellError as error:
                found.lots[name] = 1
                cell = f"{place} ({name[:40]}), {text_of(header.at(lots))}"
                found.remarks.refuse(cell, str(error))
    return found


def named_in_cells(grid: Grid, header: Header, setting: Any) -> list[str]:
    """The products in a document's `products` or in a column. Errors are reported later."""
    positions = [at for at, c in enumerate(header.columns) if c and c.key == "products"]
    for cell in [setting, *(row.at(at) for row in grid.rows[header.end :] for at in positions)]:
        with suppress(CellError):
            if not is_none(cell):
                return [text_of(name) for name, _ in by_product.pairs(cell, "lot") if text_of(name)]
    return []


def adopt(table: Table, listings: list[Listing]) -> None:
    """Use the listed products. A bad list only gets a warning if the line needs no products.

    It may really be a list of orders or lot numbers.
    """
    is_needed = any(
        entry.column.name in ("changeover", BY_PRODUCT) and record.has(key)
        for record in table.records
        for key, entry in record.entries.items()
    )
    for grid, lots, remarks in listings:
        place = grid.place(grid.rows[0].number) if grid.source == table.grid.source else grid.source
        if table.lots or any(record.has("products") for record in table.records):
            remarks.problems.insert(0, (place, "a second list of the products. Keep one."))
        if remarks.problems and not is_needed:
            at, cause = remarks.problems[0]
            table.remarks.warn(
                place, f"looks like a list of products, but was not read: {at}: {cause}"
            )
            continue
        table.lots = table.lots or lots
        table.remarks.problems += remarks.problems
        table.remarks.warnings += remarks.warnings
        table.remarks.how_read.append(f"products from {place.rpartition(', ')[2]}")
