"""Turns JSON, YAML, DataFrames and lists of dicts into grids. Their keys become the header."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.grids import mode_lists
from bufferplan.linefiles.grids.grid import (
    MAX_COLUMNS,
    MAX_ROWS,
    Book,
    Grid,
    Row,
    sheet_of,
)
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import heading, spaced
from bufferplan_api.line_fields import FIELDS, LINE_FIELDS

_SETTINGS = (*(field.name for field in LINE_FIELDS), "time_unit", "currency")
_KNOWN = ("stations", "buffers", "routes", *_SETTINGS)
_SYNONYMS = {
    **dict.fromkeys(("machines", "workstations", "operations", "line"), "stations"),
    **dict.fromkeys(("unit", "units", "time_units"), "time_unit"),
}


def book_of(document: Any, source: str, remarks: Remarks) -> Book:
    if hasattr(document, "itertuples"):
        return Book(
            source, "document", [sheet_of(_with_mode_rows(_from_frame(document, source), remarks))]
        )
    top = _top_level(document)
    for key in top:
        if key not in _KNOWN:
            message = f"the key {key!r:.60} is not known, and was ignored."
            remarks.warn(source, f"{message} Known: {', '.join(_KNOWN)}.")
    if top.get("stations") is None:
        raise _no_stations(source)
    grids = [grid_of(top["stations"], source, "station", remarks)]
    if isinstance(routes := top.get("routes"), list | tuple):
        grids.append(replace(grid_of(routes, source, "route", remarks), sheet="routes"))
    elif routes is not None:
        remarks.refuse(f"{source}, routes", "expected a list, each with a from and a to.")
    if isinstance(buffers := top.get("buffers"), Mapping | list | tuple):
        if isinstance(buffers, Mapping):
            buffers = {name: _sized(buffer) for name, buffer in buffers.items()}
        else:
            buffers = list(map(_sized, buffers))
        grids.append(_grid(_items(buffers, source, "buffer", Remarks()), source, "buffer"))
        grids[-1].sheet = "buffers"
    elif buffers is not None:
        remarks.refuse(f"{source}, buffers", "expected a list, with one for each buffer.")
    book = Book(source, "document", list(map(sheet_of, grids)))
    book.settings = {key: top[key] for key in _SETTINGS if key in top}
    book.unread = {key: value for key, value in top.items() if key not in _KNOWN}
    if isinstance(units := top.get("time_unit"), Mapping):
        book.notes = [f"{key} in {unit}" for key, unit in units.items()]
        book.settings["time_unit"] = units.get("time")
    return book


def grid_of(items: Any, source: str, word: str, remarks: Remarks) -> Grid:
    """A row for each of a document's stations, machines or routes."""
    return _with_mode_rows(_grid(_items(items, source, word, remarks), source, word), remarks)


def _top_level(document: Any) -> dict[str, Any]:
    if not isinstance(document, Mapping):
        return {"stations": document}
    top = {folded(spaced(str(key))).replace(" ", "_"): value for key, value in document.items()}
    if isinstance(inner := top.get("line"), Mapping) and "stations" in inner:
        del top["line"]
        top |= inner
    for synonym, key in _SYNONYMS.items():
        is_alike = key != "stations" or isinstance(top.get(synonym), Mapping | list)
        if synonym in top and key not in top and is_alike:
            top[key] = top.pop(synonym)
    if "stations" in top:
        return top
    # Stations by name, perhaps among the settings.
    named = {
        key: value
        for key, value in document.items()
        if isinstance(value, Mapping) and folded(key) not in (*_KNOWN, *_SYNONYMS)
    }
    taken = [id(value) for value in named.values()]
    return {k: v for k, v in top.items() if id(v) not in taken} | {"stations": named or None}


def _sized(buffer: Any) -> Any:
    return buffer if isinstance(buffer, Mapping) else {"size": buffer}


def _no_stations(source: str) -> InvalidInput:
    return InvalidInput((source, 'expected a list of stations, alone or under "stations".'))


def _items(given: Any, source: str, word: str, remarks: Remarks) -> list[dict[str, Any]]:
    """A list, a mapping by name, or a list of such mappings, as a list of flat mappings."""
    if isinstance(given, Mapping):
        names = [str(name) for name in given]
        remarks.how_read.append("stations keyed by name")
        if len(names) > 3 and names == sorted(names) and not re.search(r"\d", "".join(names)):
            message = "the stations are in alphabetical order, as a program may have sorted them."
            remarks.warn(source, f"{message} That was taken for their order in the line.")
        given = [
            {name: item} if isinstance(item, Mapping) else None for name, item in given.items()
        ]
        by_name = True
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes):
        by_name = False
    else:
        raise _no_stations(source)
    items = []
    for number, item in enumerate(islice(given, MAX_ROWS + 1), 1):
        if number > MAX_ROWS:
            raise InvalidInput((source, f"more than the limit of {MAX_ROWS:,} rows."))
        if not isinstance(item, Mapping):
            cause = "expected its columns and their values."
            raise InvalidInput((f"{source}, {word} {number}", cause))
        if len(item) == 1:
            [(name, inner)] = item.items()
            found = heading(str(name)[:200])
            is_name = by_name or not (found and found.column.field.is_timed)
            if isinstance(inner, Mapping) and is_name:
                own = any(folded(key) in ("name", "station") for key in inner)
                item = {**({} if own else {"station": str(name)}), **inner}
        items.append(dict(_flat(item, "", 0)))
    return items


def _flat(item: Mapping[Any, Any], group: str, depth: int) -> Iterator[tuple[str, Any]]:
    """{cycle_time: {mean: 4, unit: s}} as {"cycle_time mean (s)": 4}."""
    unit = next((item[key] for key in ("unit", "units") if group and key in item), None)
    for key, value in item.items():
        if unit is not None and key in ("unit", "units"):
            continue
        name = str(key)
        if group:
            joined = f"{group} {'distribution' if key in ('type', 'kind') else name}"
            # A parent key such as "failures" only groups mtbf and mttr, and can be dropped. One
            # such as "setup" changes the meaning of a time under it.
            gathers = re.match("fail|reliab|break|down|time|param|process", folded(group))
            name = name if gathers and heading(name[:200]) and not heading(joined[:200]) else joined
        if not group and name == "routes" and "next" not in item and isinstance(value, list):
            yield "next", value
        elif not group and _is_one_cell(name, value):
            yield name, value
        elif isinstance(value, Mapping) and depth < 3:
            yield from _flat(value, name, depth + 1)
        else:
            found = heading(name[:200])
            takes_unit = unit is not None and not (found and not found.column.field.is_timed)
            yield f"{name} ({unit})" if takes_unit else name, value


def _is_one_cell(key: str, value: Any) -> bool:
    """Whether a mapping's keys are names: of products, failure modes, machines or stations."""
    if not isinstance(value, Mapping):
        return False
    if mode_lists.is_key(key):
        return mode_lists.is_by_name(value)
    found = heading(key[:200])
    if not found or (key not in FIELDS and value.keys() & {"mean", "min", "max"}):
        return False
    if found.column.key == "machines":
        are_names = len(value) > 1 and not any(heading(f"{key} {name}"[:200]) for name in value)
        # Bare numbers by name are kept together, so that the error can give the remedy.
        has_times = are_names and all(str(each)[:1].isdigit() for each in value.values())
        return has_times or all(isinstance(machine, Mapping) for machine in value.values())
    is_listing = found.column.field.kind in ("lots", "product times", "pair times", "sizes")
    return is_listing or found.column.key == "next"


def _with_mode_rows(grid: Grid, remarks: Remarks) -> Grid:
    """Turn each station's list of `failures` into further rows, as a table has them."""
    (_, keys), *stations = grid.rows
    at = next((at for at, key in enumerate(keys) if mode_lists.is_key(key)), None)
    if at is None or not any(isinstance(row.at(at), Mapping | list | tuple) for row in stations):
        return grid
    numbered = []
    for number, cells in stations:
        item = dict(zip(keys, cells, strict=True))
        modes = mode_lists.items(item.pop(keys[at]), f"{grid.place(number)}, {keys[at]}", remarks)
        numbered += [(number, item), *((number, dict(_flat(mode, "", 0))) for mode in modes)]
        if len(numbered) > MAX_ROWS:
            cause = f"more than the limit of {MAX_ROWS:,} stations and failure modes."
            raise InvalidInput((grid.source, cause))
    wider = _grid([item for _, item in numbered], grid.source, grid.row_word)
    rows = [Row(n, row.cells) for (n, _), row in zip(numbered, wider.rows[1:], strict=True)]
    return replace(wider, rows=[wider.rows[0], *rows])


def _grid(items: list[dict[str, Any]], source: str, word: str) -> Grid:
    keys = list(dict.fromkeys(key for item in items for key in item))
    if len(keys) > MAX_COLUMNS:
        raise InvalidInput((source, f"more than the limit of {MAX_COLUMNS} columns."))
    rows = [Row(n, [_plain(item.get(key)) for key in keys]) for n, item in enumerate(items, 1)]
    return Grid(source, [Row(0, keys), *rows], keyed=True, row_word=word)


def _from_frame(frame: Any, source: str) -> Grid:
    if frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    rows = [Row(number, list(map(_plain, row))) for number, row in enumerate(cells, 1)]
    header = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    return Grid(source, [Row(0, header), *(row for row in rows if row.filled)], keyed=True)


def _plain(value: Any) -> Any:
    """NumPy's values as Python's. In a program's own tables, NaN stands for an empty cell."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and value != value else value
