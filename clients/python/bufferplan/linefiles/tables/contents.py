"""What a column's cells are, judged without their header."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import Any

from bufferplan.linefiles.grids.grid import Clock, Dated, Formula, Labelled, Percent
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import CellError, NumberReader, is_amount, to_half_width

_DATE = re.compile(r"\d{4}([-/.])\d\d?(\1\d\d?)?([ T].*)?|\d\d?([-/.])\d\d?\4\d{2,4}( .*)?")
_CODE = re.compile(r"\d+(?:[-_/.]\w+){2,}|\d+[-_][^\W\d]\w*|\d+[^\W\d]+\d\w*|\d+(st|nd|rd|th)\b.*")
_CALL = re.compile(r"[\w.]+ ?\( ?[\d.,; ]+\)")  # TRIA(3,4,8)
_YEARS = range(1950, 2051)


def is_quantity(cell: Any) -> bool:
    """Whether it is a number, with at most a unit. A date, a code or a sentence is not."""
    if isinstance(cell, Dated | bool):
        return False
    if not isinstance(cell, str) or isinstance(cell, Formula):
        return is_amount(cell)
    text = to_half_width(cell[:100]).lstrip("~≈<>≤≥x\u00d7 ")
    if _DATE.fullmatch(text) or _CODE.fullmatch(text):
        return False
    words = re.findall(r"[^\W\d]+", re.sub(r"\d ?\w+ ?(?=\d)|/.*", "", text))
    return bool(_CALL.fullmatch(text)) or (is_amount(text) and len(words) < 2)


def is_date(cell: Any) -> bool:
    return isinstance(cell, Dated | date) or bool(_DATE.fullmatch(str(cell)[:100]))


def holds_quantities(cells: Sequence[Any]) -> bool:
    filled = [cell for cell in cells if not is_none(cell)]
    return bool(filled) and 2 * sum(map(is_quantity, filled)) >= len(filled)


def filled_down(texts: Sequence[str]) -> list[str]:
    filled = list(texts)
    for index in range(1, len(filled)):
        filled[index] = filled[index] or filled[index - 1]
    return filled


def number_in(cell: Any, numbers: NumberReader) -> Fraction | None:
    """A cell's number without its unit, if it has one."""
    if isinstance(cell, Clock):
        return Fraction(cell.time.total_seconds())
    with suppress(CellError):
        return numbers.read(cell.lstrip("$€£¥ ") if isinstance(cell, str) else cell)[0]
    return None


def is_bare(cell: Any) -> bool:
    """Whether it is a number with no unit of its own."""
    if isinstance(cell, str):
        return bool(re.fullmatch(r"[-+\d.,\s]+", cell))
    return not isinstance(cell, Clock | Labelled | Percent)


def are_labels(values: Sequence[Fraction]) -> bool:
    """Years, or long numbers of one length that all differ, as those of assets do."""
    if not values or any(each.denominator != 1 for each in values):
        return False
    if all(each.numerator in _YEARS for each in values):
        return any(each % 50 for each in values)
    lengths = {len(str(each)) for each in values}
    are_distinct = len(set(values)) == len(values)
    return are_distinct and len(lengths) == 1 and min(lengths) > 5 and any(v % 100 for v in values)


def is_numbering(values: Sequence[Fraction]) -> bool:
    """Such as 1, 2, 3 or 10, 20, 35, in any order."""
    if not values or any(each.denominator != 1 for each in values):
        return False
    steps = {second - first for first, second in pairwise(sorted(values))}
    in_tens = not any(v % 5 for v in values) and 2 * sum(v % 10 == 0 for v in values) > len(values)
    return 0 not in steps and (in_tens or steps <= {1})
