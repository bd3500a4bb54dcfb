"""The optimizer's calls to its evaluators: split across replicas, and retried through faults."""

import queue
import random
import threading
import time
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import Any, cast

import grpc

from bufferplan_api import first_release, wire
from bufferplan_api.errors import ApiError
from bufferplan_api.v1.evaluator_pb2 import EvaluateRequest, EvaluateResponse
from bufferplan_api.v1.evaluator_pb2_grpc import EvaluatorServiceStub
from bufferplan_channels import Channel, Credentials, api_error, is_from_first_release
from bufferplan_theory.admission import check_evaluate
from optimizer_service import metrics

# Another replica, or the same one later, may do better. That goes for a token or a stream version
# that does not match as well: both happen in the middle of a rolling update.
_TRANSIENT = {
    "UNAVAILABLE",
    "DEADLINE_EXCEEDED",
    "CANCELLED",
    "RESOURCE_EXHAUSTED",
    "UNAUTHENTICATED",
    "FAILED_PRECONDITION",
}
# What one release may refuse and another accept: a gradient on this line, or this much work.
_ABILITIES = {"gradient", "run", "candidates"}
_POLL_SECONDS = 0.05
_LONGEST_BACKOFF = 2.0
_SLOWEST_WORK_RATE = 5e7  # a hundredth of one core's rate, so that only a hang misses a deadline

for _code in _TRANSIENT:
    metrics.EVALUATOR_RETRIES.labels(_code)


class EvaluatorPool:
    def __init__(self, target: str, credentials: Credentials) -> None:
        self.target = target
        self._channel = Channel(target, credentials)
        self._evaluate: Any = EvaluatorServiceStub(cast(grpc.Channel, self._channel)).Evaluate
        # A channel does not say how many replicas it has. But it takes them in turn, so the
        # latest answers come from all of them, new ones included.
        self._answered: deque[str] = deque()
        self._replicas = 1
        self._lock = threading.Lock()

    def close(self) -> None:
        self._channel.close()

    def evaluate(
        self,
        request: EvaluateRequest,
        work: float,
        interrupt: Callable[[], None],
        on_failure: Callable[[ApiError], None],
        needs_flow: bool = True,
    ) -> EvaluateResponse:
        """Keep trying until it is done, or either callback raises.

        Release 1.0.0 gives no WIP or lead time. Its answer will do unless the caller `needs_flow`.
        """
        parts = _split(request, self._replicas)
        seconds = 60 + work / len(parts) / _SLOWEST_WORK_RATE
        ended: queue.SimpleQueue[int] = queue.SimpleQueue()
        calls: dict[int, Any] = {}
        responses: dict[int, EvaluateResponse] = {}
        due = dict.fromkeys(range(len(parts)), 0.0)
        failures = [0] * len(parts)
        try:
            while len(responses) < len(parts):
                interrupt()
                for index in [index for index, at in due.items() if at <= time.monotonic()]:
                    del due[index]
                    timeout = seconds * (1 + min(failures[index], 10))
                    calls[index] = self._evaluate.start(parts[index], timeout)
                    calls[index].add_done_callback(lambda _, index=index: ended.put(index))
                try:
                    index = ended.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                try:
                    response = calls.pop(index).result()
                    if not (needs_flow or response.request_fields):
                        parts[index].ClearField("flow")
                    responses[index] = self._received(response, parts, index)
                except (grpc.RpcError, ApiError) as failure:
                    error = _cause(failure, parts[index])
                    if error.code not in _TRANSIENT:
                        raise error from None
                    metrics.EVALUATOR_RETRIES.labels(error.code).inc()
                    on_failure(error)
                    backoff = min(0.05 * 2 ** min(failures[index], 10), _LONGEST_BACKOFF)
                    due[index] = time.monotonic() + backoff * random.uniform(0.5, 1)
                    failures[index] += 1
        finally:
            for call in calls.values():
                call.cancel()
        return _joined([responses[index] for index in range(len(parts))])

    def _received(
        self, response: EvaluateResponse, parts: list[EvaluateRequest], index: int
    ) -> EvaluateResponse:
        with self._lock:
            self._answered.append(response.replica)
            while len(self._answered) > 4 * self._replicas + 4:
                self._answered.popleft()
            self._replicas = len(set(self._answered))
        if field := first_release.ignored_in_evaluation(parts[index], response):
            raise _too_old(field)
        # Where the caller named no version, the first answer settles it for the rest.
        if parts[0].stream_version not in ("", response.stream_version):
            raise ApiError("FAILED_PRECONDITION", "The evaluators' random streams differ.")
        for part in parts:
            part.stream_version = response.stream_version
        return response


def _cause(failure: grpc.RpcError | ApiError, request: EvaluateRequest) -> ApiError:
    error = failure if isinstance(failure, ApiError) else api_error(failure)
    is_old = not isinstance(failure, ApiError) and is_from_first_release(failure)
    if is_old and (field := first_release.later_field(request)):
        return _too_old(field)
    if not any(
        field in _ABILITIES or cause.startswith(wire.NOT_KNOWN) for field, cause in error.violations
    ):
        return error
    check_evaluate(request)  # raises if this release would refuse it too
    return ApiError("FAILED_PRECONDITION", f"The evaluator is of another release. {error.message}")


def _too_old(field: str) -> ApiError:
    return ApiError("FAILED_PRECONDITION", first_release.too_old("The evaluator", field))


def _split(request: EvaluateRequest, replicas: int) -> list[EvaluateRequest]:
    count = len(request.candidates)
    pieces = min(replicas, count)
    if pieces < 2:
        return [request]
    shared: dict[str, Any] = {field.name: value for field, value in request.ListFields()}
    del shared["candidates"]
    return [
        EvaluateRequest(**shared, candidates=request.candidates[start:stop])
        for start, stop in pairwise(count * piece // pieces for piece in range(pieces + 1))
    ]


def _joined(responses: list[EvaluateResponse]) -> EvaluateResponse:
    whole = responses[0]
    for response in responses[1:]:
        whole.evaluations.extend(response.evaluations)
        whole.warnings.extend([text for text in response.warnings if text not in whole.warnings])
    return whole
