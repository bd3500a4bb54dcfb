"""What a cell's reader asks where a cell can be read in several ways."""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple


class Question(NamedTuple):
    """A doubt without its place."""

    kind: str
    text: str
    #: Each choice and its meaning, with the best first.
    choices: Mapping[str, str]
    #: What one answer serves.
    scope: Literal["row", "column", "file"] = "column"
    #: The warning that says the same.
    warning: str = ""
    #: If no reading is safe to assume, the error until it is answered.
    refusal: str = ""


class CellError(Exception):
    """What is wrong with a cell."""


Ask = Callable[[Question], str]


def best_reading(question: Question) -> str:
    if question.refusal:
        raise CellError(question.refusal)
    return next(iter(question.choices))
