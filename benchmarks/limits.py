"""The services' memory, against the manifests' limits. All is on loopback, and ends by itself."""

import time
from collections.abc import Iterator
from dataclasses import replace

import httpx
import yaml

import bufferplan
from benchmarks.tables import Row, missed, rounded
from tests.support.lines import ROOT, case, plant, real
from tests.support.postgres import Postgres
from tests.support.servers import Server, Servers, free_port
from tests.support.wire import EVALUATE, oversize_bodies, oversize_messages, refusal

SESSIONS = 32


def oversize(servers: Servers) -> Iterator[Row]:
    """Each size is just within one of the limits, or past them all."""
    port = free_port()
    server = servers.start("optimizer", "--database", servers.sqlite, "--http-listen", port)

    def by_http(body: bytes) -> None:
        url, headers = f"http://127.0.0.1:{port}/v1/evaluate", {"Content-Type": "application/json"}
        response = httpx.post(url, content=body, headers=headers, trust_env=False, timeout=600)
        assert response.status_code == 400

    def by_grpc(content: bytes) -> None:
        error = refusal(server.target, EVALUATE, content)
        assert error.code().name in ("INVALID_ARGUMENT", "RESOURCE_EXHAUSTED")

    yield "Requests of 1 to 60 MiB", "Slowest refusal", "Optimizer's peak memory"
    for name, requests, send in (
        ("HTTP", oversize_bodies, by_http),
        ("gRPC", oversize_messages, by_grpc),
    ):
        server.forget_peak()
        times = []
        for mib in (1, 2, 7, 15, 31, 60):
            for request in requests(mib * 2**20).values():
                started = time.perf_counter()
                send(request)
                times.append(time.perf_counter() - started)
        slowest, peak = max(times), server.peak_mib()
        yield (
            f"{len(times)} over {name}",
            f"{rounded(slowest)} s{missed(slowest, at_most=2)}",
            f"{peak:.0f} MiB{missed(peak, at_most=300)}",
        )


def _large_problems() -> list[tuple[bufferplan.Line, int]]:
    def repeated(line: bufferplan.Line, times: int) -> bufferplan.Line:
        stations = [replace(s, name="", buffer=None) for s in line.stations * times]
        return replace(line, stations=stations)

    return [
        case("long-100"),
        (repeated(case("long-100")[0], 10), 10_000),
        (real("machining-100"), 600),
        (repeated(real("machining-100"), 3), 2_000),
        (case("long-10")[0], 2_000),
        (real("tempelmeier-a"), 5_000),
        (plant("engine-plant"), 300),
        (repeated(case("long-100")[0], 3), 3_000),
    ]


def _manifest_mib(service: str) -> int:
    manifest = (ROOT / f"deploy/kubernetes/base/{service}.yaml").read_text()
    [container] = next(yaml.safe_load_all(manifest))["spec"]["template"]["spec"]["containers"]
    return 1024 * int(container["resources"]["limits"]["memory"].removesuffix("Gi"))


def large_sessions(servers: Servers) -> Iterator[Row]:
    """All at once, which is four optimizers' worth. No flag tells the evaluator its limit."""
    problems = _large_problems()
    with Postgres() as postgres:
        evaluator, url = servers.evaluator("--threads", 2), postgres.new_database()
        optimizer = servers.optimizer([evaluator], "--max-sessions", SESSIONS, database=url)
        with bufferplan.connect(optimizer.target) as client:
            names = [
                client.submit(*problems[n % len(problems)], seed=n, max_iterations=6).name
                for n in range(SESSIONS)
            ]
            finished = sum(list(client.watch(name))[-1].state == "succeeded" for name in names)
        services: dict[str, Server] = {"evaluator": evaluator, "optimizer": optimizer}
        peaks = {name: server.peak_mib() for name, server in services.items()}
        optimizer.stop()
    yield f"{SESSIONS} sessions at once", "Measured", "Limit in the manifests"
    yield "Finished", f"{finished}{missed(finished, at_least=SESSIONS)}", ""
    for name, peak in peaks.items():
        limit = _manifest_mib(name)
        measured = f"{peak:,.0f} MiB{missed(peak, at_most=limit)}"
        yield f"The {name}'s peak memory", measured, f"{limit:,} MiB"


TABLES = {"oversize": oversize, "large sessions": large_sessions}
