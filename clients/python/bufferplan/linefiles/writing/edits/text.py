"""CSV and TSV, in their own separator, encoding and line ends."""

import codecs
import csv
import io
import re

from bufferplan.linefiles.grids.delimited import DECLARATION, records
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.writing.edits import Edits
from bufferplan.linefiles.writing.new_files import as_text

_HARMLESS = re.compile(r"'.*|-*|[-+][\d.,]+%?", re.DOTALL)


def edited(reading: Reading, edits: Edits) -> bytes:
    book, separator = reading.book, reading.table.grid.separator or ","
    lines = list(io.StringIO(book.text, newline=""))
    ending = next(iter(re.findall(r"\r\n|\r|\n", book.text[:100_000])), "\n")
    changes: dict[int, dict[int, int | str]] = {}
    for spot, value in edits.values.items():
        changes.setdefault(spot.number, {})[spot.position] = value
    is_turned = reading.table.grid.turned
    width = 0 if is_turned else max((spot.position + 1 for spot in edits.models), default=0)

    reader, output, done, number = records(lines, separator), io.StringIO(), 0, 0
    writer = csv.writer(output, delimiter=separator, lineterminator=ending)

    def write(cells: list[str], own: str) -> None:
        new = [cell if _HARMLESS.fullmatch(cell.strip()) else as_text(cell) for cell in cells]
        own_changes = changes.pop(number, {})
        if own_changes or len(cells) > 1:
            new += [""] * (max(width, max(own_changes, default=-1) + 1) - len(new))
        for position, value in own_changes.items():
            new[position] = str(value)
        if new == cells or DECLARATION.match(own):
            output.write(own if own.endswith(("\r", "\n")) else own + ending)
        else:
            writer.writerow(new)

    for number, cells in enumerate(reader, 1):  # noqa: B007
        write(cells, "".join(lines[done : reader.line_num]))
        done = reader.line_num
    while changes:
        number += 1
        write([], "")
    return _encoded(output.getvalue(), book.encoding, book.content)


def _encoded(text: str, encoding: str, original: bytes) -> bytes:
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    try:
        return text.encode("utf-8-sig" if is_utf8 and original[:3] == codecs.BOM_UTF8 else encoding)
    except UnicodeError:
        return text.encode("utf-8-sig")
