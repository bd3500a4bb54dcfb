"""A table: a record for each station, whose entries remember which cell they came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from bufferplan.linefiles.grids.grid import CellRef, Grid, Row, is_blank
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables.header import CYCLE_KEYS, Header
from bufferplan.linefiles.values.cells import is_none, numbers_in, read_cell, read_text
from bufferplan.linefiles.values.numbers import CellError, NumberReader, is_amount
from bufferplan.linefiles.values.times import Amount, amounts_in
from bufferplan.linefiles.values.week import Period
from bufferplan.linefiles.words.columns import IGNORE, Column
from bufferplan.linefiles.words.names import identifies
from bufferplan_api.routes import END_NAME


@dataclass(frozen=True)
class Entry:
    """One cell of a record, and the column that says how to read it."""

    cell: Any
    column: Column
    numbers: NumberReader
    row_place: str
    #: Its own cell, and any others that repeat it.
    refs: tuple[CellRef, ...]
    #: Its cell had a value for each of the station's routes, which now have those.
    is_shared_out: bool = False
    #: What the answer to a doubt multiplies its value by.
    factor: Fraction = Fraction(1)

    def times(self, factor: Fraction) -> "Entry":
        return replace(self, factor=self.factor * factor)

    @property
    def place(self) -> str:
        return f"{self.row_place}, {self.column.title}"

    @property
    def value(self) -> Any:
        """The cell's value, or None if it is empty or cannot be read."""
        return self._read[0]

    @property
    def problem(self) -> str | None:
        return self._read[1]

    @cached_property
    def number(self) -> Any:
        """Its value without the unit."""
        return getattr(self.value, "value", self.value)

    @cached_property
    def _read(self) -> tuple[Any, str | None]:
        try:
            value = read_cell(self.cell, self.column, self.numbers)
            return value if self.factor == 1 else scaled(value, self.factor), None
        except CellError as error:
            return None, str(error)


def scaled(value: Any, factor: Fraction) -> Any:
    """A cell's value times a factor, whether it is one amount or has several."""
    if isinstance(value, Amount):
        return value._replace(value=value.value * factor)
    if isinstance(value, dict):
        return {name: scaled(each, factor) for name, each in value.items()}
    if isinstance(value, list):
        return [scaled(each, factor) for each in value]
    return round(value * factor) if isinstance(value, int) else value and value * factor


@dataclass(eq=False)
class Record:
    """One station, failure mode, route or machine: its entries, by field name."""

    row: Row
    place: str
    #: Its name, or else its first text.
    label: str
    entries: dict[str, Entry] = field(default_factory=dict)
    #: A station's named failure modes.
    modes: list["Record"] = field(default_factory=list)
    #: Its routes and its machines, if it lists them.
    routes: list["Record"] = field(default_factory=list)
    machines: list["Record"] = field(default_factory=list)
    #: Its machines, if their rows are alike. Another table may still give them unlike failures.
    alike: list["Record"] = field(default_factory=list)
    #: The places of the unread columns and tables that may hold shares for it or its routes.
    unread: list[str] = field(default_factory=list)

    def parts(self) -> Iterator["Record"]:
        for part in (*self.modes, *self.routes, *self.machines):
            yield part
            yield from part.modes

    @property
    def cycle_entries(self) -> list[Entry]:
        """The entries that are not empty and give a cycle time."""
        return [
            e for key, e in self.entries.items() if e.column.name in CYCLE_KEYS and self.has(key)
        ]

    def value(self, key: str) -> Any:
        return self.entries[key].value if key in self.entries else None

    def number(self, key: str) -> Any:
        return self.entries[key].number if key in self.entries else None

    def has(self, key: str) -> bool:
        return key in self.entries and not is_none(self.entries[key].cell)


class Table:
    """A grid's rows as records. The steps in `tables` merge them into one for each station."""

    def __init__(self, grid: Grid, header: Header, remarks: Remarks, decimal: str | None) -> None:
        self.grid, self.header, self.remarks, self.decimal = grid, header, remarks, decimal
        self.rows = [
            row for row in _with_merged(grid, grid.rows[header.end :]) if not self._is_filler(row)
        ]
        #: By position: the columns that are read, and the titles of those that nothing has claimed.
        self.columns: dict[int, Column] = {}
        self.unclaimed = {
            position: title
            for position, (title, column) in enumerate(
                zip(header.titles, header.columns, strict=True)
            )
            if not (column and column.key == IGNORE)
        }
        #: Titles and footnotes.
        self.notes = [note_of(row) for row in grid.rows[: header.start]]
        self.records: list[Record] = []
        #: The line's `products` and `crews`, where they have a table of their own.
        self.listed: dict[str, dict[str, int]] = {}
        #: The shifts and breaks from titles and further tables.
        self.shifts: list[Period] = []
        #: What the file has anywhere. It tells whether a header such as Operator has our meaning.
        self.has_products = self.has_routes = False
        self.crews: list[str] = []
        #: The names of the line's stations, if this is a second table.
        self.station_names: list[str] = []
        #: By position: why a column that has the name of one of ours is not read.
        self.why_ignored: dict[int, str] = {}
        self.numbers = self._number_reader()

    @property
    def keys(self) -> set[str]:
        return {column.key for column in self.columns.values()}

    @property
    def all_records(self) -> list[Record]:
        """The stations, and then their failure modes, routes and machines."""
        return [*self.records, *(part for record in self.records for part in record.parts())]

    @property
    def has_units(self) -> bool:
        """Whether the cycle times have a unit."""
        values = (entry.value for record in self.all_records for entry in record.cycle_entries)
        return any(amount.unit for value in values for amount in amounts_in(value))

    @property
    def names(self) -> list[str]:
        """The stations' names in the line."""
        return [r.value("station") or f"M{number}" for number, r in enumerate(self.records, 1)]

    @property
    def buffers(self) -> list[tuple[Record, Record]]:
        """For each buffer, in order: its station, and its route or else the station again."""
        end = None if END_NAME in self.names else END_NAME
        found = []
        for station in self.records:
            target = station.value("next")
            if station.routes:
                found += [(station, r) for r in station.routes if (r.value("to") or "") != end]
            elif target != end if target else station is not self.records[-1]:
                found.append((station, station))
        return found

    def second(self, grid: Grid, header: Header, remarks: Remarks) -> "Table":
        """Another table about the same line."""
        side = Table(grid, header, remarks, self.decimal)
        side.has_products, side.has_routes = self.has_products, self.has_routes
        side.crews, side.station_names = self.crews, [record.label for record in self.records]
        side.notes += self.notes if grid.keyed else []
        return side

    @cached_property
    def station_rows(self) -> list[Row]:
        """The rows with a cycle time. Before the layout is known, these are the likely stations."""
        timed = [at for at, c in enumerate(self.header.columns) if c and c.name in CYCLE_KEYS]
        return [
            row for row in self.rows if not all(is_none(row.at(at)) for at in timed)
        ] or self.rows

    @cached_property
    def code_columns(self) -> list[int]:
        """The positions of the columns by which a station may be referred to, such as Op no."""
        return [
            position
            for position, column in enumerate(self.header.columns)
            if (column.key == "station" if column else identifies(self.header.titles[position]))
            or (position == 0 and not column)
        ]

    @property
    def rows_read(self) -> list[Row]:
        """The rows of this grid that were used. A failure mode's row may be from another grid."""
        own = set(map(id, self.rows))
        return [record.row for record in self.all_records if id(record.row) in own]

    def header_place(self, position: int | None = None) -> str:
        place = self.grid.place(self.grid.rows[self.header.main].number)
        return place if position is None else f"{place}, {self.header.titles[position][:60]}"

    def cells(self, position: int) -> list[Any]:
        return [row.at(position) for row in self.rows]

    def keep_rows(self, rows: list[Row]) -> None:
        self.rows = rows
        vars(self).pop("station_rows", None)

    def take(self, position: int, column: Column) -> None:
        self.columns[position] = column
        self.unclaimed.pop(position, None)

    def make_records(self) -> None:
        names = [at for at, column in self.columns.items() if column.key == "station"]
        for row in self.rows:
            name = next(filter(None, (text_of(row.at(position)) for position in names)), "")
            first = next((c for c in row.filled if isinstance(c, str) and not is_amount(c)), "")
            place = self.grid.place(row.number) + (f" ({name[:40]})" if name else "")
            record = Record(row, place, name or text_of(first))
            for position, column in self.columns.items():
                if column.key not in record.entries or not is_none(row.at(position)):
                    record.entries[column.key] = self.entry(record, position, column)
            self.records.append(record)

    def entry(self, record: Record, position: int, column: Column) -> Entry:
        ref = self.grid.ref(record.row.number, position)
        return Entry(record.row.at(position), column, self.numbers, record.place, (ref,))

    def put(self, record: Record, key: str, value: Any) -> None:
        """Give a record a value that stands in no cell, as one from an answer does."""
        record.entries[key] = Entry(value, Column(key, key), self.numbers, record.place, ())

    def skip(self, record: Record, why: str) -> None:
        """Leave out a row that is surely no station, and say so."""
        self.records.remove(record)
        self.remarks.warn(self.grid.place(record.row.number), why)

    def _is_filler(self, row: Row) -> bool:
        """A remark after a #, a Markdown fence, a row of dashes, or the header on a new page."""
        if self.grid.keyed and self.grid.row_word != "row":
            return all(map(is_none, row.cells))
        first, *rest = row.filled or [""]
        is_remark = isinstance(first, str) and not rest and first.lstrip().startswith(("# ", "```"))
        again = self.grid.rows[self.header.start : self.header.end]
        is_header = any(list(row.cells) == list(each.cells) for each in again)
        return is_remark or is_header or all(map(is_none, row.cells))

    def _number_reader(self) -> NumberReader:
        known = {at: c for at, c in enumerate(self.header.columns) if c and c.key != IGNORE}
        cells = [
            piece
            for position, column in known.items()
            if column.field.is_numeric
            for cell in self.cells(position)
            for piece in numbers_in(cell, column.field.kind)
        ]
        decimal_comma = any(
            column.decimal_comma and not column.weak_match for column in known.values()
        )
        usual = self.grid.separator == "," or not (decimal_comma or self.grid.separator == ";")
        return NumberReader(cells, self.decimal, points_are_usual=usual)


def text_of(cell: Any) -> str:
    return "" if isinstance(cell, list | tuple | dict) else read_text(cell) or ""


def note_of(row: Row) -> str:
    """Two cells are a label and its value, as in "Time unit", "min"."""
    return (" " if len(row.filled) == 2 else ", ").join(str(cell) for cell in row.filled)


def _with_merged(grid: Grid, rows: list[Row]) -> list[Row]:
    """A value merged down several rows belongs to each of them."""
    index = {row.number: position for position, row in enumerate(rows)}
    for top, left, bottom, _ in grid.merges:
        if top in index and not is_blank(value := rows[index[top]].at(left)):
            for position in range(index[top] + 1, len(rows)):
                number, cells = rows[position]
                if number > bottom:
                    break
                padded = [*cells, *[None] * (left + 1 - len(cells))]
                padded[left] = value
                rows[position] = Row(number, padded)
    return rows
