"""Reads lines from the files that planners keep, and writes them back.

`grids` turns bytes into cells, `tables` finds the stations in them, and `lines` builds the line.
They use `words` to understand headers and units, and `values` to read single cells. `writing` makes
new files, and copies of a planner's own.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.line import Line
from bufferplan.linefiles.reading import Choices, read, read_quietly
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.settings import READING_KEYS, Settings, beside
from bufferplan.linefiles.writing import own_file, plain
from bufferplan.linefiles.writing.copy_settings import pass_on

__all__ = ["read_line", "write_line"]


def read_line(
    source: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | Mapping[str, Any] | Any,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    answers: Mapping[str, str] | None = None,
    settings: str | os.PathLike[str] | None = None,
    strict: bool | None = None,
) -> Line:
    """Read a CSV, TSV, xlsx, xls, ods, JSON or YAML file, a pandas DataFrame, or a list of dicts.

    `columns` maps the source's own headers to ours, or to "ignore". `encoding` and `decimal`
    ("." or ",") settle what a file leaves ambiguous. All errors come at once, in one InvalidInput;
    whatever was skipped, assumed or is not plausible comes as a LineWarning.

    The line's `doubts` are what the source leaves open. `answers` settles them, by id, and `strict`
    refuses the source while one is open. What is not given here comes from the YAML file
    `settings`, or else from NAME.bufferplan.yaml beside the source, if there is one.
    """
    saved = Settings.of(source, settings)
    with _choices(saved, sheet, columns, encoding, decimal, answers, strict) as choices:
        reading = read(source, choices)
        blocking = saved.get("blocking", str)
        return reading.changed(blocking=blocking) if blocking else reading.line


def write_line(
    line: Line,
    path: str | os.PathLike[str],
    *,
    like: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    answers: Mapping[str, str] | None = None,
    settings: str | os.PathLike[str] | None = None,
    strict: bool | None = None,
) -> None:
    """Write a .csv, .xlsx, .json or .yaml file, with only the columns that the line needs.

    With `like`, the file that the line was read from, write a copy of that file in which only the
    buffers and the failures have changed. The other arguments then say how to read it, as for
    `read_line`. If the copy needs those answers or settings too, it gets a settings file.
    """
    if like is None:
        plain.write_line(line, Path(path))
        return
    saved = Settings.of(like, settings)
    with _choices(saved, sheet, columns, encoding, decimal, answers, strict) as choices:
        reading = read_quietly(like, choices, Remarks())  # the caller has seen its warnings
    own_file.write_like(reading, line, Path(path))
    if answers or saved.values or beside(Path(path)).exists():
        pass_on(reading, line, Path(path))


@contextmanager
def _choices(
    saved: Settings,
    sheet: str | None,
    columns: Mapping[str, str] | None,
    encoding: str | None,
    decimal: str | None,
    answers: Mapping[str, str] | None,
    strict: bool | None,
) -> Iterator[Choices]:
    """How to read a file. An error within the block names the setting that caused it."""
    answers = {} if answers is None else answers
    if not isinstance(answers, Mapping) or not all(
        isinstance(text, str) for pair in answers.items() for text in pair
    ):
        raise InvalidInput(("answers", "expected a dict of texts: a choice for each doubt's id."))
    saved.check_keys(READING_KEYS, others_allowed=True)
    given = Choices(sheet, columns or {}, encoding, decimal, answers)
    with saved.named_in_errors([name for name, value in vars(given).items() if value]):
        yield saved.choices(given, strict)
