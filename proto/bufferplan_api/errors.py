"""Refusals of a request, in a form that both gRPC and HTTP can carry."""

from collections.abc import Iterable
from typing import NamedTuple

_SHOWN = 20
_NAMED = 8


class Violation(NamedTuple):
    """One problem in a request: the path of the field, and what is wrong with it."""

    field: str
    description: str

    def __str__(self) -> str:
        return f"{self.field}: {self.description}"


class ApiError(Exception):
    """A failed call. `code` is the name of a gRPC status code, such as "NOT_FOUND"."""

    def __init__(self, code: str, message: str, violations: Iterable[Violation] = ()) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.violations = tuple(violations)


def invalid(field: str, description: str) -> ApiError:
    """The error for one bad field."""
    violation = Violation(field, description)
    return ApiError("INVALID_ARGUMENT", str(violation), [violation])


def refuse(violations: Iterable[Violation]) -> None:
    """Raise INVALID_ARGUMENT if there is any violation, naming the first few."""
    shown: list[Violation] = []
    room = 2_000  # gRPC drops a status whose text and details together pass 8 KiB
    for violation in violations:
        room -= len(str(violation).encode())
        if shown and (room < 0 or len(shown) == _SHOWN):
            message = "\n".join(map(str, shown)) + "\n... and more."
            raise ApiError("INVALID_ARGUMENT", message, shown)
        shown.append(violation)
    if shown:
        raise ApiError("INVALID_ARGUMENT", "\n".join(map(str, shown)), shown)


def quoted(text: str) -> str:
    """A caller's text, made safe and short enough to repeat in a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


def some(names: Iterable[str]) -> str:
    """The first few of these names, for a message."""
    listed = list(names)
    shown = ", ".join(map(quoted, listed[:_NAMED]))
    return f"{shown}, ..." if len(listed) > _NAMED else shown
