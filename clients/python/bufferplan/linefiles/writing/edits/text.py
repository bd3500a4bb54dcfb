"""CSV and TSV, in their own separator, encoding and line ends."""

import codecs
import io
import re

from bufferplan.linefiles.grids.delimited import DECLARATION, records
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.writing.edits import Edited, Edits, FormulaChanges, Value
from bufferplan.linefiles.writing.new_files import as_text, number_text


def edited(reading: Reading, edits: Edits) -> Edited:
    content = _encoded(edited_text(reading, edits), reading.book.encoding, reading.book.content)
    return Edited(content, FormulaChanges())


def edited_text(reading: Reading, edits: Edits) -> str:
    book, separator = reading.book, reading.table.grid.separator or ","
    lines = list(io.StringIO(book.text, newline=""))
    ending = next(iter(re.findall(r"\r\n|\r|\n", book.text[:100_000])), "\n")
    changes: dict[int, dict[int, str]] = {}
    for ref, value in edits.values.items():
        changes.setdefault(ref.number, {})[ref.position] = _text(value, edits)
    width = 0
    if not edits.adds_rows:
        width = max((ref.position + 1 for ref in edits.neighbours), default=0)

    reader, output, done, number = records(lines, separator), io.StringIO(), 0, 0
    for number, cells in enumerate(reader, 1):
        row, done = "".join(lines[done : reader.line_num]), reader.line_num
        if (number in changes or 1 < len(cells) < width) and not DECLARATION.match(row):
            row = _edited_row(row.rstrip("\r\n"), changes.pop(number, {}), width, separator)
            if any(cells) and not row.strip(separator):  # it was emptied
                continue
        output.write(row if row.endswith(("\r", "\n")) else row + ending)
    while changes:
        number += 1
        output.write(_edited_row("", changes.pop(number, {}), width, separator) + ending)
    if edits.new_table:
        output.write(ending)
        for values in edits.new_table.rows:
            texts = {position: _text(value, edits) for position, value in enumerate(values)}
            output.write(_edited_row("", texts, 0, separator) + ending)
    return output.getvalue()


def _text(value: Value, edits: Edits) -> str:
    if isinstance(value, str | None):
        return as_text(value or "")
    return number_text(value, edits.decimal_mark)


def _edited_row(row: str, values: dict[int, str], width: int, separator: str) -> str:
    """The other cells stay exactly as they are written, with their quotes and spaces."""
    mark = re.escape(separator)
    cells = re.findall(rf'( *+(?:"(?:[^"]|"")*+"?)?[^{mark}]*+){mark}', row + separator)
    cells += [""] * (max(width, max(values, default=-1) + 1) - len(cells))
    for position, text in values.items():
        if re.search(f'["\r\n{mark}]', text):
            text = '"' + text.replace('"', '""') + '"'
        cells[position] = text
    return separator.join(cells)


def _encoded(text: str, encoding: str, original: bytes) -> bytes:
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    try:
        return text.encode("utf-8-sig" if is_utf8 and original[:3] == codecs.BOM_UTF8 else encoding)
    except UnicodeError:
        return text.encode("utf-8-sig")
