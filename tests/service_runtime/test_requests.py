"""Requests that are too large, or that hold what a server does not know, and their errors."""

import json
import queue
from concurrent.futures import ThreadPoolExecutor

import grpc
import httpx
import psutil
import pytest
from grpc_status import rpc_status

from bufferplan_api.v1.evaluator_pb2 import EvaluateRequest, EvaluateResponse
from bufferplan_api.v1.optimizer_pb2 import CreateSessionRequest
from tests.support.servers import Servers, free_port
from tests.support.wire import CREATE, EVALUATE, field, oversize_bodies, oversize_messages, refusal

MIB = 2**20
LINE = {"stations": [{"processing": {"mean": 1}}] * 2}
UNKNOWN = field(900, b"later")
on_linux = pytest.mark.skipif(not psutil.LINUX, reason="reads /proc")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """An optimizer, with its evaluator in another process."""
    with Servers(tmp_path_factory.mktemp("requests")) as servers:
        evaluator, port = servers.evaluator(wait=False), free_port()
        server = servers.optimizer([evaluator], "--http-listen", port)
        server.evaluator, server.url = evaluator.wait(), f"http://127.0.0.1:{port}/v1/evaluate"
        yield server


def post(server, body):
    headers = {"Content-Type": "application/json"}
    return httpx.post(server.url, content=body, headers=headers, trust_env=False, timeout=60)


def test_every_series_of_errors_is_there_before_its_first_error(server):
    for each in (server, server.evaluator):
        assert (
            'code="INTERNAL",method="Evaluate",service="EvaluatorService"} 0.0'
            in (each.get("/metrics")[1])
        )


@on_linux
@pytest.mark.parametrize("mib", [1, 30, 60])
def test_an_oversize_message_is_refused_before_it_is_built(server, mib):
    server.forget_peak()
    before = server.peak_mib()
    for name, content in oversize_messages(mib * MIB).items():
        error = refusal(server.target, EVALUATE, content)
        assert error.code().name == ("RESOURCE_EXHAUSTED" if mib > 32 else "INVALID_ARGUMENT"), name
    assert server.peak_mib() - before < 300


@on_linux
@pytest.mark.parametrize("mib", [2, 15, 60])
def test_an_oversize_body_is_refused_before_it_is_built(server, mib):
    server.forget_peak()
    before = server.peak_mib()
    for name, body in oversize_bodies(mib * MIB).items():
        assert post(server, body).status_code == 400, name
    assert server.peak_mib() - before < 300


def test_the_refusal_names_the_list_and_its_limit(server):
    words = "line.stations: too many entries: the limit is 2,000."
    assert (
        refusal(server.target, EVALUATE, oversize_messages(MIB)["empty stations"]).details()
        == words
    )
    assert post(server, oversize_bodies(MIB)["empty stations"]).json()["message"] == words


@on_linux
def test_many_large_requests_at_once_do_not_add_up(server):
    content, body = oversize_messages(30 * MIB)["samples"], b" " * (30 * MIB)
    server.forget_peak()
    before = server.peak_mib()
    with ThreadPoolExecutor(24) as threads:
        calls = [threads.submit(refusal, server.target, EVALUATE, content) for _ in range(12)]
        posts = [threads.submit(post, server, body) for _ in range(12)]
    assert {call.result().code().name for call in calls} <= {
        "INVALID_ARGUMENT",
        "RESOURCE_EXHAUSTED",
    }
    assert {each.result().status_code for each in posts} <= {400, 429}
    assert server.peak_mib() - before < 700  # their bytes alone are 720 MiB


def test_a_full_batch_and_the_largest_line_are_still_taken(server):
    run = {"parts": 2, "warmup": 0, "replications": 2}
    stations = [{"processing": {"samples": [1.0 + n / 7 for n in range(50)]}}] * 2_000
    for stations_used, batch in ((stations, 2), (stations[:40], 10_000)):
        candidates = [{"slots": [300] * (len(stations_used) - 1)}] * batch
        request = {"line": {"stations": stations_used}, "candidates": candidates, "run": run}
        with grpc.insecure_channel(server.target) as channel:
            answer = channel.unary_unary(EVALUATE)(EvaluateRequest(**request).SerializeToString())
        assert len(EvaluateResponse.FromString(answer).evaluations) == batch
        assert len(post(server, json.dumps(request, indent=2)).json()["evaluations"]) == batch


@pytest.mark.parametrize(
    ("part", "place"),
    [
        (lambda request: request, "request"),
        (lambda request: request.line, "line"),
        (lambda request: request.line.stations[1].processing, "line.stations[1].processing"),
        (lambda request: request.candidates[0], "candidates[0]"),
        (lambda request: request.run, "run"),
    ],
)
def test_an_unknown_field_is_refused_with_its_place(server, part, place):
    request = EvaluateRequest(line=LINE, candidates=[{"slots": [1]}])
    part(request).MergeFromString(UNKNOWN)
    for each in (server, server.evaluator):
        error = refusal(each.target, EVALUATE, request.SerializeToString())
        assert error.code().name == "INVALID_ARGUMENT"
        assert error.details().startswith(f"{place}: not known to this server: field 900 of ")


def test_an_unknown_field_of_a_problem_or_of_a_watch_is_refused(server):
    request = CreateSessionRequest(session={"problem": {"line": LINE, "slots": 1}})
    request.session.problem.MergeFromString(UNKNOWN)
    assert "session.problem: not known" in (
        refusal(server.target, CREATE, request.SerializeToString()).details()
    )
    watch = CREATE.replace("Create", "Watch")
    assert "not known" in refusal(server.target, watch, field(1, b"sessions/a") + UNKNOWN).details()


@pytest.mark.parametrize(
    "content", [b"\x0a\x05ab", b"\xff" * 200_000, field(6, b"a"), field(8, b"\xff")], ids=range(4)
)
def test_bytes_that_are_no_request_are_bad_input(server, content):
    assert refusal(server.target, EVALUATE, content).code().name == "INVALID_ARGUMENT"


def test_a_long_error_in_another_script_arrives_with_its_cause(server):
    labels = {f"{number}" + "\N{FACTORY}" * 38: "\n" for number in range(40)}
    request = CreateSessionRequest(session={"labels": labels}).SerializeToString()
    # By default, gRPC drops metadata of between 8 and 16 KiB at random.
    with grpc.insecure_channel(
        server.target, [("grpc.absolute_max_metadata_size", 8192)]
    ) as channel:
        error = channel.unary_unary(CREATE).future(request, timeout=60).exception()
    assert error.code().name == "INVALID_ARGUMENT"
    assert "\N{FACTORY}']: holds a control character." in error.details()
    assert rpc_status.from_call(error).details


def test_callers_who_send_nothing_hold_nobody_up(server):
    with grpc.insecure_channel(server.target) as channel:
        never = queue.SimpleQueue()
        calls = [channel.stream_unary(EVALUATE).future(iter(never.get, None)) for _ in range(150)]
        assert refusal(server.target, EVALUATE, b"").code().name == "INVALID_ARGUMENT"
        for call in calls:
            call.cancel()
            never.put(None)
    assert "Traceback" not in server.log.read_text()
