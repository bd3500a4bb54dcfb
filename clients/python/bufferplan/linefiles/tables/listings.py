"""Finds the line's products and crews. This comes first, as it tells what some headers mean."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from bufferplan.linefiles.grids.grid import Grid, Row
from bufferplan.linefiles.remarks import Remarks, doubt_id
from bufferplan.linefiles.tables import second_tables
from bufferplan.linefiles.tables.header import HEADER_WITHIN, Header
from bufferplan.linefiles.tables.table import Table, text_of
from bufferplan.linefiles.values import by_product
from bufferplan.linefiles.values.cells import is_none, read_members
from bufferplan.linefiles.values.numbers import CellError, NumberReader, is_amount, shown
from bufferplan.linefiles.words.columns import BY_PRODUCT
from bufferplan.linefiles.words.folding import folded, word_set
from bufferplan.linefiles.words.headers import split
from bufferplan.linefiles.words.names import is_totals
from bufferplan_api.network_fields import CREW_FIELDS


class Kind(NamedTuple):
    """What a table with a name and a count in each row can list."""

    key: str
    subject: by_product.Subject
    #: The headers of the two columns.
    names: frozenset[str]
    counts: frozenset[str]
    if_missing: str
    #: The stations' columns that need the list.
    needed_by: tuple[str, ...]


PRODUCTS = Kind(
    "products",
    by_product.LOTS,
    word_set("name product products productname variant model produkt variante produit producto"),
    word_set("lot lots lotsize losgröße losgroesse los tailledelot lote"),
    "Give the number of parts that are made in a row.",
    ("changeover", "changeovers", BY_PRODUCT, "open_to"),
)
CREWS = Kind(
    "crews",
    by_product.SIZES,
    word_set("crew crews crewname team teams mannschaft équipe equipo"),
    word_set("size crewsize teamsize members people persons headcount count anzahl größe effectif"),
    "Give the number of its members.",
    CREW_FIELDS,
)


class Listing(NamedTuple):
    kind: Kind
    grid: Grid
    counts: dict[str, int]
    remarks: Remarks
    #: For each further column: its header, its place, and whether it has figures.
    unread: list[tuple[str, str, bool]]


def header_of(row: Row, sheet: str = "") -> tuple[Kind, int, int] | None:
    """What a row is the header of, and where it has the names and the counts."""
    titles = [split(c[:200])[0].replace(" ", "") if isinstance(c, str) else "" for c in row.cells]
    for kind in (PRODUCTS, CREWS):
        known = kind.names | {"name"} if folded(sheet) in kind.names else kind.names
        names = [at for at, title in enumerate(titles) if title in known]
        counts = [at for at, title in enumerate(titles) if title in kind.counts]
        if names and counts and not (kind is CREWS and "station" in titles):
            return kind, names[0], counts[0]
    return None


def is_listing(grid: Grid) -> bool:
    return any(header_of(row, grid.sheet) for row in grid.rows[:HEADER_WITHIN])


def listing(grid: Grid, decimal: str | None) -> Listing:
    start, (kind, names, counts) = next(
        (index, at) for index, row in enumerate(grid.rows) if (at := header_of(row, grid.sheet))
    )
    header, *rows = grid.rows[start:]
    found, most = Listing(kind, grid, {}, Remarks(), []), kind.subject.most
    numbers = NumberReader([row.at(counts) for row in rows], decimal, grid.separator == ",")
    for position, title in enumerate(header.cells):
        if position not in (names, counts) and not is_none(title):
            place = f"{grid.place(header.number)}, {text_of(title)[:60]}"
            has_numbers = position > names and any(is_amount(row.at(position)) for row in rows)
            found.unread.append((text_of(title), place, has_numbers))
    if len(rows) > most:
        found.remarks.refuse(grid.source, f"more than the limit of {most} {kind.key}.")
    for row in rows[:most]:
        name, place = text_of(row.at(names)), grid.place(row.number)
        if row.number in grid.hidden_rows or (is_totals(name) and row is rows[-1]):
            found.remarks.warn(place, f"hidden or a total, and left out of the {kind.key}.")
        elif row is rows[-1] and not name and _adds_up(row.at(counts), found.counts):
            found.remarks.warn(place, f"a total, and left out of the {kind.key}.")
        elif not name or name in found.counts:
            cause = f"{shown(name)} is named twice. Give it once." if name else "missing."
            found.remarks.refuse(f"{place}, {text_of(header.at(names))}", cause)
        else:
            try:
                if is_none(row.at(counts)):
                    raise CellError(f"missing. {kind.if_missing}")
                found.counts[name] = read_members(row.at(counts), kind.subject, numbers)
            except CellError as error:
                found.counts[name] = 1
                cell = f"{place} ({name[:40]}), {text_of(header.at(counts))}"
                found.remarks.refuse(cell, str(error))
    return found


def _adds_up(cell: Any, counts: Mapping[str, int]) -> bool:
    return len(counts) > 1 and text_of(cell) == str(sum(counts.values()))


def _without_total(table: Table, found: Listing) -> dict[str, int]:
    """A last row that is the sum of the others, and that no station names, may be their total."""
    *others, (name, count) = found.counts.items() or [("", 0)]
    cells = (f"{key} {e.cell}" for r in table.all_records for key, e in r.entries.items())
    if not _adds_up(count, dict(others)) or any(name.casefold() in c.casefold() for c in cells):
        return found.counts
    item = found.kind.subject.item
    choices = {"total": "it is left out", item: f"it is a further {item}"}
    is_round = len(others) == 2 and (len(str(count).rstrip("0")) < 2 or len(name) < 3)
    choice = table.remarks.ask(
        doubt_id("total", name),
        found.grid.place(found.grid.rows[-1].number),
        f"Is {shown(name)} a total or a {item}? Its number is the sum of those above.",
        dict(reversed(choices.items())) if is_round else choices,
    )
    return dict(others) if choice == "total" else found.counts


def _ask_about_columns(table: Table, found: Listing) -> None:
    item, noun = found.kind.subject.item, found.kind.subject.noun
    cause = f"a {item} has only a name and a {noun}. Its times go with the stations."
    for title, place, has_numbers in found.unread:
        if has_numbers:
            question = f"This column was not read, since {cause} Can it be left out?"
            id, choices = doubt_id("column", item, title), {"ignore": "it is left out"}
            table.remarks.ask(id, place, question, choices, warning=f"ignored: {cause}")
        else:
            table.remarks.warn(place, f"ignored: {cause}")


def listed_names(kind: Kind, listings: list[Listing]) -> Iterator[str]:
    return (name for each in listings if each.kind is kind for name in each.counts)


def named_in_cells(
    kind: Kind, grid: Grid, header: Header, settings: Mapping[str, Any]
) -> list[str]:
    """The names at a document's top level, or in a column. Errors are reported later."""
    positions = [at for at, c in enumerate(header.columns) if c and c.key == kind.key]
    cells = (row.at(at) for row in grid.rows[header.end :] for at in positions)
    for cell in [settings.get(kind.key), *cells]:
        with suppress(CellError):
            if not is_none(cell):
                pairs = by_product.pairs(cell, kind.subject)
                return [text_of(name) for name, _ in pairs if text_of(name)]
    return []


def adopt(table: Table, listings: list[Listing]) -> None:
    """Use what is listed. A bad list only gets a warning if the line does not need it.

    It may really be a list of orders or lot numbers, or a shift plan.
    """
    used = {
        entry.column.name
        for record in table.all_records
        for key, entry in record.entries.items()
        if record.has(key)
    }
    for found in listings:
        kind, grid, remarks = found.kind, found.grid, found.remarks
        place = grid.place(grid.rows[0].number) if grid.source == table.grid.source else grid.source
        is_needed = not used.isdisjoint(kind.needed_by)
        not_read = f"looks like a list of {kind.key}, but was not read"
        if kind.key in table.listed or kind.key in used:
            remarks.problems.insert(0, (place, f"a second list of the {kind.key}. Keep one."))
        if kind is CREWS and not is_needed:
            cause = "no station names one under operator or repair_crew."
            second_tables.ask_about(
                table, grid, f"it lists crews, and {cause}", f"{not_read}: {cause}"
            )
        elif remarks.problems and not is_needed:
            cause = ": ".join(remarks.problems[0])
            why = f"is no list of {kind.key} as it stands: {cause}"
            second_tables.ask_about(table, grid, why, f"{not_read}: {cause}")
        else:
            table.listed.setdefault(kind.key, _without_total(table, found))
            table.remarks.problems += remarks.problems
            table.remarks.warnings += remarks.warnings
            _ask_about_columns(table, found)
            table.remarks.how_read.append(f"{kind.key} from {place.rpartition(', ')[2]}")
