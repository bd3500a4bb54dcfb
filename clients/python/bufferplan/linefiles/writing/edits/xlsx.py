"""xlsx, by changing the XML of its cells.

Loading and saving it with openpyxl would drop charts, pictures and the results of formulas.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from defusedxml import minidom
from openpyxl.formula.translate import Translator
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from bufferplan.linefiles.grids import xlsx
from bufferplan.linefiles.grids.grid import Merge, letters
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.writing.edits import Edits

# The list of cells with formulas. Excel makes it anew, but calls a file damaged if it is wrong.
_CHAIN = re.compile(rb"<(?:\w+:)?(?:Override|Relationship)\b[^>]*calcChain[^>]*/>")
_AFTER_CALCULATION = (
    "oleSize customWorkbookViews pivotCaches smartTagPr smartTagTypes webPublishing "
    "fileRecoveryPr webPublishObjects extLst"
)


def edited(reading: Reading, edits: Edits) -> bytes:
    workbook = xlsx.load(reading.book.content)
    names = {xlsx.part_name(workbook[name]): name for name in edits.sheets}
    original, content = zipfile.ZipFile(io.BytesIO(reading.book.content)), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in dict.fromkeys(original.namelist()):
            part = original.read(name)
            if name in names:
                part = _Sheet(part).edited(names[name], edits)
            elif name.endswith("calcChain.xml"):
                continue
            elif name.endswith(("[Content_Types].xml", "workbook.xml.rels")):
                part = _CHAIN.sub(b"", part)
            elif name.endswith("/workbook.xml"):
                part = _recalculating(part)
            copy.writestr(name, part)
    return content.getvalue()


def _children(parent: Any, name: str) -> list[Any]:
    return [child for child in parent.childNodes if child.localName == name]


def _new(parent: Any, name: str, before: Any = None, text: str | None = None) -> Any:
    tag = f"{parent.prefix}:{name}" if parent.prefix else name
    element = parent.ownerDocument.createElementNS(parent.namespaceURI, tag)
    if text is not None:
        element.appendChild(parent.ownerDocument.createTextNode(text))
    return parent.insertBefore(element, before)


def _recalculating(part: bytes) -> bytes:
    """So that a sum of the buffers is right when the file is opened."""
    document: Any = minidom.parse(io.BytesIO(part))
    root = document.documentElement
    later = (child for child in root.childNodes if child.localName in _AFTER_CALCULATION.split())
    [settings, *_] = _children(root, "calcPr") or [_new(root, "calcPr", next(later, None))]
    settings.setAttribute("fullCalcOnLoad", "1")
    return bytes(document.toxml("utf-8"))


class _Sheet:
    def __init__(self, part: bytes) -> None:
        self._document: Any = minidom.parse(io.BytesIO(part))
        self._root: Any = self._document.documentElement
        [self._data] = _children(self._root, "sheetData")
        self._rows: dict[int, Any] = {}
        number = 0
        for row in _children(self._data, "row"):  # a row may leave its number out
            number = int(float(row.getAttribute("r") or number + 1))
            row.setAttribute("r", str(number))
            self._rows[number] = row

    def edited(self, name: str, edits: Edits) -> bytes:
        for spot, value in edits.of(name).items():
            cell = self._cell(spot.number, spot.position)
            if (model := edits.models.get(spot)) and not cell.hasAttribute("s"):
                cell.setAttribute("s", self._style(model.number, model.position, value))
            self._set(cell, value)
        for merges in _children(self._root, "mergeCells"):
            for merge in _children(merges, "mergeCell"):
                left, top, right, bottom = (
                    n or 1 for n in range_boundaries(merge.getAttribute("ref"))
                )
                if edits.splits(name, Merge(top, left - 1, bottom, right - 1)):
                    merges.removeChild(merge)
            merges.setAttribute("count", str(count := len(_children(merges, "mergeCell"))))
            if not count:
                self._root.removeChild(merges)
        for dimension in _children(self._root, "dimension") if edits.models else ():
            _, _, right, bottom = (n or 1 for n in range_boundaries(dimension.getAttribute("ref")))
            right = max(right - 1, *(spot.position for spot in edits.models))
            dimension.setAttribute("ref", f"A1:{letters(right)}{max(bottom, *self._rows)}")
        return bytes(self._document.toxml("utf-8"))

    def _style(self, number: int, position: int, value: int | str) -> str:
        """A header's neighbour gives its look. A number's could make it a percentage or a time."""
        style = self._cell(number, position).getAttribute("s") if isinstance(value, str) else ""
        return str(style or "0")

    def _cell(self, number: int, position: int) -> Any:
        if number not in self._rows:
            later = min((each for each in self._rows if each > number), default=0)
            self._rows[number] = _new(self._data, "row", self._rows.get(later))
            self._rows[number].setAttribute("r", str(number))
        row, following = self._rows[number], None
        if row.hasAttribute("spans"):
            row.removeAttribute("spans")
        for at, cell in self._cells(number):
            if at == position:
                return cell
            if at > position and following is None:
                following = cell
        cell = _new(row, "c", following)
        cell.setAttribute("r", f"{letters(position)}{number}")
        return cell

    def _cells(self, number: int) -> Iterator[tuple[int, Any]]:
        at = -1
        for cell in _children(self._rows[number], "c"):
            reference = cell.getAttribute("r")
            at = coordinate_to_tuple(reference)[1] - 1 if reference else at + 1
            cell.setAttribute("r", f"{letters(at)}{number}")
            yield at, cell

    def _set(self, cell: Any, value: int | str) -> None:
        for formula in _children(cell, "f"):
            if formula.getAttribute("t") == "shared" and formula.firstChild:
                self._unshare(formula, cell.getAttribute("r"))
        for child in list(cell.childNodes):
            cell.removeChild(child)
        if isinstance(value, str):
            cell.setAttribute("t", "inlineStr")
            _new(_new(cell, "is"), "t", text=value)
        else:
            cell.setAttribute("t", "n")
            _new(cell, "v", text=str(value))

    def _unshare(self, formula: Any, origin: str) -> None:
        """Cells that borrow a formula from one that is overwritten each get their own."""
        translator = Translator(f"={formula.firstChild.data}", origin)
        for other in self._data.getElementsByTagNameNS("*", "f"):
            if other is not formula and other.getAttribute("si") == formula.getAttribute("si"):
                cell = other.parentNode
                text = translator.translate_formula(cell.getAttribute("r"))
                _new(cell, "f", other, text[1:])
                cell.removeChild(other)
