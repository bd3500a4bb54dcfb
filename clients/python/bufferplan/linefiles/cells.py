"""One cell's value, by the kind of its column."""

import re
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from bufferplan.formatting import printable
from bufferplan.linefiles.columns import KINDS, Column
from bufferplan.linefiles.grid import Formula, Percent, is_blank
from bufferplan.linefiles.numbers import CellError, NumberReader, shown
from bufferplan.linefiles.units import folded, rate_unit, time_unit
from bufferplan_api import enums, limits
from bufferplan_api.v1 import line_pb2

_NONE = {"-", "--", "\u2013", "\u2014", "n/a", "n.a.", "na", "none", "null", "k.a.", "keine", "n/d"}
_SYNONYMS = {
    "deterministic": (
        "det, const, constant, fixed, konstant, fest, deterministisch, fixe, constante"
    ),
    "exponential": "exp, expo, exponentiell, exponentielle, exponencial",
    "lognormal": "logn, lognormale",
    "normal": "truncated normal, truncnormal, gaussian, gauss, normale",
    "uniform": "gleichverteilt, uniforme",
    "triangular": "triangle, dreieck, triangulaire",
    "coxian": "cox, coxian2, cox2, two phase coxian",
    "empirical": "samples, empirisch, empirique, empirica",
    "operating": "operation, operation dependent, busy",
    "time": "time dependent, calendar",
}
_CHOICES: dict[str, Any] = {
    "distribution": line_pb2.DistributionKind,
    "clock": line_pb2.FailureClock,
    "blocking": line_pb2.Blocking,
}


class Amount(NamedTuple):
    """A time in seconds or a rate per second, if `unit` is set; else as it was written."""

    value: Fraction
    unit: Fraction | None  # the seconds in the unit that it was written in


def is_none(cell: Any) -> bool:
    return is_blank(cell) or (isinstance(cell, str) and cell.strip().casefold() in _NONE)


def pieces(cell: Any) -> list[Any]:
    """The single times in a cell of samples."""
    if isinstance(cell, list | tuple):
        return list(cell)
    if not isinstance(cell, str):
        return [cell]
    return re.split(r"\s*[;|]\s*|,?\s+(?=[-+.0-9])", cell.strip().strip("[];").strip())


def read_cell(cell: Any, column: Column, numbers: NumberReader) -> Any:
    """None if it is empty. Raises CellError."""
    kind = KINDS[column.key]
    if kind == "text":
        return _text(cell)
    if is_none(cell):
        return None
    if isinstance(cell, Formula):
        raise CellError("a formula saved without its result. Open the workbook and save it again.")
    if kind == "word":
        return read_word(cell, column.key)
    if kind == "times":
        if len(samples := pieces(cell)) > limits.MAX_SAMPLES:
            raise CellError(f"more than the limit of {limits.MAX_SAMPLES:,} samples.")
        return [_time(sample, column, numbers) for sample in samples] or None
    return {"time": _time, "rate": _rate, "share": _share, "count": _count}[kind](
        cell, column, numbers
    )


def read_word(cell: Any, key: str) -> str:
    choices = enums.words(_CHOICES[key.rpartition("_")[2]].DESCRIPTOR)
    for choice in choices:
        for spelling in (choice, *_SYNONYMS.get(choice, choice).split(",")):
            if folded(spelling).replace(" ", "") == folded(str(cell)[:100]).replace(" ", ""):
                return choice
    raise CellError(f"{shown(cell)} is not known. Choose from {', '.join(choices)}.")


def _text(cell: Any) -> str | None:
    if isinstance(cell, list | tuple | dict):
        raise CellError("a name is a text or a number.")
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return None if cell is None else " ".join(printable(str(cell)).split()) or None


def _time(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    if isinstance(cell, timedelta):
        amount = Amount(Fraction(cell // timedelta(microseconds=1), 10**6), Fraction(1))
    elif isinstance(cell, str) and ":" in cell:
        amount = Amount(_clock_seconds(cell, column.clock), Fraction(1))
    else:
        amount = _with_unit(cell, column, numbers)
    # Only a spread, or the lower end of a range, can be 0.
    may_be_zero = column.key == "standard_deviation" or column.key.startswith("min_")
    if amount.value < 0 or not (amount.value or may_be_zero):
        remedy = " Leave it empty for a station that never fails." * (
            column.key in ("mtbf", "mttr")
        )
        raise CellError(f"must be a time above 0, not {shown(cell)}.{remedy}")
    return amount


def _with_unit(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    if isinstance(cell, Percent):
        raise CellError("a percentage, where a time is expected.")
    value, rest = numbers.read(cell)
    if more := re.fullmatch(r"([^\W\d]+)\.?\s*([0-9].*[^\W\d])", rest):  # 1 h 30 min
        unit, tail = time_unit(folded(more[1])), _with_unit(more[2], column, numbers)
        if unit and tail.unit and tail.unit < unit and value >= 0:
            return Amount(value * unit + tail.value, tail.unit)
    unit = time_unit(folded(rest)) if rest else column.seconds
    if rest and not (unit and rest[0].isalpha()):
        raise CellError(f"{shown(cell)} has a unit that is not known. Use s, min, h or d.")
    return Amount(value * (unit or 1), unit)


def _clock_seconds(cell: str, clock: str | None) -> Fraction:
    found = re.fullmatch(
        r"([0-9]{1,9}):([0-5]?[0-9])(?::([0-5]?[0-9]))?([.,][0-9]{1,9})?", cell.strip()
    )
    if not found:
        raise CellError(f"{shown(cell)} is not a time. Write h:mm:ss.")
    first, second, third, part = found.groups()
    fraction = Fraction(f"0.{part[1:]}") if part else Fraction(0)
    if third:
        return int(first) * 3600 + int(second) * 60 + int(third) + fraction
    if part or (clock and clock.startswith("m")):
        return int(first) * 60 + int(second) + fraction
    if clock and "s" not in clock:
        return Fraction(int(first) * 3600 + int(second) * 60)
    raise CellError(
        f"{shown(cell)} could be hours and minutes, or minutes and seconds. Write h:mm:ss."
    )


def _rate(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    value, rest = numbers.read(cell)
    unit = rate_unit(folded(rest)) if rest else column.seconds
    if isinstance(cell, Percent) or (rest and not unit):
        raise CellError(f"{shown(cell)} has a unit that is not known for a rate. Write it as 80/h.")
    if value < 0:
        raise CellError(f"cannot be negative, but is {shown(cell)}.")
    return Amount(value / (unit or 1), unit)


def _share(cell: Any, column: Column, numbers: NumberReader) -> Fraction:
    value, rest = numbers.read(cell)
    if rest not in ("", "%"):
        raise CellError(f"{shown(cell)} is not a share. Write it as 0.05 or 5%.")
    if isinstance(cell, Percent) or rest:
        return value / 100 if rest else value
    if column.key != "availability":
        return value / 100 if column.percent else value
    if column.percent and 0 < value <= 1:
        raise CellError(
            f"{shown(cell)} under a % header could be {float(value):.0%} or {float(value):g}%. "
            "Add the % sign."
        )
    return value / 100 if value > 1 else value


def _count(cell: Any, column: Column, numbers: NumberReader) -> int:
    value, rest = numbers.read(cell)
    if (
        value.denominator != 1
        or rest.lower() not in ("", "slots", "pcs", "parts")
        or isinstance(cell, Percent)
    ):
        raise CellError(f"{shown(cell)} is not a whole number.")
    if abs(value) >= 2**31:
        raise CellError(f"{shown(cell)} is far too large.")
    return int(value)
