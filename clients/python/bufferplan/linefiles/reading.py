"""The way from a source to a line: bytes to grid, grid to table, table to line."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput, LineWarning
from bufferplan.formatting import counted
from bufferplan.line import Line
from bufferplan.linefiles.grids import content_of, documents, read_book
from bufferplan.linefiles.grids.grid import Book
from bufferplan.linefiles.lines.line import LineBuilder
from bufferplan.linefiles.lines.places import cell_at, place_of
from bufferplan.linefiles.lines.plausibility import doubts
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables import table_of
from bufferplan.linefiles.tables.table import Entry, Table
from bufferplan.linefiles.values.times import amounts_in
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.vocabulary import Vocabulary

_SHOWN = {"to": "next", "open_to": "routes by product"}


@dataclass(frozen=True)
class Choices:
    """The user's options for reading a file."""

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Reading:
    line: Line
    book: Book
    table: Table
    choices: Choices
    #: Each implausible value, and whether it was serious enough for a warning.
    doubts: dict[str, bool]
    builder: LineBuilder

    def changed(self, **settings: Any) -> Line:
        """The line with other settings. A cell that conflicts with them is named in the error."""
        line = replace(self.line, **settings)
        if problems := self.builder.problems_of(line):
            raise InvalidInput(*problems)
        return line

    @property
    def units(self) -> dict[str, str]:
        """The units in which each column was read, by its key."""
        return {key: _units(entries) for key, entries in self._entries().items()}

    @property
    def summary(self) -> str:
        """How it was read, in one line."""
        columns = ", ".join(_described(key, each) for key, each in self._entries().items())
        if self.line.currency:
            columns = columns.replace("slot_cost", f"slot_cost [{self.line.currency}]")
        how_read = list(self.table.remarks.how_read)
        if self.line.time_unit is None:
            how_read.append("no units")
        stations = counted(len(self.line.stations), "station")
        return "; ".join([f"{self.table.grid.source}: {stations} with {columns}", *how_read])

    def _entries(self) -> dict[str, list[Entry]]:
        entries: dict[str, list[Entry]] = {}
        for record in self.table.all_records:
            for key, entry in record.entries.items():
                if entry.value is not None and key != "station":
                    entries.setdefault(_SHOWN.get(key, key), []).append(entry)
        return entries


def read(source: Any, choices: Choices) -> Reading:
    """Read a line. It warns of whatever was skipped or assumed, even if it then raises."""
    remarks = Remarks()
    try:
        if isinstance(source, str | os.PathLike):
            return read_content(content_of(Path(source)), Path(source), choices, remarks)
        return _read_book(documents.book_of(source, "the table", remarks), choices, remarks)
    finally:
        for text in dict.fromkeys(remarks.warnings):
            warnings.warn(text, LineWarning, stacklevel=3)


def read_content(content: bytes, path: Path, choices: Choices, remarks: Remarks) -> Reading:
    book = read_book(content, path, _vocabulary(choices), choices.encoding, remarks)
    return _read_book(book, choices, remarks)


def _read_book(book: Book, choices: Choices, remarks: Remarks) -> Reading:
    table = table_of(book, choices.sheet, _vocabulary(choices), choices.decimal, remarks)
    builder = LineBuilder(table, book.settings)
    line = builder.line()
    found = {}
    for path, text, serious in doubts(line):
        cell = cell_at(table, path)
        place = place_of(*cell) if cell else f"{table.grid.source}, {path}"
        found[f"{place}: {text}"] = serious
    remarks.warnings += [text for text, serious in found.items() if serious]
    return Reading(line, book, table, choices, found, builder)


def _vocabulary(choices: Choices) -> Vocabulary:
    if choices.decimal not in (None, ".", ","):
        raise InvalidInput(("decimal", f"must be . or , and not {choices.decimal!r}."))
    return Vocabulary(choices.columns)


def _described(key: str, entries: list[Entry]) -> str:
    """How a column was read: "mtbf [min]", or "'Gap' as mtbf [min]" if that is not obvious."""
    column, named = entries[0].column, _units(entries)
    text = f"{key} [{named}]" if named else key
    return f"{column.title[:40]!r} as {text}" if column.weak_match or column.mapped else text


def _units(entries: list[Entry]) -> str:
    return ", ".join(dict.fromkeys(filter(None, map(_unit, entries))))


def _unit(entry: Entry) -> str:
    amount = next(iter(amounts_in(entry.value)), None)
    if not (amount and amount.value):
        return ""
    if ":" in str(entry.cell) and not isinstance(entry.value, dict):
        return entry.column.clock or "h:mm:ss"
    name = "cycles" if amount.cycles else units.symbol(amount.unit) if amount.unit else ""
    return f"1/{name}" if name and entry.column.field.kind == "rate" else name
