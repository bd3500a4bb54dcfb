"""Numbers and users' text, as people should read them."""

import math
import unicodedata
from collections.abc import Sequence


def decimals(mean: float, half_width: float) -> int:
    """The decimal places of a mean that its interval supports."""
    return max(_last_place(mean, half_width), 0)


def _last_place(mean: float, half_width: float) -> int:
    """That of the half-width's first digit, or its second if the first is a 1. -1 is the tens.

    A mean gets at most six digits, however narrow its interval is.
    """
    most = 5 - math.floor(math.log10(abs(mean))) if mean else 12
    if not half_width:
        return most if mean else 0
    return min(-math.floor(math.log10(half_width / 2)), most)


def with_interval(mean: float, half_width: float, sign: str = "") -> str:
    """Such as 61.15 ± 0.11, 15.53 ± 0.04 or 2,890 ± 60."""
    last = _last_place(mean, half_width)
    places = max(last, 0)
    mean, half_width = round(mean, last), round(half_width, last)
    if not half_width:
        digits = f"{mean:{sign},.{places}f}"
        return f"{digits.rstrip('0').rstrip('.') if places else digits} ± 0"
    return f"{mean:{sign}z,.{places}f} ± {half_width:,.{places}f}"


def significant(value: float, most_decimals: int = 12) -> str:
    """Three significant digits, such as 0.00366, 60.0 or 32,800."""
    value = float(f"{value:.3g}")
    places = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{min(max(places, 0), most_decimals)}f}"


def number(value: float) -> str:
    """Five significant digits, with no exponent in the usual range."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:,.5g}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float) -> str:
    """A share that was given, and not estimated."""
    return f"{share * 100:g}%"


def joined(names: Sequence[str], word: str = "and") -> str:
    """Such as "Saw, Lathe and Gauge"."""
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else "".join(names)


def listed(allocation: Sequence[int], most: int | None = None) -> str:
    """An allocation as --buffers takes it, cut short after `most` buffers."""
    rest = ",…" if most is not None and len(allocation) > most else ""
    return ",".join(map(str, allocation[:most])) + rest or "none"


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey and a workbook would refuse."""
    unsafe = ("Cc", "Cs", "Cn")
    return "".join(" " if unicodedata.category(c) in unsafe else c for c in text)


def money(amount: float, currency: str | None, sign: str = "") -> str:
    """An exact amount, such as €1,200, -€7.50 or 1,200 CHF."""
    if math.isclose(amount, round(amount), abs_tol=1e-9):
        digits = f"{abs(amount):,.0f}"
    elif abs(amount) >= 1 or math.isclose(amount, round(amount, 2)):
        digits = f"{abs(amount):,.2f}"
    else:
        digits = f"{abs(amount):.3g}"
    sign = "-" if amount < 0 else sign
    if currency and len(currency) == 1 and unicodedata.category(currency) == "Sc":
        return f"{sign}{currency}{digits}"
    return f"{sign}{digits} {currency or ''}".strip()
