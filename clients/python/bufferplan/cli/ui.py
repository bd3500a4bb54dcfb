"""ui."""

import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bufferplan.cli.console import say, warn
from bufferplan.cli.options import Servers, flag
from bufferplan.formatting import printable
from bufferplan.linefiles.grids import content_of
from bufferplan.rpc.connection import Connection
from bufferplan.ui import hosting
from bufferplan_api.v1.files_pb2 import File


def ui(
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
    given = File(name=printable(line.name), content=content_of(line)) if line else None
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
