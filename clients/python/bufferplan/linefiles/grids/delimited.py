"""CSV and TSV, with any usual separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.grids.grid import MAX_COLUMNS, MAX_FILE_BYTES, Grid, Row, filled_rows
from bufferplan.linefiles.words.vocabulary import Vocabulary

# The comma last: in a file of one column, it can only be a decimal mark.
_SEPARATORS = "\t;|,"
#: A text that a spreadsheet would take for a formula. Writers put an apostrophe before it.
FORMULA_START = re.compile(r"'*[=+\-@]")
#: Excel's way to name the separator, in a line of its own.
DECLARATION = re.compile(r'"?sep=([\t;|,])"?[ ,;]*(?=[\r\n])', re.IGNORECASE)


def read_delimited(text: str, source: str, vocabulary: Vocabulary) -> Grid:
    # One cell may hold all samples.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    if declared := DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _fit(text, each, vocabulary))
    rows = filled_rows(map(Row._make, enumerate(_rows(text, separator), 1)), source)
    for row in rows:
        for cell in row.cells:
            if re.search(r"[\r\n]", cell) and cell.count(separator) > 1:
                cause = "a quotation mark is not closed, so the rows after it run together."
                raise InvalidInput((f"{source}, row {row.number}", cause))
    return Grid(source, rows, separator=separator)


def records(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    for cells in records(io.StringIO(text, newline=""), separator):
        yield [c[1:] if c.startswith("'") and FORMULA_START.match(c) else c for c in cells]


def _fit(text: str, separator: str, vocabulary: Vocabulary) -> tuple[int, int]:
    """How many known headers a separator gives in a row or a column, and then how many cells."""
    rows = [row[:MAX_COLUMNS] for row in islice(filter(any, _rows(text[:100_000], separator)), 50)]
    scores = [len(set(filter(vocabulary.named, row))) for row in rows]
    if not rows:
        return 0, 0
    down = len({row[0] for row in rows if len(row) > 1 and vocabulary.named(row[0])})
    if not max(scores):  # the header is then the widest row of words, since a title may be above it
        worded = [row for row in rows if not any(cell[:1].isdigit() for cell in row)]
        return down, max(map(len, worded or rows[:1]))
    return max(*scores, down), len(rows[scores.index(max(scores))])
