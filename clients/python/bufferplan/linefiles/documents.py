"""JSON, YAML, DataFrames and lists of dicts: stations whose keys are the table's columns."""

import json
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.grid import MAX_COLUMNS, MAX_ROWS, Grid, Row, is_blank

MAX_DEPTH = 8
MAX_VALUES = 250_000
_SETTINGS = ("stations", "blocking", "time_unit")


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*"|\[\s*\{)', text))


def from_json(text: str, source: str) -> Grid:
    depth = 0
    for token in re.finditer(r'"(?:[^"\\]++|\\.)*+"?|[][{}]', text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        _check_limits(depth, 0, source)
    try:
        document = json.loads(
            text, parse_constant=str, object_pairs_hook=lambda pairs: _mapping(pairs, source)
        )
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise InvalidInput((place, f"not valid JSON: {error.msg}.")) from None
    except InvalidInput:
        raise
    except ValueError:
        raise InvalidInput((source, "holds a number with thousands of digits.")) from None
    return from_values(document, source)


def from_yaml(text: str, source: str) -> Grid:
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
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            _check_limits(depth, count, source)
        root = yaml.compose(text, loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{source}, line {mark.line + 1}, column {mark.column + 1}" if mark else source
        cause = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        raise InvalidInput((place, f"not valid YAML: {cause}.")) from None
    return from_values(root and value(root, 0), source)


def from_values(document: Any, source: str) -> Grid:
    settings: dict[str, Any] = {}
    if hasattr(document, "itertuples"):
        return _from_frame(document, source)
    if isinstance(document, Mapping):
        settings = {str(key).strip().lower(): value for key, value in document.items()}
        document = settings.get("stations")
    if not isinstance(document, Iterable) or isinstance(document, str | bytes | Mapping):
        raise InvalidInput((source, 'expected a list of stations, alone or under "stations".'))
    stations = list(islice(document, MAX_ROWS + 1))
    if len(stations) > MAX_ROWS:
        raise InvalidInput((source, f"more than the limit of {MAX_ROWS:,} rows."))
    if strays := [n for n, station in enumerate(stations, 1) if not isinstance(station, Mapping)]:
        raise InvalidInput(
            (f"{source}, station {strays[0]}", "expected its columns and their values.")
        )
    keys = list(dict.fromkeys(key for station in stations for key in station))
    if len(keys) > MAX_COLUMNS:
        raise InvalidInput((source, f"more than the limit of {MAX_COLUMNS} columns."))
    rows = [
        Row(n, [_nan_as_empty(_plain(station.get(key))) for key in keys])
        for n, station in enumerate(stations, 1)
    ]
    grid = Grid(source, Row(0, [str(key) for key in keys]), rows, "station")
    grid.blocking, grid.time_unit = settings.get("blocking"), settings.get("time_unit")
    grid.warnings += [
        f"{source}: the key {key!r:.60} is not known, and was ignored. Known: "
        f"{', '.join(_SETTINGS)}."
        for key in settings
        if key not in _SETTINGS
    ]
    return grid


def _from_frame(frame: Any, source: str) -> Grid:
    if frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = [Row(number, list(map(_plain, row))) for number, row in enumerate(cells, 1)]
    filled = [row for row in rows if not all(map(is_blank, row.cells))]
    return Grid(source, Row(0, [str(name) for name in frame.columns]), filled)


def _plain(value: Any) -> Any:
    """NumPy's values as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def _nan_as_empty(value: Any) -> Any:
    """In a program's own tables, as in pandas, NaN stands for an empty cell."""
    return None if isinstance(value, float) and value != value else value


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
