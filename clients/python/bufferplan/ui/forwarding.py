"""Stands in for an optimizer behind the HTTP routes, and passes each call on over gRPC."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

import grpc

from bufferplan.errors import BufferplanError
from bufferplan.rpc.connection import Connection
from bufferplan.rpc.transport import Transport
from bufferplan_api.errors import ApiError
from bufferplan_api.v1 import evaluator_pb2
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_channels import api_error

_NO_STEPS = 2**31 - 1


def _forwarded(name: str) -> Callable[["Forwarder", Any], Awaitable[Any]]:
    async def call(self: "Forwarder", request: Any) -> Any:
        return await _call(self._optimizer, getattr(self._optimizer.optimizer, name), request)

    return call


class Forwarder:
    def __init__(self, connection: Connection) -> None:
        self._evaluator, self._optimizer = connection.evaluator(), connection.optimizer()

    async def Evaluate(self, request: evaluator_pb2.EvaluateRequest) -> Any:
        return await _call(self._evaluator, self._evaluator.evaluator.Evaluate, request)

    async def GetSession(self, request: pb.GetSessionRequest) -> Any:
        """Read from a watch, because a watch resumes an embedded search that was interrupted."""
        watch = pb.WatchSessionRequest(name=request.name, after_step=_NO_STEPS)
        stream = self._optimizer.begin(self._optimizer.optimizer.WatchSession, watch)
        try:
            return (await asyncio.to_thread(next, stream)).session
        except grpc.RpcError as error:
            raise _for_the_page(error) from None
        finally:
            stream.cancel()

    CreateSession = _forwarded("CreateSession")
    ListSessions = _forwarded("ListSessions")
    ListSteps = _forwarded("ListSteps")
    CancelSession = _forwarded("CancelSession")
    DeleteSession = _forwarded("DeleteSession")
    PruneSessions = _forwarded("PruneSessions")


async def _call(transport: Transport, method: Any, request: Any) -> Any:
    loop, done = asyncio.get_running_loop(), asyncio.Event()
    call = transport.begin(method, request)
    call.add_done_callback(lambda _: loop.call_soon_threadsafe(done.set))
    try:
        await done.wait()
        if failure := call.exception():
            transport.check_refusal(request, failure)
        await asyncio.to_thread(transport.check_answer, request, call.result())
        return call.result()
    except BufferplanError as error:  # the server is too old for the request
        raise ApiError("FAILED_PRECONDITION", str(error)) from None
    except grpc.RpcError as error:
        raise _for_the_page(error) from None
    finally:
        call.cancel()  # a caller who has gone stops the simulation


def _for_the_page(failure: grpc.RpcError) -> ApiError:
    error = api_error(failure)
    if error.code == "UNAUTHENTICATED":  # which would blame the page's own token
        cause = "The optimizer no longer takes the token that `bufferplan ui` was started with."
        return ApiError("PERMISSION_DENIED", cause)
    if error.code in ("UNAVAILABLE", "CANCELLED"):
        return ApiError("UNAVAILABLE", f"The optimizer is unavailable: {error.message}")
    return error
