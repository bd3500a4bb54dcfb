"""The `bufferplan` command. Exit code 2 is bad input, and 1 any other failure."""

import atexit
import gc
import os
import re
import sys
import warnings
from typing import Annotated, Any

import typer

from bufferplan import __version__
from bufferplan.cli import fit, lines, planning, serve, sessions, ui
from bufferplan.cli.console import say
from bufferplan.cli.options import grouped
from bufferplan.cli.signals import ending_on_signals
from bufferplan.errors import BufferplanError, InvalidInput, LineWarning, NotFound

app = typer.Typer(
    help="Find where a production line's buffer slots should go, by simulation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # it would print local variables, tokens among them
    rich_markup_mode=None,
)
for _command in (
    planning.optimize,
    planning.evaluate,
    planning.frontier,
    planning.improve,
    planning.compare,
    fit.fit,
    lines.check,
    lines.template,
    ui.ui,
    serve.serve,
):
    app.command()(grouped(_command))
app.add_typer(sessions.app, name="sessions")

# The flag behind each field that the SDK or a service may name.
_FLAGS = {
    r"(run|budget|economics|improve)\.(\w+)": r"--\2",
    r"candidates\[\d+\]\.slots|candidates|allocation": "--buffers",
    r"start_rule|start_allocation.*": "--start",
    r"options\.\w+\.(\w+)": r"--option \1",
    r"options": "--option",
    r"labels.*": "--label",
    r"columns": "--column",
    r"run": "--parts",
    r"target_throughput": "--target",
    r"(frontier_)?max_cost": "--budget",
    r"(max_wip|max_lead_time|against)": r"--\1",
    r"frontier_max_slots": "--max-slots",
    r"line\.blocking": "--blocking",
    r"(slots|algorithms?|engine|request_id|state|older_than|decimal|encoding|database)": r"--\1",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bufferplan {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _flag(place: str) -> str:
    for pattern, flag in _FLAGS.items():
        if found := re.fullmatch(pattern, place):
            name, _, value = found.expand(flag).partition(" ")
            return f"{name.replace('_', '-')} {value}".strip()
    return place


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    say(f"warning: {message}", "yellow")


def _collect_garbage_seldom() -> None:
    """Imports make some 300,000 objects that all live on, and are not worth sweeping.

    So the first sweep comes after a short command has ended, and there is none at exit.
    """
    gc.set_threshold(500_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(100_000))
    atexit.register(gc.freeze)


def main() -> None:
    _collect_garbage_seldom()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # failures reach the user as our own errors
    warnings.simplefilter("always", LineWarning)
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")
    with ending_on_signals():
        _run()


def _run() -> None:
    try:
        app(prog_name="bufferplan")
    except InvalidInput as error:
        for place, cause in error.problems:
            say(f"error: {_flag(place)}: {cause}" if place else f"error: {cause}", "red")
        sys.exit(2)
    except BufferplanError as error:
        say(f"error: {error}", "red")
        sys.exit(2 if isinstance(error, NotFound) else 1)
