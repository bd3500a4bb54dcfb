"""The way from a source to a line: bytes to grid, grid to table, table to line."""

import os
import warnings
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput, LineWarning
from bufferplan.formatting import counted
from bufferplan.line import Line
from bufferplan.linefiles import checks, effects
from bufferplan.linefiles.choices import Choices as Choices
from bufferplan.linefiles.effects import Outcome
from bufferplan.linefiles.grids import content_of, documents, read_book
from bufferplan.linefiles.grids.grid import Book
from bufferplan.linefiles.lines.line import LineBuilder
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.tables import table_of
from bufferplan.linefiles.tables.table import Entry, Table
from bufferplan.linefiles.values.times import amounts_in
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.vocabulary import Vocabulary

_SHOWN = {"to": "next", "open_to": "routes by product"}


@dataclass(frozen=True)
class Reading:
    line: Line
    book: Book
    table: Table
    choices: Choices
    #: Each implausible value, and whether it was serious enough for a warning.
    implausible: dict[str, bool]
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
    remarks, unsaid = Remarks(), []
    try:
        reading = read_quietly(source, choices, remarks)
        unsaid = [str(doubt) for doubt in reading.line.doubts if doubt.id not in remarks.warned]
        return reading
    finally:
        for text in dict.fromkeys([*unsaid, *remarks.warnings]):
            warnings.warn(text, LineWarning, stacklevel=3)


def read_quietly(source: Any, choices: Choices, remarks: Remarks) -> Reading:
    """Read a line, and leave its warnings and doubts in `remarks`, even if it then raises."""
    if isinstance(source, str | os.PathLike):
        return read_content(content_of(Path(source)), Path(source), choices, remarks)
    return _with_doubts(documents.book_of(source, "the table", remarks), choices, remarks)


def read_content(content: bytes, path: Path, choices: Choices, remarks: Remarks) -> Reading:
    book = read_book(content, path, _vocabulary(choices), choices.encoding, remarks)
    return _with_doubts(book, choices, remarks)


def read_once(content: bytes, path: Path, choices: Choices, remarks: Remarks) -> Reading:
    """Read a copy back: never strictly, with no effects of doubts, and whatever answers fit."""
    answers = {**choices.saved_answers, **choices.answers}
    book = read_book(content, path, _vocabulary(choices), choices.encoding, remarks)
    return _read_book(book, replace(choices, answers={}, saved_answers=answers), remarks)


def _with_doubts(book: Book, choices: Choices, remarks: Remarks) -> Reading:
    """Read the book, and then again with each other choice of each doubt, for its effect."""
    once = replace(book, sheets=[each._replace(read=cache(each.read)) for each in book.sheets])

    def outcome(**changes: Any) -> Outcome:
        own = Remarks(is_trial_of_a_choice=True)
        try:
            return Outcome(
                _read_book(once, replace(choices, **changes), own).line, frozenset(), own
            )
        except InvalidInput as error:
            return Outcome(None, frozenset(error.problems), own)

    def read_with(id: str, choice: str) -> Outcome:
        return outcome(answers={**choices.answers, id: choice})

    try:
        reading = _read_book(once, choices, remarks)
    except InvalidInput as error:
        effects.work_out(Outcome(None, frozenset(error.problems), remarks), read_with)
        raise InvalidInput(*error.problems, doubts=remarks.doubts.values()) from None
    effects.work_out(Outcome(reading.line, frozenset(), remarks), read_with)
    moot = outcome(answers={}, saved_answers={}).remarks.asked if remarks.unused_answers else ()
    doubts = remarks.conclude(choices.strict, moot)
    return replace(reading, book=book, line=replace(reading.line, doubts=doubts))


def _read_book(book: Book, choices: Choices, remarks: Remarks) -> Reading:
    remarks.answers, remarks.saved_answers = choices.answers, choices.saved_answers
    table = table_of(book, choices.sheet, _vocabulary(choices), choices.decimal, remarks)
    builder, line, implausible = checks.checked_line(table, book.settings)
    return Reading(line, book, table, choices, implausible, builder)


def _vocabulary(choices: Choices) -> Vocabulary:
    if choices.decimal not in (None, ".", ","):
        raise InvalidInput(("decimal", f"must be . or , and not {choices.decimal!r}."))
    return Vocabulary(choices.columns, {**choices.saved_answers, **choices.answers})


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
