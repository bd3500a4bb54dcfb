"""Headers whose meaning shows only in the cells below them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bufferplan.linefiles.grids.grid import Row
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import is_amount
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded

#: The first of these that a table has can name its stations, if no other column does.
_NAMES = (
    re.compile(
        r"((op|operation|process|step|station|machine) )?(desc|descr|description)|beschreibung"
        r"|benennung|designation|libelle|descripcion|descrizione|descricao|opis|omschrijving"
    ),
    re.compile(r"(op|oper|operation|stn|sta|station|mach|machine|wc) ?(no|nr|num|number|id|#)|stn"),
)
_LONGEST_NAME = 40


def by_cells(
    titles: Sequence[str], columns: Sequence[Column | None], body: Sequence[Row]
) -> list[Column | None]:
    found = list(columns)
    keys = {column.key for column in columns if column}
    timed = [at for at, c in enumerate(columns) if c and c.key in ("cycle_time", "rate")]
    rows = [row for row in body if any(is_amount(row.at(at)) for at in timed)] if timed else []
    for position, column in enumerate(columns):
        is_cap = column and column.key == "pallets" and "wip" in folded(column.title)
        if column and is_cap and not column.mapped and "buffer" not in keys:
            # A cap for the whole line is one number.
            caps = {str(row.at(position)) for row in rows if not is_none(row.at(position))}
            if len(caps) > 1:
                found[position] = replace(column, key="buffer", weak_match=True)
    for pattern in _NAMES if rows and "station" not in keys else ():
        for position, title in enumerate(titles):
            is_named = not columns[position] and pattern.fullmatch(folded(title))
            if is_named and _are_names([row.at(position) for row in rows]):
                found[position] = Column("station", title, weak_match=True)
                return found
    return found


def _are_names(cells: list[Any]) -> bool:
    """Remarks are long, repeated or missing here and there."""
    names = {str(cell).strip() for cell in cells if not is_none(cell)}
    return len(names) == len(cells) and max(map(len, names)) <= _LONGEST_NAME
