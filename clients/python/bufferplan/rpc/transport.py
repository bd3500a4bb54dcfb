"""Calls to one target: retried through outages, cancellable, and failing with the SDK's errors."""

import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, cast

import grpc

from bufferplan.errors import AccessDenied, BufferplanError, InvalidInput, NotFound, Unavailable
from bufferplan_api import first_release
from bufferplan_api.errors import ApiError
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_api.v1.evaluator_pb2 import EvaluateResponse
from bufferplan_api.v1.evaluator_pb2_grpc import EvaluatorServiceStub
from bufferplan_api.v1.optimizer_pb2_grpc import OptimizerServiceStub
from bufferplan_channels import Channel, Credentials, api_error, is_from_first_release

_TRANSIENT = {"UNAVAILABLE", "CANCELLED", "DEADLINE_EXCEEDED", "RESOURCE_EXHAUSTED"}
# A target that has never answered is more likely mistyped than restarting.
_FIRST_PATIENCE = 3.0


class Cancellation:
    """Lets another thread end whatever calls are made in a context."""

    def __init__(self) -> None:
        self.requested = threading.Event()
        self._call: Any = None

    def request(self) -> None:
        self.requested.set()
        if self._call is not None:
            self._call.cancel()

    @contextmanager
    def covering(self, call: Any) -> Iterator[Any]:
        self._call = call
        try:
            if self.requested.is_set():
                call.cancel()
            yield call
        finally:
            call.cancel()  # after Ctrl-C, for example, the server should stop working on it


CANCELLATION: ContextVar[Cancellation | None] = ContextVar("cancellation", default=None)


class Transport:
    def __init__(self, target: str, credentials: Credentials, patience: float) -> None:
        try:
            self._channel = Channel(target, credentials)
        except ValueError as error:
            raise InvalidInput(("", str(error))) from None
        self._target, self._patience = target, patience
        self._reached = False
        self.evaluator = EvaluatorServiceStub(cast(grpc.Channel, self._channel))
        self.optimizer = OptimizerServiceStub(cast(grpc.Channel, self._channel))

    def close(self) -> None:
        self._patience = 0
        self._channel.close()

    def call(self, method: Any, request: Any, timeout: float | None = 60) -> Any:
        outage = _Outage(self)
        while True:
            try:
                with outage.cancellation.covering(method.start(request, timeout)) as call:
                    response = call.result()
            except (grpc.RpcError, grpc.FutureCancelledError) as error:
                self.check_refusal(request, error)
                outage.wait_out(error)
            else:
                self._reached = True
                self.check_answer(request, response)
                return response

    def begin(self, method: Any, request: Any) -> Any:
        """Start a call with no retries, and return gRPC's own future or stream."""
        return method.start(request)

    def stream(self, method: Any, request: Any) -> Iterator[Any]:
        """A broken stream is opened again with `request` as it then stands."""
        outage = _Outage(self)
        while True:
            try:
                with outage.cancellation.covering(method.start(request)) as call:
                    for response in call:
                        self._reached = True
                        outage.end()
                        self.check_answer(request, response)
                        yield response
                return
            except grpc.RpcError as error:
                outage.wait_out(error)

    def check_answer(self, request: Any, response: Any) -> None:
        """Raise if the response is from an old server that ignored a field of the request."""
        if isinstance(response, EvaluateResponse):
            self._refuse_ignored(first_release.ignored_in_evaluation(request, response))
        elif isinstance(request, pb.CreateSessionRequest):
            is_old = response.name and not response.progress.search_version
            if is_old and (field := first_release.later_field(request)):
                with suppress(BufferplanError):
                    delete = pb.DeleteSessionRequest(name=response.name)
                    self.call(self.optimizer.DeleteSession, delete)
                self._refuse_ignored(field)
        elif isinstance(request, pb.GetSessionRequest | pb.WatchSessionRequest):
            session = getattr(response, "session", response)
            if session.HasField("result"):
                self._refuse_ignored(first_release.ignored_in_session(session))

    def check_refusal(self, request: Any, error: Exception) -> None:
        if isinstance(error, grpc.RpcError) and is_from_first_release(error):
            self._refuse_ignored(first_release.later_field(request))

    def _refuse_ignored(self, field: str | None) -> None:
        if field:
            place = field.removeprefix("session.").removeprefix("problem.")
            raise BufferplanError(first_release.too_old("The server", place)) from None

    def patience_for(self, error: ApiError) -> float:
        answered = self._reached or error.code == "RESOURCE_EXHAUSTED"
        return self._patience if answered else min(self._patience, _FIRST_PATIENCE)

    def translated(self, error: ApiError) -> BufferplanError:
        if error.code in ("INVALID_ARGUMENT", "ALREADY_EXISTS"):
            return invalid_input(error)
        if error.code == "NOT_FOUND":
            return NotFound(error.message)
        if error.code in ("UNAUTHENTICATED", "PERMISSION_DENIED"):
            return AccessDenied(f"{self._target} refused the call. {error.message}")
        if error.code == "UNIMPLEMENTED":
            return BufferplanError(
                f"{self._target} does not offer this call. Is it an optimizer, and of this release?"
            )
        if error.code in _TRANSIENT:
            return Unavailable(f"{self._target} is unavailable: {error.message}")
        return BufferplanError(error.message)


def invalid_input(error: ApiError) -> InvalidInput:
    problems = [
        (field.removeprefix("session.").removeprefix("problem."), cause)
        for field, cause in error.violations
    ]
    return InvalidInput(*problems or [("", error.message)])


class _Outage:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self.cancellation = CANCELLATION.get() or Cancellation()
        self._since: float | None = None

    def end(self) -> None:
        self._since = None

    def wait_out(self, failure: Exception) -> None:
        """Pause before another try, or raise if there should be none."""
        if self.cancellation.requested.is_set() or not isinstance(failure, grpc.RpcError):
            raise BufferplanError("The call was cancelled.") from None
        error = api_error(failure)
        self._since = self._since or time.monotonic()
        lasted = time.monotonic() - self._since
        if error.code not in _TRANSIENT or lasted >= self._transport.patience_for(error):
            raise self._transport.translated(error) from None
        self.cancellation.requested.wait(min(0.05 + lasted / 4, 2) * random.uniform(0.5, 1))
