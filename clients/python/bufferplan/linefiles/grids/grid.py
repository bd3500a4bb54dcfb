"""What every source is first turned into: sheets of cells that have not been interpreted yet."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

from bufferplan.errors import InvalidInput

MAX_FILE_BYTES = 8 * 2**20
MAX_ROWS = 5_000
MAX_COLUMNS = 256
MAX_CELLS = 2_000_000  # of one sheet, with the empty ones that lie before a filled one
MAX_MERGES = 10_000
TOP_ROWS = 100  # enough to tell what a sheet holds


class Percent(float):
    """A share that its workbook shows as a percentage: 0.95 for 95%."""


class Formula(str):
    """A workbook's formula that was saved without its result."""


class Priced(float):
    """A number that its workbook shows with a currency."""

    currency = ""

    @staticmethod
    def of(value: float, currency: str) -> "Priced":
        priced = Priced(value)
        priced.currency = currency
        return priced


class Dated(str):
    """A workbook's date. No column of a line takes a date, so to a line it is just a text."""

    iso: str

    def __new__(cls, iso: str) -> "Dated":
        self = super().__new__(cls, f"a date ({iso})")
        self.iso = iso
        return self


@dataclass(frozen=True)
class Labelled:
    """A number that its workbook shows with a text, as the format 0" min" does."""

    value: float
    label: str

    def __str__(self) -> str:
        return f"{self.value:.15g} {self.label}"


@dataclass(frozen=True)
class Clock:
    """A workbook's time cell."""

    time: timedelta
    form: str  # what it shows: h:mm, h:mm:ss, mm:ss, or [mm]:ss for minutes past 59

    def __str__(self) -> str:
        minutes, seconds = divmod(self.time.total_seconds(), 60)
        padded = f"0{seconds:g}" if seconds < 10 else f"{seconds:g}"
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{padded}"


class Row(NamedTuple):
    number: int  # from 1, as a spreadsheet shows it
    cells: Sequence[Any]

    def at(self, position: int) -> Any:
        return self.cells[position] if position < len(self.cells) else None

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if not is_blank(cell)]


class Merge(NamedTuple):
    """A merged range of cells: row numbers from 1 and positions from 0, all inclusive."""

    top: int
    left: int
    bottom: int
    right: int

    def holds(self, number: int, position: int) -> bool:
        return self.top <= number <= self.bottom and self.left <= position <= self.right


class CellRef(NamedTuple):
    """Where a cell is in the file: its row number from 1, and its position in the row from 0."""

    sheet: str
    number: int
    position: int

    @property
    def address(self) -> str:
        return f"{letters(self.position)}{self.number}"


@dataclass
class Grid:
    source: str  # for messages: the file, and the sheet
    rows: list[Row]  # those that hold something
    sheet: str = ""
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    struck_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    hidden: bool = False
    separator: str | None = None  # of a text file
    #: Its first row, numbered 0, holds the keys of a document or the columns of a DataFrame.
    keyed: bool = False
    row_word: str = "row"
    transposed: bool = False  # its rows are the file's columns

    def row_name(self, number: int) -> str:
        return f"column {letters(number - 1)}" if self.transposed else f"{self.row_word} {number}"

    def column_name(self, position: int) -> str:
        return f"{'row' if self.transposed else 'column'} {position + 1}"

    def place(self, number: int) -> str:
        return f"{self.source}, {self.row_name(number)}" if number else self.source

    def ref(self, number: int, position: int) -> CellRef:
        if self.transposed:
            number, position = position + 1, number - 1
        return CellRef(self.sheet, number, position)


class Sheet(NamedTuple):
    name: str
    #: Reads the grid, or only its first n rows, since a workbook may also hold long logs.
    read: Callable[[int | None], Grid]
    hidden: bool = False
    part: str = ""  # of an xlsx workbook: where its XML is in the archive


@dataclass
class Book:
    source: str
    form: str  # text, xlsx, xls, ods or document
    sheets: list[Sheet]
    content: bytes = b""
    text: str = ""  # of a text file
    encoding: str = ""
    #: What a document says of the whole line, and of its units.
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: A document's top-level keys that are not known, with their values.
    unread: dict[str, Any] = field(default_factory=dict)


def sheet_of(grid: Grid) -> Sheet:
    return Sheet(grid.sheet, lambda _: grid)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def letters(position: int) -> str:
    """A, B, ... AA."""
    return (letters(position // 26 - 1) if position > 25 else "") + chr(65 + position % 26)


def filled_rows(rows: Iterable[Row], source: str, top: int | None = None) -> list[Row]:
    """The rows that hold something, within the limits. With `top`, only those up to that number."""
    found, spanned = [], 0
    for number, cells in rows:
        if top and number > top:
            break
        if (spanned := spanned + len(cells) + 1) > MAX_CELLS:
            raise InvalidInput((source, f"spans more than the limit of {MAX_CELLS:,} cells."))
        if not all(map(is_blank, cells)):
            if not (top or all(map(is_blank, cells[MAX_COLUMNS:]))):
                cause = f"more than the limit of {MAX_COLUMNS} columns."
                raise InvalidInput((f"{source}, row {number}", cause))
            found.append(Row(number, cells[:MAX_COLUMNS]))
            if len(found) > MAX_ROWS:
                raise InvalidInput((source, f"more than the limit of {MAX_ROWS:,} rows."))
    return found
