"""The client for asyncio.

Each call is the synchronous client's, on a thread of its own, so the two cannot drift apart.
Cancelling the awaiting task cancels the RPC under way.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial, wraps
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from bufferplan.client import Client, connect
from bufferplan.rpc.transport import CANCELLATION, Cancellation

_P = ParamSpec("_P")
_T = TypeVar("_T")


class _Worker:
    """A thread whose calls end when its block does."""

    def __enter__(self) -> Self:
        self._cancellation = Cancellation()
        self._thread = ThreadPoolExecutor(1, "bufferplan", CANCELLATION.set, (self._cancellation,))
        return self

    def __exit__(self, *exception: object) -> None:
        self._cancellation.request()
        self._thread.shutdown(wait=False)

    async def run(self, function: Callable[[], _T]) -> _T:
        return await asyncio.wrap_future(self._thread.submit(function))


def _awaited(
    method: Callable[Concatenate[Client, _P], _T],
) -> Callable[Concatenate["AsyncClient", _P], Coroutine[Any, Any, _T]]:
    async def call(self: "AsyncClient", /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        with _Worker() as worker:
            return await worker.run(partial(method, self._client, *args, **kwargs))

    return wraps(method)(call)


def _iterated(
    method: Callable[Concatenate[Client, _P], Iterator[_T]],
) -> Callable[Concatenate["AsyncClient", _P], AsyncIterator[_T]]:
    async def iterate(
        self: "AsyncClient", /, *args: _P.args, **kwargs: _P.kwargs
    ) -> AsyncIterator[_T]:
        items = method(self._client, *args, **kwargs)
        with _Worker() as worker:
            while (item := await worker.run(lambda: next(items, None))) is not None:
                yield item

    return wraps(method)(iterate)


class AsyncClient:
    """Made by `connect_async`. An `on_progress` callback runs outside the event loop."""

    def __init__(self, client: Client) -> None:
        self._client = client

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    close = _awaited(Client.close)
    evaluate = _awaited(Client.evaluate)
    evaluate_batch = _awaited(Client.evaluate_batch)
    evaluate_against = _awaited(Client.evaluate_against)
    optimize = _awaited(Client.optimize)
    frontier = _awaited(Client.frontier)
    improve = _awaited(Client.improve)
    compare = _awaited(Client.compare)
    submit = _awaited(Client.submit)
    wait = _awaited(Client.wait)
    get = _awaited(Client.get)
    cancel = _awaited(Client.cancel)
    delete = _awaited(Client.delete)
    prune = _awaited(Client.prune)
    fit = _awaited(Client.fit)
    write_report = _awaited(Client.write_report)
    watch = _iterated(Client.watch)
    sessions = _iterated(Client.sessions)
    steps = _iterated(Client.steps)


def _asynchronous(make: Callable[_P, Client]) -> Callable[_P, AsyncClient]:
    def connect_async(*args: _P.args, **kwargs: _P.kwargs) -> AsyncClient:
        """Like `connect`, for use with `async with`."""
        return AsyncClient(make(*args, **kwargs))

    return connect_async


connect_async = _asynchronous(connect)
