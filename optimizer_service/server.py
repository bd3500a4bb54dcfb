"""Starts an optimizer."""

import asyncio
import logging
import secrets
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from datetime import timedelta

from bufferplan_channels import Credentials
from optimizer_service.evaluators import EvaluatorPool
from optimizer_service.http import Additions
from optimizer_service.metrics import StoreCollector
from optimizer_service.relay import Relay
from optimizer_service.retention import pruning
from optimizer_service.runner import Runner
from optimizer_service.service import Optimizer
from optimizer_service.store.database import Database, DatabaseUnavailable
from optimizer_service.store.leases import LeaseStore
from optimizer_service.store.sessions import SessionStore
from service_runtime.access import Access
from service_runtime.grpc_server import GrpcServer
from service_runtime.metrics import REGISTRY
from service_runtime.private import PrivateChannels
from service_runtime.process import in_background
from service_runtime.settings import Address, StartupError

_log = logging.getLogger(__name__)
_GRACE_SECONDS = 10


@dataclass(frozen=True)
class OptimizerSettings:
    listen: Address | str  # a string is a private target
    access: Access
    evaluator: str
    evaluator_credentials: Credentials
    database: str | None = field(default=None, repr=False)
    http_listen: Address | None = None
    max_sessions: int = 8
    lease_seconds: float = 10
    retention: timedelta | None = None
    #: Inside a user's program: run only the sessions it names, and do not wait for a database.
    embedded: bool = False
    http_additions: Additions | None = None  # needed with http_listen


async def start_optimizer(stack: AsyncExitStack, settings: OptimizerSettings) -> str:
    """Serve until the stack unwinds. Returns the target."""
    database = Database(settings.database, settings.lease_seconds)
    stack.callback(database.close)
    evaluators = EvaluatorPool(settings.evaluator, settings.evaluator_credentials)
    stack.callback(evaluators.close)
    await _migrate(database, patient=not (settings.embedded or database.is_sqlite))

    sessions, leases = SessionStore(database), LeaseStore(database, settings.lease_seconds)
    runner = Runner(leases, evaluators, settings.max_sessions, only_invited=settings.embedded)
    optimizer, relay = Optimizer(sessions, runner), Relay(evaluators)
    stack.callback(relay.close)
    server = GrpcServer(settings.access, relay, optimizer)
    target = server.listen(settings.listen)
    await server.start()
    stack.push_async_callback(server.stop, 0 if settings.embedded else _GRACE_SECONDS)
    if settings.http_listen and settings.http_additions:
        from optimizer_service.http.server import serve_http

        # The file service calls us as a client does, with a token of the same kind as its caller's.
        make_files, page = settings.http_additions
        writer, reader = secrets.token_urlsafe(32), secrets.token_urlsafe(32)
        inner = GrpcServer(Access([writer], read_only_tokens=[reader]), relay, optimizer)
        inner_target = inner.listen(PrivateChannels(stack).place())
        await inner.start()
        stack.push_async_callback(inner.stop, 0)
        http = serve_http(
            settings.http_listen,
            settings.access,
            relay,
            optimizer,
            stack.enter_context(make_files(inner_target, Credentials(writer))),
            for_readers=[stack.enter_context(make_files(inner_target, Credentials(reader)))],
            page=page,
            any_host=settings.access.is_guarded,  # a page that rebinds its name has no credentials
        )
        await stack.enter_async_context(http)
    if not settings.embedded:
        collector = StoreCollector(sessions.count_by_state, database.check_writable)
        REGISTRY.register(collector)
        stack.callback(REGISTRY.unregister, collector)
    if settings.retention:
        await stack.enter_async_context(pruning(optimizer, settings.retention))

    # Last to start and first to stop, so that other replicas can take the sessions at once.
    runner.start()
    stack.callback(optimizer.close)
    stack.callback(runner.stop)
    _log.info("optimizer listening", extra={"address": target, "database": database.name})
    return target


async def _migrate(database: Database, patient: bool) -> None:
    while True:
        try:
            return await in_background(database.migrate)
        except DatabaseUnavailable as error:
            if not patient:
                raise StartupError(error.message) from None
            _log.warning("waiting for the database", extra={"reason": error.message})
            await asyncio.sleep(1)
