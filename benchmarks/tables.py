"""Prints tables, and keeps the docs' copies of them."""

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


def against(value: float, target: float, at_least: bool = True) -> str:
    met = value >= target if at_least else value <= target
    return f"{target:,g}: {'met' if met else 'MISSED'}"
