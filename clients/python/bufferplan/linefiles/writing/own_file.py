"""A copy of the planner's own file, in which only the buffers have changed."""

import warnings
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from bufferplan.errors import InvalidInput, LineWarning
from bufferplan.line import Line, buffer_places
from bufferplan.linefiles.grids import read_book
from bufferplan.linefiles.grids.grid import CellRef
from bufferplan.linefiles.reading import Reading, read_content
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan.linefiles.writing import documents, plain
from bufferplan.linefiles.writing.edits import Edits, FormulaChanges, converted
from bufferplan.linefiles.writing.placement import edits_for
from bufferplan.safe_writing import check_writable, write_whole
from bufferplan_api.line_fields import LINE_FIELDS

#: The endings of the files that can be edited as they are.
_ENDINGS = {"text": (".csv", ".tsv", ".txt"), "xlsx": (".xlsx", ".xlsm"), "ods": (".ods",)}
_MAX_CELLS_NAMED = 5


def check_path(reading: Reading, path: Path) -> None:
    source = Path(reading.book.source)
    if path.resolve() == source.resolve():
        cause = "is the input file, whose own buffers would be lost. Choose another name."
        raise InvalidInput((str(path), cause))
    if has_same_form(reading, path):
        check_writable(path)
    else:
        plain.check_table_path(path)


def write_like(reading: Reading, line: Line, path: Path) -> None:
    check_path(reading, path)
    content, losses = content_like(reading, line, path)
    write_whole(path, content)
    for text in losses:
        warnings.warn(text, LineWarning, stacklevel=3)


def content_like(reading: Reading, line: Line, path: Path) -> tuple[bytes, list[str]]:
    """The copy, in the format that the path's ending names, and warnings of what it lost."""
    book, is_same_form = reading.book, has_same_form(reading, path)
    if not is_same_form:
        plain.check_ending(path)
    if book.form == "document" or path.suffix.lower() in documents.ENDINGS:
        return _document_like(reading, line, path)
    settings = {field.name: getattr(line, field.name) for field in LINE_FIELDS}
    slots = line.buffers if buffer_places(line) == buffer_places(reading.line) else None
    if slots is None or replace(reading.line, **settings).with_buffers(slots) != _spelt_out(line):
        cause = f"the line must give its buffers, and differ from {book.source} only in those."
        raise InvalidInput(("like", cause))
    edits = edits_for(reading, line)
    attempts = [edits]
    if book.form in ("xlsx", "ods"):  # the line may also need a formula in a header or a note
        attempts.append(replace(edits, line_cells=None))
    for attempt in attempts:
        # The libraries can raise anything. Falling back to a plain table keeps a search's answer.
        with suppress(Exception):
            content, notes = _copy(reading, attempt, path)
            if _read_again(reading, content, path, is_same_form) == _spelt_out(line):
                return content, notes
    if path.suffix.lower() not in plain.ENDINGS:
        cause = f"the layout of {book.source} could not be kept. Write .xlsx or .csv instead."
        raise InvalidInput((str(path), cause))
    note = f"{path}: the layout of {book.source} could not be kept, so it is a plain table."
    return plain.line_content(line, path), [note]


def _document_like(reading: Reading, line: Line, path: Path) -> tuple[bytes, list[str]]:
    """Only a document of the same kind has a layout to keep."""
    book, notes = reading.book, []
    kinds = {each.suffix.lower().replace(".yml", ".yaml") for each in (path, Path(book.source))}
    if book.form == "document" and len(kinds) == 1:
        with suppress(InvalidInput):
            if text := documents.edited(reading, line.buffers or ()):
                content = text.encode()
                if _read_again(reading, content, path, is_same_form=False) == _spelt_out(line):
                    return content, []
        notes.append(f"{path}: has the line of {book.source}, but not its layout or comments.")
    return plain.line_content(line, path), notes


def _copy(reading: Reading, edits: Edits, path: Path) -> tuple[bytes, list[str]]:
    book = reading.book
    if book.form == "text" and not has_same_form(reading, path):
        return converted.edited(reading, book, edits, path), []
    if book.form in _ENDINGS:
        editor = import_module(f"{__package__}.edits.{book.form}")
        content, changes = editor.edited(reading, edits)
        if has_same_form(reading, path):
            return content, _formula_notes(changes, path)
        book = read_book(content, Path(book.source), Vocabulary({}), None, Remarks())
    lost = "its formulas or styles"
    if path.suffix.lower() == ".csv":
        lost = f"its other sheets, {lost}"
    note = f"{path}: has the cells of {book.source}, but not {lost}."
    if book.form == "xls":  # whose formulas cannot be read
        note += " A cell that was calculated from the buffers still shows its old result."
    else:
        note += " A cell that was calculated from the buffers is empty, unless the line needs it."
    return converted.edited(reading, book, edits, path), [note]


def _formula_notes(changes: FormulaChanges, path: Path) -> list[str]:
    notes = []
    if changes.replaced:
        notes.append(
            f"{path}, {_addresses(changes.replaced)}: an array formula or data table here covered "
            "cells that have changed. It was replaced by its values, which no longer update."
        )
    if changes.dependent:
        notes.append(
            f"{path}, {_addresses(changes.dependent)}: the line is read from a formula here that "
            "may depend on the buffers. The plan used its old result. If the result changes when "
            "you open the copy, save the copy and evaluate it again."
        )
    return notes


def _addresses(refs: list[CellRef]) -> str:
    named = ", ".join(f"{ref.sheet}!{ref.address}" for ref in refs[:_MAX_CELLS_NAMED])
    more = len(refs) - _MAX_CELLS_NAMED
    return f"{named} and {more:,} more" if more > 0 else named


def _read_again(reading: Reading, content: bytes, path: Path, is_same_form: bool) -> Line:
    """Read the copy back, which reveals anything lost, such as a sheet of buffers."""
    choices = reading.choices
    if not is_same_form:
        sheet = choices.sheet if path.suffix.lower() == ".xlsx" else None
        choices = replace(choices, sheet=sheet, encoding=None)
    return _spelt_out(read_content(content, path, choices, Remarks()).line)


def _spelt_out(line: Line) -> Line:
    """With each route's buffer on the route, and none left to its station."""
    return line if line.buffers is None else line.with_buffers(line.buffers)


def has_same_form(reading: Reading, path: Path) -> bool:
    ending = path.suffix.lower()
    is_own = ending == Path(reading.book.source).suffix.lower()
    return is_own and ending in _ENDINGS.get(reading.book.form, ())
