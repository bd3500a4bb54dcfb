"""What surrounds every call, over gRPC or HTTP: metrics and error statuses."""

import asyncio
import logging
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import grpc
from google.rpc import error_details_pb2, status_pb2

from bufferplan_api.errors import ApiError, Violation
from service_runtime import metrics

_log = logging.getLogger(__name__)
_CODES = (
    "OK",
    "ALREADY_EXISTS",
    "CANCELLED",
    "FAILED_PRECONDITION",
    "INTERNAL",
    "INVALID_ARGUMENT",
    "NOT_FOUND",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "UNAUTHENTICATED",
    "UNAVAILABLE",
)
# A gRPC client drops metadata of more than 8 KiB, and the cause with it. The rest is for headers.
_STATUS_BYTES = 7_000
_UNESCAPED = bytes(range(32, 127)).replace(b"%", b"")


def expect_calls(service: Any) -> None:
    """Start a service's counters at 0. Prometheus sees no increase in a series' first value."""
    for method in service.methods:
        for code in _CODES:
            metrics.RPCS.labels(service.name, method.name, code)


@contextmanager
def observed(service: str, method: str) -> Iterator[None]:
    """Count and time a call. Any failure leaves as an ApiError."""
    started, code = time.perf_counter(), "OK"
    try:
        yield
    except ApiError as error:
        code = error.code
        _clear_frames(error)
        raise
    except (asyncio.CancelledError, GeneratorExit):
        code = "CANCELLED"
        raise
    except Exception:
        code = "INTERNAL"
        _log.exception("call failed", extra={"method": method})
        raise ApiError(code, "The server failed unexpectedly. Its log has the cause.") from None
    finally:
        seconds = time.perf_counter() - started
        metrics.RPCS.labels(service, method, code).inc()
        metrics.RPC_SECONDS.labels(service, method).observe(seconds)
        _log.debug("call", extra={"method": method, "code": code, "seconds": round(seconds, 4)})


def _clear_frames(error: BaseException | None) -> None:
    """Free the request now. The traceback's frames hold it in cycles until the next collection."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def status_of(error: ApiError) -> Any:
    """The google.rpc.Status for an error, shortened as far as gRPC needs."""
    message, violations = error.message, list(error.violations)
    length = _STATUS_BYTES
    while _size(status := _status(error.code, message, violations, length)) > _STATUS_BYTES:
        if len(violations) > 1:
            violations.pop()
            message = "\n".join([*map(str, violations), "... and more."])
        else:
            length = length * 3 // 4
    return status


def _status(code: str, message: str, violations: list[Violation], length: int) -> Any:
    def fitted(text: str) -> str:
        if len(text) > length:  # the place comes first, and the cause last
            text = f"{text[: length // 2]} ... {text[-length // 2 :]}"
        return text.encode(errors="replace").decode()

    status = status_pb2.Status(code=grpc.StatusCode[code].value[0], message=fitted(message))
    if violations:
        listed = [{"field": fitted(f), "description": fitted(d)} for f, d in violations]
        status.details.add().Pack(error_details_pb2.BadRequest(field_violations=listed))
    return status


def _size(status: Any) -> int:
    """A status is sent twice: its message percent-encoded, and all of it in base 64."""
    return len(quote(status.message, _UNESCAPED)) + int(status.ByteSize()) * 4 // 3
