"""Numbers as people type them, read exactly."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from statistics import median
from typing import Any

from bufferplan.linefiles.grids.grid import Clock, Formula, Labelled
from bufferplan.linefiles.values.questions import Ask, Question, best_reading
from bufferplan.linefiles.values.questions import CellError as CellError
from bufferplan.linefiles.words.distribution_names import begins_a_distribution

_SPACES = " \xa0\u202f\u2009'\u2019"
_NUMBER = re.compile(
    rf"([+\-\u2212]?)([0-9]{{1,3}}(?:[{_SPACES}][0-9]{{3}})+(?![0-9])[0-9.,]*|[0-9.,]*[0-9][.,]?)"
    r"(?:[eE]([+-]?[0-9]{1,3}))?\s*(.*)",
    re.DOTALL,
)
#: 1,200 or 1.200, where the mark could separate either thousands or decimals.
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+)(\{mark}[0-9]*)?")
    for mark, group in _OTHER.items()
}


THOUSANDS, DECIMALS = "thousands", "decimals"


@dataclass
class Neighbours:
    """The cells of one column."""

    cells: Sequence[Any] = ()
    #: The likelier reading of 1.200 if all its numbers are like that, or "" if there is no doubt.
    alone: str = ""

    @cached_property
    def marks(self) -> set[str]:
        return _marks_shown(self.cells)

    @cached_property
    def usual(self) -> dict[str, float]:
        """The median of the numbers that are not open, by the unit that follows them."""
        reader, sizes = NumberReader(self.cells, None, True), defaultdict(list)
        for cell in self.cells:
            with suppress(CellError):
                if not open_digits(cell) and (number := reader.read(cell))[0] > 0:
                    sizes[number[1]].append(float(number[0]))
        return {unit: median(each) for unit, each in sizes.items()}


class NumberReader:
    """Reads a file's numbers. The unambiguous ones decide the decimal mark for the rest."""

    def __init__(self, cells: Iterable[Any], stated: str | None, points_are_usual: bool) -> None:
        self._stated = stated
        marks = _marks_shown(cells)
        self._shown = marks.pop() if len(marks) == 1 else None
        self._points_are_usual = points_are_usual and not marks
        self.neighbours = Neighbours()
        self.ask: Ask = best_reading

    def beside(self, neighbours: Neighbours, ask: Ask) -> "NumberReader":
        """A reader for one cell, which knows its column and can ask about it."""
        reader = copy(self)
        reader.neighbours, reader.ask = neighbours, ask
        return reader

    def read(self, cell: Any) -> tuple[Fraction, str]:
        """A cell's number, and the text after it."""
        if isinstance(cell, Labelled):
            return self.read(cell.value)[0], cell.label
        if isinstance(cell, int | float | Fraction | Decimal) and not isinstance(cell, bool):
            size = abs(Fraction(cell)) if cell == cell and abs(cell) != math.inf else math.inf
            if size and not 1e-100 < size < 1e100:
                raise CellError("not a finite number of a usable size.")
            return Fraction(repr(float(cell))), ""
        found = isinstance(cell, str) and len(cell) < 100 and _NUMBER.fullmatch(to_half_width(cell))
        if not found or not (fitting := _marks(found[2])):
            raise CellError(f"{shown(cell)} is not a number.")
        sign, digits, exponent, rest = found.groups()
        mark = self._stated or (fitting[0] if len(fitting) == 1 else self._shown)
        if not self._stated and (either := _EITHER.fullmatch(digits)):
            if exponent is None and self._separates_thousands(cell, digits, rest):
                mark = _OTHER[either[1]]
            else:
                mark = either[1] if exponent is None else mark or either[1]
        mark = mark or "."
        if mark not in fitting:
            raise CellError(f"{shown(cell)} is not a number with {mark!r} as its decimal mark.")
        plain = re.sub(f"[{_SPACES}{_OTHER[mark]}]", "", digits).replace(mark, ".")
        value = Fraction(Decimal(f"{plain}e{exponent or 0}"))
        if value > 1e100 or 0 < value < 1e-100:
            raise CellError(f"{shown(cell)} is out of range.")
        return -value if sign not in ("", "+") else value, rest

    def _separates_thousands(self, cell: str, digits: str, unit: str) -> bool:
        """Whether the mark in 1.200 or 1,200 does. It asks, unless the file settles that."""
        mark = digits[-4]
        if len(marks := self.neighbours.marks) == 1 or self._shown == _OTHER[mark]:
            return mark not in marks
        large = int(digits.replace(mark, ""))
        usual = self.neighbours.usual.get(unit)
        is_usual = self._shown or (mark == "." and self._points_are_usual)
        if self._shown and not (usual and usual > large / 10):
            return False
        if is_usual and not (usual or self.neighbours.alone):
            return False
        # Half way between the readings is 1/32 of the larger. But few write 1.2 as 1.200.
        least = large / (100 if digits.endswith("0") else 32)
        is_large = usual > least if usual else self.neighbours.alone != DECIMALS
        readings = f"{large} or {large / 1000:g}"
        choices = {THOUSANDS: f"it is {large}", DECIMALS: f"it is {large / 1000:g}"}
        question = Question(
            "decimal",
            f"Is {shown(cell)} {readings}? Its {'point' if mark == '.' else 'comma'} could be a "
            "thousands separator or a decimal mark.",
            choices if is_large else dict(reversed(choices.items())),
        )
        if not (is_usual or (is_large and (usual or self.neighbours.alone))):
            remedy = "Write it without a thousands separator, or use --decimal."
            refusal = f"{shown(cell)} could be {readings}. {remedy}"
            question = question._replace(scope="file", refusal=refusal)
        return self.ask(question) == THOUSANDS


def open_digits(cell: Any) -> str:
    """A cell's digits if they are like 1.200 or 1,200, and otherwise ""."""
    found = isinstance(cell, str) and _NUMBER.fullmatch(to_half_width(cell[:100]))
    return found[2] if found and _EITHER.fullmatch(found[2]) else ""


def _marks_shown(cells: Iterable[Any]) -> set[str]:
    marks = set()
    for cell in cells:
        found = isinstance(cell, str) and _NUMBER.fullmatch(to_half_width(cell[:100]))
        if found and len(fitting := _marks(found[2])) == 1:
            marks.update(fitting)
    return marks


def to_half_width(text: str) -> str:
    """Trimmed, with full-width characters and other scripts' digits as ASCII."""
    if text.isascii():
        return text.strip()
    return "".join(
        chr(ord(c) - 0xFEE0) if "\uff01" <= c <= "\uff5e" else str(unicodedata.decimal(c, c))
        for c in text.replace("\u3000", " ")
        if unicodedata.category(c) != "Cf"
    ).strip()


def is_amount(cell: Any) -> bool:
    """Whether a cell holds a number or a time, whatever its unit. "1/h" is only a unit."""
    if isinstance(cell, str) and not isinstance(cell, Formula):
        text = to_half_width(cell[:100]).lstrip("$€£¥ ")
        is_number = re.match(r"[-+]?[.,]?[0-9](?!/[^\W\d]|-1\W*$)|[02-9]/", text)
        return bool(is_number) or begins_a_distribution(text)
    return isinstance(
        cell, int | float | Decimal | Fraction | timedelta | Clock | Labelled | Formula
    )


def _marks(digits: str) -> list[str]:
    """The decimal marks under which these digits are well formed."""
    digits = re.sub(f"[{_SPACES}]", "", digits)
    return [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]


def shown(cell: Any) -> str:
    text = cell.strip() if isinstance(cell, str) else str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "...")
