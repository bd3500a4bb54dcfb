"""The `bufferplan` command. Exit code 2 is bad input, and 1 any other failure."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from bufferplan import __version__
from bufferplan.cli import fit, lines, planning, serve, sessions, ui
from bufferplan.cli.console import say
from bufferplan.cli.doubts import tell_refusal
from bufferplan.cli.grouping import grouped
from bufferplan.cli.places import flag_of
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
        problems = [(flag_of(place), cause) for place, cause in error.problems]
        tell_refusal(
            problems, error.doubts, fit.HOW_TO_ANSWER if sys.argv[1:2] == ["fit"] else None
        )
        sys.exit(2)
    except BufferplanError as error:
        say(f"error: {error}", "red")
        sys.exit(2 if isinstance(error, NotFound) else 1)
