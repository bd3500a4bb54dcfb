"""Changeover times in a table of their own: a from-to matrix, or a row for each pair."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from bufferplan.linefiles.grids.grid import CellRef, Grid, Row, is_blank
from bufferplan.linefiles.remarks import Remarks, doubt_id, slug
from bufferplan.linefiles.tables import second_tables
from bufferplan.linefiles.tables.references import Names
from bufferplan.linefiles.tables.second_tables import NOT_READ, JoinError
from bufferplan.linefiles.tables.table import Entry, Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import NumberReader, is_amount, shown
from bufferplan.linefiles.words import notes, route_headers
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import split
from bufferplan.linefiles.words.vocabulary import Vocabulary

_WORD = re.compile(
    r"change ?over|set ?up|\b(um)?rust|changement|reglage|cambio|troca|przezbro|переналад|换型|段取"
)
_MOST_CHOICES = 12  # of stations. Any other can be given as an answer too.
#: What stands on a matrix's diagonal, where there is no change.
_NO_CHANGE = re.compile(r"0([.,]0*)?|x|0+(:00)+", re.IGNORECASE)


class _Time(NamedTuple):
    """One cell, and the row, station and pair of products that it is for."""

    row: Row
    position: int
    station: Any  # its cell, if there is a column for that
    before: Any
    after: Any


class _Block(NamedTuple):
    header: Row
    #: Its title, the corner and the sheet's name. They may name the station and the unit.
    texts: list[str]
    times: list[_Time]

    @property
    def is_titled(self) -> bool:
        return any(_WORD.search(folded(text)) for text in self.texts)


def begins(rows: Sequence[Row]) -> bool:
    """Whether these rows could be the title and the header of such a table."""
    is_named = any(_WORD.search(folded(row.filled[0])) for row in rows)
    return is_named and len(rows[-1].filled) > 1 and not any(map(is_amount, rows[-1].cells))


def is_square(rows: Sequence[Row]) -> bool:
    """Whether the first of three rows ends in a list of names, and the others begin with two."""
    header, *body = rows
    across = [folded(cell) for cell in header.cells[1:] if not is_amount(cell)]
    return len(body) == 2 and all(row.at(0) and folded(row.at(0)) in across for row in body)


def is_about(grid: Grid, vocabulary: Vocabulary) -> bool:
    return any(_blocks(grid, Names(vocabulary.products))) if vocabulary.products else False


def join(table: Table, grid: Grid, vocabulary: Vocabulary, remarks: Remarks) -> list[str] | None:
    """None for another kind of table."""
    products, stations = Names(vocabulary.products), Names(table.names)
    if not (vocabulary.products and (blocks := list(_blocks(grid, products)))):
        return None
    cells = [time.row.at(time.position) for block in blocks for time in block.times]
    numbers = NumberReader(cells, table.decimal, points_are_usual=grid.separator != ";")
    found: dict[str, Entry] = {}
    for block in blocks:
        by_station = _by_station(table, grid, block, stations)
        column = Column("changeovers", "changeovers", seconds=_unit(block.texts))
        if by_station and not column.seconds:
            column = _with_asked_unit(table, grid, column, cells)
        for name, times in by_station.items():
            place = f"{grid.place(times[0].row.number)} ({name[:40]})"
            if name in found:
                raise JoinError(f"a second table of changeovers for {name}. Keep one.", place)
            matrix, refs = _matrix(grid, times, products)
            found[name] = Entry(matrix, column, numbers, place, refs)
    for name, record in zip(table.names, table.records, strict=True):
        if name in found and record.has("changeovers"):
            cause = f"{name} has its changeovers at {record.entries['changeovers'].place}."
            remarks.refuse(found[name].place, f"{cause} Keep one.")
        elif name in found:
            record.entries["changeovers"] = found[name]
    return ["changeovers"] if found else []


def _with_asked_unit(table: Table, grid: Grid, column: Column, cells: list[Any]) -> Column:
    """Plain numbers need a unit if the stations' times have one."""
    is_plain = any(re.fullmatch(r"[\d.,]*[1-9][\d.,]*", text_of(cell)) for cell in cells)
    if not (is_plain and table.has_units):
        return column
    name = second_tables.identity(table, grid)[1]
    unit = table.remarks.ask(
        doubt_id("unit", name),
        second_tables.place_of(table, grid),
        f"In which unit are the changeover times in {shown(name)}?",
        {"min": "they are minutes", "s": "they are seconds", "h": "they are hours"},
    )
    return column.with_unit(unit)


def _asked_stations(table: Table, grid: Grid, block: _Block, named: list[str]) -> list[str]:
    """The stations that a table holds for, if it names none or does not say what its times are."""
    id = second_tables.identity(table, grid)[0]
    likely = [n for n, r in zip(table.names, table.records, strict=True) if r.has("changeover")]
    answered = [name for name in table.names if slug(name) == table.remarks.answer(id)]
    offered = {slug(n): n for n in [*answered, *named, *likely, *table.names][:_MOST_CHOICES]}
    choices = {"all": "it gives the changeovers of every station"}
    for key in offered:
        choices.setdefault(key, f"it gives the changeovers of {offered[key]} alone")
    cause = "names no station for its times from product to product, which may hold for every "
    cause += "station, for one, or for none"
    warning = f"{NOT_READ}: it names no station. Name one in its title, or in a column before it."
    if not block.is_titled:
        cause, warning = "does not say that its times from product to product are changeovers", ""
    choices.pop("ignore", None)
    choice = second_tables.ask_about(table, grid, cause, warning, choices)
    return [] if choice == "ignore" else table.names if choice == "all" else [offered[choice]]


def _blocks(grid: Grid, products: Names) -> Iterator[_Block]:
    """The tables of a sheet, which empty rows set apart."""
    runs: list[list[Row]] = []
    for row in () if grid.keyed else grid.rows:
        if not runs or row.number > runs[-1][-1].number + 1:
            runs.append([])
        runs[-1].append(row)
    titles: list[str] = []
    for run in runs:
        for index, header in enumerate(run):
            body = run[index + 1 :]
            if times := _listed(header, body) or _crossed(header, body, products):
                corner = [text_of(cell) for cell in header.filled if not products.match(cell)]
                yield _Block(header, [*corner, *titles[::-1], grid.sheet], times)
                titles = []
                break
            titles = [*titles[-2:], " ".join(map(text_of, header.filled))]
            if index > 2:
                break


def _listed(header: Row, body: list[Row]) -> list[_Time]:
    """A row for each pair: Station, From, To and Changeover."""
    titles = [re.sub("product|produkt", "", folded(cell)) for cell in header.cells]
    tests = route_headers.is_from, route_headers.is_to, _WORD.search, "station".__eq__
    before, after, time, station = (
        next((at for at, title in enumerate(titles) if test(title)), None) for test in tests
    )
    if before is None or after is None or time is None or before == after:
        return []
    return [
        _Time(
            row, time, None if station is None else row.at(station), row.at(before), row.at(after)
        )
        for row in body
    ]


def _crossed(header: Row, body: list[Row], products: Names) -> list[_Time]:
    """A row for each product before, and a column for each product after."""
    across = [at for at, cell in enumerate(header.cells) if products.match(cell)]
    if len(across) < 2:
        return []
    down = [at for at in range(across[0]) if any(products.match(row.at(at)) for row in body)]
    if not down:
        return []
    left = down[-1]
    is_turned = re.search(r"\b(to|nach)\b.*\b(from|von)\b", folded(header.at(left)))
    times = []
    for row in body:
        station = row.at(left - 1) if left else None
        for position in range(left + 1, len(row.cells)):
            pair = row.at(left), header.at(position)
            times.append(_Time(row, position, station, *(pair[::-1] if is_turned else pair)))
    return times


def _unit(texts: list[str]) -> Fraction | None:
    stated = (notes.mentioned_units(text) for text in texts if re.search(r"[(\[,]| in ", text))
    return next((units.pop() for units in stated if len(units) == 1), None)


def _by_station(table: Table, grid: Grid, block: _Block, stations: Names) -> dict[str, list[_Time]]:
    found: dict[str, list[_Time]] = {}
    named = next(filter(None, (_stations_in(text, table.names) for text in block.texts)), [])
    first = block.times[0].station
    has_column = not (is_blank(first) or route_headers.is_from(text_of(first)))
    if not (block.is_titled and (named or has_column)):
        named = _asked_stations(table, grid, block, named)
        if not named:
            return {}
    for time in block.times:
        if name := stations.match(time.station):
            named = [name]
        elif not is_blank(time.station) and not route_headers.is_from(text_of(time.station)):
            cause = f"{shown(time.station)} is not the name of a station in the line."
            raise JoinError(cause, grid.place(time.row.number))
        for name in named:
            found.setdefault(name, []).append(time)
    return found


def _stations_in(text: str, names: list[str]) -> list[str]:
    words, found = f" {folded(text)} ".replace(":", " "), []
    for unit in split(text)[1]:
        words = words.replace(f" {unit} ", " ") if notes.mentioned_units(unit) else words
    for name in sorted(names, key=len, reverse=True):
        if folded(name) and f" {folded(name)} " in words:
            words = words.replace(f" {folded(name)} ", " ")
            found.append(name)
    return found


def _matrix(
    grid: Grid, times: list[_Time], products: Names
) -> tuple[dict[str, dict[str, Any]], tuple[CellRef, ...]]:
    matrix: dict[str, dict[str, Any]] = {}
    refs = []
    for row, position, _, *pair in times:
        before, after = (products.match(cell) or text_of(cell) for cell in pair)
        cell, place = row.at(position), grid.place(row.number)
        if is_none(cell) or (before == after and _NO_CHANGE.fullmatch(str(cell).strip())):
            continue
        for name in (name for name in (before, after) if not products.match(name)):
            cause = f"{shown(name)} is not a product of the line."
            raise JoinError(cause, f"{place}, {grid.column_name(position)}")
        if after in matrix.setdefault(before, {}):
            raise JoinError(f"a second time from {shown(before)} to {shown(after)}.", place)
        matrix[before][after] = cell
        refs.append(grid.ref(row.number, position))
    return matrix, tuple(refs)
