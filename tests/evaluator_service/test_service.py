"""An evaluator process under load."""

import time

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import bufferplan
from bufferplan import Line
from bufferplan.rpc.encode import line_message
from bufferplan_api.v1.evaluator_pb2 import ENGINE_SIMPY, EvaluateRequest
from bufferplan_api.v1.evaluator_pb2_grpc import EvaluatorServiceStub
from tests.support.lines import QUICK, exponential
from tests.support.servers import until


def huge(machines=1, parts=900_000_000, **fields):
    """Minutes of work."""
    line = line_message(Line([exponential(machines=machines)] * 10))
    return EvaluateRequest(
        line=line, candidates=[{"slots": [1] * 9}], run={"parts": parts}, **fields
    )


def is_idle(process):
    before = sum(process.cpu_times()[:2])
    time.sleep(0.5)
    return sum(process.cpu_times()[:2]) - before < 0.05


def test_a_cancelled_or_expired_call_stops_computing(servers):
    server = servers.evaluator()
    process = psutil.Process(server.process.pid)
    with grpc.insecure_channel(server.target) as channel:
        evaluate = EvaluatorServiceStub(channel).Evaluate
        for request in (
            huge(),
            huge(2, 90_000_000),
            huge(parts=900_000, engine=ENGINE_SIMPY),
            huge(parts=9_000_000, gradient=True),
        ):
            call = evaluate.future(request)
            until(lambda: server.metric("bufferplan_queued_requests"))
            assert not is_idle(process)
            assert call.cancel()
            until(lambda: is_idle(process), 10)
        assert evaluate.future(huge(), timeout=0.5).code() == grpc.StatusCode.DEADLINE_EXCEEDED
        until(lambda: is_idle(process), 10)
    assert server.metric("bufferplan_queued_requests") == 0


def test_a_huge_request_starves_nobody_and_overload_is_refused(servers):
    server = servers.evaluator("--threads", 1, "--max-queue", 2)
    with grpc.insecure_channel(server.target) as channel:
        evaluate = EvaluatorServiceStub(channel).Evaluate
        calls = [evaluate.future(huge())]
        until(lambda: server.metric("bufferplan_queued_requests") == 1)
        assert evaluate(huge(parts=1_000), timeout=20).evaluations
        calls.append(evaluate.future(huge()))
        until(lambda: server.metric("bufferplan_queued_requests") == 2)
        assert evaluate.future(huge(parts=1_000)).code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        health = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(), timeout=20
        )
        assert health.status == health.SERVING
        assert not any(call.done() for call in calls)


def test_another_stream_version_is_refused_and_work_is_counted(servers):
    server = servers.evaluator()
    with grpc.insecure_channel(server.target) as channel:
        call = EvaluatorServiceStub(channel).Evaluate.future(huge(stream_version="other"))
        assert call.code() == grpc.StatusCode.FAILED_PRECONDITION
    with bufferplan.connect(evaluator=server.target) as client:
        for _ in range(2):
            client.evaluate_batch(
                Line([exponential()] * 2), [[0], [1], [2]], replications=8, **QUICK
            )
    assert server.metric("bufferplan_evaluations_total", scope="line") == 6
    assert server.metric("bufferplan_simulated_cycles_total") == 6 * 8 * 3_000 * 2
    assert server.metric("bufferplan_batch_size_sum") == 6
    assert server.metric("bufferplan_cache_lookups_total", result="hit") >= 2
    assert server.metric("bufferplan_rpcs_total", method="Evaluate", code="OK") == 2
    assert server.metric("bufferplan_rpcs_total", code="FAILED_PRECONDITION") == 1


@pytest.mark.skipif(not psutil.LINUX, reason="reads /proc")
def test_a_thousand_stations_stay_under_a_gibibyte(servers):
    server = servers.evaluator("--threads", 2)
    with bufferplan.connect(evaluator=server.target) as client:
        client.evaluate(Line([exponential(mtbf=100, mttr=10)] * 1_000), [5] * 999)
    assert server.peak_mib() < 1024
