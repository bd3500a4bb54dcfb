"""Reads a file's bytes into grids of cells. There is one module for each format."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.grids import delimited, documents, syntax
from bufferplan.linefiles.grids.grid import MAX_FILE_BYTES, Book, Sheet, sheet_of
from bufferplan.linefiles.grids.text import decoded
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.words.vocabulary import Vocabulary

MAX_UNPACKED_BYTES = 32 * 2**20


def read_book(
    content: bytes, path: Path, vocabulary: Vocabulary, encoding: str | None, remarks: Remarks
) -> Book:
    name, suffix = str(path), path.suffix.lower()
    if content.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        return _workbook(content, name)
    text, encoding = decoded(content, name, encoding, remarks)
    if text.lstrip()[:15].lower().startswith(("<html", "<!doctype html", "<?xml", "<table")):
        raise InvalidInput((name, "a web page or XML. Open it, and save it as .xlsx or CSV."))
    if suffix in (".yaml", ".yml"):
        book = documents.book_of(syntax.parsed_yaml(text, name), name, remarks)
    elif suffix == ".json" or (suffix not in (".csv", ".tsv") and syntax.looks_like_json(text)):
        book = documents.book_of(syntax.parsed_json(text, name), name, remarks)
    else:
        book = Book(name, "text", [sheet_of(delimited.read_delimited(text, name, vocabulary))])
    return replace(book, content=content, text=text, encoding=encoding)


def content_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = f"cannot be read ({getattr(error, 'strerror', error)})."
        raise InvalidInput((str(path), cause)) from None
    return within_limit(content, path)


def within_limit(content: bytes, path: Path) -> bytes:
    if len(content) > MAX_FILE_BYTES:
        raise InvalidInput((str(path), f"larger than the limit of {MAX_FILE_BYTES // 2**20} MiB."))
    return content


def _workbook(content: bytes, source: str) -> Book:
    with library_errors(source):
        form = zipped_form(content, source) if content.startswith(b"PK") else "xls"
        # Imported only now, since each library takes longer to load than a CSV takes to read.
        sheets: list[Sheet] = import_module(f"{__name__}.{form}").sheets(content, source)
    guarded = [each._replace(read=library_errors(source)(each.read)) for each in sheets]
    return Book(source, form, guarded, content)


def zipped_form(content: bytes, source: str, most: int = MAX_UNPACKED_BYTES) -> str:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > most:
        cause = f"unpacks to more than the limit of {most // 2**20:,} MiB."
        raise InvalidInput((source, cause))
    return "ods" if "content.xml" in archive.namelist() else "xlsx"


@contextmanager
def library_errors(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            yield
    except InvalidInput:
        raise
    except Exception:  # the libraries let errors of every kind through from a damaged file
        cause = "not a readable workbook, or one with a password. Save it again as .xlsx."
        raise InvalidInput((source, cause)) from None
