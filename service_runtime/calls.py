"""What surrounds every call, over gRPC or HTTP: the token check, metrics, and error statuses."""

import asyncio
import hashlib
import hmac
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from bufferplan_api.errors import ApiError
from service_runtime import metrics

_log = logging.getLogger(__name__)


def authenticate(header: str | None, tokens: Sequence[str]) -> None:
    if not tokens:
        return
    scheme, _, offered = (header or "").partition(" ")
    # Digests, so that not even a token's length shows in the time taken.
    digest = hashlib.sha256(offered.strip().encode(errors="replace")).digest()
    matches = [hmac.compare_digest(digest, hashlib.sha256(t.encode()).digest()) for t in tokens]
    if scheme.lower() != "bearer" or not any(matches):
        raise ApiError("UNAUTHENTICATED", "This server needs a valid bearer token.")


@contextmanager
def observed(service: str, method: str) -> Iterator[None]:
    """Count and time a call. Any failure leaves as an ApiError."""
    started, code = time.perf_counter(), "OK"
    try:
        yield
    except ApiError as error:
        code = error.code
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


def status_of(error: ApiError) -> Any:
    """The google.rpc.Status for an error."""
    status = status_pb2.Status(code=grpc.StatusCode[error.code].value[0], message=error.message)
    if error.violations:
        violations = [violation._asdict() for violation in error.violations]
        status.details.add().Pack(error_details_pb2.BadRequest(field_violations=violations))
    return status
