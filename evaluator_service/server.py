"""Starts an evaluator."""

import logging
from contextlib import AsyncExitStack
from dataclasses import dataclass

from bufferplan_api.limits import DEFAULT_CACHE_MIB, LEAST_MEMORY_MIB
from evaluator_service.service import Evaluator
from service_runtime.access import Access
from service_runtime.cpu import available_cores
from service_runtime.grpc_server import GrpcServer
from service_runtime.memory import MIB, container_memory
from service_runtime.process import in_background
from service_runtime.settings import Address

_log = logging.getLogger(__name__)
_GRACE_SECONDS = 10
_OWN_BYTES = 448 * MIB  # the program, its compiler, and requests that are being read


@dataclass(frozen=True)
class EvaluatorSettings:
    listen: Address | str  # a string is the gRPC target of a private socket
    access: Access
    threads: int | None = None
    cache_mib: int = DEFAULT_CACHE_MIB
    max_queue: int = 64
    memory_mib: int | None = None  # default: the container's limit
    #: Inside a user's program: compile only what is used, and stop without waiting for calls.
    embedded: bool = False


async def start_evaluator(stack: AsyncExitStack, settings: EvaluatorSettings) -> str:
    """Serve until the stack unwinds. Returns the target."""
    threads = settings.threads or available_cores()
    cache, room = settings.cache_mib * MIB, None
    if limit := settings.memory_mib * MIB if settings.memory_mib else container_memory():
        spare = max(limit, LEAST_MEMORY_MIB * MIB) - _OWN_BYTES
        cache = min(cache, spare // 3)
        room = spare - cache
    evaluator = Evaluator(threads, cache, settings.max_queue, room)
    stack.callback(evaluator.close)
    if not settings.embedded:
        if isinstance(settings.listen, Address):
            settings.listen.bind().close()  # report a busy port now, not after compiling
        await in_background(_precompile)
    server = GrpcServer(settings.access, evaluator)
    target = server.listen(settings.listen)
    await server.start()
    stack.push_async_callback(server.stop, 0 if settings.embedded else _GRACE_SECONDS)
    _log.info("evaluator listening", extra={"address": target, "threads": threads})
    return target


def _precompile() -> None:
    from evaluator_service.engines.precompile import precompile

    precompile()
