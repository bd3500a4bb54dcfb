"""A time or a rate, as it was read from a cell."""

from fractions import Fraction
from typing import Any, NamedTuple


class Spread(NamedTuple):
    """What a cell says of a time besides its mean. It holds in any unit."""

    kind: str | None
    cv: float | None
    ends: tuple[Fraction, Fraction] | None  # as multiples of the mean


class Amount(NamedTuple):
    """A time in seconds or a rate per second, if `unit` is set; else as it was written."""

    value: Fraction
    unit: Fraction | None  # the seconds in the unit that it was written in
    cycles: bool = False  # it counts the station's own cycles, or its parts
    item: str = ""  # what its cell says that it counts, such as bottles or strokes
    spread: Spread | None = None
    warning: str = ""


def amounts_in(value: Any) -> list[Amount]:
    """The amounts in a cell's value, which may be a list of samples or a time for each product."""
    each = (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    )
    return [amount for amount in each if isinstance(amount, Amount)]
