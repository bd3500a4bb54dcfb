"""The compiled engines against the SimPy reference and against Ciw."""

import random
from dataclasses import astuple

import ciw
import numpy as np
import pytest

from bufferplan import Line, Station
from bufferplan.rpc.encode import line_message
from bufferplan_theory.statistics import interval
from evaluator_service.engines.events import loop, simpy_reference
from evaluator_service.engines.events.simpy_reference.machines import Machine
from evaluator_service.engines.recursion.plain import Recursion
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.sampling.service_times import new_sampler
from tests.support.engines import finish
from tests.support.lines import exponential, fixed, random_line, random_slots

PARTS = 300


@pytest.mark.parametrize("seed", range(60))
def test_the_vector_engine_gives_simpys_departure_times(seed, monkeypatch):
    rng = random.Random(seed)
    line = random_line(rng, general=False, continuous=seed % 2)
    model, slots, lane = Model.of(line_message(line)), random_slots(rng, line), seed % 8
    expected, give = [[] for _ in line.stations], Machine.give

    def give_and_note_the_time(machine, *arguments):
        yield from give(machine, *arguments)
        expected[machine.station.index].append(machine.env.now)

    monkeypatch.setattr(Machine, "give", give_and_note_the_time)
    finish(simpy_reference.Simulation(model, slots, seed, lane), PARTS)

    recursion = Recursion(model, new_sampler(model, seed, 0), np.array([slots], np.int64), PARTS)
    for part in range(PARTS):
        recursion.advance(part + 1)
        departures = recursion.departures()[0, :, lane]
        assert departures == pytest.approx([times[part] for times in expected], rel=1e-11)


@pytest.mark.parametrize("seed", range(60))
def test_the_event_loop_gives_simpys_departure_times_and_details(seed):
    rng = random.Random(seed)
    line = random_line(rng, general=True, blockings=["bbs-po", "bbs-pno"])
    model, slots = Model.of(line_message(line)), random_slots(rng, line)
    ours = loop.Simulation(model, slots, seed, 3, details=True)
    theirs = simpy_reference.Simulation(model, slots, seed, 3)
    for part in range(1, PARTS + 1):
        while not (ours.advance(part) & theirs.advance(part)):
            pass
        assert ours.totals().time == theirs.env.now
    for mine, expected in zip(ours.totals(), theirs.totals(), strict=True):
        assert mine == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("blocking", ["bbs-po", "bbs-pno"])
def test_simultaneous_events_are_taken_in_the_same_order(client, blocking):
    failing = {"mtbf": 40, "mttr": 5}
    stations = [
        Station("A", 2, machines=2, **failing),
        Station("B", 3, machines=3, scrap=0.1, **failing),
        Station("C", 1),
    ]
    line, run = Line(stations, blocking=blocking), {"parts": 1_500, "replications": 2}
    ours, theirs = (client.evaluate(line, [1, 0], engine=name, **run) for name in ("auto", "simpy"))
    assert (ours.engine, theirs.engine) == ("general", "simpy")
    assert ours.replications == theirs.replications


def test_ciw_agrees_on_a_line_with_parallel_machines(client):
    rates, machines, slots = [0.5, 0.35, 1.1], [2, 3, 1], [2, 1]
    network = ciw.create_network(
        # Arrivals far faster than service, to a short queue that drops the rest: never starved.
        arrival_distributions=[ciw.dists.Deterministic(0.25), None, None],
        service_distributions=[ciw.dists.Exponential(rate) for rate in rates],
        number_of_servers=machines,
        queue_capacities=[6, *slots],
        routing=[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]],
    )
    values = []
    for seed in range(8):
        ciw.seed(seed)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(4_200)
        records = simulation.get_all_records(only=["service"])
        values.append(sum(r.node == 3 and r.exit_date > 200 for r in records) / 4_000)
    theirs = interval(values)
    line = Line(
        [exponential(rate, machines=count) for rate, count in zip(rates, machines, strict=True)]
    )
    assert theirs.half_width < 0.02 * theirs.mean
    assert abs(client.evaluate(line, slots).throughput.mean - theirs.mean) < 1.5 * theirs.half_width


def test_fixed_times_1_2_leave_the_first_station_half_working_and_half_blocked(client):
    details = client.evaluate(fixed(1, 2), [0], details=True).details
    assert [astuple(each)[:5] for each in details.stations] == [
        ("M1", 0.5, 0, 0.5, 0),
        ("M2", 1, 0, 0, 0),
    ]
    assert (details.wip.mean, details.lead_time.mean) == (2, 4)
    assert [each.name for each in details.bottlenecks] == ["M2", "M1"]
    assert [each.gain.mean for each in details.bottlenecks] == pytest.approx([0.025, 0], abs=1e-9)


def test_buffer_levels_are_those_of_the_markov_chain(client):
    # Two equal exponential stations and 2 slots have five equally likely states: the second idle,
    # then 0, 1 and 2 parts waiting, then the first blocked.
    details = client.evaluate(Line([exponential()] * 2), [2], details=True).details
    assert astuple(details.buffers[0]) == pytest.approx((1, 0.4, 0.4), abs=0.01)
    assert astuple(details.stations[0])[1:5] == pytest.approx((0.8, 0, 0.2, 0), abs=0.005)
    assert details.wip.mean == pytest.approx(2.8, rel=0.005)


@pytest.mark.parametrize("seed", range(12))
def test_shares_sum_to_1_and_littles_law_holds(client, seed):
    rng = random.Random(seed)
    line = random_line(rng, general=seed % 2)
    line = Line([Station(**vars(s) | {"scrap": 0}) for s in line.stations], blocking=line.blocking)
    slots, run = random_slots(rng, line), {"parts": 10_000, "warmup": 500, "replications": 4}
    result = client.evaluate(line, slots, details=True, **run)
    throughput, details = result.throughput.mean, result.details
    assert result.replications == client.evaluate(line, slots, **run).replications
    assert details.wip.mean == pytest.approx(throughput * details.lead_time.mean, rel=0.005)
    for station, shares in zip(line.stations, details.stations, strict=True):
        assert sum(astuple(shares)[1:5]) == pytest.approx(1)
        busy = throughput * station.cycle_time.mean / station.machines
        assert shares.working == pytest.approx(busy, rel=0.04)


def test_a_machine_on_the_time_clock_is_down_whatever_it_does(client):
    line = Line([Station("A", 10), Station("B", 1, mtbf=80, mttr=20, failure_clock="time")])
    assert client.evaluate(line, [0], details=True).details.stations[1].down == pytest.approx(
        0.2, abs=0.005
    )
