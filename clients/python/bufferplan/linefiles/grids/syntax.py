"""JSON and YAML as lists, mappings and texts, within limits."""

import json
import re
from typing import Any

from bufferplan.errors import InvalidInput

MAX_DEPTH = 8
MAX_VALUES = 250_000


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*"|\[\s*\{)', text))


def parsed_json(text: str, source: str) -> Any:
    depth = 0
    for token in re.finditer(r'"(?:[^"\\]++|\\.)*+"?|[][{}]', text):
        if token[0] in "[{":
            depth += 1
        elif token[0] in "]}":
            depth -= 1
        _check_limits(depth, 0, source)
    try:
        return json.loads(
            text, parse_constant=str, object_pairs_hook=lambda pairs: _mapping(pairs, source)
        )
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise InvalidInput((place, f"not valid JSON: {error.msg}.")) from None
    except InvalidInput:
        raise
    except ValueError:
        raise InvalidInput((source, "holds a number with thousands of digits.")) from None


def parsed_yaml(text: str, source: str) -> Any:
    import yaml

    # Scalars stay text, and are read as a table's cells are. YAML's own rules would make a
    # station called "no" false, 010 eight, and 1:30 ninety.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

    def value(node: Any, depth: int) -> Any:
        _check_limits(depth, next(visits), source)  # counted as expanded, aliases and all
        if isinstance(node, yaml.SequenceNode):
            return [value(item, depth + 1) for item in node.value]
        if not isinstance(node, yaml.MappingNode):
            return None if node.value in ("~", "null") and not node.style else node.value
        own = _mapping(
            [(str(value(k, depth + 1)), value(v, depth + 1)) for k, v in node.value], source
        )
        merged = own.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InvalidInput(
                    (f"{source}, line {node.start_mark.line + 1}", "<< takes a mapping.")
                )
            own |= {key: item for key, item in defaults.items() if key not in own}
        return own

    visits, depth = iter(range(MAX_VALUES + 2)), 0
    try:
        for count, event in enumerate(yaml.parse(text, loader)):  # before anything recurses
            if isinstance(event, yaml.CollectionStartEvent):
                depth += 1
            elif isinstance(event, yaml.CollectionEndEvent):
                depth -= 1
            _check_limits(depth, count, source)
        root = yaml.compose(text, loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{source}, line {mark.line + 1}, column {mark.column + 1}" if mark else source
        cause = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        raise InvalidInput((place, f"not valid YAML: {cause}.")) from None
    return root and value(root, 0)


def _mapping(pairs: list[tuple[str, Any]], source: str) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InvalidInput((source, f"the key {key!r:.60} is given twice in one place."))
        mapping[key] = value
    return mapping


def _check_limits(depth: int, values: int, source: str) -> None:
    if depth > MAX_DEPTH:
        raise InvalidInput((source, f"nested deeper than the limit of {MAX_DEPTH} levels."))
    if values > MAX_VALUES:
        raise InvalidInput((source, f"holds more than the limit of {MAX_VALUES:,} values."))
