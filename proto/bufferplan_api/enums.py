"""The words that users type and read for enum values: BLOCKING_BBS_PO is "bbs-po"."""

from typing import Any


def words(enum: Any) -> dict[str, Any]:
    """Every value of a generated enum but UNSPECIFIED, by its word."""
    prefix = enum.Name(0).removesuffix("UNSPECIFIED")
    return {
        name.removeprefix(prefix).lower().replace("_", "-"): number
        for name, number in enum.items()
        if number
    }


def word(enum: Any, number: int) -> str | None:
    """The word for a value, or None if it is unspecified or unknown."""
    return next((text for text, value in words(enum).items() if value == number), None)
