"""The errors, warnings and notes that are collected while a file is read."""

from dataclasses import dataclass, field
from typing import NamedTuple


class SeenColumn(NamedTuple):
    header: str
    key: str  # empty if it is not read
    unit: str  # as its header gives it
    cells: list[str]  # the first few


@dataclass
class Remarks:
    #: A place and a cause for each thing that keeps the file from being read.
    problems: list[tuple[str, str]] = field(default_factory=list)
    #: What was skipped or assumed.
    warnings: list[str] = field(default_factory=list)
    #: How the file was read, in a few words each.
    how_read: list[str] = field(default_factory=list)

    #: What there is to choose from, even if the file is then refused: a workbook's sheets, the one
    #: that was taken, and its columns.
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""
    columns: list[SeenColumn] = field(default_factory=list)

    def refuse(self, place: str, cause: str) -> None:
        self.problems.append((place, cause))

    def warn(self, place: str, text: str) -> None:
        self.warnings.append(f"{place}: {text}")
