"""Tokens and certificates that change while the servers run, and the read-only role."""

import os
import shutil
import ssl
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest

import bufferplan
from bufferplan import Credentials
from optimizer_service.http.routes import ROUTES
from tests.support.lines import QUICK, case
from tests.support.servers import Servers, free_port, run

LINE, SLOTS = case("seong-09")


def install(authority, files):
    for kind in ("ca", "cert", "key"):
        shutil.copy(getattr(authority, kind), getattr(files, kind))


@pytest.fixture(scope="module")
def running(tmp_path_factory, certificates):
    directory = tmp_path_factory.mktemp("rotation")
    names = ("ca", "cert", "key", "tokens", "readers")
    files = SimpleNamespace(**{name: directory / name for name in names})
    install(certificates.ours, files)
    files.tokens.write_text("first\n")
    files.readers.write_text("")
    flags = ["--tls-cert", files.cert, "--tls-key", files.key, "--tls-client-ca", files.ca]
    flags += ["--token-file", files.tokens, "--read-only-token-file", files.readers]
    with Servers(directory) as servers:
        evaluator, port = servers.evaluator(*flags, wait=False), free_port()
        own = ["--evaluator-tls-ca", files.ca, "--http-listen", port]
        optimizer = servers.optimizer([evaluator], *flags, *own)
        evaluator.wait()
        yield SimpleNamespace(files=files, optimizer=optimizer, url=f"https://127.0.0.1:{port}")


@pytest.fixture
def deployed(running, certificates):
    install(certificates.ours, running.files)
    running.files.tokens.write_text("first\n")
    running.files.readers.write_text("reader\n")
    with ExitStack() as stack:

        def sdk(token, trusted=certificates.ours, own=None, **more):
            own = own or trusted
            credentials = Credentials(token, True, trusted.ca, own.cert, own.key, **more)
            target = running.optimizer.target
            return stack.enter_context(
                bufferplan.connect(target, credentials=credentials, patience=0)
            )

        def http(token, trusted=certificates.ours, own=None):
            own, context = own or trusted, ssl.create_default_context(cafile=trusted.ca)
            context.load_cert_chain(own.cert, own.key)
            headers = {"Authorization": f"Bearer {token}"}
            return stack.enter_context(
                httpx.Client(base_url=running.url, verify=context, headers=headers, trust_env=False)
            )

        yield SimpleNamespace(**vars(running), sdk=sdk, http=http)


def evaluates(client):
    """Through the optimizer, so its own call to the evaluator works too."""
    return client.evaluate(LINE, [1, 1, 1], **QUICK).throughput.mean > 0


def test_tokens_change_without_a_restart(deployed):
    first, following = deployed.sdk("first"), deployed.sdk(None, token_file=deployed.files.tokens)
    assert evaluates(first) and evaluates(following)
    deployed.files.tokens.write_text("second\n")
    assert evaluates(deployed.sdk("second")) and evaluates(following)
    with pytest.raises(bufferplan.AccessDenied):
        evaluates(first)
    answers = [
        deployed.http(token).get("/v1/sessions").status_code for token in ("first", "second")
    ]
    assert answers == [401, 200]


@pytest.mark.parametrize("content", ["", "two words\n", None])
def test_a_token_file_that_goes_bad_lets_nobody_new_in(deployed, content):
    assert evaluates(deployed.sdk("first"))
    deployed.files.tokens.unlink() if content is None else deployed.files.tokens.write_text(content)
    assert evaluates(deployed.sdk("first"))
    with pytest.raises(bufferplan.AccessDenied):
        evaluates(deployed.sdk(None))
    assert "not reloaded" in deployed.optimizer.log.read_text()


def test_certificates_change_without_a_restart(deployed, certificates):
    ours, other = certificates.ours, certificates.other
    following = deployed.sdk("first", deployed.files)
    assert evaluates(following)
    shutil.copy(other.cert, deployed.files.cert)  # and not yet its key
    assert evaluates(deployed.sdk("first"))
    assert deployed.http("first").get("/v1/sessions").status_code == 200
    install(other, deployed.files)
    assert evaluates(deployed.sdk("first", other)) and evaluates(following)
    assert deployed.http("first", other).get("/v1/sessions").status_code == 200
    for trusted, own in ((ours, other), (other, ours)):
        with pytest.raises(bufferplan.Unavailable):
            evaluates(deployed.sdk("first", trusted, own))
        with pytest.raises((httpx.TransportError, ssl.SSLError)):
            deployed.http("first", trusted, own).get("/v1/sessions")


def test_a_read_only_token_reads_and_evaluates_and_changes_nothing(deployed):
    writer, reader = deployed.sdk("first"), deployed.sdk("reader")
    plan = writer.optimize(LINE, SLOTS, algorithm="liba", **QUICK)
    assert reader.wait(plan.session) == plan
    assert evaluates(reader) and list(reader.steps(plan.session))
    for change in (reader.cancel, reader.delete, lambda _: reader.submit(LINE, SLOTS)):
        with pytest.raises(bufferplan.AccessDenied, match="read-only"):
            change(plan.session)
    http = deployed.http("reader")
    refused = {r.method.name for r in ROUTES if http.request(r.verb, r.path).status_code == 403}
    assert refused == {"CreateSession", "CancelSession", "DeleteSession", "PruneSessions"}


def test_a_watch_ends_when_its_token_is_withdrawn(deployed):
    writer = deployed.sdk("first")
    name = writer.submit(*case("long-100"), algorithm="liba").name
    watch = deployed.sdk("reader").watch(name)
    next(watch)
    deployed.files.readers.write_text("")
    writer.cancel(name)
    with pytest.raises(bufferplan.AccessDenied):
        list(watch)


def test_read_only_tokens_alone_are_a_mistake(tmp_path):
    (tmp_path / "readers").write_text("reader\n")
    done = run("serve", "--read-only-token-file", tmp_path / "readers", timeout=60)
    assert (done.returncode, "needs --token-file" in done.stderr) == (2, True)


def test_a_token_file_may_be_a_pipe(servers, tmp_path):
    os.mkfifo(pipe := tmp_path / "tokens")
    flags = ("--token-file", pipe, "--database", servers.sqlite)
    server = servers.start("optimizer", *flags, wait=False)
    pipe.write_text("piped\n")
    with bufferplan.connect(server.wait().target, credentials=Credentials("piped")) as client:
        assert list(client.sessions()) == []
