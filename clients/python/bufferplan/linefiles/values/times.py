"""A cell as a time or a rate, with its unit from the cell or from its column."""

import re
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from bufferplan.linefiles.grids.grid import Clock, Labelled, Percent
from bufferplan.linefiles.values.numbers import CellError, NumberReader, shown, to_half_width
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded

_MARKS = {"'": "min", "\u2032": "min", "\u2019": "min", '"': "s", "''": "s", "\u2033": "s"}


class Amount(NamedTuple):
    """A time in seconds or a rate per second, if `unit` is set; else as it was written."""

    value: Fraction
    unit: Fraction | None  # the seconds in the unit that it was written in
    cycles: bool = False  # it counts the station's own cycles
    item: str = ""  # what a rate counts, if that is more particular than parts
    doubt: str = ""


def amounts_in(value: Any) -> list[Amount]:
    """The amounts in a cell's value, which may be a list of samples or a time for each product."""
    each = (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    )
    return [amount for amount in each if isinstance(amount, Amount)]


def read_time(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    if isinstance(cell, Clock | timedelta):
        time = cell.time if isinstance(cell, Clock) else cell
        amount = Amount(Fraction(time // timedelta(microseconds=1), 10**6), Fraction(1))
    elif isinstance(cell, str) and ":" in to_half_width(cell):
        amount = Amount(_clock_seconds(to_half_width(cell), column.clock), Fraction(1))
    else:
        amount = _with_unit(cell, column, numbers)
    if amount.value < 0 or not (amount.value or _may_be_zero(column)):
        raise CellError(f"must be a time above 0, not {shown(cell)}.")
    return amount


def _may_be_zero(column: Column) -> bool:
    """A station that never fails is often given zeros throughout."""
    return column.takes_cycles or (column.field.limits or (1, 1))[0] == 0


def _with_unit(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    if isinstance(cell, Percent):
        raise CellError("a percentage, where a time is expected.")
    value, rest = numbers.read(cell)
    if more := re.fullmatch(r"([^\W\d]+|['\u2032\u2019])\.?\s*([0-9].*\D)", rest):  # 1 h 30 min
        unit, tail = _time_unit(more[1]), _with_unit(more[2], column, numbers)
        if unit and tail.unit and tail.unit < unit and value >= 0:
            return Amount(value * unit + tail.value, tail.unit)
    if unit := _time_unit(rest):
        return Amount(value * unit, unit, doubt=_against_header(cell, column, unit))
    if column.takes_cycles and units.is_cycles(folded(rest)):
        return Amount(value, None, cycles=True)
    if rest and not (isinstance(cell, Labelled) and column.unit):
        raise CellError(f"{shown(cell)} has a unit that is not known. Use s, min, h or d.")
    if column.clock and value:
        raise CellError(f"{shown(cell)} is a plain number, but the header says {column.clock}.")
    return Amount(value * (column.seconds or 1), column.seconds, column.cycles)


def _time_unit(text: str) -> Fraction | None:
    text = _MARKS.get(text, text)
    return units.time_unit(folded(text)) if text.lstrip("([")[:1].isalpha() else None


def _against_header(cell: Any, column: Column, unit: Fraction) -> str:
    """A warning if the cell's format and its header name different units, or "".

    A format is easily copied to where it does not belong.
    """
    if not (isinstance(cell, Labelled) and column.unit and column.seconds != unit):
        return ""
    return f"its format says {cell.label}, and the header {column.unit}. Read as {cell}."


def _clock_seconds(text: str, clock: str | None) -> Fraction:
    found = re.fullmatch(
        r"([0-9]{1,9}):([0-5]?[0-9])(?::([0-5]?[0-9]))?([.,][0-9]{1,9})? ?(h|min)?", text
    )
    if not found:
        raise CellError(f"{shown(text)} is not a time. Write h:mm:ss.")
    first, second, third, part, unit = found.groups()
    clock = {"h": "h:mm", "min": "mm:ss"}.get(unit, clock)
    fraction = Fraction(f"0.{part[1:]}") if part else Fraction(0)
    if third:
        return int(first) * 3600 + int(second) * 60 + int(third) + fraction
    if part or clock == "mm:ss":
        return int(first) * 60 + int(second) + fraction
    if clock == "h:mm":
        return Fraction(int(first) * 3600 + int(second) * 60)
    raise CellError(
        f"{shown(text)} could be hours and minutes, or minutes and seconds. Write h:mm:ss, or "
        "put [mm:ss] or [h:mm] in the header."
    )


def read_rate(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    value, rest = numbers.read(cell)
    text = folded(rest)
    if value < 0:
        raise CellError(f"cannot be negative, but is {shown(cell)}.")
    if unit := units.stated_rate_unit(text):
        item = units.counted_item(text)
        item = "" if item in units.PARTS | units.FAILURES | units.REPAIRS else item.rstrip("s")
        return Amount(value / unit, unit, item=item, doubt=_against_header(cell, column, unit))
    if column.takes_cycles and units.is_per_cycle(text):
        return Amount(value, None, cycles=True)
    is_known = not rest or (isinstance(cell, Labelled) and column.unit)
    if not is_known or (isinstance(cell, Percent) and not column.cycles):
        raise CellError(f"{shown(cell)} has a unit that is not known for a rate. Write it as 80/h.")
    return Amount(value / (column.seconds or 1), column.seconds, column.cycles)
