"""/metrics, /healthz and /readyz, over plain HTTP: Kubernetes' gRPC probes cannot use TLS."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from prometheus_client.exposition import choose_encoder

from bufferplan_api.errors import ApiError
from service_runtime.metrics import REGISTRY
from service_runtime.settings import Address, StartupError
from service_runtime.web_pages import check_host, is_from_proxy


class Probes(ThreadingHTTPServer):
    """Answers from threads of its own, however busy the service is."""

    def __init__(self, address: Address) -> None:
        super().__init__((address.host, address.port), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = address.bind()
        self.address = Address(address.host, self.socket.getsockname()[1])
        self.is_loopback = address.is_loopback
        self.ready = False
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A scraper that hangs up is not worth a traceback."""


def start_probes(address: Address | None, default_port: int) -> Probes:
    """Serve health and metrics. If the default port is taken, any free one is used."""
    try:
        return Probes(address or Address("127.0.0.1", default_port))
    except StartupError:
        if address:
            raise
        return Probes(Address("127.0.0.1", 0))


class _Handler(BaseHTTPRequestHandler):
    server: Probes
    timeout = 10

    def do_GET(self) -> None:
        path, kind = self.path.partition("?")[0], "text/plain; charset=utf-8"
        if refusal := self._refusal():
            status, body = 403, f"{refusal}\n".encode()
        elif path == "/metrics":
            encode, kind = choose_encoder(self.headers.get("Accept", ""))
            status, body = 200, encode(REGISTRY)
        elif path == "/healthz" or (path == "/readyz" and self.server.ready):
            status, body = 200, b"ok\n"
        else:
            status, body = (503, b"not ready\n") if path == "/readyz" else (404, b"not found\n")
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def _refusal(self) -> str | None:
        """Origin is not checked: nothing here acts, and another origin cannot read the answer."""
        is_proxied = is_from_proxy(self.headers, self.request_version.removeprefix("HTTP/"))
        try:
            if self.server.is_loopback:
                check_host(self.headers, self.server.address, is_proxied)
        except ApiError as error:
            return error.message
        return None

    def log_message(self, format: str, *args: Any) -> None:
        pass
