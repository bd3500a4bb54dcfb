"""OpenDocument spreadsheets, through odfdo."""

import io
import re
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from typing import Any

import odfdo

from bufferplan.linefiles.grids.grid import (
    MAX_COLUMNS,
    MAX_MERGES,
    MAX_ROWS,
    TOP_ROWS,
    Clock,
    Dated,
    Formula,
    Grid,
    Labelled,
    Merge,
    Percent,
    Priced,
    Row,
    Sheet,
    filled_rows,
)
from bufferplan.linefiles.words.currencies import currency_in

ROWS = "descendant::table:table-row[count(ancestor::table:table) = 1]"
CELLS = "table:table-cell | table:covered-table-cell"
ROWS_REPEATED = "table:number-rows-repeated"
COLUMNS_REPEATED = "table:number-columns-repeated"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def sheets(content: bytes, source: str) -> list[Sheet]:
    """The parsed document takes ten times its size, so it is not kept between reads.

    The top of every sheet is needed to find the line, and so is read at once.
    """

    def read(name: str, top: int | None) -> Grid:
        if top == TOP_ROWS:
            return tops[name]
        by_name, styles = _parsed(content)
        return _grid(by_name[name], name, styles, source, top)

    tops, found = {}, []
    by_name, styles = _parsed(content)
    for name, table in by_name.items():
        tops[name] = _grid(table, name, styles, source, TOP_ROWS)
        found.append(Sheet(name, partial(read, name), styles.hides(table)))
    return found


def _parsed(content: bytes) -> tuple[dict[str, Any], "_Styles"]:
    document = odfdo.Document(io.BytesIO(content))
    has_styles = "styles.xml" in document.parts
    parts = [document.styles, document.content] if has_styles else [document.content]
    return tables(document), _Styles(parts)


def long_sheets(content: bytes) -> dict[str, Callable[[], Iterator[Row]]]:
    """Each sheet's rows, however many, without their styles."""
    return {
        name: partial(_rows, table, Grid("", []), _Styles([]), [])
        for name, table in tables(odfdo.Document(io.BytesIO(content))).items()
    }


def tables(document: Any) -> dict[str, Any]:
    found = document.content.get_elements("//office:spreadsheet/table:table")
    return {table.get_attribute_string("table:name") or "": table for table in found}


def count(element: Any, attribute: str) -> int:
    """A run of like rows, columns or cells is stored once, with its length."""
    return max(int(element.get_attribute_string(attribute) or 1), 1)


class _Styles:
    def __init__(self, parts: list[Any]) -> None:
        self._by_name = {
            style.get_attribute_string("style:name"): style
            for part in parts
            for style in part.get_elements("//style:style | //number:*[@style:name]")
        }

    def hides(self, table: Any) -> bool:
        style = self._by_name.get(table.get_attribute_string("table:style-name"))
        return bool(style and style.get_elements("*[@table:display = 'false']"))

    def format(self, name: str | None) -> Any:
        """A cell style's number format, which it may have from a parent."""
        for _ in range(10):
            if not (style := self._by_name.get(name)):
                break
            if found := style.get_attribute_string("style:data-style-name"):
                return self._for_positive(self._by_name.get(found))
            name = style.get_attribute_string("style:parent-style-name")
        return None

    def _for_positive(self, form: Any) -> Any:
        cases = form.get_elements("style:map[contains(@style:condition, '>')]") if form else []
        name = cases[0].get_attribute_string("style:apply-style-name") if cases else None
        return self._by_name.get(name) if name else form


def _grid(table: Any, name: str, styles: _Styles, source: str, top: int | None) -> Grid:
    grid = Grid(f"{source}, sheet {name}", [], name)
    defaults: list[str | None] = []  # each column's cell style
    for column in table.get_elements("descendant::table:table-column"):
        width = min(count(column, COLUMNS_REPEATED), MAX_COLUMNS - len(defaults))
        if _is_hidden(column):
            grid.hidden_columns.update(range(len(defaults), len(defaults) + width))
        defaults += [column.get_attribute_string("table:default-cell-style-name")] * width
    grid.rows = filled_rows(_rows(table, grid, styles, defaults), grid.source, top)
    return grid


def _is_hidden(element: Any) -> bool:
    return element.get_attribute_string("table:visibility") in ("collapse", "filter")


def _rows(table: Any, grid: Grid, styles: _Styles, defaults: list[str | None]) -> Iterator[Row]:
    number = 1
    for row in table.get_elements(ROWS):
        cells: list[Any] = []
        position = 0
        for cell in row.get_elements(CELLS):
            repeats = count(cell, COLUMNS_REPEATED)
            if cell.tag == "table:table-cell" and _value(cell, None) is not None:
                # One past the limit is enough to be refused.
                cells += [None] * (min(position, MAX_COLUMNS) - len(cells))
                for at in range(position, position + min(repeats, MAX_COLUMNS + 1)):
                    style = cell.get_attribute_string("table:style-name")
                    default = defaults[at] if at < len(defaults) else None
                    cells.append(_value(cell, styles.format(style or default)))
                down, across = (
                    count(cell, f"table:number-{s}-spanned") for s in ("rows", "columns")
                )
                if down * across > 1 and len(grid.merges) < MAX_MERGES:
                    grid.merges.append(
                        Merge(number, position, number + down - 1, position + across - 1)
                    )
            position += repeats
            if len(cells) > MAX_COLUMNS:
                break
        repeats = count(row, ROWS_REPEATED)
        for each in range(number, number + (min(repeats, MAX_ROWS + 1) if cells else 0)):
            if _is_hidden(row):
                grid.hidden_rows.add(each)
            yield Row(each, cells)
        number += repeats


def _value(cell: Any, form: Any) -> Any:
    kind = cell.get_attribute_string("office:value-type")
    if kind in ("float", "percentage", "currency"):
        value = float(cell.get_attribute_string("office:value"))
        if kind == "percentage":
            return Percent(value)
        label = "".join(text.text for text in form.get_elements("number:text")) if form else ""
        if not form:  # a file without styles may still show a unit
            label = re.sub(r"^[-+\d.,\s]*([eE][-+]?\d+)?", "", _text(cell))
        if kind == "currency":
            return Priced.of(value, currency_in(_text(cell)) or "")
        return Labelled(value, label.strip()) if re.search(r"[^\W\d]|%", label) else value
    if kind == "time" and (found := _DURATION.fullmatch(cell.get_attribute("office:time-value"))):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        time = timedelta(days, round(seconds, 3), hours=hours, minutes=minutes)
        return Clock(-time if found[1] else time, _clock_form(form))
    if kind == "date":
        return Dated(cell.get_attribute_string("office:date-value"))
    text = _text(cell) or cell.get_attribute_string("office:string-value")
    formula = cell.get_attribute_string("table:formula")
    unsolved = formula and not kind and not cell.get_elements("text:p")
    if unsolved:
        return Formula(formula.removeprefix("of:"))
    return text or ("" if formula else None)


def _text(cell: Any) -> str:
    return "\n".join(paragraph.inner_text for paragraph in cell.get_elements("text:p"))


def _clock_form(form: Any) -> str:
    if not form:
        return "h:mm:ss"
    if form.get_elements("number:hours"):
        return "h:mm:ss" if form.get_elements("number:seconds") else "h:mm"
    return "[mm]:ss" if form.get_attribute("number:truncate-on-overflow") is False else "mm:ss"
