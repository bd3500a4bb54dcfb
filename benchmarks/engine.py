"""The engines, through gRPC, against SimPy, Ciw and Cimba."""

import itertools
import os
import random
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from statistics import median

import bufferplan
from benchmarks.cimba_peer import compiled_cimba
from benchmarks.peers import plain_simpy, reliable_ciw
from benchmarks.tables import Row, missed, rounded, seconds
from bufferplan import Line
from bufferplan.rpc.encode import line_message
from tests.support.lines import CASES, exponential
from tests.support.servers import Servers, run

ROUNDS = 11
SLOTS = 5
FAILING = {"mtbf": 100, "mttr": 10}
LINE = Line([exponential(**FAILING)] * 10)
RUN = {"replications": 16, "parts": 45_000, "warmup": 5_000}
CYCLES = 16 * 45_000 * 10
_RNG = random.Random(0)
BATCH = [[_RNG.randint(0, 2 * SLOTS) for _ in range(9)] for _ in range(64)]


@contextmanager
def one_core() -> Iterator[None]:
    """For this process, and for the servers that it starts meanwhile."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def medians(jobs: dict[str, Callable[[], object]], count: int = ROUNDS) -> dict[str, float]:
    """Seconds for each job. They take turns, so that a slow spell of the machine hits all alike."""
    rounds = [{name: seconds(job) for name, job in jobs.items()} for _ in range(count + 1)]
    return {name: median(each[name] for each in rounds[1:]) for name in jobs}


def per_cycle(servers: Servers) -> Iterator[Row]:
    seeds, even, message = itertools.count(2), [SLOTS] * 9, line_message(LINE)
    cimba = compiled_cimba(10, SLOTS, 100_000, **FAILING)
    with (
        one_core(),
        bufferplan.connect(evaluator=servers.evaluator("--threads", 1).target) as client,
    ):
        ours = client.evaluate(LINE, even).throughput.mean
        for theirs in (plain_simpy(message, even, 20_000), cimba()):  # models of the same line
            assert abs(theirs / ours - 1) < 0.03
        # Each with its cycles, and the target for its speed as a multiple of SimPy's.
        jobs = {
            "Plain SimPy model": (lambda: plain_simpy(message, even, 5_000), 50_000, None),
            "Cimba": (cimba, 1_000_000, None),
            "Ciw, without failures": (lambda: reliable_ciw(10, SLOTS, 1_000), 10_000, None),
            "bufferplan, one allocation, drawing its random times": (
                lambda: client.evaluate(LINE, even, seed=next(seeds), **RUN),
                CYCLES,
                2_000,
            ),
            "bufferplan, one allocation, times cached": (
                lambda: client.evaluate(LINE, even, **RUN),
                CYCLES,
                None,
            ),
            "bufferplan, 32 allocations, times cached": (
                lambda: client.evaluate_batch(LINE, BATCH[:32], **RUN),
                32 * CYCLES,
                10_000,
            ),
            "bufferplan, 64 allocations, times cached": (
                lambda: client.evaluate_batch(LINE, BATCH, **RUN),
                64 * CYCLES,
                10_000,
            ),
        }
        times = medians({name: job[0] for name, job in jobs.items()})
    costs = [times[name] / job[1] * 1e9 for name, job in jobs.items()]
    yield "Simulator", "ns per cycle", "Speed, with SimPy as 1"
    for (name, (_, _, target)), cost in zip(jobs.items(), costs, strict=True):
        ratio = costs[0] / cost
        yield name, rounded(cost), rounded(ratio) + missed(ratio, at_least=target)


def threads(servers: Servers) -> Iterator[Row]:
    """Two one-thread servers, with half a batch each, show what the machine's cores can give."""
    clients = [
        bufferplan.connect(evaluator=servers.evaluator("--threads", n).target) for n in (1, 1, 2)
    ]
    one, other, two = clients

    def evaluate(client: bufferplan.Client, copies: int) -> object:
        return client.evaluate_batch(LINE, BATCH * copies, **RUN)

    with one, other, two, ThreadPoolExecutor(2) as pool:
        jobs: dict[str, Callable[[], object]] = {
            "One thread": lambda: evaluate(one, 8),
            "Two threads": lambda: evaluate(two, 8),
            "Two evaluators of one thread": lambda: list(pool.map(evaluate, (one, other), (4, 4))),
        }
        times = medians(jobs)
    yield f"{8 * len(BATCH)} allocations", "Seconds", "Speed, with one thread as 1"
    for name, time in times.items():
        ratio = times["One thread"] / time
        target = 1.7 if name == "Two threads" else None
        yield name, rounded(time), rounded(ratio) + missed(ratio, at_least=target)


def growth(servers: Servers) -> Iterator[Row]:
    yield "Stations", "Parts", "Seconds", "ns per cycle", "Evaluator's peak memory"
    server, seeds = servers.evaluator(), itertools.count()
    with bufferplan.connect(evaluator=server.target) as client:
        for stations, parts in ((100, 45_000), (300, 45_000), (1_000, 45_000), (1_000, 180_000)):
            line, slots = Line(LINE.stations[:1] * stations), [SLOTS] * (stations - 1)
            settings = RUN | {"parts": parts}
            time = median(
                seconds(partial(client.evaluate, line, slots, seed=next(seeds), **settings))
                for _ in range(3)
            )
            cost = time / (16 * parts * stations) * 1e9
            yield (
                f"{stations:,}",
                f"{parts:,}",
                f"{time:.2f}" if time < 1 else rounded(time),
                rounded(cost),
                f"{server.peak_mib():.0f} MiB",
            )


def command(servers: Servers) -> Iterator[Row]:
    job = [
        "optimize",
        CASES / "seong-09.csv",
        "--slots",
        10,
        "--algorithm",
        "liba",
        "--database",
        servers.sqlite,
    ]
    time = medians({"job": lambda: run(*job).check_returncode()})["job"]
    yield "Command", "Seconds"
    yield (
        "`bufferplan optimize seong-09.csv --slots 10 --algorithm liba`",
        rounded(time) + missed(time, at_most=3),
    )


TABLES = {
    "per cycle": per_cycle,
    "threads": threads,
    "growth of an evaluation": growth,
    "command": command,
}
