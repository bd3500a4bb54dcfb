"""Work is admitted by its memory."""

import asyncio
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import bufferplan
from bufferplan import FailureMode, Line, Machine, Product
from bufferplan.rpc.encode import line_message
from bufferplan_api.v1.evaluator_pb2 import ENGINE_SIMPY, EvaluateRequest
from bufferplan_theory.admission import check_evaluate
from evaluator_service.memory import estimate_memory
from evaluator_service.scheduler import MAX_RUNNING_TASKS, Scheduler
from evaluator_service.service import Evaluator
from tests.support.lines import exponential
from tests.support.wire import EVALUATE, refusal

PLAIN = exponential(mtbf=100, mttr=10)
PARALLEL = exponential(machines=3, scrap=0.001, mtbf=100, mttr=10)
MODES = exponential(machines=20, failures=[FailureMode(f"F{n}", 500, 5) for n in range(8)])
UNLIKE = exponential(machines=[Machine(f"M{n}") for n in range(50)], changeovers={"0": {"1": 5}})
PRODUCTS = [Product(str(n), 10) for n in range(19)]


def request(station, count, slots, batch=1, parts=200, line=(), run=(), **fields):
    return EvaluateRequest(
        line=line_message(Line([station] * count, **dict(line))),
        candidates=[{"slots": [slots] * (count - 1)}] * batch,
        run={"parts": parts, "warmup": 0, "replications": 2} | dict(run),
        **fields,
    )


REQUESTS = {
    "a long plain batch": lambda: request(PLAIN, 200, 3, 64, run={"control_variates": True}),
    "large buffers": lambda: request(PLAIN, 5, 200_000, parts=200_000),
    "parallel machines": lambda: request(PARALLEL, 300, 3, 64),
    "failure modes": lambda: request(MODES, 50, 3, 16),
    "pallets": lambda: request(PLAIN, 5, 3, 64, line={"pallets": 100_000}),
    "repairers": lambda: request(MODES, 50, 3, line={"repairers": 2}),
    "unlike machines": lambda: request(UNLIKE, 20, 3, line={"products": PRODUCTS}),
    "simpy": lambda: request(PLAIN, 100, 3, parts=5, engine=ENGINE_SIMPY),
    "many replications": lambda: request(PLAIN, 3, 1, 500, run={"replications": 400}),
    "details": lambda: request(PARALLEL, 30, 3, run={"replications": 64}, details=True),
    "a plain gradient": lambda: request(PLAIN, 500, 5, parts=20_000, gradient=True),
    "a gradient of large buffers": lambda: request(PLAIN, 5, 50_000, parts=500_000, gradient=True),
    "a general gradient": lambda: request(PARALLEL, 200, 20, parts=15_000, gradient=True),
    "flow": lambda: request(PLAIN, 300, 3, 64, flow=True),
    "flow by events": lambda: request(PARALLEL, 5, 200_000, line={"blocking": "bbs-po"}, flow=True),
    "a gradient of WIP": lambda: request(PARALLEL, 100, 5, parts=15_000, gradient=True, flow=True),
    "sensitivities": lambda: request(MODES, 30, 5, parts=20_000, gradient=True, sensitivities=True),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REQUESTS)
def test_the_estimate_covers_what_is_allocated_and_is_not_far_above_it(name):
    asked, evaluator = REQUESTS[name](), Evaluator(1, 0, 1, None)
    small = EvaluateRequest()
    small.CopyFrom(asked)
    small.run.parts, small.run.replications = 2, 2
    del small.candidates[1:]
    asyncio.run(evaluator.Evaluate(small))  # so that loading the engine does not count
    tracemalloc.start()
    try:
        asyncio.run(evaluator.Evaluate(asked))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        evaluator.close()
    assert peak <= estimate_memory(asked, check_evaluate(asked)).at(1) <= 3 * peak + 2**24


def test_a_job_has_no_more_tasks_under_way_than_its_width():
    under_way, most = set(), []

    def task(number):
        under_way.add(number)
        for _ in range(50):
            most.append(len(under_way))
            yield
        under_way.remove(number)
        return number

    async def run():
        MAX_RUNNING_TASKS.set(2)
        return await scheduler.run(map(task, range(40)))

    scheduler = Scheduler(6)
    assert asyncio.run(run()) == list(range(40))
    scheduler.close()
    assert max(most) <= 2


@pytest.mark.skipif(not psutil.LINUX, reason="reads /proc")
def test_large_requests_wait_for_memory_and_one_that_can_never_fit_is_refused(servers):
    server = servers.evaluator("--threads", 2, "--memory-mib", 900)
    large = request(PLAIN, 500, 5, parts=20_000, run={"replications": 16}, gradient=True)
    with ThreadPoolExecutor(12) as threads:  # together, they would take 2 GiB
        calls = [
            threads.submit(refusal, server.target, EVALUATE, large.SerializeToString())
            for _ in range(12)
        ]
    assert [call.result() for call in calls] == [None] * 12
    assert server.peak_mib() < 900
    assert server.metric("bufferplan_reserved_bytes") == 0
    with (
        bufferplan.connect(evaluator=server.target) as client,
        pytest.raises(bufferplan.InvalidInput, match=r"needs about [\d,]+ MiB"),
    ):
        line = Line([PLAIN] * 1_000)
        client.evaluate(line, [1] * 999, details=True, parts=10, warmup=0, replications=10_000)
