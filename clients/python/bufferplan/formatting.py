"""Numbers and users' text, as people should read them."""

import math
import unicodedata
from collections.abc import Sequence


def decimals(mean: float, half_width: float) -> int:
    """Enough to show two digits of the half-width, and at most six of the mean."""
    most = 5 - math.floor(math.log10(abs(mean))) if mean else 12
    wanted = 1 - math.floor(math.log10(half_width)) if half_width else most if mean else 0
    return max(min(wanted, most), 0)


def with_interval(mean: float, half_width: float, sign: str = "") -> str:
    places = decimals(mean, half_width)
    return f"{mean:{sign},.{places}f} ± {half_width:,.{places if half_width else 0}f}"


def number(value: float) -> str:
    """Five significant digits, with no exponent in the usual range."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:,.5g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(allocation: Sequence[int], most: int | None = None) -> str:
    """As --buffers takes it."""
    rest = ",…" if most is not None and len(allocation) > most else ""
    return ",".join(map(str, allocation[:most])) + rest or "none"


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey and a workbook would refuse."""
    unsafe = ("Cc", "Cs", "Cn")
    return "".join(" " if unicodedata.category(c) in unsafe else c for c in text)


def money(amount: float, currency: str | None, sign: str = "") -> str:
    """An exact amount, such as €1,200, -€7.50 or 1,200 CHF."""
    whole = math.isclose(amount, round(amount), abs_tol=1e-9)
    digits = (
        f"{abs(amount):,.{0 if whole else 2}f}"
        if whole or abs(amount) >= 1
        else f"{abs(amount):.3g}"
    )
    sign = "-" if amount < 0 else sign
    if currency and len(currency) == 1 and unicodedata.category(currency) == "Sc":
        return f"{sign}{currency}{digits}"
    return f"{sign}{digits} {currency or ''}".strip()
