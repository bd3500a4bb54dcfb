"""Headers such as Quantity, Batch or Hours, which may mean something else in a planner's file.

A column that is mapped, or spelt exactly as in the manual, is always read. Any other is read only
if its cells fit our meaning. The exception is a column such as `operator` in a line without crews.
"""

import re
from dataclasses import replace
from typing import Any

from bufferplan.linefiles.tables.references import Names
from bufferplan.linefiles.tables.table import Table, text_of
from bufferplan.linefiles.tables.unread_columns import LEFT_OUT, column_id
from bufferplan.linefiles.values import route_lists
from bufferplan.linefiles.values.cells import are_hours, is_none, is_unlimited, read_cell
from bufferplan.linefiles.values.numbers import CellError, is_amount, shown
from bufferplan.linefiles.words.columns import BY_PRODUCT, Column, is_exact, product_of
from bufferplan.linefiles.words.folding import folded
from bufferplan_api.line_fields import LINE_FIELDS
from bufferplan_api.network_fields import CREW_FIELDS
from bufferplan_api.routes import END_NAME

_TIME_RANGE = re.compile(r"\d[:.]\d\d ?\W ?\d\d?[:.]\d\d")


def screened(table: Table, known: dict[int, Column]) -> dict[int, Column]:
    """Drop the columns that seem to mean something else, and note why in `table.why_ignored`."""
    kept = {at: _as_repairers(table, at, column) for at, column in known.items()}
    for position, column in sorted(kept.items(), key=lambda each: each[1].key != "next"):
        if not column.field.ambiguous or column.mapped or product_of(column.key):
            continue
        if all(map(is_none, table.cells(position))):
            if column.problem or not is_exact(column):
                del kept[position], table.unclaimed[position]
            continue
        mismatch, doubt = _mismatch(table, position, column), _doubt(table, position, kept)
        title = column.title[:60]
        if (mismatch and _is_foreign(table, position, column)) or (
            not is_exact(column) and (mismatch or doubt)
        ):
            del kept[position]
            table.why_ignored[position] = mismatch or doubt
        elif doubt and not mismatch and not _is_meant_as_ours(table, position):
            remedy = f'If it means something else, give --column "{title}=ignore".'
            message = f"read as {column.key}, though {doubt}. {remedy}"
            question = f"This column is read as {column.key}, though {doubt}. Is that right?"
            choices = {column.key: "it is read so", **LEFT_OUT}
            if column.field.kind == "count":
                choices["machines"] = "it is the number of machines in parallel"
            id, place = column_id(table, position), table.header_place(position)
            table.remarks.ask(id, place, question, choices, warning=message)
        if column.key == "hours" and position in kept:
            _refuse_spilled(table, position)
        elif column.key == "next" and position in kept:
            _refuse_spilled_routes(table, position)
    return kept


def _is_meant_as_ours(table: Table, position: int) -> bool:
    """A document's keys are taken as ours, unless it gives the last station a quantity of 1."""
    column = table.header.columns[position]
    last = table.station_rows[-1]
    return table.grid.keyed and not (column and column.key == "quantity" and last.at(position) == 1)


def _as_repairers(table: Table, position: int, column: Column) -> Column:
    """A number under "Repair crew" is its size."""
    filled = [cell for cell in table.cells(position) if not is_none(cell)]
    is_size = column.key == "repair_crew" and filled and all(map(_is_count, filled))
    if is_size and not any(map(Names(table.crews).match, filled)):
        return replace(column, key="repairers")
    return column


def _is_count(cell: Any) -> bool:
    return is_amount(cell) or is_unlimited(cell)


def _is_foreign(table: Table, position: int, column: Column) -> bool:
    """Whether the line has nothing that the column could refer to, however it is spelt."""
    filled = [cell for cell in table.cells(position) if not is_none(cell)]
    is_document = table.grid.keyed and table.grid.row_word != "row"
    if column.key in CREW_FIELDS:
        return not table.crews and (not is_document or all(map(is_amount, filled)))
    if column.key in ("split", "join"):
        return not table.has_routes
    return column.key in ("changeovers", "crews") and all(map(_is_number, filled))


def _is_number(cell: Any) -> bool:
    return is_amount(cell) and not re.search("[:=]", str(cell))


def _mismatch(table: Table, position: int, column: Column) -> str:
    """Why the column cannot have our meaning, or "". With our exact name, its cells get errors."""
    cells = table.cells(position)
    filled = [cell for cell in cells if not is_none(cell)]
    if column.key == "next":
        own = [at for at, each in enumerate(table.header.columns) if each and each.key == "station"]
        own += table.code_columns
        labels = {folded(text_of(cell)) for at in own for cell in table.cells(at)}
        labels |= {label.lstrip("0") for label in labels} | set(map(folded, table.station_names))
        if table.station_names and not is_exact(column):
            return "in a second table it can only tell which buffer is meant"
        is_named = any(folded(text_of(cell)) in labels for cell in filled)
        stations = Names(labels)
        is_listed = any(route_lists.is_list(cell, stations.match) for cell in filled)
        only_ends = table.has_routes and all(folded(text_of(cell)) == END_NAME for cell in filled)
        return "" if is_named or is_listed or only_ends else "it names no station"
    if column.key in CREW_FIELDS and not any(map(Names(table.crews).match, filled)):
        return "it names none of the line's crews, which are listed under crews with their sizes"
    if column.key in ("changeover", "changeovers", BY_PRODUCT) and not table.has_products:
        return "the line lists no products. If every part takes it, include it in the cycle time"
    if column.problem or not any(_fits(cell, column, table) for cell in filled):
        return f"its cells, such as {shown(filled[0])}, do not suit {column.key}"
    if (
        column.field.of_buffer
        and _number(table.station_rows[-1].at(position), column, table)
        and table.header.gives_cycle_time()
    ):
        return "it is filled for the last station too, which has no conveyor after it"
    if column.field in LINE_FIELDS and len(set(map(text_of, filled))) > 1:
        return "it differs from row to row, and the whole line has one"
    return ""


def _doubt(table: Table, position: int, known: dict[int, Column]) -> str:
    """Why the column probably does not have our meaning, or ""."""
    column, cells = known[position], [row.at(position) for row in table.station_rows]
    used = {c.key for at, c in known.items() if not all(map(is_none, table.cells(at)))}
    if column.key == "manual_time" and not (table.crews or is_exact(column)):
        return "the line has no crews, so it may be a part of the cycle time"
    if column.key in ("split", "join") and not (table.has_routes or is_exact(column)):
        return "the line has no routes"
    if column.field.kind != "count":
        return ""
    counts = [_number(cell, column, table) or 0 for cell in cells]
    if column.field in LINE_FIELDS:
        is_each = sum(map(bool, counts)) > 1 and not is_exact(column)
        return "it stands in several rows, as if each station had its own" if is_each else ""
    if column.key == "quantity":
        has_machines = any(each.key == "machines" for each in known.values())
        is_clear = "next" in used or (has_machines and not counts[-1]) or max(counts) < 2
        remark = 'the line has no assembly, so it may count machines ("machines") or an order'
        return "" if is_clear else remark
    is_everywhere = len(counts) > 1 and min(counts) > 1 and table.header.gives_cycle_time()
    if is_everywhere:
        return "every station has more than 1, as with a lot size or a day's count"
    return ""


def _fits(cell: Any, column: Column, table: Table) -> bool:
    if column.field.kind == "hours":
        # One odd cell must not refuse a file whose hours would otherwise only be left out.
        cells = table.cells(table.header.titles.index(column.title))
        return bool(_TIME_RANGE.search(str(cell))) or all(map(are_hours, cells))
    if column.field.kind == "text":
        return not (is_amount(cell) and column.weak_match)
    try:
        value = read_cell(cell, column, table.numbers)
    except CellError:
        return False
    return column.field.kind != "share" or value is None or value < 1


def _number(cell: Any, column: Column, table: Table) -> Any:
    try:
        value = read_cell(cell, column, table.numbers)
    except CellError:
        return None
    return getattr(value, "value", value)


def _refuse_spilled(table: Table, position: int) -> None:
    """Refuse hours with an unquoted separator in them, which spill into the next column."""
    for row in table.rows if table.grid.separator else ():
        if not is_none(row.at(position)) and _TIME_RANGE.search(str(row.at(position + 1))):
            cause = "its hours run on into the next column. Put them in quotes."
            table.remarks.refuse(table.grid.place(row.number), cause)


def _refuse_spilled_routes(table: Table, position: int) -> None:
    own = [at for at, each in enumerate(table.header.columns) if each and each.key == "station"]
    stations = Names(text_of(cell) for at in own for cell in table.cells(at))
    width = len(table.header.titles)
    for row in table.rows if table.grid.separator and position + 1 not in own else ():
        if len(row.cells) > width > position + 1 and stations.match(row.at(position + 1)):
            cause = "its routes run on into the next column. Put them in quotes."
            table.remarks.refuse(table.grid.place(row.number), cause)
