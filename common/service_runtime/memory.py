"""Bounds on the memory that the calls under way take."""

import asyncio
import ctypes
import sys
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any

from bufferplan_api import limits, wire
from bufferplan_api.errors import ApiError

MIB = 2**20
_SMALL, _ALL_SMALL = 32 * MIB, 96 * MIB
_NO_LIMIT = 2**60  # cgroup v1 says so with a huge number
_M_ARENA_MAX = -8
_C_LIBRARY: Any = ctypes.CDLL(None) if sys.platform == "linux" else None
_IS_GLIBC = hasattr(_C_LIBRARY, "malloc_trim")


def use_one_heap() -> None:
    """glibc gives threads heaps of their own, and each keeps what its largest request took."""
    if _IS_GLIBC:
        _C_LIBRARY.mallopt(_M_ARENA_MAX, 1)


def container_memory(cgroup: Path = Path("/sys/fs/cgroup")) -> int | None:
    """The container's limit in bytes, if there is one."""
    for file in ("memory.max", "memory/memory.limit_in_bytes"):  # v2, v1
        try:
            limit = int((cgroup / file).read_bytes())
        except (OSError, ValueError):  # not there, or "max"
            continue
        return limit if limit < _NO_LIMIT else None
    return None


class Intake:
    """Limits the bytes of large requests in memory, and refuses a request that would pass that."""

    def __init__(self) -> None:
        self._room = limits.MAX_REQUEST_BYTES * 5 // 4

    @contextmanager
    def holding(self) -> Iterator[Callable[[int], None]]:
        """Wraps one call. It yields a function to report how many bytes have arrived so far."""
        held = 0

        def hold(size: int) -> None:
            nonlocal held
            if size <= wire.SMALL_BYTES:
                return
            if size - held > self._room:
                message = "The server is busy with other large requests. Try again."
                raise ApiError("RESOURCE_EXHAUSTED", message)
            self._room, held = self._room + held - size, size

        try:
            yield hold
        finally:
            self._room += held
            if held > 4 * MIB and _IS_GLIBC:
                _C_LIBRARY.malloc_trim(0)


class MemoryBudget:
    """Queues calls until there is memory for them. Small ones never wait behind large ones."""

    def __init__(self, total: int) -> None:
        self._small = _Queue(min(_ALL_SMALL, total // 4))
        self._large = _Queue(total - self._small.capacity)
        #: A call that needs more than this runs when no other large one does.
        self.capacity = self._large.capacity

    def reserved(self, size: int) -> AbstractAsyncContextManager[None]:
        is_small = size <= min(_SMALL, self._small.capacity)
        return (self._small if is_small else self._large).reserved(size)


class _Queue:
    def __init__(self, capacity: int) -> None:
        self.capacity, self._used = capacity, 0
        self._waiting: deque[asyncio.Event] = deque()

    @asynccontextmanager
    async def reserved(self, size: int) -> AsyncIterator[None]:
        self._waiting.append(turn := asyncio.Event())
        try:
            while self._waiting[0] is not turn or (
                self._used and self._used + size > self.capacity
            ):
                await turn.wait()
                turn.clear()
        finally:
            self._waiting.remove(turn)
            self._wake()
        self._used += size
        try:
            yield
        finally:
            self._used -= size
            self._wake()

    def _wake(self) -> None:
        if self._waiting:
            self._waiting[0].set()
