"""Prints tables, and keeps the docs' copies of them."""

import math
import re
import time
from collections.abc import Callable, Sequence

from tests.support.lines import ROOT

Row = Sequence[object]


def publish(name: str, rows: Sequence[Row], page: str | None) -> None:
    """Print a table. A page of docs/background gets it in place of the one after <!-- name -->."""
    lines = [f"| {' | '.join(map(str, row))} |\n" for row in rows]
    table = "".join([lines[0], "|---" * len(rows[0]) + "|\n", *lines[1:]])
    print(f"{name}\n\n{table}", flush=True)
    if page:
        path = ROOT / "docs/background" / page
        marked = rf"(<!-- {re.escape(name)} -->\n)(\|.*\n)*"
        text, found = re.subn(marked, lambda match: match[1] + table, path.read_text())
        if not found:
            raise SystemExit(f"{path} has no place for the table {name}.")
        path.write_text(text)


def seconds(function: Callable[[], object]) -> float:
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def rounded(value: float) -> str:
    """Two significant digits, which is all that a timing on a shared machine supports."""
    value = float(f"{value:.2g}")
    places = 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(places, 0)}f}"


def duration(seconds: float) -> str:
    """Of a search or a command, where hundredths of a second are noise."""
    return f"{seconds:.1f}" if seconds < 1 else rounded(seconds)


def percent_change(mean: float, half_width: float) -> str:
    """Two shares as percentages, rounded to the half-width's first digit, or to 0.001%."""
    first_digit = math.floor(math.log10(float(f"{max(100 * half_width, 0.001):.1g}")))
    places = max(-first_digit, 0)
    if not round(100 * mean, places) and not round(100 * half_width, places):
        return "0%"
    return f"{mean:+.{places}%} ± {half_width:.{places}%}"


def missed(value: float, *, at_least: float | None = None, at_most: float | None = None) -> str:
    """A note to put after a figure that misses its target. Otherwise it is empty."""
    if at_least is not None and value < at_least:
        return f" (**misses the target** of at least {at_least:,g})"
    if at_most is not None and value > at_most:
        return f" (**misses the target** of at most {at_most:,g})"
    return ""
