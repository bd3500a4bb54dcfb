"""Bad requests get INVALID_ARGUMENT with the field's name, from both services alike."""

import math

import grpc
import pytest

from bufferplan import Distribution, InvalidInput, Line, Station
from bufferplan.rpc.encode import line_message
from bufferplan_api import limits
from bufferplan_api.v1 import evaluator_pb2, evaluator_pb2_grpc
from bufferplan_channels import api_error
from tests.support.lines import QUICK, exponential, fixed

BAD_STATIONS = [
    *(({"cycle_time": time}, "processing.mean") for time in (math.nan, math.inf, -1, 0, 1e-20)),
    ({"cycle_time": Distribution(1, cv=math.nan)}, "processing.cv"),
    ({"cycle_time": Distribution(1, cv=-0.1)}, "processing.cv"),
    ({"cycle_time": Distribution(1, "deterministic", cv=0.5)}, "processing.cv"),
    ({"cycle_time": Distribution(1, "exponential", cv=0.5)}, "processing.cv"),
    ({"cycle_time": Distribution(1, "lognormal")}, "processing.cv"),
    ({"cycle_time": Distribution(1, "uniform", cv=0.6)}, "processing.cv"),
    ({"cycle_time": Distribution(1, "erlang", cv=0.85)}, "processing.cv"),
    ({"cycle_time": Distribution(1, "coxian", cv=0.5)}, "processing.cv"),
    ({"cycle_time": Distribution(0.5, "geometric")}, "processing.mean"),
    ({"cycle_time": Distribution(1, "empirical")}, "processing.samples"),
    ({"cycle_time": Distribution(samples=[1, -2])}, "processing.samples"),
    ({"cycle_time": Distribution(1, "gamma", cv=1, samples=[1])}, "processing.samples"),
    ({"cycle_time": Distribution(1, "triangular", minimum=0.9, maximum=5)}, "processing.mean"),
    ({"cycle_time": Distribution(1, "uniform", minimum=0.5)}, "processing.maximum"),
    ({"cycle_time": Distribution(1, "pareto")}, "processing.kind"),
    ({"mtbf": 10}, "repair"),
    ({"mttr": 10}, "uptime"),
    ({"mtbf": 10, "mttr": -1}, "repair.mean"),
    ({"mtbf": 1e-9, "mttr": 1}, "uptime.mean"),
    ({"mtbf": 1e-9, "mttr": 1e-9, "failure_clock": "time"}, "uptime.mean"),
    ({"machines": 0}, "machines"),
    ({"machines": 2**40}, "machines"),
    *(({"scrap": scrap}, "scrap") for scrap in (1, -0.1, math.nan, 1 - 1e-9)),
    ({"buffer": -1}, "buffer"),
    ({"min_buffer": 3, "max_buffer": 2}, "max_buffer"),
]
BAD_RUNS = [
    ({"replications": 1}, "run.replications"),
    ({"replications": 10_001}, "run.replications"),
    ({"parts": 0}, "run.parts"),
    ({"parts": 100, "warmup": 100}, "run.warmup"),
    ({"warmup": -1}, "run.warmup"),
    ({"seed": -1}, "run.seed"),
    ({"precision": math.nan}, "run.precision"),
    ({"parts": 10**9, "replications": 10_000}, "run"),
    ({"replicatons": 3}, "run.replicatons"),
]


def refused(call, *arguments, **settings):
    with pytest.raises(InvalidInput) as caught:
        call(*arguments, **settings)
    return dict(caught.value.problems)


@pytest.mark.parametrize(("settings", "field"), BAD_STATIONS)
def test_a_bad_station_is_named(client, settings, field):
    line = Line([Station("A", **{"cycle_time": 1} | settings), Station("B", 1)])
    problems = refused(client.evaluate, line, [1])
    assert list(problems) == [f"line.stations[0].{field}"]
    assert refused(client.submit, line, 1) == problems


@pytest.mark.parametrize(("settings", "field"), BAD_RUNS)
def test_bad_run_settings_are_named(client, settings, field):
    assert list(refused(client.evaluate, fixed(1, 1), [1], **settings)) == [field]
    assert list(refused(client.submit, fixed(1, 1), 1, **settings)) == [field]


@pytest.mark.parametrize(
    "slots", [[1], [1, 2, 3], [1, -1], [limits.MAX_ALLOCATION_SLOTS, 1], [1.5, 1]]
)
def test_a_bad_allocation_is_named(client, slots):
    assert list(refused(client.evaluate_batch, fixed(1, 1, 1), [[0, 0], slots])) == [
        "candidates[1].slots"
    ]


@pytest.mark.parametrize(
    ("settings", "field", "words"),
    [
        ({"slots": -1}, "slots", "from 0"),
        ({"slots": limits.MAX_SLOTS + 1}, "slots", "1,000,000"),
        ({}, "slots", "missing"),
        ({"slots": 3, "target": 0.5}, "slots", "not both"),
        ({"slots": 3, "algorithm": "magic"}, "algorithm", "liba"),
        ({"slots": 3, "start": [1, 1]}, "start_allocation.slots", "sums to 2"),
        ({"slots": 3, "start": [3]}, "start_allocation.slots", "2 buffers"),
        ({"slots": 3, "start": "random"}, "start_rule", "seong"),
        ({"slots": 3, "algorithm": "liba", "options": {"step": 0}}, "options.liba.step", "from 1"),
        ({"slots": 3, "options": {"step": 1}}, "options.gradient.step", "effort"),
        ({"slots": 3, "options": {"path": 1}}, "options.gradient.path", "effort"),
        (
            {"slots": 3, "algorithm": "non-seva-small", "options": {"delta": 1}},
            "options.non_seva.delta",
            "no big steps",
        ),
        ({"slots": 3, "max_seconds": math.nan}, "budget.max_seconds", "nan"),
        ({"slots": 300_000, "algorithm": "enumerate"}, "algorithm", "300,001 allocations"),
        ({"target": 0.51}, "target_throughput", "M2"),
        ({"target": math.nan}, "target_throughput", "finite"),
        ({"slots": 3, "labels": {"a=b": "c"}}, "labels", "="),
        ({"slots": 3, "request_id": "a\0"}, "request_id", "control"),
    ],
)
def test_a_bad_problem_is_named(client, settings, field, words):
    assert words in refused(client.submit, fixed(1, 2, 1), **settings)[field]


def test_limits_that_cannot_hold_the_slots_say_so(client):
    line = Line(
        [
            Station("A", 1, min_buffer=2, max_buffer=3),
            Station("B", 1, max_buffer=1),
            Station("C", 1),
        ]
    )
    assert "need 2 slots" in refused(client.submit, line, 1)["slots"]
    assert "hold 4 slots" in refused(client.submit, line, 5)["slots"]


def test_the_stated_limits_are_accepted_and_one_more_is_not(client):
    tiny = {"parts": 20, "warmup": 10, "replications": 2}
    assert len(client.evaluate_batch(fixed(1, 1), [[1]] * 10_000, **tiny)) == 10_000
    assert "candidates" in refused(client.evaluate_batch, fixed(1, 1), [[1]] * 10_001, **tiny)
    assert client.evaluate(fixed(*[1] * 2_000), [500] * 1_999, **tiny).throughput.mean == 1
    assert "line.stations" in refused(client.evaluate, fixed(*[1] * 2_001), [0] * 2_000)
    plan = client.optimize(Line([exponential()] * 3), 1_000_000, algorithm="liba", **QUICK)
    assert plan.slots == 1_000_000


def test_thousands_of_faults_still_arrive_as_invalid_argument(client):
    assert len(refused(client.evaluate, fixed(*[-1] * 2_000), [0] * 1_999)) > 5


def test_a_plain_grpc_client_gets_field_violations(servers):
    request = evaluator_pb2.EvaluateRequest(line=line_message(fixed(1, 1)), engine=7)
    request.line.blocking = 9
    with grpc.insecure_channel(servers.evaluator().target) as channel:
        stub = evaluator_pb2_grpc.EvaluatorServiceStub(channel)
        with pytest.raises(grpc.RpcError) as caught:
            stub.Evaluate(request)
    assert caught.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert [v.field for v in api_error(caught.value).violations] == [
        "line.blocking",
        "engine",
        "candidates",
    ]
