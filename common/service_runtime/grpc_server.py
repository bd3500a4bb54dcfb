"""A gRPC server with health, reflection, tokens and TLS."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import grpc
from google.protobuf import descriptor_pool
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from grpc_status import rpc_status

from bufferplan_api import limits, wire
from bufferplan_api.errors import ApiError, invalid
from bufferplan_api.v1 import evaluator_pb2_grpc, optimizer_pb2_grpc
from bufferplan_channels import KEEPALIVE_MS, STRICT, Watched, read_tls
from service_runtime.access import Access
from service_runtime.calls import expect_calls, observed, status_of
from service_runtime.memory import Intake
from service_runtime.settings import Address, StartupError

_OPTIONS = [
    ("grpc.so_reuseport", 0),  # or a second server would silently share the port
    ("grpc.max_receive_message_length", limits.MAX_REQUEST_BYTES),
    # A healthy channel resolves its target again only when a connection ends. Ending them is how
    # replicas that were added later get work. The grace outlasts the longest batch.
    ("grpc.max_connection_age_ms", 30_000),
    ("grpc.max_connection_age_grace_ms", 6 * 3_600_000),
    ("grpc.http2.min_ping_interval_without_data_ms", KEEPALIVE_MS // 2),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.keepalive_time_ms", 6 * KEEPALIVE_MS),
]

_READERS, _READER_SECONDS = 2, 1


class GrpcServer:
    """Create it inside the event loop that will run it."""

    def __init__(
        self,
        access: Access,
        evaluator: evaluator_pb2_grpc.EvaluatorServiceServicer,
        optimizer: optimizer_pb2_grpc.OptimizerServiceServicer | None = None,
    ) -> None:
        self._access = access
        self._interceptor = _Interceptor(access)
        self._server = grpc.aio.server(interceptors=[self._interceptor], options=_OPTIONS)
        self._names = ["bufferplan_api.v1.EvaluatorService"]
        evaluator_pb2_grpc.add_EvaluatorServiceServicer_to_server(evaluator, self._server)
        if optimizer:
            self._names.append("bufferplan_api.v1.OptimizerService")
            optimizer_pb2_grpc.add_OptimizerServiceServicer_to_server(optimizer, self._server)
        for name in self._names:
            expect_calls(descriptor_pool.Default().FindServiceByName(name))
        self._health = health.aio.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        listed = [*self._names, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(listed, self._server)

    def listen(self, address: Address | str) -> str:
        """Bind an address, or a private socket by its target. Returns the target to call."""
        if isinstance(address, str):
            self._server.add_insecure_port(address)
            return address
        address.bind().close()  # for a clear error: gRPC's own does not give the cause
        try:
            if self._access.certificate:
                port = self._server.add_secure_port(str(address), _tls(self._access))
            else:
                port = self._server.add_insecure_port(str(address))
        except RuntimeError:
            raise StartupError(f"Cannot listen on {address}.") from None
        return str(Address(address.host, port))

    async def start(self) -> None:
        for name in ("", *self._names):
            await self._health.set(name, health_pb2.HealthCheckResponse.SERVING)
        await self._server.start()

    async def stop(self, grace: float) -> None:
        """Turn new calls away, and give those under way this many seconds."""
        await self._health.enter_graceful_shutdown()
        # gRPC would wait out the whole grace for its clients' health watches, which never end.
        stopping = asyncio.create_task(self._server.stop(grace))
        await asyncio.wait([stopping], timeout=0.01)
        while self._interceptor.calls and not stopping.done():
            await asyncio.wait([stopping], timeout=0.05)
        await asyncio.wait([stopping], timeout=min(grace, 0.2))  # for the last answers to leave
        await self._server.stop(0)
        await stopping


def _tls(access: Access) -> grpc.ServerCredentials:
    """gRPC asks before each handshake whether the certificates have changed."""
    files = (access.client_ca, access.key, access.certificate)

    def load() -> Any:
        ca, key, certificate = read_tls(*files)
        return grpc.ssl_server_certificate_configuration([(key or b"", certificate or b"")], ca)

    watched = Watched(load, *files)
    used = watched.current()

    def if_changed() -> Any:
        nonlocal used
        previous, used = used, watched.current()
        return None if used is previous else used

    return grpc.dynamic_ssl_server_credentials(used, if_changed, bool(access.client_ca))


class _Interceptor(grpc.aio.ServerInterceptor):
    def __init__(self, access: Access) -> None:
        self._access, self._intake = access, Intake()
        self._readers = asyncio.Semaphore(_READERS)
        self.calls = 0  # unary ones under way

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        handler = await continuation(handler_call_details)
        if handler is None:
            return None
        full_name = handler_call_details.method.lstrip("/").replace("/", ".")
        method = descriptor_pool.Default().FindMethodByName(full_name)
        names = method.containing_service.name, method.name
        if names[0] == "Health":  # a channel's own health checks carry no token
            return handler
        header = dict(handler_call_details.invocation_metadata or ()).get("authorization")
        try:
            self._access.authorize(header, None if handler.request_streaming else method)
        except ApiError as error:
            return _refusal(*names, error)
        if handler.request_streaming:  # reflection
            return handler

        async def unary(_: Any, context: Any) -> Any:
            self.calls += 1
            try:
                with self._intake.holding() as hold, observed(*names):
                    # The request is not put in a variable, or a traceback would keep it in memory.
                    return await handler.unary_unary(
                        await self._request(context, method, hold), context
                    )
            except ApiError as error:
                await _abort(context, error)
            finally:
                self.calls -= 1

        async def stream(_: Any, context: Any) -> AsyncIterator[Any]:
            try:
                with self._intake.holding() as hold, observed(*names):
                    request = await self._request(context, method, hold)
                    async for response in handler.unary_stream(request, context):
                        self._access.authorize(header, method)  # the token may have been withdrawn
                        yield response
            except ApiError as error:
                await _abort(context, error)

        # As if the request were a stream, so that it is read and parsed only when we say.
        if handler.response_streaming:
            return grpc.stream_stream_rpc_method_handler(stream, None, handler.response_serializer)
        return grpc.stream_unary_rpc_method_handler(unary, None, handler.response_serializer)

    async def _request(self, context: Any, method: Any, hold: Callable[[int], None]) -> Any:
        content = await self._read(context)
        if not isinstance(content, bytes):
            raise invalid("request", f"missing, or larger than {limits.MAX_REQUEST_BYTES:,} bytes.")
        hold(len(content))
        if len(content) <= wire.SMALL_BYTES:
            return wire.parse(content, method.input_type)
        return await asyncio.to_thread(wire.parse, content, method.input_type)

    async def _read(self, context: Any) -> Any:
        """Read a request. Its size is known only afterwards, so few are read at once.

        The timeouts keep callers who are slow to send from delaying the others for long.
        """
        try:
            async with asyncio.timeout(2 * _READER_SECONDS):
                await self._readers.acquire()
        except TimeoutError:
            return await context.read()
        try:
            reading = asyncio.ensure_future(context.read())
            await asyncio.wait([reading], timeout=_READER_SECONDS)
        finally:
            self._readers.release()
        return await reading


def _refusal(service: str, method: str, refusal: ApiError) -> Any:
    """A handler that fails without reading the request."""

    async def refuse(requests: Any, context: Any) -> None:
        try:
            with observed(service, method):
                raise refusal
        except ApiError as error:
            await _abort(context, error)

    return grpc.stream_unary_rpc_method_handler(refuse)


async def _abort(context: Any, error: ApiError) -> None:
    status = rpc_status.to_status(status_of(error))
    await context.abort(status.code, status.details, (*status.trailing_metadata, STRICT))
