"""A gRPC server with health, reflection, tokens and TLS."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from grpc_status import rpc_status

from bufferplan_api import limits
from bufferplan_api.errors import ApiError
from bufferplan_api.v1 import evaluator_pb2_grpc, optimizer_pb2_grpc
from bufferplan_channels import KEEPALIVE_MS, read_tls
from service_runtime.calls import authenticate, observed, status_of
from service_runtime.settings import Access, Address, StartupError

_OPTIONS = [
    ("grpc.so_reuseport", 0),  # or a second server would silently share the port
    ("grpc.max_receive_message_length", limits.MAX_MESSAGE_BYTES),
    # A healthy channel resolves its target again only when a connection ends. Ending them is how
    # replicas that were added later get work. The grace outlasts the longest batch.
    ("grpc.max_connection_age_ms", 30_000),
    ("grpc.max_connection_age_grace_ms", 6 * 3_600_000),
    ("grpc.http2.min_ping_interval_without_data_ms", KEEPALIVE_MS // 2),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.keepalive_time_ms", 6 * KEEPALIVE_MS),
]


class GrpcServer:
    """Create it inside the event loop that will run it."""

    def __init__(
        self,
        access: Access,
        evaluator: evaluator_pb2_grpc.EvaluatorServiceServicer,
        optimizer: optimizer_pb2_grpc.OptimizerServiceServicer | None = None,
    ) -> None:
        self._access = access
        self._interceptor = _Interceptor(access.tokens)
        self._server = grpc.aio.server(interceptors=[self._interceptor], options=_OPTIONS)
        self._names = ["bufferplan_api.v1.EvaluatorService"]
        evaluator_pb2_grpc.add_EvaluatorServiceServicer_to_server(evaluator, self._server)
        if optimizer:
            self._names.append("bufferplan_api.v1.OptimizerService")
            optimizer_pb2_grpc.add_OptimizerServiceServicer_to_server(optimizer, self._server)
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
        access = self._access
        ca, key, certificate = read_tls(access.client_ca, access.key, access.certificate)
        try:
            if key and certificate:
                credentials = grpc.ssl_server_credentials([(key, certificate)], ca, bool(ca))
                port = self._server.add_secure_port(str(address), credentials)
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


class _Interceptor(grpc.aio.ServerInterceptor):
    def __init__(self, tokens: Sequence[str]) -> None:
        self._tokens = tokens
        self.calls = 0  # unary ones under way

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        handler = await continuation(handler_call_details)
        if handler is None:
            return None
        service, method = handler_call_details.method.rsplit("/", 1)
        service = service.rpartition(".")[2]
        if service == "Health":  # a channel's own health checks carry no token
            return handler
        try:
            header = dict(handler_call_details.invocation_metadata or ()).get("authorization")
            authenticate(header, self._tokens)
        except ApiError as error:
            return _refusal(service, method, error)
        if handler.request_streaming:  # reflection
            return handler

        async def unary(request: Any, context: Any) -> Any:
            self.calls += 1
            try:
                with observed(service, method):
                    return await handler.unary_unary(request, context)
            except ApiError as error:
                await _abort(context, error)
            finally:
                self.calls -= 1

        async def stream(request: Any, context: Any) -> AsyncIterator[Any]:
            try:
                with observed(service, method):
                    async for response in handler.unary_stream(request, context):
                        yield response
            except ApiError as error:
                await _abort(context, error)

        if handler.response_streaming:
            return handler._replace(unary_stream=stream)
        return handler._replace(unary_unary=unary)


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
    await context.abort_with_status(rpc_status.to_status(status_of(error)))
