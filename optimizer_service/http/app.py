"""Turns HTTP requests into calls on the gRPC servicers."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from google.protobuf import json_format
from starlette import routing
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from bufferplan_api import limits
from bufferplan_api.errors import ApiError, invalid, quoted
from optimizer_service.http import bodies
from optimizer_service.http.openapi import openapi_document
from optimizer_service.http.routes import HTTP_STATUS, ROUTES, Route
from service_runtime.access import Access
from service_runtime.calls import expect_calls, observed, status_of
from service_runtime.memory import Intake


def create_app(
    servicers: Sequence[object], access: Access, for_readers: Sequence[object] = ()
) -> Starlette:
    """For a read-only token, the servicers `for_readers` come before the others."""
    intake = Intake()

    def endpoint(path: str) -> routing.Route:
        by_verb = {route.verb: route for route in ROUTES if route.path == path}

        async def handle(request: Request) -> Response:
            route = by_verb["GET" if request.method == "HEAD" else request.method]
            name = route.method.name
            header = request.headers.get("authorization")
            offered = servicers if access.may_write(header) else (*for_readers, *servicers)
            call = next(getattr(each, name) for each in offered if hasattr(each, name))
            with intake.holding() as hold, observed(route.method.containing_service.name, name):
                access.authorize(header, route.method)
                response = await _while_connected(
                    request, call(await _message(route, request, hold))
                )
                return await asyncio.to_thread(_json, response)

        return routing.Route(path, handle, methods=list(by_verb))

    async def describe(request: Request) -> Response:
        access.authorize(request.headers.get("authorization"))
        return JSONResponse(openapi_document())

    for service in {route.method.containing_service for route in ROUTES}:
        expect_calls(service)
    routes = [endpoint(path) for path in dict.fromkeys(route.path for route in ROUTES)]
    handlers: dict[Any, Callable[..., Any]] = {ApiError: _refusal, HTTPException: _no_route}
    app = Starlette(
        routes=[*routes, routing.Route("/openapi.json", describe)], exception_handlers=handlers
    )
    app.router.redirect_slashes = False
    return app


def checked(app: ASGIApp, check: Callable[[Request], None]) -> ASGIApp:
    """The application, for requests that pass the check."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        request, answerer = Request(scope), app
        try:
            check(request)
        except ApiError as error:
            answerer = _refusal(request, error)
        await answerer(scope, receive, send)

    return answer


async def _message(route: Route, request: Request, hold: Callable[[int], None]) -> Any:
    fields = _query(route, request)
    body = await _body(request, hold)
    if route.name_field:
        fields[route.name_field] = f"sessions/{request.path_params['id']}"
    if not route.has_body and bytes(body).strip() not in (b"", b"{}"):
        raise invalid("body", "this route takes none.")
    if route.has_body:
        # This also keeps a web page from posting to a server on its visitor's loopback.
        if (
            request.headers.get("content-type", "").split(";")[0].strip().lower()
            != "application/json"
        ):
            raise invalid("Content-Type", "must be application/json.")
    else:
        body = bytearray(json.dumps(fields).encode())
    return await asyncio.to_thread(bodies.parse, body, route.method.input_type)


def _query(route: Route, request: Request) -> dict[str, Any]:
    known = {name: field for field in route.query_fields for name in (field.name, field.json_name)}
    fields: dict[str, Any] = {}
    for name, value in request.query_params.multi_items():
        if name not in known:
            raise invalid(quoted(name), "not a query parameter of this route.")
        into, key = fields, known[name].name
        if known[name].message_type:
            into = fields.setdefault(key, {})
            key, equals, value = value.partition("=")
            if not equals:
                raise invalid(name, "write each as KEY=VALUE.")
        if key in into:
            raise invalid(name, "given twice.")
        into[key] = value
    return fields


async def _body(request: Request, hold: Callable[[int], None]) -> bytearray:
    body, declared = bytearray(), int(request.headers.get("content-length", 0))
    try:
        if declared <= limits.MAX_REQUEST_BYTES:
            async for chunk in request.stream():
                body += chunk
                if len(body) > limits.MAX_REQUEST_BYTES:
                    break
                hold(len(body))
    except ClientDisconnect:
        raise ApiError("CANCELLED", "The caller has gone.") from None
    if max(declared, len(body)) > limits.MAX_REQUEST_BYTES:
        raise invalid("body", f"larger than {limits.MAX_REQUEST_BYTES:,} bytes.")
    return body


async def _while_connected(request: Request, call: Awaitable[Any]) -> Any:
    """Await a call, and cancel it if the caller hangs up."""
    work, hang_up = asyncio.ensure_future(call), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([work, hang_up], return_when=asyncio.FIRST_COMPLETED)
        if not work.done():
            raise ApiError("CANCELLED", "The caller has gone.")
        return work.result()
    finally:
        work.cancel()
        hang_up.cancel()


def _json(message: Any, status: int = 200, headers: Any = None) -> Response:
    fields = json_format.MessageToDict(message, always_print_fields_with_no_presence=True)
    return JSONResponse(fields, status, headers)


def _refusal(request: Request, error: ApiError) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if error.code == "UNAUTHENTICATED" else None
    return _json(status_of(error), HTTP_STATUS.get(error.code, 500), headers)


def _no_route(request: Request, error: HTTPException) -> Response:
    code = "NOT_FOUND" if error.status_code == 404 else "UNIMPLEMENTED"
    status = status_of(ApiError(code, f"{error.detail}. /openapi.json lists the routes."))
    return _json(status, error.status_code, error.headers)
