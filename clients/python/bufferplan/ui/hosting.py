"""The workbench's server, by itself or as a part of an optimizer.

Its parts are imported when they are needed: other commands start faster without them, and the
light client does not have the libraries.
"""

import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from bufferplan.client import Client, connect
from bufferplan.rpc.connection import Connection
from bufferplan.rpc.embedded import EmbeddedServices, Page
from bufferplan.ui.launch import LaunchCode
from bufferplan_api.v1.files_pb2 import ReadLineFileRequest
from bufferplan_channels import Credentials

#: A browser keeps a page's work by its address, so the port should be the same each time.
_USUAL_PORT = 8052
_EVERYWHERE = {"0.0.0.0": "127.0.0.1", "::": "::1"}
#: How long a report waits for a server that has gone. The page tries again by itself.
PATIENCE_SECONDS = 5


class Served(NamedTuple):
    address: str  # with the token
    is_loopback: bool
    #: Makes an address that is safe on a browser's command line.
    launch_address: Callable[[], str]


@contextmanager
def workbench(
    connection: Connection, listen: str | None, given: ReadLineFileRequest | None
) -> Iterator[Served]:
    """Serve the page and the API on these services."""
    from bufferplan.ui.file_service import FileService
    from bufferplan.ui.forwarding import Forwarder

    token, services = secrets.token_urlsafe(24), EmbeddedServices()
    launch = LaunchCode(token)
    with ExitStack() as stack:
        client = stack.enter_context(Client(connection))
        # A server that is mistyped or wants another token shows here, and not later in the page.
        next(client.sessions(state="queued"), None)
        connection.check_evaluator()
        servicers = [Forwarder(connection), FileService(client, given)]
        stack.callback(services.close)
        listen = listen or _usual_address()
        host, port, is_loopback = services.start_http(listen, token, servicers, page(launch))
        if is_loopback:  # where the server refuses any other Host
            host = host if ":" in host else socket.gethostbyname(host)
        host = _EVERYWHERE.get(host, host)
        host = f"[{host}]" if ":" in host else host
        url = f"http://{host}:{port}/"
        yield Served(f"{url}#token={token}", is_loopback, lambda: f"{url}?code={launch.issue()}")


@contextmanager
def files(optimizer: str, credentials: Credentials) -> Iterator[object]:
    """The FileService of the optimizer at this target."""
    from bufferplan.ui.file_service import FileService

    with connect(optimizer, credentials=credentials, patience=PATIENCE_SECONDS) as client:
        yield FileService(client)


def page(launch: LaunchCode | None = None) -> Page:
    def wrap(api: Any) -> Any:
        from bufferplan.ui.site import Site

        return Site(api, launch)

    return wrap


def _usual_address() -> str:
    try:
        socket.create_server(("127.0.0.1", _USUAL_PORT)).close()
    except OSError:
        return "127.0.0.1:0"
    return f"127.0.0.1:{_USUAL_PORT}"
