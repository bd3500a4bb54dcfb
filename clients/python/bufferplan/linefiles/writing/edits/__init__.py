"""Changing a few cells of a file, and nothing else: one module for each format."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bufferplan.linefiles.grids.grid import CellRef, Merge

#: None empties a cell.
Value = int | float | str | None


class NewTable(NamedTuple):
    """A workbook gains it as a sheet, and a text file below an empty row."""

    sheet: str
    rows: list[list[Value]]
    #: The cell whose style its header takes.
    header_like: CellRef

    @property
    def widths(self) -> list[int]:
        """Of its columns, in characters."""
        columns = zip(*self.rows, strict=True)
        return [min(max(len(str(cell or "")) for cell in each) + 4, 50) for each in columns]


@dataclass
class Edits:
    values: dict[CellRef, Value] = field(default_factory=dict)
    new_table: NewTable | None = None
    #: For the numbers in a text file.
    decimal_mark: str = "."
    #: For each cell of a new column, the neighbour whose style it takes.
    neighbours: dict[CellRef, CellRef] = field(default_factory=dict)
    #: Whether what is new is a row, as in a table with a column for each station.
    adds_rows: bool = False
    #: By sheet: the merged cells that would hide a new value, and must come apart.
    unmerged: dict[str, list[Merge]] = field(default_factory=dict)
    #: The cells that the line is read from. A formula in one of these keeps its saved result, so
    #: that the copy can be read. None stands for all cells.
    line_cells: set[CellRef] | None = None

    def of(self, sheet: str) -> dict[CellRef, Value]:
        return {ref: value for ref, value in sorted(self.values.items()) if ref.sheet == sheet}

    def new_cells(self, sheet: str) -> list[CellRef]:
        return sorted(ref for ref in self.neighbours if ref.sheet == sheet)

    def headers_beside(self, sheet: str, number: int, position: int) -> list[str]:
        """The headers of the new columns that follow directly on a cell."""
        headers: list[str] = []
        while (ref := CellRef(sheet, number, position + len(headers) + 1)) in self.neighbours:
            if self.adds_rows or not isinstance(header := self.values[ref], str):
                break
            headers.append(header)
        return headers

    def is_line_cell(self, ref: CellRef) -> bool:
        return self.line_cells is None or ref in self.line_cells


@dataclass
class FormulaChanges:
    """What the planner should be told about the formulas of an edited workbook."""

    #: Array formulas and data tables that covered an edited cell, and are now plain values.
    replaced: list[CellRef] = field(default_factory=list)
    #: Formulas that the line is read from, and that depend on an edited cell.
    dependent: list[CellRef] = field(default_factory=list)
    #: Such formulas that were replaced by their results instead.
    fixed: list[CellRef] = field(default_factory=list)
    #: The other formulas that depend on an edited cell.
    outdated: list[CellRef] = field(default_factory=list)


class Edited(NamedTuple):
    content: bytes
    formulas: FormulaChanges
