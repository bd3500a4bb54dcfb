"""A copy of the planner's own file, in which only the buffers and the failures have changed."""

import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from importlib import import_module
from pathlib import Path

from bufferplan.errors import InvalidInput, LineWarning
from bufferplan.line import Line, buffer_places
from bufferplan.linefiles.grids import read_book
from bufferplan.linefiles.grids.grid import CellRef, Clock, Labelled
from bufferplan.linefiles.reading import Choices, Reading, read_once
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan.linefiles.writing import documents, failure_documents, failures, plain
from bufferplan.linefiles.writing.edits import Edits, FormulaChanges, Value, converted
from bufferplan.linefiles.writing.placement import edits_for
from bufferplan.safe_writing import check_writable, write_whole
from bufferplan_api.line_fields import LINE_FIELDS

#: The endings of the files that can be edited as they are.
_ENDINGS = {"text": (".csv", ".tsv", ".txt"), "xlsx": (".xlsx", ".xlsm"), "ods": (".ods",)}
_MAX_NAMED = 5


def check_path(reading: Reading, path: Path) -> None:
    source = Path(reading.book.source)
    if path.resolve() == source.resolve():
        cause = "is the input file, whose own figures would be lost. Choose another name."
        raise InvalidInput((str(path), cause))
    _check_ending(reading, path)
    check_writable(path)


def _check_ending(reading: Reading, path: Path) -> None:
    source, ending = Path(reading.book.source), path.suffix.lower()
    if has_same_form(reading, path) or ending in plain.ENDINGS:
        return
    if has_same_form(reading, source) and source.suffix.lower() not in plain.ENDINGS:
        cause = f"must end in {source.suffix}, as {source.name} does, or in .csv or .xlsx."
        raise InvalidInput((str(path), cause))
    plain.check_ending(path)


def write_like(reading: Reading, line: Line, path: Path) -> None:
    check_path(reading, path)
    content, losses = content_like(reading, line, path)
    write_whole(path, content)
    for text in losses:
        warnings.warn(text, LineWarning, stacklevel=3)


def content_like(reading: Reading, line: Line, path: Path) -> tuple[bytes, list[str]]:
    """The copy, in the format that the path's ending names, and warnings of what it lost."""
    _check_ending(reading, path)
    book = reading.book
    if book.form == "document" or path.suffix.lower() in documents.ENDINGS:
        return _document_like(reading, line, path)
    if not _can_be_copied(reading.line, line):
        cause = f"the line may have other buffers and failures than {book.source}, but must differ"
        raise InvalidInput(("like", f"{cause} only in those."))
    changes = failures.changes(reading, line)
    for needs_all_formulas in (False, True) if book.form in ("xlsx", "ods") else (False,):
        # The libraries can raise anything. Falling back to a plain table keeps a search's answer.
        with suppress(Exception):
            edits = edits_for(reading, line, bool(changes))
            if needs_all_formulas:  # the line may also need one in a header or a note
                edits.line_cells = None
            content, notes = _copy(reading, edits, path, bool(changes))
            if _reads_back(reading, content, path, line, bool(changes)):
                return content, [*_replaced_failures(changes, edits, path), *notes]
    if path.suffix.lower() not in plain.ENDINGS:
        cause = f"the layout of {book.source} could not be kept. Write .xlsx or .csv instead."
        raise InvalidInput((str(path), cause))
    note = f"{path}: the layout of {book.source} could not be kept, so it is a plain table."
    return plain.line_content(line, path), [note]


def _can_be_copied(read: Line, line: Line) -> bool:
    if buffer_places(line) != buffer_places(read):
        return False
    expected = failures.with_failures_of(read, line)
    if line.buffers is not None:
        expected = expected.with_buffers(line.buffers)
    settings = {field.name: getattr(line, field.name) for field in LINE_FIELDS}
    return replace(expected, **settings) == _spelt_out(line)


def _document_like(reading: Reading, line: Line, path: Path) -> tuple[bytes, list[str]]:
    """Only a document of the same kind has a layout to keep."""
    book, notes = reading.book, []
    kinds = {each.suffix.lower().replace(".yml", ".yaml") for each in (path, Path(book.source))}
    if book.form == "document" and len(kinds) == 1:
        with suppress(Exception):  # as for a table
            changes, is_same = failures.changes(reading, line), line.buffers == reading.line.buffers
            if text := book.text if is_same else documents.edited(reading, line.buffers or ()):
                is_json = kinds == {".json"}
                content = failure_documents.edited(text, changes, line, is_json).encode()
                if _reads_back(reading, content, path, line, bool(changes)):
                    return content, _replaced_failures(changes, None, path)
        notes.append(f"{path}: has the line of {book.source}, but not its layout or comments.")
    return plain.line_content(line, path), notes


def _replaced_failures(
    changes: list[failures.Change], edits: Edits | None, path: Path
) -> list[str]:
    names = [c.name for c in changes if c.record.modes or failures.own_entries(c.record)]
    if not names:
        return []
    place = ""
    if edits and edits.new_table:
        is_workbook = path.suffix.lower() not in _ENDINGS["text"]
        place = f" on the sheet {edits.new_table.sheet}" if is_workbook else " at its end"
    return [
        f"{path}: the old failure figures of {_first_few(names)} are left out, since they would "
        f"count on top of the new ones{place}."
    ]


def _copy(
    reading: Reading, edits: Edits, path: Path, has_new_failures: bool
) -> tuple[bytes, list[str]]:
    book = reading.book
    if book.form == "text" and not has_same_form(reading, path):
        return converted.edited(reading, book, edits, path), []
    if book.form in _ENDINGS:
        editor = import_module(f"{__package__}.edits.{book.form}")
        content, changes = editor.edited(reading, edits)
        if has_new_failures and (fixed := _results(reading, changes.dependent)):
            # Calculated from emptied cells, they would change the line when the copy is opened.
            edits.values |= fixed
            content, changes = editor.edited(reading, edits)
            changes.fixed = list(fixed)
        if has_same_form(reading, path):
            return content, _formula_notes(changes, path, has_new_failures)
        book = read_book(content, Path(book.source), Vocabulary({}), None, Remarks())
        book.sheets = book.sheets[: len(reading.book.sheets)]  # without the new one
    lost = "its formulas or styles"
    if path.suffix.lower() == ".csv":
        lost = f"its other sheets, {lost}"
    note = f"{path}: has the cells of {book.source}, but not {lost}."
    note += f" A cell that was calculated from the {'failures' if has_new_failures else 'buffers'}"
    if book.form == "xls":  # whose formulas cannot be read
        note += " still shows its old result."
    else:
        note += " is empty, unless the line needs it."
    return converted.edited(reading, book, edits, path), [note]


def _results(reading: Reading, refs: list[CellRef]) -> dict[CellRef, Value]:
    """What the line was read from in these cells, as plain numbers and texts."""
    found: dict[CellRef, Value] = {}
    for entry in (e for record in reading.table.all_records for e in record.entries.values()):
        cell = entry.cell.value if isinstance(entry.cell, Labelled) else entry.cell
        if isinstance(cell, Clock):
            cell = cell.time / timedelta(days=1)
        for ref in (ref for ref in entry.refs if ref in refs):
            found[ref] = float(cell) if isinstance(cell, float) else cell
    return found


def _formula_notes(changes: FormulaChanges, path: Path, has_new_failures: bool) -> list[str]:
    notes = []
    if changes.fixed:
        notes.append(
            f"{path}, {_addresses(changes.fixed)}: the line is read from a formula here that used "
            "the old failure figures. It was replaced by its result."
        )
    if has_new_failures and (outdated := [*changes.dependent, *changes.outdated]):
        notes.append(
            f"{path}, {_addresses(outdated)}: a formula here uses cells that were emptied or "
            "changed, so it may now show 0 or an error. The line is not read from it."
        )
    if changes.replaced:
        notes.append(
            f"{path}, {_addresses(changes.replaced)}: an array formula or data table here covered "
            "cells that have changed. It was replaced by its values, which no longer update."
        )
    if changes.dependent and not has_new_failures:
        notes.append(
            f"{path}, {_addresses(changes.dependent)}: the line is read from a formula here that "
            "may depend on the buffers. The plan used its old result. If the result changes when "
            "you open the copy, save the copy and evaluate it again."
        )
    return notes


def _addresses(refs: list[CellRef]) -> str:
    return _first_few([f"{ref.sheet}!{ref.address}" for ref in refs])


def _first_few(names: list[str]) -> str:
    named, more = ", ".join(names[:_MAX_NAMED]), len(names) - _MAX_NAMED
    return f"{named} and {more:,} more" if more > 0 else named


def _reads_back(
    reading: Reading, content: bytes, path: Path, line: Line, has_new_failures: bool
) -> bool:
    """Reading the copy reveals anything lost, such as a sheet of buffers.

    New failures must raise no doubt, unless their values alone do, in a plain table too.
    """
    again, doubts = _read_again(content, path, choices_for(reading, path))
    if comparable(again) != comparable(line):
        return False
    if not (has_new_failures and doubts):
        return True
    doubts -= _read_again(reading.book.content, Path(reading.book.source), reading.choices)[1]
    if doubts:
        table = Path("plain.csv")
        in_any_layout = _read_again(plain.line_content(line, table), table, Choices())[1]
        return {id.partition(":")[0] for id in doubts} <= {
            id.partition(":")[0] for id in in_any_layout
        }
    return True


def choices_for(reading: Reading, path: Path) -> Choices:
    """How to read the copy: as its original, as far as its format allows."""
    if has_same_form(reading, path):
        return reading.choices
    sheet = reading.choices.sheet if path.suffix.lower() == ".xlsx" else None
    return replace(reading.choices, sheet=sheet, encoding=None)


def _read_again(content: bytes, path: Path, choices: Choices) -> tuple[Line, set[str]]:
    """The line, and the ids of its open doubts."""
    remarks = Remarks()
    return _spelt_out(read_once(content, path, choices, remarks).line), set(remarks.doubts)


def comparable(line: Line) -> Line:
    """The form in which a line and its copy can be compared."""
    return failures.in_order(_spelt_out(line))


def _spelt_out(line: Line) -> Line:
    """With each route's buffer on the route, and none left to its station."""
    return line if line.buffers is None else line.with_buffers(line.buffers)


def has_same_form(reading: Reading, path: Path) -> bool:
    ending = path.suffix.lower()
    is_own = ending == Path(reading.book.source).suffix.lower()
    return is_own and ending in _ENDINGS.get(reading.book.form, ())
