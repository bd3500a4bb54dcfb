"""Serves the page in front of the API, and keeps other web pages away from both."""

import hashlib
import ipaddress
from pathlib import Path
from urllib.parse import urlsplit

from google.rpc import code_pb2
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PAGE = Path(__file__).parent / "page"
# Not by the system's table, which on Windows may call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types lit-html"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Site:
    """The page's files hold no data, and need no token. The API asks for its own."""

    def __init__(self, api: ASGIApp, only_loopback: bool) -> None:
        self._api, self._only_loopback = api, only_loopback
        self._files = {
            f"/page/{path.relative_to(_PAGE).as_posix()}": (path.read_bytes(), _TYPES[path.suffix])
            for path in _PAGE.rglob("*")
            if path.suffix in _TYPES
        }
        self._files["/"] = self._files.pop("/page/index.html")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        await self._answerer(scope)(scope, receive, send_with_headers)

    def _answerer(self, scope: Scope) -> ASGIApp:
        headers = Headers(scope=scope)
        # Else a page could point a name of its own at this machine, and so pass for ours.
        if self._only_loopback and not _is_loopback(headers.get("host", "")):
            return _refusal("Host: this server answers only as localhost, or by its address.")
        if scope["path"] in self._files and scope["method"] in ("GET", "HEAD"):
            return _file(*self._files[scope["path"]], headers)
        if _is_from_another_page(headers):
            return _refusal("Origin: this server takes no calls from other web pages.")
        return self._api


def _is_loopback(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _is_from_another_page(headers: Headers) -> bool:
    """By the browser's own word where it gives one, which holds behind a proxy too."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2] != headers.get("host")


def _file(content: bytes, media_type: str, asked: Headers) -> Response:
    headers = {"ETag": f'"{hashlib.sha256(content).hexdigest()[:16]}"', "Cache-Control": "no-cache"}
    if asked.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=media_type)


def _refusal(message: str) -> Response:
    return JSONResponse({"code": code_pb2.PERMISSION_DENIED, "message": message}, 403)
