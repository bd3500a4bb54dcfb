import json
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from optimizer_service.http.routes import ROUTES
from tests.support.servers import Servers, free_port, until

LINE = {"stations": [{"processing": {"mean": 1}}, {"name": "<b>", "processing": {"mean": 2}}]}
EVALUATE = {"line": LINE, "candidates": [{"slots": [0]}]}
TOOLS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Servers(tmp_path_factory.mktemp("http")) as servers:
        port = free_port()
        server = servers.both("--http-listen", f"127.0.0.1:{port}")
        server.url = f"http://127.0.0.1:{port}"
        yield server


@pytest.fixture
def http(server):
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as http:
        yield http


def test_evaluation(http):
    [evaluation] = http.post("/v1/evaluate", json=EVALUATE).json()["evaluations"]
    assert evaluation["throughput"] == {"mean": 0.5, "halfWidth": 0, "unit": "parts/time unit"}


def test_money_improvements_and_two_versions(http):
    """The slower station sets the pace at 0.5, and holds one part while the other holds one."""
    first, last = LINE["stations"]
    line = {"stations": [first | {"buffer": 3, "slotCost": 10}, last], "currency": "CHF"}

    def answer(**problem):
        body = {"session": {"problem": {"line": line, **problem}}}
        name = http.post("/v1/sessions", json=body).json()["name"]
        return until(lambda: http.get(f"/v1/{name}").json().get("result"))

    result = answer(economics={"margin": 100, "holdingCost": 1, "paybackHours": 5})
    assert (result["cost"], result["today"]["cost"]) == (0, 30)
    assert result["profit"] == {"mean": pytest.approx(48), "halfWidth": 0, "unit": "CHF/time unit"}
    [best, *_] = answer(improve={"moreMachines": 0, "faster": 0.25})["improvements"]
    assert (best["station"], best["gain"]["mean"]) == ("<b>", pytest.approx(0.125))
    body = EVALUATE | {"against": line, "flow": True}
    assert http.post("/v1/evaluate", json=body).json()["difference"]["wip"]["mean"] == -3


def test_a_session_from_create_to_delete(http):
    body = {
        "requestId": "http",
        "session": {"labels": {"a": "b=c"}, "problem": {"line": LINE, "slots": 2}},
    }
    name = http.post("/v1/sessions", json=body).json()["name"]
    assert http.post("/v1/sessions", json=body).json()["name"] == name
    result = until(lambda: http.get(f"/v1/{name}").json().get("result"))
    assert (result["allocation"]["slots"], result["bottleneck"]) == ([2], "<b>")
    listed = http.get(
        "/v1/sessions", params={"labels": "a=b=c", "state": "SESSION_STATE_SUCCEEDED"}
    ).json()
    assert [session["name"] for session in listed["sessions"]] == [name]
    assert http.get(f"/v1/{name}/steps", params={"pageSize": 1}).json()["steps"][0]["number"] == 1
    assert http.post(f"/v1/{name}:cancel").json()["state"] == "SESSION_STATE_SUCCEEDED"
    body["session"]["labels"] = {}
    assert http.post("/v1/sessions", json=body).status_code == 409
    assert (http.delete(f"/v1/{name}").status_code, http.get(f"/v1/{name}").status_code) == (
        200,
        404,
    )


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (json.dumps(EVALUATE | {"replicas": 3}), "replicas"),
        (json.dumps(EVALUATE | {"run": {"parts": 10, "warmup": 10}}), "run.warmup"),
        (json.dumps(EVALUATE | {"run": []}), "run: must be a JSON object"),
        (json.dumps(EVALUATE | {"run": {"precision": True}}), "run.precision"),
        (json.dumps(EVALUATE | {"engine": 1.5}), "engine"),
        (json.dumps(EVALUATE | {"firstReplication": 1, "first_replication": 2}), "given twice"),
        (
            json.dumps(EVALUATE).replace('"mean": 1', '"mean": "NaN"'),
            "line.stations[0].processing.mean",
        ),
        ('{"details": true, "details": false}', "twice"),
        ("[" * 100_000, "not a valid"),
        ('{"\\ud800": 1}', "not a valid"),
        ("", "not a valid"),
    ],
    ids=range(11),
)
def test_bad_bodies_are_refused_with_the_cause(http, body, words):
    response = http.post("/v1/evaluate", content=body, headers={"Content-Type": "application/json"})
    assert response.status_code == 400
    assert words in response.json()["message"]


def test_other_bad_requests(http):
    assert http.post("/v1/evaluate", content=json.dumps(EVALUATE)).status_code == 400
    for query in (
        "label=a=b",
        "labels=a",
        "pageSize=-1",
        "pageSize=1&page_size=2",
        "pageToken=zz",
        "state=x",
    ):
        assert http.get(f"/v1/sessions?{query}").status_code == 400, query
    assert (http.put("/v1/sessions").status_code, http.get("/v2").json()["code"]) == (405, 5)


def test_a_caller_who_hangs_up_stops_the_simulation(http, server):
    with pytest.raises(httpx.ReadTimeout):
        http.post(
            "/v1/evaluate",
            json=EVALUATE | {"run": {"parts": 10**9, "replications": 400}},
            timeout=1,
        )
    until(lambda: server.metric("bufferplan_queued_requests") == 0, 10)


def test_schemathesis_finds_no_server_error(server, tmp_path):
    def schemathesis(*options):
        checks = "not_a_server_error,content_type_conformance,response_schema_conformance"
        command = [TOOLS / "schemathesis", "run", f"{server.url}/openapi.json", "--checks", checks]
        command += ["--seed", "1", "--suppress-health-check", "all", *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout[-4_000:]
        return done.stdout

    fuzzed = schemathesis("--phases", "fuzzing", "--max-examples", "25")
    assert f"{len(ROUTES)} selected" in fuzzed or f"Tested: {len(ROUTES)}" in fuzzed
    # Going through every field of a line is slow, so that is done for only one route that has one.
    schemathesis("--phases", "coverage", "--include-path-regex", "^/v1/sessions")
    assert server.metric("bufferplan_rpcs_total", code="INTERNAL") == 0


def test_buf_curl_runs_a_session_by_reflection(server):
    def call(method, request):
        url = f"http://{server.target}/bufferplan_api.v1.OptimizerService/{method}"
        command = [
            TOOLS / "buf",
            "curl",
            "--protocol",
            "grpc",
            "--http2-prior-knowledge",
            "-d",
            json.dumps(request),
            url,
        ]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    name = json.loads(call("CreateSession", {"session": {"problem": {"line": LINE, "slots": 3}}}))[
        "name"
    ]
    assert "SESSION_STATE_SUCCEEDED" in call("WatchSession", {"name": name})
    assert json.loads(call("GetSession", {"name": name}))["result"]["allocation"]["slots"] == [3]
