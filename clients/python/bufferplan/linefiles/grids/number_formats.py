"""What a workbook's number format says of a number: that it is a time, a share, or has a unit."""

import re
from datetime import timedelta
from functools import lru_cache
from typing import Any

from bufferplan.linefiles.grids.grid import Clock, Labelled, Percent, Priced
from bufferplan.linefiles.words.currencies import currency_in

_PIECES = re.compile(
    r'"([^"]*)"|\\(.)|[_*].|(\[(?:h+|m+|s+)\])|\[[^\]]*\]|general|standard|e[+-]|am/pm|(.)',
    re.IGNORECASE,
)


def as_shown(value: float, code: str) -> Any:
    """A number with a date's format becomes a text, since no column takes a date."""
    marks, label = _parts(code)
    has_time = re.search(r"[hs]|\[m", marks) and "0" not in re.sub(r"s\]?[.,]0+", "", marks)
    # Below 367 it is no real date: d h:mm shows a long time, and so can a full date format.
    if has_time and (value < 367 or not re.search("[dy]", marks)):
        return Clock(timedelta(milliseconds=round(value * 86_400_000)), _clock_form(marks))
    if re.search("[dmy]", marks) and not re.search("[0#]", marks):
        return f"a date ({value:g})"
    if "%" in marks:
        return Percent(value)
    if label:
        return Labelled(value, label)
    currency = _currency(code)
    return Priced.of(value, currency) if currency else value


@lru_cache(maxsize=1024)
def _currency(code: str) -> str | None:
    """[$€-407] is a sign and a language, and [$-407] a language alone."""
    signs = re.sub(r"\[\$([^-\]]*)[^\]]*\]", r" \1 ", code[:300].partition(";")[0])
    return currency_in(signs)


@lru_cache(maxsize=1024)
def _parts(code: str) -> tuple[str, str]:
    """Split the format for positive numbers into its codes and the literal text that it adds."""
    marks, label = "", ""
    for piece in _PIECES.finditer(code[:300]):
        quoted, escaped, elapsed, plain = piece.groups()
        if plain == ";":
            break
        marks += (elapsed or plain or "").lower()
        label += quoted or escaped or (plain if plain and _is_literal(plain, marks) else "")
    return marks, label.strip() if re.search(r"[^\W\d]|%", label) else ""


def _is_literal(character: str, marks: str) -> bool:
    """Some programs leave a unit after the digits unquoted."""
    return character in " /" or (character.isalpha() and bool(re.search("[0#]", marks)))


def _clock_form(marks: str) -> str:
    if "h" in marks:
        return "h:mm:ss" if "s" in marks else "h:mm"
    return "[mm]:ss" if "[" in marks else "mm:ss"
