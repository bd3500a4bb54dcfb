"""Caches what is computed from a line, since a search sends the same one thousands of times."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

from bufferplan_api.v1.line_pb2 import Line

_T = TypeVar("_T")
_LARGEST_KEPT = 200_000  # bytes


def once_per_line(function: Callable[[Line], _T]) -> Callable[[Line], _T]:
    """Callers share the result, and must not change it."""
    remembered = lru_cache(maxsize=32)(lambda content: function(Line.FromString(content)))

    @wraps(function)
    def call(line: Line) -> _T:
        content = line.SerializeToString()
        return remembered(content) if len(content) <= _LARGEST_KEPT else function(line)

    return call
