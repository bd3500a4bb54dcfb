"""Reads lines from the files that planners keep, and writes them back.

`grids` turns bytes into cells, `tables` finds the stations in them, and `lines` builds the line.
They use `words` to understand headers and units, and `values` to read single cells. `writing` makes
new files, and copies of a planner's own.
"""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bufferplan.errors import LineWarning
from bufferplan.line import Line
from bufferplan.linefiles.reading import Choices, read
from bufferplan.linefiles.writing import own_file, plain

__all__ = ["read_line", "write_line"]


def read_line(
    source: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | Mapping[str, Any] | Any,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Line:
    """Read a CSV, TSV, xlsx, xls, ods, JSON or YAML file, a pandas DataFrame, or a list of dicts.

    `columns` maps the source's own headers to ours, or to "ignore". `encoding` and `decimal`
    ("." or ",") settle what a file leaves ambiguous. All errors come at once, in one InvalidInput;
    whatever was skipped, assumed or is not plausible comes as a LineWarning.
    """
    return read(source, Choices(sheet, columns or {}, encoding, decimal)).line


def write_line(
    line: Line,
    path: str | os.PathLike[str],
    *,
    like: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> None:
    """Write a .csv, .xlsx, .json or .yaml file, with only the columns that the line needs.

    With `like`, the file that the line was read from, write a copy of that file in which only the
    buffers and the failures have changed. The other arguments then say how to read it, as for
    `read_line`.
    """
    if like is None:
        plain.write_line(line, Path(path))
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LineWarning)  # the caller saw them when it read the line
        reading = read(like, Choices(sheet, columns or {}, encoding, decimal))
    own_file.write_like(reading, line, Path(path))
