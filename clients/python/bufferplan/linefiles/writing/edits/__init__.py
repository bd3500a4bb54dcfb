"""Changing a few cells of a file, and nothing else: one module for each format."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bufferplan.linefiles.grids.grid import Merge, Spot


@dataclass
class Edits:
    values: dict[Spot, int | str] = field(default_factory=dict)
    #: For each cell of a new column, the neighbour whose style it takes.
    neighbours: dict[Spot, Spot] = field(default_factory=dict)
    #: Whether what is new is a row, as in a table with a column for each station.
    adds_rows: bool = False
    #: By sheet: the merged cells that would hide a new value, and must come apart.
    unmerged: dict[str, list[Merge]] = field(default_factory=dict)
    #: The cells that the line is read from. A formula in one of these keeps its saved result, so
    #: that the copy can be read. None stands for all cells.
    line_cells: set[Spot] | None = None

    def of(self, sheet: str) -> dict[Spot, int | str]:
        return {spot: value for spot, value in sorted(self.values.items()) if spot.sheet == sheet}

    def new_cells(self, sheet: str) -> list[Spot]:
        return sorted(spot for spot in self.neighbours if spot.sheet == sheet)

    def headers_beside(self, sheet: str, number: int, position: int) -> list[str]:
        """The headers of the new columns that follow directly on a cell."""
        headers: list[str] = []
        while (spot := Spot(sheet, number, position + len(headers) + 1)) in self.neighbours:
            if self.adds_rows or not isinstance(header := self.values[spot], str):
                break
            headers.append(header)
        return headers

    def is_line_cell(self, spot: Spot) -> bool:
        return self.line_cells is None or spot in self.line_cells


@dataclass
class FormulaChanges:
    """What the planner should be told about the formulas of an edited workbook."""

    #: Array formulas and data tables that covered an edited cell, and are now plain values.
    replaced: list[Spot] = field(default_factory=list)
    #: Formulas that the line is read from, and that depend on an edited cell.
    dependent: list[Spot] = field(default_factory=list)


class Edited(NamedTuple):
    content: bytes
    formulas: FormulaChanges
