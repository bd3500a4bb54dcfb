"""Results go to stdout, and all else to stderr. Text is never read as markup."""

import json
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bufferplan.formatting import printable

_FIRST_REPORT_SECONDS = 5
_LONGEST_PAUSE_SECONDS = 30  # between two lines of progress
_PLAIN: dict[str, Any] = {"markup": False, "emoji": False, "highlight": False}
# Piped output is not folded to fit a screen.
out = Console(width=None if sys.stdout.isatty() else 10_000, **_PLAIN)
err = Console(stderr=True, **_PLAIN)


def say(text: str, style: str | None = None) -> None:
    err.print(printable(text), style=style, soft_wrap=True)


def warn(texts: Iterable[str]) -> None:
    for text in dict.fromkeys(texts):
        say(f"warning: {text}", "yellow")


def _shown(text: str) -> str:
    """Buffers' names have an arrow, which the code page of a pipe on Windows lacks."""
    return printable(text if out.encoding.startswith("utf") else text.replace("→", "->"))


def show(text: str = "", style: str | None = None) -> None:
    out.print(_shown(text), style=style, soft_wrap=True)


def show_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1, console: Console = out
) -> None:
    """The first `left` columns are aligned left, and the others right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1))
    for index, title in enumerate(header):
        table.add_column(Text(title), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_shown(str(cell))) for cell in row))
    console.print(table)
    console.print()


@contextmanager
def busy(text: str) -> Iterator[Callable[[str], None]]:
    """Shows that work goes on, and for how long. It gives a function to change the text.

    A terminal gets a spinner. A file or a pipe gets a line now and then, once the work is long.
    """
    started, finished = time.monotonic(), threading.Event()
    spinner = err.status(Text(text)) if err.is_terminal else None

    def timed() -> str:
        seconds = time.monotonic() - started
        return text if seconds < _FIRST_REPORT_SECONDS else f"{text} ({seconds:,.0f} s so far)"

    def update(new: str) -> None:
        nonlocal text
        text = new
        if spinner:
            spinner.update(Text(printable(timed())))

    def report() -> None:
        pause = _FIRST_REPORT_SECONDS
        while not finished.wait(1 if spinner else pause):
            if spinner:
                spinner.update(Text(printable(timed())))
            else:
                say(timed())
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    reporter = threading.Thread(target=report, name="progress", daemon=True)
    with spinner or nullcontext():
        reporter.start()
        try:
            yield update
        finally:
            finished.set()
            reporter.join()
