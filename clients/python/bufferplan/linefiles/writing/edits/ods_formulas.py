"""The formulas of an OpenDocument spreadsheet that an edit would undo or leave out of date."""

import re
from collections.abc import Iterator
from typing import Any

from bufferplan.linefiles.grids import ods
from bufferplan.linefiles.writing.edits import Edits, FormulaChanges
from bufferplan.linefiles.writing.edits.dependencies import Area, CellFormula, Names, dependents

_FORMULA = "table:formula"
_ARRAY_SIZE = ("table:number-matrix-rows-spanned", "table:number-matrix-columns-spanned")
_RESULT = (
    *(f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")),
    *("office:value-type", "calcext:value-type", "office:currency"),
)
_ADDRESS = r"\$?('(?:[^']|'')*'|[^.:']*)\.([$\w]+)"
_RANGE = re.compile(rf"{_ADDRESS}(?::{_ADDRESS})?")


def update(document: Any, edits: Edits) -> FormulaChanges:
    """Turn arrays over edited cells into plain values, and remove results that are out of date.

    A result that the line needs can stay, since LibreOffice calculates every formula of a file
    that another program has saved.
    """
    tables, changes = ods.tables(document), FormulaChanges()
    formulas = (
        CellFormula(_filled_area(cell, area), _in_excel_syntax(text))
        for name, table in tables.items()
        for area, cell in _filled_cells(table, name)
        if (text := cell.get_attribute_string(_FORMULA))
    )
    is_dependent = dependents(formulas, edits.values, _names(document, list(tables)))
    for name, table in tables.items():
        edited, outdated_arrays = edits.of(name), list[Area]()
        for area, cell in _filled_cells(table, name):
            is_outdated = bool(cell.get_attribute_string(_FORMULA)) and is_dependent(area.first)
            if (array := _filled_area(cell, area)) != area:
                if any(map(array.holds, edited)):
                    for attribute in (_FORMULA, *_ARRAY_SIZE):
                        cell.set_attribute(attribute, None)
                    changes.replaced.append(area.first)
                    continue
                if is_outdated:
                    outdated_arrays.append(array)
            if area.is_one_cell and area.first in edited:
                continue
            if is_outdated or any(map(area.overlaps, outdated_arrays)):
                if edits.is_line_cell(area.first):
                    changes.dependent.append(area.first)
                else:
                    changes.outdated.append(area.first)
                    _remove_result(cell)
    return changes


def parse_range(address: str) -> Area | None:
    """Parse a range such as Line.A1:Line.C5."""
    if not (match := _RANGE.fullmatch(address)):
        return None
    return Area.parse(_unquoted(match[1]), f"{match[2]}:{match[4] or match[2]}")


def _filled_cells(table: Any, sheet: str) -> Iterator[tuple[Area, Any]]:
    """The cells of the rows that formulas fill. A run of equal cells is one element."""
    if not table.get_elements(f"descendant::*[@{_FORMULA}][1]"):
        return
    number, last_filled = 1, 0
    for row in table.get_elements(ods.ROWS):
        bottom, position = number + ods.count(row, ods.ROWS_REPEATED) - 1, 0
        if number <= last_filled or row.get_elements(f"*[@{_FORMULA}][1]"):
            for cell in row.get_elements(ods.CELLS):
                right = position + ods.count(cell, ods.COLUMNS_REPEATED) - 1
                area = Area(sheet, number, position, bottom, right)
                if cell.get_attribute_string(_FORMULA):
                    last_filled = max(last_filled, _filled_area(cell, area).bottom)
                    yield area, cell
                elif cell.get_attribute_string("office:value-type"):
                    yield area, cell
                position = right + 1
        number = bottom + 1


def _filled_area(cell: Any, own: Area) -> Area:
    rows, columns = (ods.count(cell, attribute) for attribute in _ARRAY_SIZE)
    return own._replace(bottom=own.bottom + rows - 1, right=own.right + columns - 1)


def _remove_result(cell: Any) -> None:
    for attribute in _RESULT:
        cell.set_attribute(attribute, None)
    for paragraph in cell.get_elements("text:p"):
        paragraph.delete()


def _names(document: Any, sheets: list[str]) -> Names:
    names = Names(sheets)
    for each in document.content.get_elements("//table:named-expressions/*"):
        address = each.get_attribute_string("table:cell-range-address")
        text = f"[{address}]" if address else each.get_attribute_string("table:expression") or ""
        name = each.get_attribute_string("table:name").casefold()
        names.defined.setdefault(name, []).append(_in_excel_syntax(text))
    return names


def _in_excel_syntax(formula: str) -> str:
    """of:=SUM([$Line.C2:.C4]) as SUM('Line'!C2:C4), as far as its references go."""

    def convert(match: re.Match[str]) -> str:
        if not (found := _RANGE.fullmatch(match[1] or "")):
            return match[0]
        first_sheet, first, last_sheet, last = found.groups()
        sheets = ":".join(_unquoted(sheet) for sheet in (first_sheet, last_sheet) if sheet)
        prefix = "'" + sheets.replace("'", "''") + "'!" if sheets else ""
        return f"{prefix}{first}:{last}" if last else prefix + first

    return re.sub(r'"[^"]*"|\[([^\]]*)\]', convert, re.sub(r"^(\w+:)?=", "", formula))


def _unquoted(sheet: str) -> str:
    return sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet
