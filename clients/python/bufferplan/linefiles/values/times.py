"""A cell as a time or a rate, with its unit from the cell or from its column."""

import re
from datetime import timedelta
from fractions import Fraction
from typing import Any

from bufferplan.linefiles.grids.grid import Clock, Labelled, Percent
from bufferplan.linefiles.values.amounts import Amount as Amount
from bufferplan.linefiles.values.amounts import amounts_in as amounts_in
from bufferplan.linefiles.values.numbers import CellError, NumberReader, shown, to_half_width
from bufferplan.linefiles.values.questions import Ask, Question
from bufferplan.linefiles.values.random_times import read_random_time
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded
from bufferplan_api.line_fields import TIMES

_MARKS = {"'": "min", "\u2032": "min", "\u2019": "min", '"': "s", "''": "s", "\u2033": "s"}
CLOCK_FORMS = {"h:mm": "it is hours and minutes", "mm:ss": "it is minutes and seconds"}
_ABOUT = re.compile(
    r" *(~|≈|ca\.?|approx\.?|about|env\.?|aprox\.?|約|约) *(?=[0-9])", re.IGNORECASE
)
_MEANS = {time.mean for time in TIMES}


def read_time(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    amount = _single_time(cell, column, numbers)
    if amount.value < 0 or not (amount.value or _may_be_zero(column)):
        raise CellError(f"must be a time above 0, not {shown(cell)}.")
    return amount


def read_mean(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    """As `read_time`, but a cycle, up or repair time may come with its distribution."""

    def read(text: str) -> Amount:
        return _single_time(text, column, numbers)

    if isinstance(cell, str) and (about := _ABOUT.match(cell)):
        cell = cell[about.end() :]
    may_vary = isinstance(cell, str) and column.key in _MEANS
    return (may_vary and read_random_time(cell, read, numbers)) or read_time(cell, column, numbers)


def _single_time(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    if isinstance(cell, Clock | timedelta):
        time = cell.time if isinstance(cell, Clock) else cell
        return Amount(Fraction(time // timedelta(microseconds=1), 10**6), Fraction(1))
    if isinstance(cell, str) and ":" in to_half_width(cell):
        return Amount(_clock_seconds(to_half_width(cell), column, numbers.ask), Fraction(1))
    return _with_unit(cell, column, numbers)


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
        if _header_wins(cell, column, unit, numbers.ask):
            return Amount(value * (column.seconds or 1), column.seconds, column.cycles)
        return Amount(value * unit, unit, item=units.item_in(folded(rest)))
    if column.takes_cycles and units.is_cycles(folded(rest)):
        return Amount(value, None, cycles=True, item=units.item_in(folded(rest)))
    if rest and not (isinstance(cell, Labelled) and column.unit):
        raise CellError(f"{shown(cell)} has a unit that is not known. Use s, min, h or d.")
    if column.clock and value:
        raise CellError(f"{shown(cell)} is a plain number, but the header says {column.clock}.")
    return Amount(value * (column.seconds or 1), column.seconds, column.cycles)


def _time_unit(text: str) -> Fraction | None:
    text = _MARKS.get(text, text)
    return units.time_unit(folded(text)) if text.lstrip("([")[:1].isalpha() else None


def _header_wins(cell: Any, column: Column, unit: Fraction, ask: Ask) -> bool:
    """Asks if the cell's format and its header name different units.

    A format is easily copied to where it does not belong.
    """
    if not (isinstance(cell, Labelled) and column.unit and column.seconds != unit):
        return False
    conflict = f"format says {cell.label}, and the header {column.unit}."
    choices = {"cell": f"it is {cell}", "header": f"it is in {column.unit}"}
    text, warning = f"Its {conflict} Which is right?", f"its {conflict} Read as {cell}."
    return ask(Question("unit-format", text, choices, warning=warning)) == "header"


def _clock_seconds(text: str, column: Column, ask: Ask) -> Fraction:
    found = re.fullmatch(
        r"([0-9]{1,9}):([0-5]?[0-9])(?::([0-5]?[0-9]))?([.,][0-9]{1,9})? ?(h|min)?", text
    )
    if not found:
        raise CellError(f"{shown(text)} is not a time. Write h:mm:ss.")
    first, second, third, part, unit = found.groups()
    clock = {"h": "h:mm", "min": "mm:ss"}.get(unit, column.clock)
    fraction = Fraction(f"0.{part[1:]}") if part else Fraction(0)
    if third:
        return int(first) * 3600 + int(second) * 60 + int(third) + fraction
    if not (part or clock in CLOCK_FORMS):
        refusal = (
            f"{shown(text)} could be hours and minutes, or minutes and seconds. Write h:mm:ss, or "
            "put [mm:ss] or [h:mm] in the header."
        )
        clock = ask(clock_question(shown(text), "mm:ss")._replace(refusal=refusal))
    if part or clock == "mm:ss":
        return int(first) * 60 + int(second) + fraction
    return Fraction(int(first) * 3600 + int(second) * 60)


def clock_question(cell: str, likelier: str) -> Question:
    text = f"Is {cell} in hours and minutes, or in minutes and seconds?"
    return Question("time-form", text, {likelier: CLOCK_FORMS[likelier]} | CLOCK_FORMS)


def read_rate(cell: Any, column: Column, numbers: NumberReader) -> Amount:
    value, rest = numbers.read(cell)
    text = folded(rest)
    if value < 0:
        raise CellError(f"cannot be negative, but is {shown(cell)}.")
    if unit := units.stated_rate_unit(text):
        if _header_wins(cell, column, unit, numbers.ask):
            return Amount(value / (column.seconds or 1), column.seconds, column.cycles)
        return Amount(value / unit, unit, item=units.item_in(text))
    if column.takes_cycles and units.is_per_cycle(text):
        return Amount(value, None, cycles=True, item=units.item_in(text))
    is_known = not rest or (isinstance(cell, Labelled) and column.unit)
    if not is_known or (isinstance(cell, Percent) and not column.cycles):
        raise CellError(f"{shown(cell)} has a unit that is not known for a rate. Write it as 80/h.")
    return Amount(value / (column.seconds or 1), column.seconds, column.cycles)
