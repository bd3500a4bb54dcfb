"""One sheet of an xlsx workbook, edited a row at a time."""

import re
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element

from openpyxl.formula.translate import Translator
from openpyxl.utils.cell import coordinate_to_tuple

from bufferplan.linefiles.grids.grid import CellRef, Merge, letters
from bufferplan.linefiles.writing.edits import Edits, FormulaChanges, Value, xlsx_columns
from bufferplan.linefiles.writing.edits.dependencies import Area, CellFormula
from bufferplan.linefiles.writing.edits.xml_stream import (
    children,
    elements,
    local_name,
    new_element,
    rewritten,
)

#: The kinds of formula that stand in one cell and fill a range. A dynamic array is an "array".
_RANGE_KINDS = ("array", "dataTable")


def has_formulas(xml: bytes) -> bool:
    return bool(re.search(rb"[<:]\0?f\0?[\s>/]", xml))  # the NULs are those of UTF-16


def formulas_in(xml: bytes, sheet: str) -> Iterator[CellFormula]:
    shared: dict[str, Translator] = {}
    number = 0
    for row in elements(xml, "row") if has_formulas(xml) else ():
        number = _row_number(row, number)
        for position, cell in _cells(row).items() if any(map(len, row)) else ():
            for formula in children(cell, "f"):
                ref = CellRef(sheet, number, position)
                area, text = _filled_area(formula, ref), formula.text or ""
                if formula.get("t") == "dataTable":  # its inputs are the cells above and left of it
                    inputs = area._replace(top=max(area.top - 1, 1), left=max(area.left - 1, 0))
                    text = xlsx_columns.reference(inputs)
                elif formula.get("t") == "shared" and text:
                    shared[formula.attrib["si"]] = _translator(text, ref)
                elif formula.get("t") == "shared":
                    text = _translated(shared[formula.attrib["si"]], ref)
                yield CellFormula(area, text)


def style_at(xml: bytes, ref: CellRef) -> str:
    number = 0
    for row in elements(xml, "row"):
        if (number := _row_number(row, number)) == ref.number:
            return _cells(row).get(ref.position, row).get("s", "0")
    return "0"


class SheetEditor:
    """Writes the new values, and removes the saved results of the formulas that depend on them.

    A spreadsheet program calculates a formula that has no result when it opens the file.
    """

    def __init__(
        self,
        sheet: str,
        edits: Edits,
        is_dependent: Callable[[CellRef], bool],
        changes: FormulaChanges,
    ) -> None:
        self._sheet, self._edits = sheet, edits
        self._is_dependent, self._changes = is_dependent, changes
        self._new_cells = edits.new_cells(sheet)
        #: By row and position: the values that are still to be written.
        self._values: dict[int, dict[int, Value]] = {}
        for ref, value in edits.of(sheet).items():
            self._values.setdefault(ref.number, {})[ref.position] = value
        self._number = self._last_row = 0
        self._previous_cells: dict[int, Element] = {}
        #: Ranges that reach the current row: those whose formula was removed, and those whose
        #: formula depends on an edited cell.
        self._replaced: list[Area] = []
        self._outdated: list[Area] = []
        #: Shared formulas whose first cell, which holds their text, was overwritten.
        self._unshared: dict[str, Translator] = {}
        self._last_shared_id = 0

    def edited(self, xml: bytes) -> bytes:
        for row in elements(xml, "row") if self._values else ():
            self._last_row = _row_number(row, self._last_row)
        ids = re.finditer(rb"""\ssi=["'](\d+)""", xml)
        self._last_shared_id = max((int(match[1]) for match in ids), default=-1)
        names = ["row"]
        if self._values:
            names.append("dimension")
        if self._new_cells:
            names += ["col", "autoFilter"]
        if self._edits.unmerged.get(self._sheet):
            names.append("mergeCells")
        return rewritten(xml, names, self._change)

    def _change(self, element: Element) -> list[Element] | None:
        match local_name(element.tag):
            case "row":
                return self._rows(element)
            case "mergeCells":
                return self._unmerge(element)
            case "dimension":
                area = Area.parse(self._sheet, element.attrib["ref"])
                refs = self._edits.of(self._sheet)
                bottom = max(area.bottom, *(ref.number for ref in refs))
                right = max(area.right, *(ref.position for ref in refs))
                element.set("ref", f"A1:{letters(right)}{bottom}")
                return [element]
            case "col" if not self._edits.adds_rows:
                return xlsx_columns.show(element, {ref.position for ref in self._new_cells})
            case "autoFilter":
                return xlsx_columns.widen_filter(element, self._sheet, self._edits)
        return None

    def _unmerge(self, merges: Element) -> list[Element]:
        unmerged = self._edits.unmerged[self._sheet]
        merges[:] = [
            m for m in merges if Merge(*Area.parse("", m.attrib["ref"])[1:]) not in unmerged
        ]
        merges.set("count", str(len(merges)))
        return [merges] if len(merges) else []

    def _rows(self, row: Element) -> list[Element] | None:
        """A row, with any new rows that belong before it, or after it at the sheet's end."""
        previous, self._number = self._number, _row_number(row, self._number)
        rows = {self._number: row}
        if self._number > previous + 1 or self._number == self._last_row:
            for number in self._values:
                if number < self._number or self._number == self._last_row:
                    rows.setdefault(number, new_element(row, "row"))
        rows = dict(sorted(rows.items()))
        changed = [self._edit_row(each, number) for number, each in rows.items()]
        return list(rows.values()) if any(changed) else None

    def _edit_row(self, row: Element, number: int) -> bool:
        values = self._values.pop(number, {})
        if not values and not any(map(len, row)):
            return False
        self._replaced = [area for area in self._replaced if area.bottom >= number]
        self._outdated = [area for area in self._outdated if area.bottom >= number]
        cells, others = _cells(row), [each for each in row if local_name(each.tag) != "c"]
        is_changed = bool(values)
        for position, cell in cells.items():
            if len(cell):
                is_changed |= self._update_formula(
                    cell, CellRef(self._sheet, number, position), values
                )
        for position, value in values.items():
            cell = cells.setdefault(position, new_element(row, "c"))
            if neighbour := self._edits.neighbours.get(CellRef(self._sheet, number, position)):
                beside = cells if neighbour.number == number else self._previous_cells
                _style_new_cell(cell, beside.get(neighbour.position), value)
                if self._edits.adds_rows:
                    for attribute in ("hidden", "ht", "customHeight"):
                        row.attrib.pop(attribute, None)
            set_value(cell, value)
        self._previous_cells = cells
        if is_changed:
            row.set("r", str(number))
            row.attrib.pop("spans", None)
            for position, cell in cells.items():
                cell.set("r", f"{letters(position)}{number}")
            row[:] = [*(cells[position] for position in sorted(cells)), *others]
        return is_changed

    def _update_formula(self, cell: Element, ref: CellRef, values: dict[int, Value]) -> bool:
        """Whether the cell had to change. `values` are those that go into its row."""
        formula = next(iter(children(cell, "f")), None)
        is_overwritten, is_unshared = ref.position in values, False
        if formula is not None and formula.get("t") in _RANGE_KINDS:
            area = _filled_area(formula, ref)
            later = (CellRef(self._sheet, n, at) for n, row in self._values.items() for at in row)
            if any(area.left <= at <= area.right for at in values) or any(map(area.holds, later)):
                self._replaced.append(area)
                if not area.is_one_cell:
                    self._changes.replaced.append(ref)
            elif self._is_dependent(ref):
                self._outdated.append(area)
        elif formula is not None and formula.get("t") == "shared":
            if is_overwritten and formula.text:
                self._unshared[formula.attrib["si"]] = _translator(formula.text, ref)
            elif translator := self._unshared.get(formula.attrib["si"]):
                formula.attrib, formula.text, is_unshared = {}, _translated(translator, ref), True
        if is_overwritten:
            return True
        if any(area.holds(ref) for area in self._replaced):
            _keep_only_result(cell)
            return True
        is_outdated = formula is not None and self._is_dependent(ref)
        if not (is_outdated or any(area.holds(ref) for area in self._outdated)):
            return is_unshared
        if self._edits.is_line_cell(ref):
            self._changes.dependent.append(ref)
            if formula is not None:
                self._force_recalculation(cell, formula, ref)
        else:
            self._changes.outdated.append(ref)
            cell[:] = [child for child in cell if child is formula]
            for attribute in ("t", "vm"):
                cell.attrib.pop(attribute, None)
        return True

    def _force_recalculation(self, cell: Element, formula: Element, ref: CellRef) -> None:
        """Make LibreOffice calculate a formula although its result stays in the file.

        It does so for array formulas, and for shared ones that give a number. A formula that is
        shared by one cell alone looks and works like any other.
        """
        if formula.get("t", "normal") != "normal":
            return
        if cell.get("t", "n") == "n":
            self._last_shared_id += 1
            formula.attrib |= {"t": "shared", "ref": ref.address, "si": str(self._last_shared_id)}
        else:
            formula.attrib |= {"t": "array", "ref": ref.address}


def _row_number(row: Element, previous: int) -> int:
    """A row, like a cell, may leave its address out, and then follows the one before."""
    return int(float(row.get("r", previous + 1)))


def _cells(row: Element) -> dict[int, Element]:
    cells, position = {}, -1
    for cell in children(row, "c"):
        address = cell.get("r")
        position = coordinate_to_tuple(address)[1] - 1 if address else position + 1
        cells[position] = cell
    return cells


def _filled_area(formula: Element, ref: CellRef) -> Area:
    if formula.get("t") in _RANGE_KINDS and "ref" in formula.attrib:
        return Area.parse(ref.sheet, formula.attrib["ref"])
    return Area.of(ref)


def _translator(text: str, origin: CellRef) -> Translator:
    return Translator(f"={text}", origin.address)


def _translated(translator: Translator, ref: CellRef) -> str:
    return str(translator.translate_formula(ref.address))[1:]


def _style_new_cell(cell: Element, neighbour: Element | None, value: Value) -> None:
    """A header looks like its neighbour. A number does not, or it might show as a time."""
    if "s" not in cell.attrib:
        is_header = isinstance(value, str)
        cell.set("s", neighbour.get("s", "0") if is_header and neighbour is not None else "0")


def set_value(cell: Element, value: Value) -> None:
    for attribute in ("cm", "vm"):  # which mark a dynamic array and a linked value
        cell.attrib.pop(attribute, None)
    if value is None:
        cell.attrib.pop("t", None)
        cell[:] = []
    elif isinstance(value, str):
        cell.set("t", "inlineStr")
        cell[:] = [new_element(cell, "is")]
        cell[0].append(new_element(cell, "t", value))
    else:
        cell.set("t", "n")
        cell[:] = [new_element(cell, "v", str(value))]


def _keep_only_result(cell: Element) -> None:
    cell.attrib.pop("cm", None)
    cell[:] = [child for child in cell if local_name(child.tag) != "f"]
    if cell.get("t") == "str":  # the type of a formula's text
        set_value(cell, "".join(value.text or "" for value in children(cell, "v")))
