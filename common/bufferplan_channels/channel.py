"""gRPC channels that spread calls over replicas, and outlast changes of address and secrets."""

import json
import re
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import grpc

from bufferplan_api import limits
from bufferplan_channels.credentials import Credentials, read_tls
from bufferplan_channels.watched import Watched

#: Servers accept pings at half this interval; more frequent ones would end the connection.
KEEPALIVE_MS = 10_000
_LONGEST_BACKOFF_MS = 2_000

_OPTIONS = [
    # Without round_robin, one address gets every call. Without the health check, so does a
    # replica that is shutting down.
    (
        "grpc.service_config",
        json.dumps(
            {"loadBalancingConfig": [{"round_robin": {}}], "healthCheckConfig": {"serviceName": ""}}
        ),
    ),
    ("grpc.dns_min_time_between_resolutions_ms", _LONGEST_BACKOFF_MS),
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", _LONGEST_BACKOFF_MS),
    ("grpc.keepalive_time_ms", KEEPALIVE_MS),
    ("grpc.keepalive_timeout_ms", KEEPALIVE_MS),
    ("grpc.http2.ping_timeout_ms", KEEPALIVE_MS),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.max_receive_message_length", limits.MAX_RESPONSE_BYTES),
    ("grpc.max_metadata_size", 2**18),  # release 1.0.0 does not shorten its errors
    ("grpc.use_local_subchannel_pool", 1),
]
_LOCAL = re.compile(r"(dns:///|ipv4:|ipv6:)?(unix:|localhost\b|127\.|\[::1\])")


def open_channel(target: str, credentials: Credentials) -> grpc.Channel:
    """A channel that spreads calls over the target's healthy addresses. May raise ValueError."""
    return _open(target, _tls(credentials))


def _tls(credentials: Credentials) -> grpc.ChannelCredentials | None:
    files = (credentials.ca, credentials.key, credentials.certificate)
    is_on = credentials.tls or any(files)
    return grpc.ssl_channel_credentials(*read_tls(*files)) if is_on else None


def _open(target: str, tls: grpc.ChannelCredentials | None) -> grpc.Channel:
    if not target.strip() or target.startswith(("http://", "https://")):
        raise ValueError(f"{target!r} is not a gRPC target. Write it as host:port.")
    options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not _LOCAL.match(target)))]
    if tls is None:
        return grpc.insecure_channel(target, options)
    return grpc.secure_channel(target, tls, options)


class _Generation:
    """One underlying gRPC channel, and the calls under way on it."""

    def __init__(self, target: str, tls: grpc.ChannelCredentials | None) -> None:
        self.channel, self.tls = _open(target, tls), tls
        self.calls: set[Any] = set()
        self._failing_since: float | None = None

    def add(self, call: Any) -> None:
        self.calls.add(call)
        call.add_done_callback(self._ended)

    def _ended(self, call: Any) -> None:
        self.calls.discard(call)
        is_unreached = call.code() == grpc.StatusCode.UNAVAILABLE and not call.trailing_metadata()
        self._failing_since = (self._failing_since or time.monotonic()) if is_unreached else None

    @property
    def is_stuck(self) -> bool:
        since = self._failing_since
        return since is not None and time.monotonic() - since > _LONGEST_BACKOFF_MS / 1000


class Channel:
    """A stand-in for a gRPC channel, which adds the token to each call.

    It opens a new underlying channel when the certificates change, and also while no server can be
    reached. That is because gRPC waits longer after each DNS failure, up to minutes, and no option
    limits the wait.
    """

    def __init__(self, target: str, credentials: Credentials) -> None:
        """May raise ValueError."""
        c = credentials
        self._target, self._lock, self._closed = target, threading.Lock(), False
        self._metadata = Watched(lambda: c.metadata, c.token_file)
        self._tls = Watched(partial(_tls, c), c.ca, c.key, c.certificate)
        self._current = _Generation(target, self._tls.current())
        self._retired: list[_Generation] = []

    def unary_unary(self, method: str, **settings: Any) -> "_Method":
        return _Method(self._start, lambda channel: channel.unary_unary(method, **settings).future)

    def unary_stream(self, method: str, **settings: Any) -> "_Method":
        return _Method(self._start, lambda channel: channel.unary_stream(method, **settings))

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for generation in (*self._retired, self._current):
            generation.channel.close()

    def _start(self, bind: Callable[[Any], Any], request: Any, timeout: float | None) -> Any:
        with self._lock:
            if not self._closed:
                self._renew()
            call = bind(self._current.channel)(request, timeout, self._metadata.current())
            self._current.add(call)
            return call

    def _renew(self) -> None:
        tls = self._tls.current()
        if tls is not self._current.tls or self._current.is_stuck:
            self._retired.append(self._current)
            self._current = _Generation(self._target, tls)
        for idle in [generation for generation in self._retired if not generation.calls]:
            self._retired.remove(idle)
            idle.channel.close()


class _Method:
    def __init__(self, start: Callable[..., Any], bind: Callable[[Any], Any]) -> None:
        self._start, self._bind = start, bind

    def start(self, request: Any, timeout: float | None = None) -> Any:
        """The call, as a future or as an iterator of its responses."""
        return self._start(self._bind, request, timeout)
