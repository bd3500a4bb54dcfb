"""A web page cannot use its visitor's browser to call a server, and a proxy still can call it."""

import socket

import httpx
import pytest

from tests.support.servers import Servers, free_port

LINE = {"stations": [{"processing": {"mean": 1}}, {"processing": {"mean": 2}}]}
CALLS = [
    ("GET", "/v1/sessions", None),
    ("POST", "/v1/sessions", {"session": {"problem": {"line": LINE, "slots": 2}}}),
    ("POST", "/v1/sessions:prune", {"olderThan": "1s"}),
    ("POST", "/v1/sessions/any:cancel", None),
    ("GET", "/openapi.json", None),
]
FORWARDED = {"X-Forwarded-For": "192.0.2.7"}


def optimizer(servers, *flags):
    port = free_port()
    server = servers.start("optimizer", "--database", servers.sqlite, "--http-listen", port, *flags)
    server.http_port, server.has_page = port, "--ui" in flags
    return server


def call(port, headers, verb="GET", path="/v1/sessions", body=None):
    headers = {name: value.format(port=port) for name, value in headers.items()}
    url = f"http://127.0.0.1:{port}{path}"
    return httpx.request(verb, url, headers=headers, json=body, trust_env=False, timeout=60)


@pytest.fixture(scope="module", params=[(), ("--ui",)], ids=["api", "ui"])
def server(request, tmp_path_factory):
    """On loopback, with no token."""
    with Servers(tmp_path_factory.mktemp("open")) as servers:
        yield optimizer(servers, *request.param)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example:{port}"},
        {"Host": "other.example:{port}", "Origin": "http://other.example:{port}"},
        {"Host": "other.example"},
        {"Host": "localhost.other.example:{port}"},
        {"Host": "other.example:{port}@localhost"},
        {"Host": "["},
        # A page can add a proxy's headers, but the browser still names the port that it calls.
        {"Host": "other.example:{port}", "X-Forwarded-Host": "localhost", **FORWARDED},
        {"Host": "other.example:9000"},  # the near end of an SSH tunnel
    ],
    ids=str,
)
def test_a_foreign_host_is_refused_on_each_route(server, headers):
    for each in CALLS:
        refusal = call(server.http_port, headers, *each)
        assert refusal.status_code == 403, each
        assert "Host: localhost" in refusal.json()["message"]
    assert call(server.http_port, {}).json()["sessions"] == []


def test_the_metrics_port_refuses_a_foreign_host(server):
    for path in ("/metrics", "/healthz", "/readyz"):
        refusal = call(server.metrics_port, {"Host": "other.example:{port}"}, "GET", path)
        assert (refusal.status_code, "Host: localhost" in refusal.text) == (403, True)


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
    ids=str,
)
def test_a_call_from_another_page_is_refused(server, headers):
    for each in CALLS:
        refusal = call(server.http_port, headers, *each)
        assert refusal.status_code == 403, each
        assert refusal.json()["message"].startswith("Origin: ")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "LocalHost:{port}", "Origin": "http://localhost:{port}"},
        {"Host": "plan.localhost:9000"},
        {"Host": "[::1]:{port}"},
        {"Host": "192.0.2.1:{port}"},  # a sidecar passes on the pod's address
        {"Host": "host.docker.internal:{port}"},
        {"X-Forwarded-Host": "plan.example:8000", "Origin": "http://plan.example:8000"},
        {"Origin": "https://plan.example", "Sec-Fetch-Site": "same-origin"},
    ],
    ids=str,
)
def test_local_callers_and_proxies_on_the_same_machine_are_answered(server, headers):
    assert call(server.http_port, headers).status_code == 200
    assert call(server.metrics_port, headers, "GET", "/metrics").status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "plan.example", **FORWARDED},
        {"Host": "plan.example:8443", "X-Forwarded-Proto": "https"},
        {"Host": "plan.example", "Forwarded": "for=192.0.2.7", "Origin": "https://plan.example"},
        {"Origin": "http://plan.example", **FORWARDED},  # it does not pass on its name
        {"Origin": "https://mes.example", "Sec-Fetch-Site": "cross-site", **FORWARDED},  # CORS
    ],
    ids=str,
)
def test_a_proxy_decides_who_calls_the_bare_api_but_not_who_calls_the_workbench(server, headers):
    assert call(server.http_port, headers).status_code == (403 if server.has_page else 200)
    assert call(server.metrics_port, headers, "GET", "/metrics").status_code == 200


def test_a_proxy_that_adds_no_header_is_known_by_its_version_of_http(server):
    def status(port, path):
        with socket.create_connection(("127.0.0.1", port)) as connection:
            connection.sendall(f"GET {path} HTTP/1.0\r\nHost: plan.example\r\n\r\n".encode())
            with connection.makefile() as reply:
                return int(reply.read().split()[1])

    assert status(server.http_port, "/v1/sessions") == (403 if server.has_page else 200)
    assert status(server.metrics_port, "/metrics") == 200


def test_a_server_with_tokens_answers_to_any_name_and_any_page_that_has_one(servers):
    port = optimizer(servers, "--token", "plant").http_port
    headers = {"Host": "plan.example:8443", "Origin": "https://mes.example"}
    assert call(port, headers).status_code == 401
    assert call(port, headers | {"Authorization": "Bearer plant"}).status_code == 200
