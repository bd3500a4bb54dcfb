import json
import signal
import socket

import grpc
import pytest

from bufferplan import Line
from bufferplan.rpc.encode import line_message
from bufferplan_api.v1.evaluator_pb2 import EvaluateRequest
from bufferplan_api.v1.evaluator_pb2_grpc import EvaluatorServiceStub
from service_runtime.cpu import available_cores
from service_runtime.settings import Address
from tests.support.lines import exponential
from tests.support.servers import run, until


def test_sigterm_lets_calls_finish_and_the_log_is_json(servers):
    server = servers.evaluator()
    line = line_message(Line([exponential()] * 2))
    request = EvaluateRequest(line=line, candidates=[{"slots": [2]}], run={"parts": 15_000_000})
    with grpc.insecure_channel(server.target) as channel:
        call = EvaluatorServiceStub(channel).Evaluate.future(request)
        until(lambda: server.metric("bufferplan_queued_requests"))
        assert server.stop(signal.SIGTERM) == 0
        assert call.result().evaluations[0].throughput.mean == pytest.approx(0.8, rel=1e-3)
    messages = [json.loads(row)["message"] for row in server.log.read_text().splitlines()]
    assert messages == ["evaluator listening", "ready", "stopping", "stopped"]


def test_a_second_server_does_not_share_the_port(servers):
    done = run("serve", "evaluator", "--listen", servers.evaluator().target, timeout=60)
    assert (done.returncode, "already in use" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    )


def test_a_connection_sends_small_answers_without_delay():
    with (
        Address("127.0.0.1", 0).bind() as listener,
        socket.create_connection(listener.getsockname()),
        listener.accept()[0] as accepted,
    ):
        assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize(
    "files",
    [
        {"cpu.max": "50000 100000"},
        {"cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000"},
    ],
)
def test_threads_follow_the_containers_cpu_limit(tmp_path, files):
    (tmp_path / "cpu").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(content + "\n")
    assert available_cores(tmp_path) == 1


def test_without_a_limit_every_core_is_used(tmp_path):
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert available_cores(tmp_path) == available_cores(tmp_path / "absent")
