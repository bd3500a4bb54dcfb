"""Starts the services: inside this process on private sockets, or as `bufferplan serve`.

This is the only module of the SDK that imports them, and it does so only when they are needed.
"""

import asyncio
import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import AbstractContextManager, AsyncExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from bufferplan.errors import BufferplanError, InvalidInput
from bufferplan_api.limits import DEFAULT_CACHE_MIB
from bufferplan_channels import Credentials

_T = TypeVar("_T")
_EVALUATOR_ADDRESS, _OPTIMIZER_ADDRESS = "127.0.0.1:50051", "127.0.0.1:50052"
_LOOP_LOCK = threading.Lock()
#: Puts a web page in front of an ASGI application. It is told whether that listens on loopback.
Page = Callable[[Any, bool], Any]


@contextmanager
def _starting() -> Iterator[None]:
    if not find_spec("service_runtime"):
        raise BufferplanError(
            "This is bufferplan-client, which only calls remote services. Name a server with "
            "--optimizer, or install bufferplan itself."
        )
    from service_runtime.settings import StartupError

    try:
        yield
    except ValueError as error:
        raise InvalidInput(("", str(error))) from None
    except StartupError as error:
        raise BufferplanError(str(error)) from None


@cache
def _loop() -> asyncio.AbstractEventLoop:
    """One for the whole process: grpc.aio misbehaves with several."""
    for package in ("evaluator_service", "optimizer_service"):
        if not logging.getLogger(package).level:
            logging.getLogger(package).setLevel(logging.ERROR)
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="bufferplan-services", daemon=True).start()
    return loop


def _run(coroutine: Coroutine[Any, Any, _T]) -> _T:
    with _LOOP_LOCK:
        loop = _loop()
    return asyncio.run_coroutine_threadsafe(coroutine, loop).result()


def _private_target(stack: AsyncExitStack) -> str:
    """A socket in a directory that only this user can enter."""
    short = len(tempfile.gettempdir()) < 60  # a socket's path has about 100 bytes
    directory = tempfile.mkdtemp(prefix="bufferplan-", dir=None if short else "/tmp")
    stack.callback(shutil.rmtree, directory, ignore_errors=True)
    return f"unix:{directory}/socket"


class EmbeddedServices:
    def __init__(self) -> None:
        self._stack: AsyncExitStack | None = None

    def start_evaluator(self) -> str:
        with _starting():
            from evaluator_service.server import EvaluatorSettings, start_evaluator
            from service_runtime.settings import Access

            stack = self._stack = self._stack or AsyncExitStack()
            settings = EvaluatorSettings(
                _private_target(stack),
                Access(),
                threads=_number_from_environment("BUFFERPLAN_THREADS", 1, 1024, None),
                cache_mib=_number_from_environment(
                    "BUFFERPLAN_CACHE_MIB", 0, 2**30, DEFAULT_CACHE_MIB
                ),
                embedded=True,
            )
            return _run(start_evaluator(stack, settings))

    def start_optimizer(
        self, evaluator: str, credentials: Credentials, database: str | None
    ) -> str:
        with _starting():
            from optimizer_service.server import OptimizerSettings, start_optimizer
            from service_runtime.settings import Access

            stack = self._stack = self._stack or AsyncExitStack()
            settings = OptimizerSettings(
                _private_target(stack), Access(), evaluator, credentials, database, embedded=True
            )
            return _run(start_optimizer(stack, settings))

    def start_http(
        self, listen: str, token: str, servicers: Sequence[object], page: Page
    ) -> tuple[str, int, bool]:
        """The HTTP routes on servicers of the caller's own. Returns where they listen."""
        with _starting():
            from optimizer_service.http.server import serve_http
            from service_runtime.settings import Access

            stack = self._stack = self._stack or AsyncExitStack()
            access = Access((token,))
            http = serve_http(access.address("--listen", listen), access, *servicers, page=page)
            bound = _run(stack.enter_async_context(http))
            return bound.host, bound.port, bound.is_loopback

    def close(self) -> None:
        stack, self._stack = self._stack, None
        if stack:
            _run(stack.aclose())


def _number_from_environment(name: str, least: int, most: int, default: _T) -> int | _T:
    text = os.environ.get(name)
    if not text:
        return default
    if not (text.isascii() and text.isdigit() and least <= int(text) <= most):
        raise ValueError(f"{name}: must be a whole number from {least} to {most}, not {text!r}.")
    return int(text)


@dataclass(frozen=True)
class Deployment:
    """The settings of `bufferplan serve`."""

    service: str | None  # None is both
    listen: str | None
    metrics_listen: str | None
    http_listen: str | None
    log_level: str
    tokens: tuple[str, ...] = field(repr=False)
    tls_cert: Path | None
    tls_key: Path | None
    tls_client_ca: Path | None
    allow_unauthenticated: bool
    threads: int | None
    cache_mib: int
    max_queue: int
    evaluator: str | None
    evaluator_credentials: Credentials
    database: str | None = field(repr=False)
    max_sessions: int
    lease_seconds: float
    #: With `http_listen`: makes the FileService from its optimizer's target.
    files: Callable[[str], AbstractContextManager[object]] | None = None
    page: Page | None = None


def serve(d: Deployment) -> None:
    """Serve until SIGTERM or SIGINT."""
    with _starting():
        from service_runtime import process
        from service_runtime.logs import configure_logs
        from service_runtime.probes import start_probes
        from service_runtime.settings import Access

        configure_logs(d.log_level)
        if d.threads and d.service == "optimizer":
            logging.getLogger(__name__).warning("--threads has no effect on an optimizer")
        access = Access(d.tokens, d.tls_cert, d.tls_key, d.tls_client_ca, d.allow_unauthenticated)
        default = _EVALUATOR_ADDRESS if d.service == "evaluator" else _OPTIMIZER_ADDRESS
        listen = access.address("--listen", d.listen or default)
        http = access.address("--http-listen", d.http_listen) if d.http_listen else None
        metrics = access.address("--metrics-listen", d.metrics_listen) if d.metrics_listen else None

        async def start(stack: AsyncExitStack) -> None:
            evaluator, credentials = d.evaluator or _EVALUATOR_ADDRESS, d.evaluator_credentials
            if d.service != "optimizer":
                from evaluator_service.server import EvaluatorSettings, start_evaluator

                # Beside an optimizer, which passes calls on to it, it needs no address of its own.
                where, who = (listen, access) if d.service else (_private_target(stack), Access())
                settings = EvaluatorSettings(where, who, d.threads, d.cache_mib, d.max_queue)
                evaluator = await start_evaluator(stack, settings)
                credentials = Credentials()
            if d.service != "evaluator":
                from optimizer_service.http import Additions
                from optimizer_service.server import OptimizerSettings, start_optimizer

                additions = None
                if d.files:
                    private = _private_target(stack)
                    additions = Additions(stack.enter_context(d.files(private)), d.page, private)
                own = (d.database, http, d.max_sessions, d.lease_seconds, False, additions)
                await start_optimizer(
                    stack, OptimizerSettings(listen, access, evaluator, credentials, *own)
                )

        process.serve(start, start_probes(metrics, 9051 if d.service == "evaluator" else 9052))
