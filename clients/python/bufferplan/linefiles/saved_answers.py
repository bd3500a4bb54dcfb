"""Saves answers in a settings file, which keeps its other keys and its comments."""

import os
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.linefiles.settings import Settings, key_of, text_of
from bufferplan.safe_writing import write_whole


def save_answer(path: Path, id: str, choice: str, question: str) -> None:
    """Add or change one answer, below its question. The file keeps its other keys and comments."""
    original = text_of(path) if os.path.exists(path) else ""
    before = Settings.parsed(original, path)
    answers = before.answers | {id: choice}
    text = original.replace("\r\n", "\n")
    if text and not text.endswith("\n"):
        text += "\n"
    layouts = [text]
    if "#" not in text:  # with no comment to lose, one that is all in braces can be written anew
        layouts.append(as_yaml({before.names[key]: each for key, each in before.values.items()}))
    for layout in layouts:
        new = _with_answer(layout, before.answers, id, _entry(id, choice, question))
        with suppress(InvalidInput):
            if Settings.parsed(new, path).values == {**before.values, "answer": answers}:
                line_end = "\r\n" if "\r\n" in original else "\n"
                write_whole(path, new.replace("\n", line_end).encode())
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
        others = "".join(as_yaml({name: each}) for name, each in answers.items() if name != id)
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
    return "".join(f"# {line}\n" for line in lines) + as_yaml({id: choice})


def as_yaml(document: Mapping[str, Any]) -> str:
    import yaml

    if not document:
        return ""
    return yaml.safe_dump(dict(document), allow_unicode=True, sort_keys=False, width=10_000)
