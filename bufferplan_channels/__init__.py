"""Channels to the services, for the SDK and for the optimizer's calls to its evaluators."""

import json
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc
from google.rpc import error_details_pb2
from grpc_status import rpc_status

from bufferplan_api import limits
from bufferplan_api.errors import ApiError, Violation

#: Servers accept pings at half this interval; more frequent ones would end the connection.
KEEPALIVE_MS = 10_000

_OPTIONS = [
    # Without round_robin, one address gets every call. Without the health check, so does a
    # replica that is shutting down.
    (
        "grpc.service_config",
        json.dumps(
            {"loadBalancingConfig": [{"round_robin": {}}], "healthCheckConfig": {"serviceName": ""}}
        ),
    ),
    ("grpc.dns_min_time_between_resolutions_ms", 2_000),
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 2_000),
    ("grpc.keepalive_time_ms", KEEPALIVE_MS),
    ("grpc.keepalive_timeout_ms", KEEPALIVE_MS),
    ("grpc.http2.ping_timeout_ms", KEEPALIVE_MS),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.max_receive_message_length", limits.MAX_MESSAGE_BYTES),
    ("grpc.use_local_subchannel_pool", 1),
]
_LOCAL = re.compile(r"(dns:///|ipv4:|ipv6:)?(unix:|localhost\b|127\.|\[::1\])")


@dataclass(frozen=True)
class Credentials:
    """How to prove who we are to a server, and to check who it is.

    TLS is on if `tls` is set or any file is given. Without `ca`, the system's roots are trusted.
    """

    token: str | None = field(default=None, repr=False)
    tls: bool = False
    ca: str | Path | None = None
    certificate: str | Path | None = None
    key: str | Path | None = None

    @property
    def metadata(self) -> tuple[tuple[str, str], ...]:
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()


def open_channel(target: str, credentials: Credentials) -> grpc.Channel:
    """A channel that spreads calls over the target's healthy addresses. May raise ValueError."""
    if not target.strip() or target.startswith(("http://", "https://")):
        raise ValueError(f"{target!r} is not a gRPC target. Write it as host:port.")
    if credentials.token:
        check_token(credentials.token)
    options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not _LOCAL.match(target)))]
    files = (credentials.ca, credentials.key, credentials.certificate)
    if not (credentials.tls or any(files)):
        return grpc.insecure_channel(target, options)
    return grpc.secure_channel(target, grpc.ssl_channel_credentials(*read_tls(*files)), options)


def read_tls(
    ca: str | Path | None, key: str | Path | None, certificate: str | Path | None
) -> tuple[bytes | None, bytes | None, bytes | None]:
    """The files' contents. gRPC would accept bad ones, and then fail every handshake."""
    if bool(key) != bool(certificate):
        raise ValueError("A TLS certificate and its key go together. Give both.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        place = f"{ca}: not a readable PEM file of certificates"
        if ca:
            context.load_verify_locations(ca)
        place = f"{certificate}, {key}: not a readable PEM certificate with its unencrypted key"
        if certificate:
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise ValueError(f"{place} ({error.strerror}).") from None
    first, second, third = (Path(p).read_bytes() if p else None for p in (ca, key, certificate))
    return first, second, third


def check_token(token: str) -> None:
    if not re.fullmatch(r"[!-~]+", token):
        raise ValueError("A token is printable ASCII with no spaces, and is not empty.")


def read_tokens(token: str | None, file: Path | None) -> tuple[str, ...]:
    """A token given directly, and those of a file, one on each line."""
    tokens = [] if token is None else [token.strip()]
    if file:
        try:
            lines = file.read_text("utf-8-sig", errors="replace").splitlines()
        except OSError as error:
            raise ValueError(f"{file}: cannot be read ({error.strerror}).") from None
        tokens += [line.strip() for line in lines if line.strip()] or [""]
    for each in tokens:
        check_token(each)
    return tuple(tokens)


def api_error(error: Any) -> ApiError:
    """A failed call's status, with the field violations that came with it."""
    status = rpc_status.from_call(error)
    code, violations = error.code().name, []
    if status is None and code == "RESOURCE_EXHAUSTED":
        # Overload comes with a status of ours. This is gRPC refusing a message for its size, which
        # no retry would help.
        return ApiError("INVALID_ARGUMENT", f"The message is too large: {error.details()}")
    if status is None and code in (
        "UNKNOWN",
        "INTERNAL",
    ):  # a stream that broke, not a server's word
        code = "UNAVAILABLE"
    for detail in status.details if status else ():
        bad_request = error_details_pb2.BadRequest()
        if detail.Unpack(bad_request):
            violations += [Violation(v.field, v.description) for v in bad_request.field_violations]
    return ApiError(code, error.details() or code, violations)
