"""Gives a copy of a line file the answers and reading options of its original."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput, LineWarning
from bufferplan.line import Line
from bufferplan.linefiles.choices import Choices
from bufferplan.linefiles.grids import content_of
from bufferplan.linefiles.reading import Reading, read_once
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.saved_answers import as_yaml
from bufferplan.linefiles.settings import Settings, beside
from bufferplan.linefiles.writing.own_file import choices_for, comparable
from bufferplan.safe_writing import write_whole


def pass_on(original: Reading, line: Line, copy: Path) -> Path | None:
    """Write the settings file that a copy needs to be read as this line, and return its path.

    It writes none if the copy needs none, and never replaces one.
    """
    if not os.path.isfile(copy):
        return None
    if os.path.lexists(path := beside(copy)):
        if not _gives(path, copy, line):
            text = (
                f"{path}: was kept, but with it {copy} does not read as the line that was planned."
            )
            warnings.warn(f"{text} Delete it, and write the copy again.", LineWarning, stacklevel=3)
        return None
    if not (document := _needed(original, line, copy)):
        return None
    write_whole(path, as_yaml(document).encode())
    return path


def _needed(original: Reading, line: Line, copy: Path) -> dict[str, Any]:
    given = choices_for(original, copy)
    answers = {**given.saved_answers, **given.answers}
    if replace(given, strict=False) == Choices():
        return {}
    # A copy that became a plain table has lost the original's headers and decimal mark.
    for choices in (replace(given, answers={}), Choices()):
        remarks = Remarks()
        with suppress(InvalidInput):
            with_answers = replace(choices, saved_answers=answers, strict=False)
            again = read_once(content_of(copy), copy, with_answers, remarks).line
            if comparable(again) == comparable(line):
                keys = {
                    "answers": {id: each for id, each in answers.items() if id in remarks.asked},
                    "sheet": choices.sheet,
                    "columns": dict(choices.columns),
                    "encoding": choices.encoding,
                    "decimal": choices.decimal,
                }
                return {key: value for key, value in keys.items() if value}
    return {}


def _gives(settings: Path, copy: Path, line: Line) -> bool:
    try:
        choices = Settings.of(None, settings).choices(Choices())
        again = read_once(content_of(copy), copy, choices, Remarks()).line
    except InvalidInput:
        return False
    return comparable(again) == comparable(replace(line, blocking=again.blocking))
