"""A cell with something for each product, as in `Short: 200; Long: 80`."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from bufferplan.linefiles.values.numbers import CellError, shown
from bufferplan.linefiles.words.folding import folded
from bufferplan_api import limits

_PAIR = re.compile(
    r"""\s*(?:("(?:[^"\\]|\\.)*")\s*|([^:=;|\n"]*))[:=]((?:[^;|\n,]|,(?=[0-9]))*)(?:[;|\n,]\s*|$)"""
)


def pairs(cell: Any, noun: str) -> list[tuple[Any, Any]]:
    """Each product's name and its `noun`, both as cells. A document may give a list or a dict."""
    if isinstance(cell, Mapping):
        found = [
            _named({"name": name, **each}, noun) if isinstance(each, Mapping) else (name, each)
            for name, each in cell.items()
        ]
    elif isinstance(cell, list | tuple):
        found = [_named(each, noun) for each in cell]
    else:
        found = _split(cell, noun)
    if len(found) > limits.MAX_PRODUCTS:
        raise CellError(f"more than the limit of {limits.MAX_PRODUCTS} products.")
    return found


def _named(item: Any, noun: str) -> tuple[Any, Any]:
    if not isinstance(item, Mapping):
        raise CellError(f"{shown(item)} is not a name with its {noun}.")
    known = {"name": "name", "product": "name", noun: noun, f"{noun} size": noun}
    if unknown := [key for key in item if folded(key) not in known]:
        raise CellError(f"the key {shown(unknown[0])} is not known. Give a name and a {noun}.")
    values = {known[folded(key)]: value for key, value in item.items()}
    return values.get("name"), values.get(noun)


def _split(cell: Any, noun: str) -> list[tuple[Any, Any]]:
    text, position = str(cell).strip(), 0
    found: list[tuple[Any, Any]] = []
    while position < len(text) and len(found) <= limits.MAX_PRODUCTS:
        pair = _PAIR.match(text, position) if isinstance(cell, str) else None
        try:
            if not pair:
                raise ValueError
            found.append((json.loads(pair[1]) if pair[1] else pair[2], pair[3].strip()))
        except ValueError:
            form = f"Write each product and its {noun}, as in Short: 40; Long: 55."
            raise CellError(f"{shown(text[position:])} cannot be read. {form}") from None
        position = pair.end()
    return found


def cell_of(values: Iterable[tuple[str, object]]) -> str:
    """The inverse of `pairs`. A name that contains a separator is quoted."""
    return "; ".join(f"{_quoted(name)}: {value}" for name, value in values)


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False) if re.search('[:=;|,"]', name) else name
