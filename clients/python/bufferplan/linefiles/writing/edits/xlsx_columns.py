"""Making a new column of an xlsx sheet visible, and part of the table or filter beside it."""

import re
from xml.etree.ElementTree import Element

from bufferplan.linefiles.grids.grid import letters
from bufferplan.linefiles.writing.edits import Edits
from bufferplan.linefiles.writing.edits.dependencies import Area
from bufferplan.linefiles.writing.edits.xml_stream import children, new_element

_MIN_WIDTH = 8  # characters


def reference(area: Area) -> str:
    return f"{letters(area.left)}{area.top}:{letters(area.right)}{area.bottom}"


def show(columns: Element, positions: set[int]) -> list[Element] | None:
    """Cut the new columns out of a <col>, which describes a run, if it is hidden or narrow."""
    first, last = int(columns.attrib["min"]), int(columns.attrib["max"])
    new = [position + 1 for position in positions if first <= position + 1 <= last]
    is_hidden = columns.get("hidden") in ("1", "true")
    if not new or not (is_hidden or float(columns.get("width", _MIN_WIDTH)) < _MIN_WIDTH):
        return None

    def run(start: int, end: int) -> Element:
        return Element(columns.tag, columns.attrib | {"min": str(start), "max": str(end)})

    shown = run(min(new), max(new))
    shown.attrib |= {"hidden": "0", "width": str(_MIN_WIDTH + 2), "customWidth": "1"}
    runs = [run(first, min(new) - 1), shown, run(max(new) + 1, last)]
    return [each for each in runs if int(each.attrib["min"]) <= int(each.attrib["max"])]


def widen_filter(element: Element, sheet: str, edits: Edits) -> list[Element] | None:
    """Extend the filter to new columns, so that sorting moves each buffer with its station."""
    if "ref" not in element.attrib:
        return None
    area = Area.parse(sheet, element.attrib["ref"])
    if not (headers := edits.headers_beside(sheet, area.top, area.right)):
        return None
    element.set("ref", reference(area._replace(right=area.right + len(headers))))
    return [element]


def widen_filter_name(name: Element, edits: Edits) -> list[Element] | None:
    """The workbook repeats a filter's range under a hidden name, which LibreOffice goes by."""
    match = re.fullmatch(r"('?)(.*)\1!(\$[A-Z]+\$\d+:\$[A-Z]+\$\d+)", name.text or "")
    if not match or name.get("name") != "_xlnm._FilterDatabase":
        return None
    area = Area.parse(match[2].replace("''", "'"), match[3])
    right = area.right + len(edits.headers_beside(area.sheet, area.top, area.right))
    name.text = f"{match[0].rpartition(':')[0]}:${letters(right)}${area.bottom}"
    return [name]


def widen_table(table: Element, sheet: str, edits: Edits) -> list[Element] | None:
    area = Area.parse(sheet, table.attrib["ref"])
    headers = edits.headers_beside(sheet, area.top, area.right)
    [columns] = children(table, "tableColumns")
    is_taken = any(column.attrib["name"].casefold() in headers for column in columns)
    is_plain = table.get("tableType", "worksheet") == "worksheet"  # and not filled by a query
    if not headers or is_taken or not is_plain or table.get("headerRowCount") == "0":
        return None
    for element in [table, *children(table, "autoFilter")]:
        widen_filter(element, sheet, edits)
    for header in headers:
        number = 1 + max(int(column.attrib["id"]) for column in columns)
        columns.append(new_element(columns, "tableColumn", id=str(number), name=header))
    columns.set("count", str(len(columns)))
    return [table]
