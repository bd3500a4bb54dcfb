"""OpenDocument spreadsheets, through odfdo."""

import io
import re
from collections.abc import Callable
from typing import Any

import odfdo

from bufferplan.linefiles.grids import ods
from bufferplan.linefiles.grids.grid import MAX_COLUMNS, MAX_ROWS, CellRef, Merge, letters
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.writing.edits import Edited, Edits, NewTable, ods_formulas

_KEPT = ("table:style-name", "table:content-validation-name")
_CHARACTER_MM = 2
_SPANS = ("table:number-rows-spanned", "table:number-columns-spanned")


def edited(reading: Reading, edits: Edits) -> Edited:
    document = odfdo.Document(io.BytesIO(reading.book.content))
    changes = ods_formulas.update(document, edits)
    for name, table in ods.tables(document).items():
        for merge in edits.unmerged.get(name, ()):
            _unmerge(table, name, merge)
        for ref, value in edits.of(name).items():
            old, new = _cell(table, ref), odfdo.Cell(value)
            # A new header looks like its neighbour. A number does not, or it might show as a time.
            neighbour = edits.neighbours.get(ref) if isinstance(value, str) else None
            _copy_attributes(_cell(table, neighbour) if neighbour else old, new, _KEPT)
            _copy_attributes(old, new, _SPANS)
            for comment in old.get_elements("office:annotation"):
                new.insert(comment, position=0)
            _insert_after(old, new)
            old.delete()
        _show_new_cells(table, edits.new_cells(name), edits.adds_rows)
    for filtered in document.content.get_elements("//table:database-range"):
        _widen_filter(filtered, edits)
    if edits.new_table:
        _add_sheet(document, edits.new_table)
    content = io.BytesIO()
    document.save(content, pretty=False)
    return Edited(content.getvalue(), changes)


def _add_sheet(document: Any, new: NewTable) -> None:
    tables, table = ods.tables(document), odfdo.Table(new.sheet)
    for width in new.widths:
        style = odfdo.Style("table-column", width=f"{width * _CHARACTER_MM}mm")
        table.append_column(odfdo.Column(style=document.insert_style(style, automatic=True)))
    model = _cell(tables[new.header_like.sheet], new.header_like)
    for number, values in enumerate(new.rows):
        style_name = None if number else model.get_attribute_string("table:style-name")
        row = odfdo.Row()
        row.extend_cells([odfdo.Cell(value, style=style_name) for value in values])
        table.append_row(row)
    _insert_after(list(tables.values())[-1], table)


def _copy_attributes(source: Any, target: Any, attributes: tuple[str, ...]) -> None:
    for attribute in attributes:
        if value := source.get_attribute_string(attribute):
            target.set_attribute(attribute, value)


def _unmerge(table: Any, sheet: str, merge: Merge) -> None:
    for number in range(merge.top, min(merge.bottom, merge.top + MAX_ROWS) + 1):
        for position in range(merge.left, min(merge.right, MAX_COLUMNS) + 1):
            cell = _cell(table, CellRef(sheet, number, position))
            cell.tag = "table:table-cell"
            for attribute in _SPANS:
                cell.set_attribute(attribute, None)


def _show_new_cells(table: Any, refs: list[CellRef], are_rows: bool) -> None:
    if are_rows:
        for number in {ref.number for ref in refs}:
            _row(table, number).set_attribute("table:visibility", None)
        return
    for position in {ref.position for ref in refs}:
        if columns := table.get_elements("descendant::table:table-column"):
            column = _single(columns, position, ods.COLUMNS_REPEATED, odfdo.Column)
            column.set_attribute("table:visibility", None)


def _widen_filter(filtered: Any, edits: Edits) -> None:
    """Extend the filter to new columns, so that sorting moves each buffer with its station."""
    address = filtered.get_attribute_string("table:target-range-address") or ""
    area = ods_formulas.parse_range(address)
    if area and (headers := edits.headers_beside(area.sheet, area.top, area.right)):
        wider = re.sub(r"[A-Z]+(?=\$?\d+$)", letters(area.right + len(headers)), address)
        filtered.set_attribute("table:target-range-address", wider)


def _row(table: Any, number: int) -> Any:
    return _single(table.get_elements(ods.ROWS), number - 1, ods.ROWS_REPEATED, odfdo.Row)


def _cell(table: Any, ref: CellRef) -> Any:
    row = _row(table, ref.number)
    if not row.get_elements(ods.CELLS):
        odfdo.Element.append(row, odfdo.Cell())
    return _single(row.get_elements(ods.CELLS), ref.position, ods.COLUMNS_REPEATED, odfdo.Cell)


def _single(elements: list[Any], index: int, repeated: str, make: Callable[[], Any]) -> Any:
    """The row or cell at an index, cut out of the run that it is stored in."""
    start = 0
    for element in elements:
        if index < start + (length := ods.count(element, repeated)):
            break
        start += length
    else:
        element, length = _insert_after(elements[-1], make()), index - start + 1
    before, after = index - start, start + length - index - 1
    if after:
        _insert_after(element, element.clone).set_attribute(repeated, str(after))
    if before:
        element.set_attribute(repeated, str(before))
        element = _insert_after(element, element.clone)
    element.set_attribute(repeated, None)
    return element


def _insert_after(element: Any, new: Any) -> Any:
    element.insert(new, odfdo.NEXT_SIBLING)
    return new
