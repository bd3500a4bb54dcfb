"""xlsx, through openpyxl."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.grids.grid import (
    MAX_COLUMNS,
    MAX_MERGES,
    Formula,
    Grid,
    Merge,
    Row,
    Sheet,
    filled_rows,
    is_blank,
)
from bufferplan.linefiles.grids.number_formats import as_shown

#: For the styles, and for the list of sheets and names. openpyxl takes about 1 kB for each.
MAX_DEFINITIONS = 250_000
_HELD_WHOLE = re.compile(r"(styles|workbook|\[Content_Types\])\.xml$|workbook\.xml\.rels$")


def sheets(content: bytes, source: str) -> list[Sheet]:
    _check_definitions(content, source)

    def read(sheet: Any, top: int | None) -> Grid:
        grid = Grid(f"{source}, sheet {sheet.title}", [], sheet.title)
        with sheet._get_source() as xml:
            grid.rows = filled_rows(_rows(sheet, xml, grid), grid.source, top)
        grid.rows.sort(key=lambda row: row.number)
        return grid

    return [
        Sheet(
            sheet.title, partial(read, sheet), sheet.sheet_state != "visible", sheet._worksheet_path
        )
        for sheet in load(content).worksheets
    ]


def load(content: bytes) -> Any:
    file = io.BytesIO(content)
    return openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)


def _check_definitions(content: bytes, source: str) -> None:
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = (name for name in archive.namelist() if _HELD_WHOLE.search(name))
    if (
        sum(xml.count(b"<") - xml.count(b"</") for xml in map(archive.read, parts))
        > MAX_DEFINITIONS
    ):
        cause = (
            f"its styles and names take more than the limit of {MAX_DEFINITIONS:,} XML elements. "
            "Copy the line's cells into a new workbook."
        )
        raise InvalidInput((source, cause))


def _rows(sheet: Any, xml: Any, grid: Grid) -> Iterator[Row]:
    """Also notes in the grid what is hidden or merged.

    openpyxl's own row reader does not tell that, gives either formulas or results but not both,
    and keeps every row's height and every formatting rule in memory.
    """
    parser = WorkSheetParser(xml, sheet._shared_strings, data_only=True)
    number, position = 1, -1
    cells: list[Any] = []
    fonts, styles = sheet.parent._fonts, enumerate(sheet.parent._cell_styles)
    struck = {str(n) for n, s in styles if s.fontId < len(fonts) and fonts[s.fontId].strike}
    is_struck = False
    for tag, element in _finished_elements(xml):
        if tag == "c":
            address = element.get("r")
            position = coordinate_to_tuple(address)[1] - 1 if address else position + 1
            value = _value(sheet, parser, element) if len(element) else None
            if position < MAX_COLUMNS and value is not None:
                is_struck |= isinstance(value, str) and element.get("s") in struck
                cells += [None] * (position + 1 - len(cells))
                cells[position] = value
            elif not is_blank(value) and len(cells) <= MAX_COLUMNS:  # one is enough to be refused
                cells += [*[None] * (MAX_COLUMNS - len(cells)), value]
        elif tag == "row":
            number = int(float(element.get("r", number)))
            if cells and _is_hidden(element, "ht"):
                grid.hidden_rows.add(number)
            if is_struck:
                grid.struck_rows.add(number)
            yield Row(number, cells)
            number, position, cells, is_struck = number + 1, -1, [], False
        elif tag == "col" and _is_hidden(element, "width"):
            last = min(int(element.get("max")), MAX_COLUMNS)
            grid.hidden_columns.update(range(max(int(element.get("min")) - 1, 0), last))
        elif tag == "mergeCell" and len(grid.merges) < MAX_MERGES:
            left, top, right, bottom = (
                bound or 1 for bound in range_boundaries(element.get("ref"))
            )
            grid.merges.append(Merge(top, left - 1, bottom, right - 1))


def _finished_elements(xml: Any) -> Iterator[tuple[str, Any]]:
    """Stream a sheet's elements, without keeping them. Only cells come with their children."""
    parents: list[Any] = []
    cell = None
    for event, element in iterparse(xml, events=("start", "end")):
        if cell is not None and element is not cell:
            continue
        tag = element.tag.rpartition("}")[2]
        if event == "start":
            parents.append(element)
            cell = element if tag == "c" else None
            continue
        cell = None
        parents.pop()
        yield tag, element
        if parents:
            del parents[-1][:]


def _is_hidden(element: Any, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or element.get(size) == "0"


def _value(sheet: Any, parser: Any, element: Any) -> Any:
    cell = parser.parse_cell(element)
    value, formula = cell["value"], element.find(FORMULA_TAG)
    if value is None:
        if formula is not None and cell["data_type"] == "n":
            return Formula(f"={formula.text or ''}")
        return "" if cell["data_type"] == "str" else None  # a formula whose result is ""
    if cell["data_type"] == "d":  # a date that is written out, which few programs do
        value = to_excel(value, sheet.parent.epoch)  # type: ignore[no-untyped-call]
    if type(value) in (int, float):
        return as_shown(value, ReadOnlyCell(sheet, **cell).number_format)
    return value
