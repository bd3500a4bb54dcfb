"""Changeover times in a table of their own: a from-to matrix, or a row for each pair."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from bufferplan.linefiles.grids.grid import CellRef, Grid, Row, is_blank
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables.references import Names
from bufferplan.linefiles.tables.second_tables import JoinError
from bufferplan.linefiles.tables.table import Entry, Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import NumberReader, is_amount, shown
from bufferplan.linefiles.words import notes, route_headers
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import split
from bufferplan.linefiles.words.vocabulary import Vocabulary

_WORD = re.compile(r"change ?over|set ?up|\b(um)?rust")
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


def begins(rows: Sequence[Row]) -> bool:
    """Whether these rows could be the title and the header of such a table."""
    is_named = any(_WORD.search(folded(row.filled[0])) for row in rows)
    return is_named and len(rows[-1].filled) > 1 and not any(map(is_amount, rows[-1].cells))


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
        column = Column("changeovers", "changeovers", seconds=_unit(block.texts))
        for name, times in _by_station(table, grid, block, stations).items():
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
    return ["changeovers"]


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
                texts = [*corner, *titles[::-1], grid.sheet]
                if any(_WORD.search(folded(text)) for text in texts):
                    yield _Block(header, texts, times)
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
    for time in block.times:
        if name := stations.match(time.station):
            named = [name]
        elif not is_blank(time.station) and not route_headers.is_from(text_of(time.station)):
            cause = f"{shown(time.station)} is not the name of a station in the line."
            raise JoinError(cause, grid.place(time.row.number))
        if not named:
            raise JoinError("it names no station. Name one in its title, or in a column before it.")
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
