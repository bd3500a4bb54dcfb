"""Serves the page in front of the API."""

import hashlib
from pathlib import Path

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bufferplan.ui.launch import LaunchCode

_PAGE = Path(__file__).parent / "page"
# Not from `mimetypes`, which on Windows may give text/plain for a script.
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

    def __init__(self, api: ASGIApp, launch: LaunchCode | None) -> None:
        self._api, self._launch = api, launch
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

        await self._app_for(scope)(scope, receive, send_with_headers)

    def _app_for(self, scope: Scope) -> ASGIApp:
        if scope["path"] not in self._files or scope["method"] not in ("GET", "HEAD"):
            return self._api
        if self._launch and (code := QueryParams(scope["query_string"]).get("code")):
            token = self._launch.redeem(code, scope["client"][1], scope["server"][1])
            # Without a token, the page asks for the address that was printed.
            return RedirectResponse(f"/#token={token}" if token else "/", 303)
        return _file(*self._files[scope["path"]], Headers(scope=scope))


def _file(content: bytes, media_type: str, asked: Headers) -> Response:
    headers = {"ETag": f'"{hashlib.sha256(content).hexdigest()[:16]}"', "Cache-Control": "no-cache"}
    if asked.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=media_type)
