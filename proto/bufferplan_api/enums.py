"""The words that users type and read for enum values: BLOCKING_BBS_PO is "bbs-po"."""

from functools import cache
from typing import Any


@cache
def words(enum: Any) -> dict[str, Any]:
    """Every value of an enum's descriptor but UNSPECIFIED, by its word."""
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    return {
        value.name.removeprefix(prefix).lower().replace("_", "-"): value.number
        for value in enum.values[1:]
    }


def word(enum: Any, number: int) -> str | None:
    """The word for a value, or None if it is unspecified or unknown."""
    return next((text for text, value in words(enum).items() if value == number), None)
