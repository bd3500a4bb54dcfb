"""CSV and TSV, with any usual separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.columns import Vocabulary
from bufferplan.linefiles.grid import (
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    Grid,
    Row,
    filled_rows,
    find_header,
    grid_of,
)

# The comma last: in a file of one column, it can only be a decimal mark.
_SEPARATORS = "\t;|,"
#: A text that a spreadsheet would take for a formula. Writers put an apostrophe before it.
FORMULA_START = re.compile(r"'*[=+\-@]")


def read_delimited(text: str, source: str, vocabulary: Vocabulary) -> Grid:
    csv.field_size_limit(
        max(csv.field_size_limit(), MAX_FILE_BYTES)
    )  # one cell may hold all samples
    if declared := re.match(r'"?sep=([\t;|,])"?[ ,;]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _fit(text, each, vocabulary))
    rows = filled_rows(_rows(text, separator), source)
    for row in rows:
        for cell in row.cells:
            if re.search(r"[\r\n]", cell) and cell.count(separator) > 1:
                cause = "a quotation mark is not closed, so the rows after it run together."
                raise InvalidInput((f"{source}, row {row.number}", cause))
    grid = grid_of(rows, source, vocabulary)
    grid.separator = separator
    return grid


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    for cells in csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
    ):
        yield [c[1:] if c.startswith("'") and FORMULA_START.match(c) else c for c in cells]


def _fit(text: str, separator: str, vocabulary: Vocabulary) -> tuple[int, int]:
    """How many known columns a separator gives, and then how many of any kind."""
    cells = islice(filter(any, _rows(text[:100_000], separator)), 50)
    rows = [Row(0, each[:MAX_COLUMNS]) for each in cells]
    index, known = find_header(rows, vocabulary)
    return known, len(rows[index].cells) if rows else 0
