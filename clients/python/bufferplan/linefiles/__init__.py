"""Line files as people save them, and lines written back."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput, LineWarning
from bufferplan.line import Line
from bufferplan.linefiles import documents
from bufferplan.linefiles.columns import Vocabulary
from bufferplan.linefiles.delimited import read_delimited
from bufferplan.linefiles.grid import MAX_FILE_BYTES, Grid
from bufferplan.linefiles.table import interpret
from bufferplan.linefiles.text import decoded
from bufferplan.linefiles.writer import write_line

__all__ = ["read_line", "write_line"]


def read_line(
    source: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | Mapping[str, Any] | Any,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Line:
    """Read a CSV, TSV, xlsx, JSON or YAML file, a pandas DataFrame, or a list of dicts.

    `columns` maps the source's own headers to ours, or to "ignore". `encoding` and `decimal`
    ("." or ",") settle what a file leaves ambiguous. All errors come at once, in one InvalidInput;
    whatever was passed over or assumed comes as a LineWarning.
    """
    if decimal not in (None, ".", ","):
        raise InvalidInput(("decimal", f"must be . or , and not {decimal!r}."))
    vocabulary = Vocabulary(columns or {})
    if isinstance(source, str | os.PathLike):
        grid = _read_file(Path(source), vocabulary, sheet, encoding)
    else:
        grid = documents.from_values(source, "the table")
    try:
        return interpret(grid, vocabulary, decimal)
    finally:
        for text in grid.warnings:
            warnings.warn(text, LineWarning, stacklevel=2)


def _read_file(path: Path, vocabulary: Vocabulary, sheet: str | None, encoding: str | None) -> Grid:
    name, suffix = str(path), path.suffix.lower()
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InvalidInput(
            (name, f"cannot be read ({getattr(error, 'strerror', error)}).")
        ) from None
    if len(content) > MAX_FILE_BYTES:
        raise InvalidInput((name, f"larger than the limit of {MAX_FILE_BYTES // 2**20} MiB."))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidInput(
            (name, "an old .xls workbook, or one with a password. Save it as .xlsx.")
        )
    if content.startswith(b"PK\x03\x04"):
        from bufferplan.linefiles.workbook import read_workbook

        return read_workbook(content, name, vocabulary, sheet)
    if sheet is not None:
        raise InvalidInput((name, "not a workbook, so it has no sheet to choose."))
    text, notes = decoded(content, name, encoding)
    if suffix in (".yaml", ".yml"):
        grid = documents.from_yaml(text, name)
    elif suffix == ".json" or (suffix not in (".csv", ".tsv") and documents.looks_like_json(text)):
        grid = documents.from_json(text, name)
    else:
        grid = read_delimited(text, name, vocabulary)
    grid.warnings[:0] = notes
    return grid
