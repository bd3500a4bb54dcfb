"""OpenDocument spreadsheets, through odfdo."""

import io
from collections.abc import Callable
from typing import Any

import odfdo

from bufferplan.linefiles.grids import ods
from bufferplan.linefiles.grids.grid import Spot
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.writing.edits import Edits

_KEPT = ("table:style-name", "table:content-validation-name")
_SPANS = ("table:number-rows-spanned", "table:number-columns-spanned")


def edited(reading: Reading, edits: Edits) -> bytes:
    document = odfdo.Document(io.BytesIO(reading.book.content))
    for name, table in ods.tables(document).items():
        for spot, value in edits.of(name).items():
            old, new = _cell(table, spot), odfdo.Cell(value)
            model = edits.models.get(spot) if isinstance(value, str) else None
            like = _cell(table, model) if model else old
            if old.tag == "table:covered-table-cell" and spot not in edits.shared:
                continue
            for attribute in _KEPT + _SPANS * (spot not in edits.shared and not model):
                if kept := like.get_attribute_string(attribute):
                    new.set_attribute(attribute, kept)
            for comment in old.get_elements("office:annotation"):
                new.insert(comment, position=0)
            _insert_after(old, new)
            old.delete()
    content = io.BytesIO()
    document.save(content, pretty=False)
    return content.getvalue()


def _cell(table: Any, spot: Spot) -> Any:
    row = _single(table.get_elements(ods.ROWS), spot.number - 1, ods.ROWS_REPEATED, odfdo.Row)
    if not row.get_elements(ods.CELLS):
        odfdo.Element.append(row, odfdo.Cell())
    return _single(row.get_elements(ods.CELLS), spot.position, ods.COLUMNS_REPEATED, odfdo.Cell)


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
