"""Runs the HTTP routes in the optimizer's event loop."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from functools import partial

import uvicorn
from starlette.requests import Request
from starlette.types import ASGIApp

from bufferplan_channels import Watched, read_tls
from optimizer_service.http import Page
from optimizer_service.http.app import checked, create_app
from service_runtime.access import Access
from service_runtime.settings import Address
from service_runtime.web_pages import check_host, check_origin, is_from_proxy

_log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the process handles them


@asynccontextmanager
async def serve_http(
    address: Address,
    access: Access,
    *servicers: object,
    for_readers: Sequence[object] = (),
    page: Page | None = None,
    any_host: bool = False,
    grace: int = 5,
) -> AsyncIterator[Address]:
    """On loopback it answers only to loopback's names, unless it is to take `any_host`."""
    with address.bind() as socket:
        bound = Address(address.host, socket.getsockname()[1])
        app = _guarded(create_app(servicers, access, for_readers), bound, access, page, any_host)
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,  # or a caller on loopback could claim another's address and port
            timeout_graceful_shutdown=grace,
        )
        config.load()
        config.ssl = _tls(access) if access.certificate else None
        server = _Server(config)
        serving = asyncio.create_task(server.serve([socket]))
        _log.info("http listening", extra={"address": str(bound)})
        try:
            yield bound
        finally:
            server.should_exit = True
            await serving


def _guarded(
    app: ASGIApp, listening: Address, access: Access, page: Page | None, any_host: bool
) -> ASGIApp:
    """The API behind its page, if it has one, with other web pages kept from both."""

    def is_left_to_proxy(request: Request) -> bool:
        """A proxy in front of the bare API decides on its names, and on which pages may call."""
        return not page and is_from_proxy(request.headers, request.scope["http_version"])

    def origin(request: Request) -> None:
        if not is_left_to_proxy(request):
            check_origin(request.headers)

    def host(request: Request) -> None:
        check_host(request.headers, listening, is_left_to_proxy(request))

    # A browser offers a client certificate on any page's behalf, but never a token.
    if page or not access.needs_token:
        app = checked(app, origin)
    if page:
        app = page(app)
    if listening.is_loopback and not any_host:
        app = checked(app, host)
    return app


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
