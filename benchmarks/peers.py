"""What someone would write without bufferplan. Each returns the throughput of one run."""

import random
from collections.abc import Generator
from typing import Any

import ciw
import simpy

from bufferplan import Line
from bufferplan.summaries.assumptions import Inspection


def plain_simpy(line: Line, slots: int, parts: int) -> float:
    """Exponential times, blocking after service, and at least one slot. It keeps no statistics."""
    env, rng = simpy.Environment(), random.Random(1)
    stations = Inspection(line).stations()
    buffers = [None, *(simpy.Store(env, slots) for _ in stations[1:]), None]
    done, finished = env.event(), 0

    def machine(index: int, station: dict[str, Any]) -> Generator[Any, Any, None]:
        nonlocal finished
        before, after = buffers[index], buffers[index + 1]
        rate, mtbf, mttr = 1 / station["cycle_time"], station["mtbf"], station["mttr"]
        time_clock, scrap = station["failure_clock"] == "time", station["scrap"]
        life = rng.expovariate(1 / mtbf)
        while True:
            if before:
                yield before.get()
            work = rng.expovariate(rate)
            if time_clock:  # `life` is then the time of the next failure
                start = env.now
                while life < start + work:
                    repaired = life + rng.expovariate(1 / mttr)
                    work -= max(life - start, 0)
                    start, life = max(start, repaired), repaired + rng.expovariate(1 / mtbf)
                yield env.timeout(start + work - env.now)
            else:
                while life < work:
                    yield env.timeout(life + rng.expovariate(1 / mttr))
                    work, life = work - life, rng.expovariate(1 / mtbf)
                life -= work
                yield env.timeout(work)
            if scrap and rng.random() < scrap:
                continue
            if after:
                yield after.put(None)
            elif (finished := finished + 1) == parts:
                done.succeed()

    for index, station in enumerate(stations):
        for _ in range(station["machines"]):
            env.process(machine(index, station))
    env.run(done)
    return parts / env.now


def reliable_ciw(stations: int, slots: int, parts: int) -> float:
    """Ciw has no failures, so its stations are reliable, which makes its work lighter."""
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Deterministic(0.9), *[None] * (stations - 1)],
        service_distributions=[ciw.dists.Exponential(1)] * stations,
        number_of_servers=[1] * stations,
        queue_capacities=[slots] * stations,
        routing=[[float(to == at + 1) for to in range(stations)] for at in range(stations)],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(parts, method="Complete")
    return parts / simulation.current_time
