import ssl

import grpc
import httpx
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import bufferplan
from bufferplan import Credentials
from bufferplan_api.v1 import evaluator_pb2, optimizer_pb2
from bufferplan_channels import open_channel
from optimizer_service.http.routes import ROUTES
from tests.support.lines import CASES, case
from tests.support.servers import Servers, free_port, run, run_json, until

TOKEN, NEXT_TOKEN = "first-secret-token", "second-secret-token"
REFLECTION = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
EVALUATOR, OPTIMIZER = (
    [
        f"/{service.full_name}/{method.name}"
        for service in file.DESCRIPTOR.services_by_name.values()
        for method in service.methods
    ]
    for file in (evaluator_pb2, optimizer_pb2)
)


@pytest.fixture(scope="module")
def secured(tmp_path_factory, certificates):
    directory, ours = tmp_path_factory.mktemp("secured"), certificates.ours
    (directory / "tokens").write_text(f"{TOKEN}\n\n{NEXT_TOKEN}\n")
    flags = ["--tls-cert", ours.cert, "--tls-key", ours.key, "--tls-client-ca", ours.ca]
    flags += ["--token-file", directory / "tokens", "--log-level", "debug"]
    with Servers(directory) as servers:
        evaluator, port = servers.evaluator(*flags), free_port()
        optimizer = servers.optimizer(
            [evaluator], *flags, "--evaluator-tls-ca", ours.ca, "--http-listen", port
        )
        yield evaluator, optimizer, f"https://127.0.0.1:{port}"
        assert all("secret-token" not in each.log.read_text() for each in (evaluator, optimizer))


def credentials(certificates, token=TOKEN, identity="ours", trusted="ours"):
    own = getattr(certificates, identity, None)
    return Credentials(
        token, True, getattr(certificates, trusted).ca, own and own.cert, own and own.key
    )


def codes(secured, given):
    """The status of an empty call to every method of both servers."""
    found = set()
    for server, methods in zip(secured, (EVALUATOR, EVALUATOR + OPTIMIZER), strict=False):
        with open_channel(server.target, given) as channel:
            for method in [*methods, REFLECTION]:
                call = channel.stream_stream(method)(
                    iter([b""]), timeout=20, metadata=given.metadata
                )
                with pytest.raises(grpc.RpcError):
                    list(call)
                found.add(call.code().name)
    return found


@pytest.mark.parametrize("token", [None, "wrong", TOKEN[:-1], TOKEN + "x"])
def test_a_missing_or_wrong_token_is_refused_on_every_method(secured, certificates, token):
    assert codes(secured, credentials(certificates, token)) == {"UNAUTHENTICATED"}


@pytest.mark.parametrize(
    "settings", [{"identity": "other"}, {"identity": "none"}, {"trusted": "other"}, None]
)
def test_a_wrong_certificate_or_none_is_refused_on_every_method(secured, certificates, settings):
    given = credentials(certificates, **settings) if settings else Credentials(TOKEN)
    assert codes(secured, given) == {"UNAVAILABLE"}


def test_the_right_credentials_run_a_session_through_both_services(secured, certificates):
    target, ours = secured[1].target, certificates.ours
    with bufferplan.connect(target, credentials=credentials(certificates, NEXT_TOKEN)) as client:
        assert client.optimize(*case("seong-09"), algorithm="liba").iterations == 5
    flags = ["--tls-ca", ours.ca, "--tls-cert", ours.cert, "--tls-key", ours.key]
    job = [
        "optimize",
        CASES / "seong-09.csv",
        "--slots",
        10,
        "--evaluator",
        secured[0].target,
        *flags,
    ]
    assert run_json(*job, "--token", TOKEN)["allocation"] == [0, 7, 3]
    refused = run(*job, "--token", "wrong")
    assert (refused.returncode, "bearer token" in refused.stderr) == (1, True)


def test_health_needs_no_token(secured, certificates):
    with open_channel(secured[0].target, credentials(certificates, None)) as channel:
        response = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert response.status == response.SERVING


def test_http_has_the_same_tokens_and_tls(secured, certificates):
    def http(identity):
        context = ssl.create_default_context(cafile=certificates.ours.ca)
        context.load_cert_chain(identity.cert, identity.key)
        return httpx.Client(base_url=secured[2], verify=context, trust_env=False)

    with http(certificates.ours) as client:
        for verb, path in [("GET", "/openapi.json"), *(route[:2] for route in ROUTES)]:
            for headers in (
                {},
                {"Authorization": "Bearer wrong"},
                {"Authorization": f"Basic {TOKEN}"},
            ):
                assert client.request(verb, path, headers=headers).status_code == 401
        assert (
            client.get("/v1/sessions", headers={"Authorization": f"Bearer {TOKEN}"}).status_code
            == 200
        )
    with http(certificates.other) as client, pytest.raises((httpx.TransportError, ssl.SSLError)):
        client.get("/v1/sessions", headers={"Authorization": f"Bearer {TOKEN}"})


@pytest.mark.parametrize("flag", ["--listen", "--http-listen", "--metrics-listen"])
def test_listening_beyond_loopback_with_no_authentication_takes_a_flag(flag):
    done = run("serve", flag, f"0.0.0.0:{free_port()}", timeout=60)
    assert (done.returncode, "--allow-unauthenticated" in done.stderr) == (2, True)


def test_an_empty_token_file_does_not_switch_authentication_off(tmp_path):
    (tmp_path / "tokens").write_text("\n")
    assert run("serve", "--token-file", tmp_path / "tokens", timeout=60).returncode == 2


def test_a_database_password_is_never_shown(servers):
    url = f"postgresql://me:hunter2@127.0.0.1:{free_port()}/plans"
    server = servers.start("optimizer", "--database", url, "--log-level", "debug", wait=False)
    until(lambda: "waiting for the database" in server.log.read_text())
    assert (server.get("/healthz")[0], server.get("/readyz")[0]) == (200, 503)
    outputs = [server.log.read_text()]
    for variant in (
        url,
        url.replace("postgresql", "mysql"),
        url.replace("hunter2", "a@hunter2"),
        "me:hunter2",
    ):
        done = run("sessions", "list", "--database", variant)
        assert done.returncode in (1, 2)
        outputs.append(done.stderr)
    assert not any("hunter2" in text or "Traceback" in text for text in outputs)
