"""xlsx."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.columns import Vocabulary
from bufferplan.linefiles.grid import Formula, Grid, Percent, Row, filled_rows, find_header, grid_of

MAX_UNPACKED_BYTES = 32 * 2**20
_MAX_CELLS = 2_000_000  # of one sheet, with the empty ones that lie before a filled one
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def read_workbook(content: bytes, source: str, vocabulary: Vocabulary, sheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            title, rows = _read(content, source, vocabulary, sheet)
    except InvalidInput:
        raise
    except Exception:  # openpyxl lets errors of every kind through from a damaged file
        raise InvalidInput((source, "not a readable workbook. Save it again as .xlsx.")) from None
    return grid_of(rows, f"{source}, sheet {title}", vocabulary)


def _read(
    content: bytes, source: str, vocabulary: Vocabulary, wanted: str | None
) -> tuple[str, list[Row]]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InvalidInput(
            (source, f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB.")
        )
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
        for results in (True, False)
    )
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in values.worksheets}
    if wanted is None:
        title = _sheet_with_a_line(sheets, source, vocabulary)
    elif named := [title for title in sheets if title.casefold() == wanted.casefold()]:
        title = named[0]
    else:
        raise InvalidInput((source, f"has no sheet {wanted!r}. Its sheets: {', '.join(sheets)}."))
    rows = filled_rows(_cells(sheets[title], formulas[title], source), source)
    _spread_merged(rows, archive.read(sheets[title]._worksheet_path))
    return title, rows


def _sheet_with_a_line(sheets: dict[str, Any], source: str, vocabulary: Vocabulary) -> str:
    scores = {}
    for title, sheet in sheets.items():
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()
            top = filled_rows(sheet.iter_rows(max_row=100, max_col=100, values_only=True), source)
            scores[title] = find_header(top, vocabulary)[1]
    if len(likely := [title for title, score in scores.items() if score > 1]) > 1:
        cause = f"the sheets {', '.join(likely)} could each be the line. Choose with --sheet."
        raise InvalidInput((source, cause))
    return max(scores, key=scores.__getitem__)


def _cells(values: Any, formulas: Any, source: str) -> Iterator[list[Any]]:
    values.reset_dimensions()  # some programs write wrong ones
    formulas.reset_dimensions()
    count = 0
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        count += len(row) + 1
        if count > _MAX_CELLS:
            raise InvalidInput((source, f"spans more than the limit of {_MAX_CELLS:,} cells."))
        yield [_value(cell, original) for cell, original in zip(row, written, strict=True)]


def _value(cell: Any, original: Any) -> Any:
    value = cell.value
    if value is None:  # a formula whose result is "" has a type that says so
        unsolved = original.data_type == "f" and cell.data_type == "n"
        return Formula(original.value) if unsolved else None
    if isinstance(value, time) or (isinstance(value, datetime) and value.year <= 1900):
        days = to_excel(value)  # type: ignore[no-untyped-call]
        return timedelta(milliseconds=round(days * 86_400_000))
    if type(value) in (int, float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return Percent(value)
    return value


def _spread_merged(rows: list[Row], xml: bytes) -> None:
    """A value merged down several rows belongs to each of them."""
    index = {row.number: position for position, row in enumerate(rows)}
    for reference in _MERGED.findall(xml)[:10_000]:
        left, top, _, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        if top in index and left <= len(first := rows[index[top]].cells):
            for position in range(index[top] + 1, len(rows)):
                number, cells = rows[position]
                if number > bottom:
                    break
                padded = [*cells, *[None] * (left - len(cells))]
                padded[left - 1] = first[left - 1]
                rows[position] = Row(number, padded)
