"""What every kind of source is first turned into: a header, and rows of cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.columns import Vocabulary

MAX_FILE_BYTES = 8 * 2**20
MAX_ROWS = 5_000
MAX_COLUMNS = 256
_HEADER_WITHIN = 50  # rows that are not empty


class Percent(float):
    """A share that its workbook shows as a percentage: 0.95 for 95%."""


class Formula(str):
    """A workbook's formula that was saved without its result."""


class Row(NamedTuple):
    number: int
    cells: Sequence[Any]


@dataclass
class Grid:
    source: str
    header: Row
    rows: list[Row]
    row_word: str = "row"
    separator: str | None = None  # of a text file
    #: What a JSON or YAML file says of the whole line.
    blocking: Any = None
    time_unit: Any = None
    warnings: list[str] = field(default_factory=list)


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def filled_rows(rows: Iterable[Sequence[Any]], source: str) -> list[Row]:
    """The rows that hold something, numbered as a spreadsheet would show them."""
    found = []
    for number, cells in enumerate(rows, 1):
        if not all(map(is_blank, cells)):
            if not all(map(is_blank, cells[MAX_COLUMNS:])):
                cause = f"more than the limit of {MAX_COLUMNS} columns."
                raise InvalidInput((f"{source}, row {number}", cause))
            found.append(Row(number, cells[:MAX_COLUMNS]))
            if len(found) > MAX_ROWS:
                raise InvalidInput((source, f"more than the limit of {MAX_ROWS:,} rows."))
    return found


def find_header(rows: list[Row], vocabulary: Vocabulary) -> tuple[int, int]:
    """The index of the row that names most columns, and how many it names."""
    scores = [
        len({column.key for cell in row.cells if (column := vocabulary.column(cell))})
        for row in rows[:_HEADER_WITHIN]
    ]
    best = max(scores, default=0)
    return scores.index(best) if best else 0, best


def grid_of(rows: list[Row], source: str, vocabulary: Vocabulary) -> Grid:
    """Whatever stands above the header is a title."""
    if not rows:
        raise InvalidInput((source, "is empty. `bufferplan template FILE` writes one to fill in."))
    index, _ = find_header(rows, vocabulary)
    return Grid(source, rows[index], rows[index + 1 :])
