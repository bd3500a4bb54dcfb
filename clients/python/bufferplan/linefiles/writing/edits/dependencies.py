"""Which of a workbook's formulas depend on the cells that change, directly or through others.

Nothing is calculated here. Where a reference cannot be followed, its formula counts as dependent.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils.cell import range_boundaries

from bufferplan.linefiles.grids.grid import CellRef

# Past any of these, tracing would take too long, and all formulas count as dependent.
_MAX_FORMULAS = 50_000
_MAX_REFERENCES = 500_000
_MAX_COMPARISONS = 10_000_000

_LAST_ROW, _LAST_COLUMN = 1_048_576, 16_384
_CELL = r"\$?[A-Z]{1,3}\$?\d+"
_RANGE = re.compile(rf"{_CELL}(:{_CELL})?|\$?[A-Z]{{1,3}}:\$?[A-Z]{{1,3}}|\$?\d+:\$?\d+", re.I)
_RELATIVE = re.compile(r"(^|:)[^$]|[A-Z]\d", re.I)
_COMPUTED_REFERENCE = re.compile(r"^(INDIRECT|OFFSET)\(|:", re.I)


class Area(NamedTuple):
    """A rectangle of cells: row numbers from 1 and positions from 0, all inclusive."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @staticmethod
    def parse(sheet: str, reference: str) -> "Area":
        left, top, right, bottom = range_boundaries(reference)
        last = (right or _LAST_COLUMN) - 1
        return Area(sheet, top or 1, (left or 1) - 1, bottom or _LAST_ROW, last)

    @staticmethod
    def of(ref: CellRef) -> "Area":
        return Area(*ref, ref.number, ref.position)

    @property
    def first(self) -> CellRef:
        return CellRef(self.sheet, self.top, self.left)

    @property
    def is_one_cell(self) -> bool:
        return self.top == self.bottom and self.left == self.right

    def holds(self, ref: CellRef) -> bool:
        return self.overlaps(Area.of(ref))

    def overlaps(self, other: "Area") -> bool:
        return (
            self.top <= other.bottom
            and other.top <= self.bottom
            and self.left <= other.right
            and other.left <= self.right
            and self.sheet == other.sheet
        )


class CellFormula(NamedTuple):
    #: The cells that it fills: more than one for an array formula.
    area: Area
    #: In Excel's syntax, without the "=".
    text: str


@dataclass
class Names:
    """What a formula can refer to by name. The keys are casefolded."""

    sheets: list[str]
    #: Each defined name's formulas: sheets may define the same name differently.
    defined: dict[str, list[str]] = field(default_factory=dict)
    #: Each table's cells, and the names of its columns.
    tables: dict[str, tuple[Area, list[str]]] = field(default_factory=dict)


class _UntraceableError(Exception):
    """A formula may refer to any cell."""


def dependents(
    formulas: Iterable[CellFormula], changed: Iterable[CellRef], names: Names
) -> Callable[[CellRef], bool]:
    """A test of whether the formula that starts in a cell depends on any of the changed cells."""
    listed = list(islice(formulas, _MAX_FORMULAS + 1))
    if len(listed) > _MAX_FORMULAS:
        return lambda _: True
    # From the cells that are referred to, to the formulas that refer to them.
    cells: dict[Area, list[Area]] = defaultdict(list)
    ranges: dict[Area, list[Area]] = defaultdict(list)
    found: set[Area] = set()
    references, count = _References(names), 0
    for area, text in listed:
        try:
            for source in references.in_formula(text, area.sheet):
                (cells if source.is_one_cell else ranges)[source].append(area)
                if (count := count + 1) > _MAX_REFERENCES:
                    return lambda _: True
        except _UntraceableError:
            found.add(area)

    waiting, comparisons = [*map(Area.of, changed), *found], 0
    while waiting:
        area = waiting.pop()
        users = cells.pop(area, [])
        for index in [ranges] if area.is_one_cell else [ranges, cells]:
            if (comparisons := comparisons + len(index)) > _MAX_COMPARISONS:
                return lambda _: True
            for source in list(filter(area.overlaps, index)):
                users += index.pop(source)
        waiting += set(users) - found
        found.update(users)
    return {area.first for area in found}.__contains__


class _References:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._sheet_order = {sheet.casefold(): at for at, sheet in enumerate(names.sheets)}
        #: None while a name is being resolved, and if it could not be.
        self._resolved: dict[str, set[Area] | None] = {}

    def in_formula(self, text: str, sheet: str | None) -> Iterator[Area]:
        """`sheet` is the formula's own, or None for the formula of a defined name."""
        try:
            tokens = Tokenizer(f"={text}").items
        except (TokenizerError, IndexError):
            raise _UntraceableError from None
        for token in tokens:
            if token.type == Token.OPERAND and token.subtype == Token.RANGE:
                yield from self._in_operand(token.value, sheet)
            elif token.type == Token.FUNC and token.subtype == Token.OPEN:
                if _COMPUTED_REFERENCE.search(token.value):
                    raise _UntraceableError
                if (name := token.value[:-1].casefold()) in self._names.defined:  # a LAMBDA
                    yield from self._in_name(name)

    def _in_operand(self, operand: str, sheet: str | None) -> Iterable[Area]:
        is_external = re.match(r"'?\[[1-9]\d*\]", operand)
        if is_external or operand.startswith("_xlpm.") or operand.endswith("#REF!"):
            return []  # another file, a variable of LET, or a deleted cell
        table, _, columns = operand.casefold().partition("[")
        if table in self._names.tables:
            return [self._in_table(table, columns)]
        prefix, _, reference = operand.rpartition("!")
        if not _RANGE.fullmatch(reference):
            return self._in_name(reference.casefold())
        if sheet is None and (not prefix or _RELATIVE.search(reference)):
            raise _UntraceableError  # such a name means other cells wherever it is used
        sheets = self._sheets(prefix) if prefix else [sheet or ""]
        return [Area.parse(each, reference) for each in sheets]

    def _sheets(self, prefix: str) -> list[str]:
        """The sheets that a reference covers: one, or a range as in Jan:Mar!A1."""
        if prefix.startswith("'"):
            prefix = prefix[1:-1].replace("''", "'")
        try:
            ends = [self._sheet_order[name] for name in prefix.casefold().split(":")]
        except KeyError:
            raise _UntraceableError from None
        return self._names.sheets[min(ends) : max(ends) + 1]

    def _in_table(self, table: str, selector: str) -> Area:
        area, columns = self._names.tables[table]
        unescaped = "[" + re.sub("'(.)", r"\1", selector)
        used = [at for at, name in enumerate(columns) if f"[{name}]" in unescaped]
        if not used:
            return area
        return area._replace(left=area.left + used[0], right=area.left + used[-1])

    def _in_name(self, name: str) -> set[Area]:
        if name in self._names.defined and name not in self._resolved:
            self._resolved[name] = None
            texts = self._names.defined[name]
            self._resolved[name] = {area for text in texts for area in self.in_formula(text, None)}
        if (areas := self._resolved.get(name)) is None:
            raise _UntraceableError
        return areas
