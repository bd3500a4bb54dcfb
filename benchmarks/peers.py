"""What someone would write without bufferplan. Each returns the throughput of one run."""

import heapq
import math
import random
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from itertools import count, repeat
from typing import Any

import ciw
import simpy

from bufferplan_api import plant
from bufferplan_api.routes import Route
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.distributions import Shape, shape
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import Mode, StationFacts

Steps = Generator[Any, Any, Any]
Spells = Iterator[tuple[float, float]]


def plain_simpy(line: line_pb2.Line, slots: Sequence[int], parts: int) -> float:
    """Any line that blocks after service and has no repairers. It keeps no statistics.

    Times are deterministic, exponential or lognormal. A cycle is one timeout, with its stops worked
    out beforehand, and a part is no more than its product's number.
    """
    facts = LineFacts.of(line)
    if not facts.has_recursion:
        raise ValueError("The peer has neither repairers nor blocking before service.")
    env, rng = simpy.Environment(), random.Random(1)
    buffers = [_buffer(env, *each) for each in zip(facts.buffers, slots, strict=True)]
    pallets = simpy.Container(env, init=facts.pallets)
    on_pallets = facts.on_pallets
    done, finished = env.event(), 0

    def machine(index: int, products: Iterator[int], loading: Any, unloading: Any) -> Steps:
        nonlocal finished
        station = facts.stations[index]
        feeders = [
            (buffers[feeder], facts.takes(feeder)) for feeder in facts.network.feeders[index]
        ]
        before = feeders[0][0] if len(feeders) == 1 and feeders[0][1] == 1 else None
        after = buffers[index] if index < len(buffers) else None
        plain_before, plain_after = (isinstance(each, simpy.Store) for each in (before, after))
        cycle_time = _sampler(rng, shape(plant.processing(line.stations[index]), processing=True))
        scrap, rework, changeover = station.scrap, station.rework, station.changeover
        factors, outputs, has_pallet = (
            station.factors,
            range(station.parts_out),
            index in on_pallets,
        )
        takes_turns = station.parts_out > 1 and station.machines > 1
        simple = plain_after and station.parts_out == 1 and not has_pallet
        breakdowns, stops = _breakdowns(rng, station), _stops(rng, station)
        (life, repair), (stop, resumption) = next(breakdowns), next(stops)
        has_stops, last_product = stop < math.inf, None
        while True:
            if before:
                product = (yield before.get()) if plain_before else (yield from before.take())
            elif feeders:
                product = yield from _gather(env, loading, feeders)
            else:
                if has_pallet:
                    yield pallets.get(1)
                product = next(products)

            work = cycle_time()
            while rework and rng.random() < rework:
                work += cycle_time()
            if factors:
                work *= factors[product]
            life -= work
            while life < 0:
                work += repair
                uptime, repair = next(breakdowns)
                life += uptime
            if changeover and product != last_product:
                work += 0 if last_product is None else changeover
                last_product = product
            if has_stops:
                start = env.now
                while stop < start + work:
                    work -= max(stop - start, 0)
                    start = max(start, resumption)
                    stop, resumption = next(stops)
                work += start - env.now
            yield env.timeout(work)

            if simple:
                if not (scrap and rng.random() < scrap):
                    yield after.put(product)
                continue
            if takes_turns:
                yield (turn := unloading.request())
            for _ in outputs:
                scrapped = scrap and rng.random() < scrap
                if scrapped or not after:
                    if has_pallet:
                        pallets.put(1)
                    if not scrapped and (finished := finished + 1) == parts:
                        done.succeed()
                elif plain_after:
                    yield after.put(product)
                else:
                    yield from after.give(product)
            if takes_turns:
                unloading.release(turn)

    for index, station in enumerate(facts.stations):
        shared = _products(station), simpy.Resource(env), simpy.Resource(env)
        for _ in range(station.machines):
            env.process(machine(index, *shared))
    env.run(done)
    return parts / env.now * facts.throughput_scale


class _Conveyor:
    def __init__(self, env: simpy.Environment, slots: int, transfer_time: float) -> None:
        self.env, self.transfer_time = env, transfer_time
        self.room, self.parts = simpy.Container(env, init=slots), simpy.Store(env)

    def give(self, product: int) -> Steps:
        yield self.room.get(1)
        self.parts.put((product, self.env.now + self.transfer_time))

    def take(self) -> Steps:
        product, arrival = yield self.parts.get()
        if arrival > self.env.now:
            yield self.env.timeout(arrival - self.env.now)
        self.room.put(1)
        return product


class _HandOver:
    """No slot at all, which a Store cannot have."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env, self.offers = env, simpy.Store(env)

    def give(self, product: int) -> Steps:
        self.offers.put((product, taken := self.env.event()))
        yield taken

    def take(self) -> Steps:
        product, taken = yield self.offers.get()
        taken.succeed()
        return product


def _buffer(env: simpy.Environment, route: Route, slots: int) -> Any:
    if route.is_conveyor:
        return _Conveyor(env, slots, route.transfer_time + slots * route.transfer_time_per_slot)
    return simpy.Store(env, slots) if slots else _HandOver(env)


def _gather(env: simpy.Environment, loading: Any, feeders: list[tuple[Any, int]]) -> Steps:
    """Load a pack or an assembly, and return the product of the first feeder's first part."""

    def take(buffer: Any, number: int) -> Steps:
        taken, plain = [], isinstance(buffer, simpy.Store)
        for _ in range(number):
            taken.append((yield buffer.get()) if plain else (yield from buffer.take()))
        return taken[0]

    with loading.request() as turn:
        yield turn
        others = [env.process(take(*feeder)) for feeder in feeders[1:]]
        product = yield from take(*feeders[0])
        if others:
            yield env.all_of(others)
    return product


def _sampler(rng: random.Random, time: Shape) -> Callable[[], float]:
    if time.kind == "deterministic":
        return lambda: time.mean
    if time.kind == "exponential":
        return partial(rng.expovariate, 1 / time.mean)
    if time.kind == "lognormal":
        variance = math.log1p(time.cv**2)
        return partial(rng.lognormvariate, math.log(time.mean) - variance / 2, math.sqrt(variance))
    raise ValueError(f"The peer has no {time.kind} times.")


def _products(station: StationFacts) -> Iterator[int]:
    """That of each cycle, at a station that nothing feeds."""
    started, finished_parts = 0, 0
    while True:
        for product, lot in enumerate(station.lots or [10**9]):
            finished_parts += lot
            cycles = math.ceil(finished_parts * station.cycles) - started
            yield from repeat(product, cycles)
            started += cycles


def _failures(rng: random.Random, mode: Mode) -> Spells:
    """When it fails on its own clock, and how long the repair takes."""
    uptime, repair, now = _sampler(rng, mode.up), _sampler(rng, mode.repair), 0.0
    while True:
        now, lasting = now + uptime(), repair()
        yield now, lasting
        if mode.time_clock:
            now += lasting


def _breakdowns(rng: random.Random, station: StationFacts) -> Spells:
    """The work from one failure on the operating clock to the next, and that one's repair."""
    modes, done = [_failures(rng, mode) for mode in station.modes if not mode.time_clock], 0.0
    for work, repair in heapq.merge(*modes):
        yield work - done, repair
        done = work
    yield math.inf, 0.0


def _stops(rng: random.Random, station: StationFacts) -> Spells:
    """When each failure on the time clock, and each closing, begins and ends."""
    causes = [_failures(rng, mode) for mode in station.modes if mode.time_clock]
    if period := station.period:
        causes.append((n * period + a, b - a) for n in count() for a, b in station.closed)
    for begin, lasting in heapq.merge(*causes):
        yield begin, begin + lasting
    yield math.inf, math.inf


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
