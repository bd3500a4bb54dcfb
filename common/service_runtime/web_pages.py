"""Keeps a web page from calling our HTTP servers through its visitor's browser."""

import ipaddress
from collections.abc import Mapping
from email.message import Message
from urllib.parse import urlsplit

from bufferplan_api.errors import ApiError
from service_runtime.settings import Address

Headers = Mapping[str, str] | Message  # either finds a name whatever its case

_PROXY_HEADERS = (
    "forwarded",
    "via",
    "x-forwarded-for",
    "x-forwarded-host",
    "x-forwarded-proto",
    "x-real-ip",
)
# The last two are how a container calls the machine that it runs on. None can be registered.
_LOCAL_NAMES = ("localhost", "host.docker.internal", "host.containers.internal")
_STANDARD_PORTS = (80, 443)


def is_from_proxy(headers: Headers, http_version: str) -> bool:
    """Whether a proxy sent this. By default nginx adds no header, but older ones use HTTP/1.0.

    No browser does.
    """
    return http_version == "1.0" or any(name in headers for name in _PROXY_HEADERS)


def check_host(headers: Headers, listening: Address, is_proxied: bool) -> None:
    """Refuse DNS rebinding, in which a page points a name of its own at a server on loopback.

    Such a page can forge a proxy's headers, but its browser puts our port into Host.
    """
    try:
        host = urlsplit(f"//{headers.get('host', 'localhost')}")
        names_our_port = listening.port in ([host.port] if host.port else _STANDARD_PORTS)
        if host.username is None and (
            _cannot_be_rebound(host.hostname or "", listening)
            or (is_proxied and not names_our_port)
        ):
            return
    except ValueError:
        pass
    raise ApiError(
        "PERMISSION_DENIED",
        "Host: this server listens on loopback, and answers only as localhost or by its address. "
        "A proxy in front of it should send `Host: localhost`, and the public name as "
        "X-Forwarded-Host.",
    )


def check_origin(headers: Headers) -> None:
    """Refuse a request that a page of another origin has made."""
    if site := headers.get("sec-fetch-site"):  # set by the browser, so it also works behind a proxy
        is_foreign = site not in ("same-origin", "none")
    elif origin := headers.get("origin"):
        # Such a page cannot set X-Forwarded-Host: its browser would ask us first, and be refused.
        ours = (headers.get("host", ""), headers.get("x-forwarded-host", ""))
        is_foreign = origin.lower().split("://")[-1] not in map(str.lower, ours)
    else:
        is_foreign = False
    if is_foreign:
        raise ApiError(
            "PERMISSION_DENIED",
            "Origin: this server takes no calls from other web pages. A proxy in front of it "
            "should send the public name and port as X-Forwarded-Host.",
        )


def _cannot_be_rebound(name: str, listening: Address) -> bool:
    if name in (*_LOCAL_NAMES, listening.host.lower()) or name.endswith(".localhost"):
        return True
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
