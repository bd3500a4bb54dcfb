"""A cell with something for each product, pair of products or crew: `Short: 200; Long: 80`."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bufferplan.linefiles.values.numbers import CellError, shown
from bufferplan.linefiles.words.folding import folded
from bufferplan_api import limits

QUOTED = r'"(?:[^"\\]|\\.)*+"'
_VALUE = r"[:=]((?:[^;|\n,]|,(?=[0-9]))*)(?:[;|\n,]\s*|$)"
_PAIR = re.compile(rf'\s*+({QUOTED}\s*|[^:=;|\n"]*){_VALUE}')
_NAME = rf'\s*+({QUOTED}\s*+|(?:(?!->)[^:=;|\n">→])*+)'
_CHANGE = re.compile(rf"{_NAME}(?:->|>|→){_NAME}{_VALUE}")


class Subject(NamedTuple):
    """What a list gives, and for what."""

    item: str
    noun: str
    most: int
    example: str


LOTS = Subject("product", "lot", limits.MAX_PRODUCTS, "Short: 40; Long: 55")
TIMES = LOTS._replace(noun="time")
SIZES = Subject("crew", "size", limits.MAX_CREWS, "Operators: 2; Mechanics: 1")
_CHANGES = Subject("change", "time", limits.MAX_CHANGEOVERS, "Black > White: 20; Red > Black: 5")


def pairs(cell: Any, subject: Subject) -> list[tuple[Any, Any]]:
    """Each name and its value, both as cells. A document may give a list or a dict."""
    if isinstance(cell, Mapping):
        found = [
            _named({"name": name, **each}, subject) if isinstance(each, Mapping) else (name, each)
            for name, each in cell.items()
        ]
    elif isinstance(cell, list | tuple):
        found = [_named(each, subject) for each in cell]
    else:
        found = _split(cell, _PAIR, subject)
    return _within_limit(found, subject)


def changes(cell: Any) -> list[tuple[Any, Any, Any]]:
    """Each product before, product after and time. A document gives a dict of dicts."""
    if isinstance(cell, Mapping) and all(isinstance(row, Mapping) for row in cell.values()):
        found = [(before, *each) for before, row in cell.items() for each in row.items()]
    elif isinstance(cell, Mapping | list | tuple):
        example = '{"Black": {"White": 1200}}'
        raise CellError(f"expected times by the product before and after, as in {example}.")
    else:
        found = _split(cell, _CHANGE, _CHANGES)
    return _within_limit(found, _CHANGES)


def _within_limit(found: list[Any], subject: Subject) -> list[Any]:
    if len(found) > subject.most:
        raise CellError(f"more than the limit of {subject.most:,} {subject.item}s.")
    return found


def _named(item: Any, subject: Subject) -> tuple[Any, Any]:
    noun = subject.noun
    if not isinstance(item, Mapping):
        raise CellError(f"{shown(item)} is not a name with its {noun}.")
    known = {"name": "name", subject.item: "name", noun: noun, f"{noun} size": noun}
    if unknown := [key for key in item if folded(key) not in known]:
        raise CellError(f"the key {shown(unknown[0])} is not known. Give a name and a {noun}.")
    values = {known[folded(key)]: value for key, value in item.items()}
    return values.get("name"), values.get(noun)


def _split(cell: Any, pattern: re.Pattern[str], subject: Subject) -> list[Any]:
    text, position = str(cell).strip(), 0
    found: list[Any] = []
    while position < len(text) and len(found) <= subject.most:
        match = pattern.match(text, position) if isinstance(cell, str) else None
        if not match:
            form = f"Write each {subject.item} and its {subject.noun}, as in {subject.example}."
            raise CellError(f"{shown(text[position:])} cannot be read. {form}")
        *names, value = match.groups()
        found.append((*map(unquoted, names), value.strip()))
        position = match.end()
    return found


def names(cell: Any) -> list[Any]:
    """The products of `Hub, Cap`, or of a document's list."""
    if isinstance(cell, str):
        pieces = re.findall(rf"\s*+({QUOTED}|[^;|,\n]+)", cell)
        return _within_limit(list(map(unquoted, pieces)), LOTS)
    return _within_limit(list(cell) if isinstance(cell, list | tuple) else [cell], LOTS)


def unquoted(name: str) -> str:
    try:
        return json.loads(name) if re.fullmatch(QUOTED, name.strip()) else name.strip()
    except ValueError:
        raise CellError(f"{shown(name)} has a backslash. In quotes, write it twice.") from None


def cell_of(values: Iterable[tuple[str, object]]) -> str:
    """The inverse of `pairs`."""
    return "; ".join(f"{quoted(name)}: {value}" for name, value in values)


def quoted(name: str) -> str:
    """A name that contains a separator goes in quotes."""
    return json.dumps(name, ensure_ascii=False) if re.search('[:=;|,">→]', name) else name
