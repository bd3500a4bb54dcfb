"""Runs the HTTP routes in the optimizer's event loop."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn

from optimizer_service.http import Page
from optimizer_service.http.app import create_app
from service_runtime.settings import Access, Address

_log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the process handles them


@asynccontextmanager
async def serve_http(
    address: Address, access: Access, *servicers: object, page: Page | None = None
) -> AsyncIterator[Address]:
    app = create_app(servicers, access.tokens)
    config = uvicorn.Config(
        page(app, address.is_loopback) if page else app,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=5,
        ssl_certfile=access.certificate,
        ssl_keyfile=access.key,
        ssl_ca_certs=str(access.client_ca) if access.client_ca else None,
        ssl_cert_reqs=ssl.CERT_REQUIRED if access.client_ca else ssl.CERT_NONE,
    )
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
