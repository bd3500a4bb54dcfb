"""Runs the HTTP routes in the optimizer's event loop."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from functools import partial

import uvicorn

from bufferplan_channels import Watched, read_tls
from optimizer_service.http import Page
from optimizer_service.http.app import create_app
from service_runtime.access import Access
from service_runtime.settings import Address

_log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the process handles them


@asynccontextmanager
async def serve_http(
    address: Address, access: Access, *servicers: object, page: Page | None = None, grace: int = 5
) -> AsyncIterator[Address]:
    app = create_app(servicers, access)
    config = uvicorn.Config(
        page(app, address.is_loopback) if page else app,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=grace,
    )
    config.load()
    config.ssl = _tls(access) if access.certificate else None
    server = _Server(config)
    with address.bind() as socket:
        serving = asyncio.create_task(server.serve([socket]))
        bound = Address(address.host, socket.getsockname()[1])
        _log.info("http listening", extra={"address": str(bound)})
        try:
            yield bound
        finally:
            server.should_exit = True
            await serving


def _tls(access: Access) -> ssl.SSLContext:
    """Each handshake changes over to the certificates as they now are."""
    watched = Watched(partial(_context, access), access.client_ca, access.key, access.certificate)

    def change_over(connection: ssl.SSLSocket | ssl.SSLObject, *_: object) -> None:
        connection.context = watched.current()

    first = watched.current()
    first.sni_callback = change_over  # it is called whether or not the client names a server
    return first


def _context(access: Access) -> ssl.SSLContext:
    read_tls(access.client_ca, access.key, access.certificate)  # for its clear errors
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    # A resumed session would let in a client whose authority is no longer trusted.
    context.options |= ssl.OP_NO_TICKET
    context.num_tickets = 0
    try:
        context.load_cert_chain(access.certificate or "", access.key, password="")
        if access.client_ca:
            context.load_verify_locations(access.client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        raise ValueError(f"{access.certificate}: changed as it was read ({error}).") from None
    return context
