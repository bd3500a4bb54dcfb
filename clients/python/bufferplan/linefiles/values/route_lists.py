"""A station's routes in one cell, as in `Repair 12%; Pack` or `Drill (Flange); Mill (Hub, Cap)`."""

import re
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

from bufferplan.linefiles.values.by_product import QUOTED, unquoted
from bufferplan.linefiles.values.numbers import CellError, shown, to_half_width
from bufferplan.linefiles.words import route_headers
from bufferplan_api import limits

#: Whether a text names a station or the end.
IsTarget = Callable[[str], object]

_LONGEST = 50_000
_ONE = rf"(?:{QUOTED}|\((?:{QUOTED}|[^()])*+\)|"
_BY_SEMICOLON = re.compile(rf"{_ONE}[^;|\n])++")
_BY_COMMA = re.compile(rf"{_ONE}[^,]|(?<=\d),(?=\d))++")
_SHARE = r"(?:\d{1,9}(?:[.,]\d{1,20})?\s?%|0?[.,]\d{1,20})"
_SHARE_LAST = re.compile(rf"(?:[:=]\s?|\s)({_SHARE})$|\(\s?({_SHARE})\s?\)$")
_SHARE_FIRST = re.compile(rf"({_SHARE})(?: to)?\s")
_PRODUCTS = re.compile(rf"\(((?:{QUOTED}|[^()])*+)\)$")


def is_list(cell: Any, is_station: IsTarget) -> bool:
    """Whether a cell lists routes. A station's name is never taken apart."""
    if not isinstance(cell, str):
        return isinstance(cell, Mapping | list | tuple) and bool(cell)
    try:
        return not is_station(cell) and any(
            is_station(route["to"]) for route in routes_in(cell, is_station)
        )
    except CellError:
        return True


def routes_in(cell: Any, is_target: IsTarget) -> list[dict[str, Any]]:
    """Each route's keys. A document may give a list, or a mapping by the station that is fed."""
    if isinstance(cell, str):
        items: Any = _pieces(to_half_width(cell[:_LONGEST]), is_target)
    elif not isinstance(cell, Mapping):
        items = cell
    elif any(route_headers.is_to(str(key)) for key in cell):
        items = [cell]
    else:
        items = [
            {"to": to, **(each if isinstance(each, Mapping) else {"share": each})}
            for to, each in cell.items()
        ]
    if len(items) > limits.MAX_ROUTES:
        raise CellError(f"more than the limit of {limits.MAX_ROUTES} routes.")
    return [dict(each) if isinstance(each, Mapping) else _route(each, is_target) for each in items]


def _pieces(text: str, is_target: IsTarget) -> list[str]:
    """Commas separate routes too, unless they are part of a station's name."""
    pieces: list[str] = []
    for piece in _found(_BY_SEMICOLON, text):
        is_one = is_target(_route(piece, is_target)["to"])
        pieces += [piece] if is_one else _found(_BY_COMMA, piece)
    return pieces


def _found(pattern: re.Pattern[str], text: str) -> list[str]:
    pieces = filter(None, (match[0].strip() for match in pattern.finditer(text)))
    return list(islice(pieces, limits.MAX_ROUTES + 1))


def _route(item: Any, is_target: IsTarget) -> dict[str, Any]:
    """Take the share and the products off a text, until what is left names a station."""
    if isinstance(item, list | tuple):
        raise CellError(f"{shown(item)} is not a route. Give each its `to`.")
    if not isinstance(item, str):
        return {"to": item}
    route, rest = dict[str, Any](), " ".join(item[:_LONGEST].split())
    while not is_target(rest):
        if "share" not in route and (found := _SHARE_LAST.search(rest)):
            route["share"], rest = found[1] or found[2], rest[: found.start()].rstrip(" :=")
        elif "products" not in route and (found := _PRODUCTS.search(rest)):
            route["products"], rest = found[1], rest[: found.start()].rstrip()
        elif "share" not in route and (found := _SHARE_FIRST.match(rest)):
            route["share"], rest = found[1], rest[found.end() :]
        else:
            break
    return {"to": unquoted(rest), **route}


def values_in(cell: Any) -> list[Any]:
    """The values of `2; 4`, which has one for each route."""
    if isinstance(cell, list | tuple):
        return list(cell)
    return re.split(r"[;|\n]", cell.strip()) if isinstance(cell, str) else [cell]
