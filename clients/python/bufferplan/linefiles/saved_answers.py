"""Saves answers in a settings file, and gives a copy of a line file the answers of its original."""

import os
import textwrap
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput, LineWarning
from bufferplan.formatting import printable
from bufferplan.linefiles.choices import Choices
from bufferplan.linefiles.reading import read_quietly
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.settings import Settings, beside, key_of, text_of
from bufferplan.safe_writing import write_whole


def save_answer(path: Path, id: str, choice: str, question: str) -> None:
    """Add or change one answer, below its question. The file keeps its other keys and comments."""
    original = text_of(path) if os.path.exists(path) else ""
    before = Settings.parsed(original, path)
    answers = before.answers | {id: choice}
    text = original.replace("\r\n", "\n")
    if text and not text.endswith("\n"):
        text += "\n"
    text = _with_answer(text, before.answers, id, _entry(id, choice, question))
    with suppress(InvalidInput):
        if Settings.parsed(text, path).values == {**before.values, "answer": answers}:
            write_whole(path, text.replace("\n", "\r\n" if "\r\n" in original else "\n").encode())
            return
    cause = "its layout cannot be kept. Write each key on a line of its own, or add this answer:"
    raise InvalidInput((str(path), f"{cause} `{id}: {choice}`."))


def _with_answer(text: str, answers: Mapping[str, str], id: str, entry: str) -> str:
    import yaml

    root = yaml.compose(text, yaml.BaseLoader)
    keys = root.value if isinstance(root, yaml.MappingNode) else []
    found = next(((key, node) for key, node in keys if key_of(key.value) == "answer"), None)
    if not found:
        return f"{text}answers:\n{textwrap.indent(entry, '  ')}"
    key, node = found
    if not isinstance(node, yaml.MappingNode) or node.flow_style:  # empty, a list, or in braces
        others = "".join(_dumped({name: each}) for name, each in answers.items() if name != id)
        is_block_list = isinstance(node, yaml.SequenceNode) and not node.flow_style
        end = (node.value[-1] if is_block_list else node).end_mark.index
        comment, _, rest = text[end:].partition("\n")
        block = textwrap.indent(others + entry, "  ")
        return f"{text[: key.end_mark.index]}:{comment}\n{block}{rest}"
    lines = text.splitlines(keepends=True)
    start = end = node.value[-1][1].end_mark.line + 1
    for name, value in node.value:
        if name.value == id:
            start, end = name.start_mark.line, value.end_mark.line + 1
            if lines[start - 1].lstrip().startswith("#"):  # it has its question already
                entry = entry[entry.rfind("\n#") + 1 :].partition("\n")[2]
    lines[start:end] = [textwrap.indent(entry, " " * node.value[0][0].start_mark.column)]
    return "".join(lines)


def _entry(id: str, choice: str, question: str) -> str:
    lines = textwrap.wrap(" ".join(printable(question).split()), 94) or [id]
    return "".join(f"# {line}\n" for line in lines) + _dumped({id: choice})


def _dumped(document: Mapping[str, Any]) -> str:
    import yaml

    return yaml.safe_dump(dict(document), allow_unicode=True, sort_keys=False, width=10_000)


def pass_on(choices: Choices, copy: Path) -> Path | None:
    """Write the settings file that a copy needs to be read as its original was, and return it.

    It writes none if the copy needs none, and never replaces one.
    """
    answers = {**choices.saved_answers, **choices.answers}
    if not os.path.isfile(copy):
        return None
    # A copy in another format may have lost the sheet, the encoding or the layout.
    same = replace(choices, answers={}, saved_answers=answers, strict=False)
    for attempt in (same, replace(same, encoding=None), replace(same, encoding=None, sheet=None)):
        remarks = Remarks()
        with suppress(InvalidInput):
            read_quietly(copy, attempt, remarks)
            break
    else:
        return None
    needed = {id: choice for id, choice in answers.items() if id in remarks.asked}
    keys = {"sheet": attempt.sheet, "columns": dict(attempt.columns), "encoding": attempt.encoding}
    keys |= {"decimal": attempt.decimal, "answers": needed}
    document, path = {key: value for key, value in keys.items() if value}, beside(copy)
    if os.path.lexists(path):
        if not _agrees(path, document):
            text = f"{path}: was kept, but has other settings than those that {copy} was made with."
            warnings.warn(text, LineWarning, stacklevel=3)
        return None
    if not document:
        return None
    write_whole(path, _dumped(document).encode())
    return path


def _agrees(path: Path, document: Mapping[str, Any]) -> bool:
    try:
        there = Settings.of(None, path).choices(Choices())
    except InvalidInput:
        return False
    reading = {key: value for key, value in document.items() if key != "answers"}
    has_answers = document.get("answers", {}).items() <= there.saved_answers.items()
    return has_answers and Choices(**reading) == replace(there, saved_answers={}, strict=False)
