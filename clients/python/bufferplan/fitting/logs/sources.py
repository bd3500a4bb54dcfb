"""Opens a file or a table as sheets whose rows are streamed, and never all held in memory."""

import codecs
import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from bufferplan.errors import InvalidInput
from bufferplan.fitting.logs.timestamps import USUAL_EPOCH
from bufferplan.linefiles.grids import delimited, library_errors, text, zipped_form
from bufferplan.linefiles.grids.grid import Clock, Dated
from bufferplan.linefiles.remarks import Remarks

MAX_ROWS = 3_000_000
MAX_FILE_BYTES = 2**30
MAX_WORKBOOK_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 2 * 2**30  # of an xlsx file, which is streamed
_BLOCK = 2**20
_SAMPLE = 200_000  # the bytes that are used to detect the encoding and the separator

Rows = Iterator[tuple[int, Sequence[Any]]]
#: Each sheet's rows by its title, and the day from which the workbook counts its dates.
_Workbook = tuple[dict[str, Callable[[], Rows]], date]
_MAC_EPOCH = datetime(1904, 1, 1)
_ODS_EPOCH = re.compile(rb'<table:null-date[^>]*date-value="(\d{4}-\d\d-\d\d)')


class Sheet(NamedTuple):
    name: str
    source: str  # for messages
    rows: Callable[[], Rows]  # each with its number, as a spreadsheet shows it
    separator: str | None = None  # of a text file
    epoch: date = USUAL_EPOCH  # the day from which dates that are plain numbers count


def sheets_of(source: Any, encoding: str | None, remarks: Remarks) -> list[Sheet]:
    """A source's sheets. A text file gives one for each separator that it might have."""
    if not isinstance(source, str | os.PathLike):
        return [_table(source)]
    name, opened = str(source), _opener(Path(source))
    with opened() as file:
        head = file.read(_SAMPLE)
        if not head.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
            return _text_sheets(opened, head, name, encoding, remarks)
        _check_size(file.seek(0, os.SEEK_END), MAX_WORKBOOK_BYTES, name)
        file.seek(0)
        content = file.read()
    with library_errors(name):
        is_zipped = content.startswith(b"PK")
        form = zipped_form(content, name, MAX_UNPACKED_BYTES) if is_zipped else "xls"
        found, epoch = {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[form](content, name)
    return [
        Sheet(title, f"{name}, sheet {title}", partial(_guarded, rows, name), epoch=epoch)
        for title, rows in found.items()
    ]


def check_rows(count: int, source: str) -> None:
    if count > MAX_ROWS:
        cause = f"more than the limit of {MAX_ROWS:,} rows. Export a shorter period."
        raise InvalidInput((source, cause))


def _check_size(size: int, most: int, source: str) -> None:
    if size > most:
        raise InvalidInput((source, f"larger than the limit of {most // 2**20:,} MiB."))


def _opener(path: Path) -> Callable[[], Any]:
    """A file is gone through several times, so a pipe's content is kept."""
    kept: list[bytes] = []

    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        try:
            if not (kept or path.is_file()):
                with path.open("rb") as pipe:
                    kept.append(pipe.read(MAX_WORKBOOK_BYTES + 1))
                _check_size(len(kept[0]), MAX_WORKBOOK_BYTES, str(path))
            _check_size(0 if kept else path.stat().st_size, MAX_FILE_BYTES, str(path))
            with io.BytesIO(kept[0]) if kept else path.open("rb") as file:
                yield file
        except OSError as error:
            raise InvalidInput((str(path), f"cannot be read ({error.strerror}).")) from None

    return opened


def _table(source: Any) -> Sheet:
    """A DataFrame, or a list of dicts."""
    if hasattr(source, "itertuples"):
        check_rows(len(source), "the table")
        frame = source.reset_index() if any(source.index.names) else source
        header, rows = list(frame.columns), partial(frame.itertuples, index=False, name=None)
    else:
        is_list = isinstance(source, Iterable) and not isinstance(source, bytes | Mapping)
        records: list[Any] = list(islice(source, MAX_ROWS + 1)) if is_list else [None]
        check_rows(len(records), "the table")
        if not all(isinstance(each, Mapping) for each in records):
            raise InvalidInput(("log", "expected a path, a DataFrame or a list of dicts."))
        header = list(dict.fromkeys(chain.from_iterable(records)))
        rows = partial(map, lambda each: [*map(each.get, header)], records)
    return Sheet("", "the table", lambda: enumerate(chain([[*map(str, header)]], rows())))


def _text_sheets(
    opened: Callable[[], Any], head: bytes, source: str, encoding: str | None, remarks: Remarks
) -> list[Sheet]:
    encoding = encoding or text.marked(head)
    with opened() as file:
        sample = _survey(file, source, wants_encoding=not encoding)
    if not encoding:
        own_remarks = Remarks()
        encoding = text.decoded(sample, source, None, own_remarks)[1]
        # Their line numbers are those of the sample.
        remarks.warnings += [re.sub(r", line \d+:", ":", each) for each in own_remarks.warnings]
    try:
        start = head.decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InvalidInput(("encoding", f"{encoding!r} is not known.")) from None
    start = text.decoded(start.replace("\0", "").encode(), source, "utf-8", remarks)[0]
    if re.match(r'\s*(<[?!a-zA-Z]|\[\s*\{|\{\s*")', start):
        raise InvalidInput((source, "not a table. Export the log as CSV or .xlsx."))
    if encoding != "utf-8":
        remarks.how_read.append(encoding)
    declared = delimited.DECLARATION.match(start)
    separators = [declared[1]] if declared else [each for each in "\t;|," if each in start] or [","]
    return [
        Sheet("", source, partial(_text_rows, opened, source, encoding, each, bool(declared)), each)
        for each in separators
    ]


def _survey(file: IO[bytes], source: str, wants_encoding: bool) -> bytes:
    """Refuse a file with too many lines, and return the lines that best show its encoding."""
    feeds, returns, sample, is_utf8, rest = 0, 0, b"", True, b""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for block in iter(partial(file.read, _BLOCK), b""):
        feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
        check_rows((feeds or returns) - 1, source)
        was_utf8 = is_utf8
        if wants_encoding and is_utf8:
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                is_utf8 = False
        *lines, rest = (rest[-_BLOCK:] + block).splitlines(keepends=True)
        if wants_encoding and (len(sample) < _SAMPLE or was_utf8 != is_utf8):
            sample += b"".join(dict.fromkeys(line for line in lines if not line.isascii()))
    return b"" if is_utf8 and not decoder.getstate()[0] else sample + rest


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("bufferplan.stray", _as_cp1252)


def _text_rows(
    opened: Callable[[], Any], source: str, encoding: str, separator: str, is_declared: bool
) -> Rows:
    errors = "bufferplan.stray" if encoding == "utf-8" else "replace"
    with opened() as file:
        lines = io.TextIOWrapper(file, encoding, errors, newline="")
        cleaned = (line.replace("\0", "").strip("\ufeff\x1a") for line in lines)
        reader = delimited.records(islice(cleaned, int(is_declared), None), separator)
        number = last_line = 0
        unclosed = "a quotation mark is not closed, so the rows after it run together."
        try:
            for number, cells in enumerate(reader, 1):
                if reader.line_num > last_line + 1 and _holds_rows(cells, separator):
                    raise InvalidInput((f"{source}, row {number}", unclosed))
                last_line = reader.line_num
                yield number, cells
        except csv.Error:
            raise InvalidInput((f"{source}, row {number + 1}", unclosed)) from None
        except UnicodeError:
            raise InvalidInput((source, f"not valid {encoding} text.")) from None


def _holds_rows(cells: Sequence[str], separator: str) -> bool:
    """A comment may have several lines, but not lines with times and separators."""
    return any(
        line.count(separator) > 1 and re.search(r"\d\d[-./]\d\d.*\d:\d\d|\d:\d\d.*\d:\d\d", line)
        for cell in cells
        for line in (each[:1_000] for each in cell.splitlines()[1:])
    )


def _guarded(rows: Callable[[], Rows], source: str) -> Rows:
    with library_errors(source):
        waiting = rows()
    while True:
        with library_errors(source):  # around each batch, since it silences all warnings
            batch = list(islice(waiting, 500))
        if not batch:
            return
        yield from batch


def _as_length(cell: Any) -> Any:
    """Convert a date in 1904 to a duration: that date system gives one over a day as a date."""
    return cell - _MAC_EPOCH if isinstance(cell, datetime) and cell.year == 1904 else cell


def _xlsx(content: bytes, _: str) -> _Workbook:
    from bufferplan.linefiles.grids import xlsx

    book = xlsx.load(content)

    def rows(sheet: Any) -> Rows:
        sheet.reset_dimensions()  # some programs write wrong ones
        found = sheet.iter_rows(values_only=True)
        if book.epoch == _MAC_EPOCH:
            found = ([*map(_as_length, cells)] for cells in found)
        return enumerate(found, 1)

    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}, book.epoch.date()


def _xls(content: bytes, _: str) -> _Workbook:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            if cell.value < 367:
                return timedelta(milliseconds=round(cell.value * 86_400_000))
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#ERROR" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Rows:
        return ((n + 1, [*map(value, sheet.row(n))]) for n in range(sheet.nrows))

    epoch = _MAC_EPOCH.date() if book.datemode else USUAL_EPOCH
    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}, epoch


def _ods(content: bytes, source: str) -> _Workbook:
    from bufferplan.linefiles.grids import ods

    def value(cell: Any) -> Any:
        if isinstance(cell, Dated):
            is_length = cell.iso.startswith("1904")
            return _as_length(datetime.fromisoformat(cell.iso)) if is_length else cell.iso
        return cell.time if type(cell) is Clock else cell

    def rows(read: Callable[[], Rows]) -> Rows:
        return ((number, [*map(value, cells)]) for number, cells in read())

    zipped_form(content, source)  # a line file's limit, since this format is held whole
    stated = _ODS_EPOCH.search(zipfile.ZipFile(io.BytesIO(content)).read("content.xml"))
    epoch = date.fromisoformat(stated[1].decode()) if stated else USUAL_EPOCH
    return {name: partial(rows, read) for name, read in ods.long_sheets(content).items()}, epoch
