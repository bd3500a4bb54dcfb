"""Starts the services: inside this process on private channels, or as `bufferplan serve`.

This is the only module of the SDK that imports them, and it does so only when they are needed.
"""

import asyncio
import logging
import os
import threading
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import AbstractContextManager, AsyncExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from bufferplan.errors import BufferplanError, InvalidInput
from bufferplan_api.limits import DEFAULT_CACHE_MIB, LEAST_MEMORY_MIB
from bufferplan_channels import Credentials

if TYPE_CHECKING:
    from service_runtime.private import PrivateChannels

_T = TypeVar("_T")
_EVALUATOR_ADDRESS, _OPTIMIZER_ADDRESS = "127.0.0.1:50051", "127.0.0.1:50052"
_LOOP_LOCK = threading.Lock()
#: Puts a web page in front of an ASGI application.
Page = Callable[[Any], Any]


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
    """One event loop for the whole process: grpc.aio misbehaves with several."""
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


class EmbeddedServices:
    def __init__(self) -> None:
        self._stack: AsyncExitStack | None = None
        self._private: PrivateChannels | None = None

    @property
    def credentials(self) -> Credentials:
        """The credentials for calls to the embedded services."""
        return Credentials(self._private.token if self._private else None)

    def start_evaluator(self) -> str:
        with _starting():
            from evaluator_service.server import EvaluatorSettings, start_evaluator

            private = self._channels()
            settings = EvaluatorSettings(
                private.place(),
                private.access,
                threads=_number_from_environment("BUFFERPLAN_THREADS", 1, 1024, None),
                cache_mib=_number_from_environment(
                    "BUFFERPLAN_CACHE_MIB", 0, 2**30, DEFAULT_CACHE_MIB
                ),
                memory_mib=_number_from_environment(
                    "BUFFERPLAN_MEMORY_MIB", LEAST_MEMORY_MIB, 2**30, None
                ),
                embedded=True,
            )
            return _run(start_evaluator(self._opened(), settings))

    def start_optimizer(
        self, evaluator: str, credentials: Credentials, database: str | None
    ) -> str:
        with _starting():
            from optimizer_service.server import OptimizerSettings, start_optimizer

            private = self._channels()
            settings = OptimizerSettings(
                private.place(), private.access, evaluator, credentials, database, embedded=True
            )
            return _run(start_optimizer(self._opened(), settings))

    def start_http(
        self, listen: str, token: str, servicers: Sequence[object], page: Page
    ) -> tuple[str, int, bool]:
        """The HTTP routes on servicers of the caller's own. Returns where they listen."""
        if not find_spec("service_runtime"):
            raise BufferplanError(
                "This is bufferplan-client, which has no web server. Install bufferplan itself, or "
                "open the page of an optimizer that was started with --ui."
            )
        # It would report each call that Ctrl-C breaks off, with a traceback.
        logging.getLogger("uvicorn").setLevel(logging.CRITICAL)
        with _starting():
            from optimizer_service.http.server import serve_http
            from service_runtime.access import Access

            access = Access((token,))
            address = access.address("--listen", listen)
            http = serve_http(address, access, *servicers, page=page, grace=1)
            bound = _run(self._opened().enter_async_context(http))
            return bound.host, bound.port, bound.is_loopback

    def close(self) -> None:
        stack, self._stack, self._private = self._stack, None, None
        if stack:
            _run(stack.aclose())

    def _opened(self) -> AsyncExitStack:
        self._stack = self._stack or AsyncExitStack()
        return self._stack

    def _channels(self) -> "PrivateChannels":
        from service_runtime.private import PrivateChannels

        self._private = self._private or PrivateChannels(self._opened())
        return self._private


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
    token_file: Path | None
    read_only_token_file: Path | None
    tls_cert: Path | None
    tls_key: Path | None
    tls_client_ca: Path | None
    allow_unauthenticated: bool
    threads: int | None
    cache_mib: int
    max_queue: int
    memory_mib: int | None
    evaluator: str | None
    evaluator_credentials: Credentials
    database: str | None = field(repr=False)
    max_sessions: int
    lease_seconds: float
    retention: timedelta | None
    #: With `http_listen`: makes the FileService from the means to call its optimizer.
    files: Callable[[str, Credentials], AbstractContextManager[object]] | None = None
    page: Page | None = None


def serve(d: Deployment) -> None:
    """Serve until a signal to stop."""
    with _starting():
        from service_runtime import process
        from service_runtime.access import Access
        from service_runtime.logs import configure_logs
        from service_runtime.memory import use_one_heap
        from service_runtime.private import PrivateChannels
        from service_runtime.probes import start_probes

        use_one_heap()
        configure_logs(d.log_level)
        if d.threads and d.service == "optimizer":
            logging.getLogger(__name__).warning("--threads has no effect on an optimizer")
        access = Access(
            d.tokens,
            d.tls_cert,
            d.tls_key,
            d.tls_client_ca,
            d.allow_unauthenticated,
            d.token_file,
            d.read_only_token_file,
        )
        default = _EVALUATOR_ADDRESS if d.service == "evaluator" else _OPTIMIZER_ADDRESS
        listen = access.address("--listen", d.listen or default)
        http = access.address("--http-listen", d.http_listen) if d.http_listen else None
        metrics = access.address("--metrics-listen", d.metrics_listen) if d.metrics_listen else None

        async def start(stack: AsyncExitStack) -> None:
            evaluator, credentials = d.evaluator or _EVALUATOR_ADDRESS, d.evaluator_credentials
            if d.service != "optimizer":
                from evaluator_service.server import EvaluatorSettings, start_evaluator

                # Beside an optimizer, which passes calls on to it, it needs no address of its own.
                private = None if d.service else PrivateChannels(stack)
                where, who = (private.place(), private.access) if private else (listen, access)
                sizes = (d.threads, d.cache_mib, d.max_queue, d.memory_mib)
                evaluator = await start_evaluator(stack, EvaluatorSettings(where, who, *sizes))
                credentials = Credentials(private.token if private else None)
            if d.service != "evaluator":
                from optimizer_service.http import Additions
                from optimizer_service.server import OptimizerSettings, start_optimizer

                additions = Additions(d.files, d.page) if d.files else None
                own = (
                    d.database,
                    http,
                    d.max_sessions,
                    d.lease_seconds,
                    d.retention,
                    False,
                    additions,
                )
                await start_optimizer(
                    stack, OptimizerSettings(listen, access, evaluator, credentials, *own)
                )

        process.serve(start, start_probes(metrics, 9051 if d.service == "evaluator" else 9052))
