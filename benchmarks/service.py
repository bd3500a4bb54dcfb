"""Scaling out, and many clients at once. All of it is on loopback, and ends by itself."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

import bufferplan
from benchmarks.tables import Row, missed, rounded, seconds
from tests.support.lines import case
from tests.support.postgres import Postgres
from tests.support.servers import Servers

CLIENTS, SESSIONS_EACH = 20, 10


def replicas(servers: Servers) -> Iterator[Row]:
    evaluators = [servers.evaluator("--threads", 1) for _ in range(2)]
    optimizers = [
        servers.optimizer(evaluators[:count], database=f"{servers.sqlite}{count}")
        for count in (1, 2)
    ]
    times: list[list[float]] = [[], []]
    for _ in range(4):
        for optimizer, taken in zip(optimizers, times, strict=True):
            with bufferplan.connect(optimizer.target) as client:
                plan = client.optimize(case("long-10")[0], 6, algorithm="enumerate")
            taken.append(plan.seconds)
    one, two = (median(taken[1:]) for taken in times)
    yield "Session", "One evaluator", "Two evaluators", "Speed-up"
    name = f"`enumerate`, {plan.iterations + 1:,} allocations of long-10"
    speed_up = rounded(one / two) + missed(one / two, at_least=1.7)
    yield name, f"{rounded(one)} s", f"{rounded(two)} s", speed_up


def load(servers: Servers) -> Iterator[Row]:
    with Postgres() as postgres:
        evaluator = servers.evaluator("--cache-mib", 64)
        optimizer = servers.optimizer([evaluator], database=postgres.new_database())

        def planner(number: int) -> list[bufferplan.Plan]:
            with bufferplan.connect(optimizer.target) as client:
                # Each is sent twice, as a caller does who has not heard back.
                ids = [f"{number}-{session}" for session in range(SESSIONS_EACH)] * 2
                sent = [
                    client.submit(*case("seong-11"), algorithm="liba", request_id=i) for i in ids
                ]
                return [client.wait(name) for name in {session.name for session in sent}]

        samples = []
        channels = [grpc.insecure_channel(server.target) for server in (evaluator, optimizer)]
        started = time.monotonic()
        with ThreadPoolExecutor(CLIENTS) as threads:
            planners = [threads.submit(planner, number) for number in range(CLIENTS)]
            while not all(each.done() for each in planners):
                slowest = max(seconds(partial(_check_health, channel)) for channel in channels)
                memory = [
                    s.metric("process_resident_memory_bytes") / 2**20
                    for s in (optimizer, evaluator)
                ]
                samples.append((slowest, *memory))
                time.sleep(0.25)
        elapsed = time.monotonic() - started
        plans = [plan for each in planners for plan in each.result()]
        stored = optimizer.metric("bufferplan_sessions", state="succeeded")
        counted = optimizer.metric("bufferplan_iterations_total")
        optimizer.stop()
    quarters = [samples[len(samples) * quarter // 4 - 1] for quarter in (1, 2, 3, 4)]
    yield f"{CLIENTS} clients, on PostgreSQL", "Measured"
    yield (
        "Sessions asked for / finished / stored",
        f"{CLIENTS * SESSIONS_EACH} / {len(plans)} / {stored:.0f}",
    )
    yield (
        "Distinct answers (1 means that all agree)",
        len({(plan.allocation, plan.throughput) for plan in plans}),
    )
    yield (
        "Iterations in the results / in the metric",
        f"{sum(p.iterations for p in plans):,} / {counted:,.0f}",
    )
    yield "Seconds", f"{elapsed:.0f}"
    yield "Health checks, all answered", 2 * len(samples)
    yield "Slowest health check", f"{rounded(max(samples)[0] * 1e3)} ms"
    for column, name in enumerate(("Optimizer", "Evaluator"), 1):
        yield (
            f"{name}'s MiB after each quarter of the run",
            ", ".join(f"{q[column]:.0f}" for q in quarters),
        )


def _check_health(channel: grpc.Channel) -> None:
    response = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=3)
    assert response.status == response.SERVING


TABLES = {"replicas": replicas, "load": load}
