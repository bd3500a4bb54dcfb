"""ui."""

import threading
import time
import webbrowser
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bufferplan.cli.console import say, warn
from bufferplan.cli.options import Servers, flag
from bufferplan.cli.source import Answering, Source
from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.linefiles.grids import content_of
from bufferplan.rpc.connection import Connection
from bufferplan.ui import hosting
from bufferplan_api.v1.files_pb2 import File, ReadingChoices, ReadLineFileRequest


def ui(
    answering: Answering,
    servers: Servers,
    line: Annotated[
        Path | None, typer.Argument(metavar="[LINE]", help="A line file to open.")
    ] = None,
    listen: Annotated[
        str | None,
        # Not BUFFERPLAN_LISTEN, which is the gRPC address of a server on the same machine.
        flag(
            "listen",
            "The page's address. [default: 127.0.0.1:8052, or any free port]",
            "HOST:PORT",
            envvar="BUFFERPLAN_UI_LISTEN",
        ),
    ] = None,
    no_browser: Annotated[bool, flag("no-browser", "Only print the page's address.")] = False,
) -> None:
    """Open the workbench in a browser.

    There you can try buffers by dragging them, and start searches.
    """
    if not line and (answering.answer or answering.settings):
        raise InvalidInput(("LINE", "missing, but --answer and --settings are for a line file."))
    given = _given(Source(line, **asdict(answering))) if line else None
    connection = Connection(
        servers.optimizer,
        servers.evaluator,
        servers.database,
        servers.credentials(),
        hosting.PATIENCE_SECONDS,
    )
    with suppress(KeyboardInterrupt), hosting.workbench(connection, listen, given) as served:
        print(served.address, flush=True)
        say("The workbench is at this address. Ctrl-C stops it.", "dim")
        if not served.is_loopback:
            warn(["lines and the token cross the network unencrypted. `serve --ui` has TLS."])
        if not no_browser:
            address = served.launch_address()
            # A browser in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        while True:
            time.sleep(0.2)  # and not one long wait, which Ctrl-C does not end on Windows


def _given(source: Source) -> ReadLineFileRequest:
    """The file, and how the page should read it. Its other problems are for the page to show."""
    file = File(name=printable(source.line.name), content=content_of(source.line))
    choices = source.choices(source.saved)
    if choices.strict or len(source.fitting_answers()) < len(choices.answers):
        source.read()  # which refuses an open doubt, or an answer that does not fit
    how = ReadingChoices(
        sheet=choices.sheet or "",
        columns=choices.columns,
        encoding=choices.encoding or "",
        decimal=choices.decimal or "",
        saved_answers={**choices.saved_answers, **choices.answers},
        blocking=source.saved.get("blocking", str) or "",
    )
    return ReadLineFileRequest(file=file, choices=how)
