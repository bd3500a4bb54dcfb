"""The event loop against the SimPy reference, and both against theory."""

import math
import random
from functools import partial

import numpy as np
import pytest

from bufferplan_api.errors import ApiError
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.line_pb2 import Distribution, FailureMode, Line, Product, Station
from bufferplan_theory.statistics import interval
from evaluator_service.engines.events import loop, simpy_reference
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import CHANGEOVER, DOWN, OFF, WORKING
from tests.support.plants import BLOCKINGS, random_plant, random_plant_slots

PARTS = 120
ENGINES = {"loop": partial(loop.Simulation, details=True), "simpy": simpy_reference.Simulation}
HOUR = line_pb2.TIME_UNIT_HOUR
OPERATING, TIME = line_pb2.FAILURE_CLOCK_OPERATING, line_pb2.FAILURE_CLOCK_TIME


class Unpooled(Model):
    """Each machine has failures of its own, as in the event loop."""

    def pools_failures(self, station):
        return False


@pytest.fixture(params=ENGINES)
def simulate(request):
    def simulate(line, slots=(), replication=0):
        return ENGINES[request.param](Model.of(line), slots, 1, replication)

    return simulate


def fixed(mean):
    return Distribution(mean=mean, kind=line_pb2.DISTRIBUTION_KIND_DETERMINISTIC)


def exponential(mean):
    return Distribution(mean=mean, kind=line_pb2.DISTRIBUTION_KIND_EXPONENTIAL)


def after_parts(simulation, parts):
    while not simulation.advance(parts):
        pass
    return simulation.totals()


def at_time(simulation, time):
    while not simulation.advance_to(time):
        pass
    return simulation.totals()


def between(simulation, begin, end):
    warm = at_time(simulation, begin)
    return at_time(simulation, end).since(warm)


def assert_near(values, expected):
    """Within twice the 95% interval, which must be narrow enough to mean something."""
    estimate = interval(list(values))
    assert abs(estimate.mean - expected) < 2 * estimate.half_width < 0.15 * expected


def assert_same(ours, theirs):
    assert (ours.time, ours.finished) == (theirs.time, theirs.finished)
    for name, mine, expected in zip(ours._fields, ours, theirs, strict=True):
        assert mine == pytest.approx(expected, rel=1e-9, abs=1e-9), name


@pytest.mark.parametrize("repairers", [False, True])
@pytest.mark.parametrize(
    ("blocking", "seed"),
    [(blocking, seed) for blocking in BLOCKINGS for seed in range(40 if blocking == "bas" else 15)],
)
def test_the_loop_follows_simpy_part_for_part(blocking, seed, repairers):
    rng = random.Random(f"{blocking} {seed} {repairers}")
    line = random_plant(rng, repairers=repairers, continuous=seed % 3 == 0, blockings=[blocking])
    model, slots = Model.of(line), random_plant_slots(rng, line)
    if model.facts.has_recursion:
        model = Unpooled(**vars(model))
    ours, theirs = (engine(model, slots, seed, 3) for engine in ENGINES.values())
    bare = loop.Simulation(model, slots, seed, 3)
    for part in range(1, PARTS + 1):
        while not theirs.advance(part):
            pass
        assert after_parts(ours, part)[:2] == after_parts(bare, part)[:2] == (theirs.env.now, part)
    assert_same(ours.totals(), theirs.totals())
    midnight = 24 * (theirs.env.now // 24 + 1)
    assert_same(at_time(ours, midnight), at_time(theirs, midnight))


@pytest.mark.parametrize("clock", [OPERATING, TIME])
@pytest.mark.parametrize("repairers", [1, 2])
def test_repairers_serve_as_in_the_machine_repair_queue(simulate, repairers, clock):
    machines, mtbf, mttr, cycle = 5, 10, 3, 20
    weights = [1.0]  # of the number of machines that are down
    for down in range(1, machines + 1):
        weights.append(weights[-1] * (machines - down + 1) / mtbf * mttr / min(down, repairers))
    chances, down = np.array(weights) / sum(weights), np.arange(machines + 1)

    failing = {"uptime": exponential(mtbf), "repair": exponential(mttr), "failure_clock": clock}
    station = Station(processing=fixed(cycle), machines=machines, **failing)
    line = Line(stations=[station], repairers=repairers)
    runs = [between(simulate(line, (), number), 100, 15_100) for number in range(10)]
    assert_near((run.finished / run.time for run in runs), chances @ (machines - down) / cycle)
    assert_near((run.mode_time[0] / run.time for run in runs), chances @ down)
    waiting = chances @ np.maximum(down - repairers, 0)
    assert_near((run.repairer_time[0] / run.time for run in runs), waiting)


def test_a_repair_that_the_hours_pause_frees_its_repairer_and_keeps_its_place(simulate):
    # A fails at 1 and is repaired until it closes at 2. B, down since 1.5, is repaired until 6,
    # and C fails at 2.5. A opens at 3, and goes before C: it has its last hour from 6 to 7.
    def feeder(name, uptime, repair, **settings):
        failing = {"uptime": fixed(uptime), "repair": fixed(repair)}
        return Station(name=name, processing=fixed(50), **failing, **settings)

    stations = [
        feeder("A", 1, 2, hours="03:00-02:00", next="Join"),
        feeder("B", 1.5, 4, next="Join"),
        feeder("C", 2.5, 1),
        Station(name="Join", processing=fixed(1)),
    ]
    line = Line(stations=stations, repairers=1, time_unit=HOUR)
    totals = at_time(simulate(line, [0, 0, 0]), 7.5)
    assert totals.repairer_time.tolist() == [3, 0.5, 4.5, 0]
    assert totals.machine_time[:3, [WORKING, DOWN, OFF]].tolist() == [
        [1.5, 5, 1],
        [3, 4.5, 0],
        [2.5, 5, 0],
    ]


def test_independent_modes_take_the_shares_that_their_clocks_give(simulate):
    # The time clock leaves 4/5 of the time, which work and its repairs share as 1 to 0.25 to 0.5.
    modes = [
        FailureMode(name="Jam", uptime=exponential(4), repair=exponential(1)),
        FailureMode(name="Air", uptime=exponential(8), repair=fixed(2), failure_clock=TIME),
        FailureMode(name="Tool", uptime=fixed(10), repair=fixed(5)),
    ]
    line = Line(stations=[Station(processing=fixed(3), failures=modes, rework=0.25)])
    runs = [between(simulate(line, (), number), 100, 6_100) for number in range(10)]
    working = 0.8 / 1.75
    assert_near((run.finished / run.time for run in runs), working / 3 * 0.75)
    for mode, share in enumerate([0.25 * working, 0.2, 0.5 * working]):
        assert_near((run.mode_time[mode] / run.time for run in runs), share)


def test_a_pallet_loop_agrees_with_mean_value_analysis(simulate):
    means, transfer, pallets = np.array([1, 0.7, 1.2]), 1.5, 4
    queues = np.zeros(3)
    for number in range(1, pallets + 1):
        sampler = means * (1 + queues)
        throughput = number / (sampler.sum() + transfer)
        queues = throughput * sampler

    stations = [Station(processing=exponential(mean)) for mean in means]
    stations[0].transfer_time = transfer
    line = Line(stations=stations, pallets=pallets)
    runs = [between(simulate(line, [pallets] * 2, number), 50, 1_550) for number in range(10)]
    assert_near((run.finished / run.time for run in runs), throughput)


def test_a_short_conveyor_passes_its_slots_once_in_each_transfer_time(simulate):
    first = Station(processing=fixed(1), transfer_time=4, transfer_time_per_slot=2)
    totals = between(simulate(Line(stations=[first, Station(processing=fixed(1))]), [3]), 50, 150)
    assert totals.finished == 100 * 3 / (4 + 3 * 2)


@pytest.mark.parametrize("blocking", BLOCKINGS)
def test_a_round_of_lots_takes_its_work_and_its_changeovers(simulate, blocking):
    station = Station(processing=fixed(1), cycle_times={"B": 2}, changeover=0.5)
    products = [Product(name="A", lot=3), Product(name="B", lot=2)]
    stations = [Station(processing=fixed(0.25)), station]
    line = Line(stations=stations, products=products, blocking=BLOCKINGS[blocking])
    totals = between(simulate(line, [2]), 16, 96)  # ten rounds of 3 + 2 * 2 + 2 * 0.5
    assert (totals.finished, totals.machine_time[1, CHANGEOVER]) == (50, 10)


def test_a_run_can_end_at_any_part_of_a_burst(simulate):
    simulation = simulate(Line(stations=[Station(processing=fixed(2), parts_out=5)]))
    for parts in (3, 4, 5, 6, 13):
        totals = after_parts(simulation, parts)
        assert (totals.time, totals.finished) == (2 * math.ceil(parts / 5), parts)
        assert totals.lead_time == 2 * parts


def test_a_run_to_a_time_includes_what_happens_at_that_time(simulate):
    line = Line(stations=[Station(processing=fixed(2), hours="06:00-14:00")], time_unit=HOUR)
    simulation = simulate(line)
    for time, finished, working in [(0, 0, 0), (7.9, 0, 1.9), (8, 1, 2), (14, 4, 8), (31, 4, 9)]:
        totals = at_time(simulation, time)
        assert (totals.time, totals.finished) == (time, finished)
        assert totals.machine_time[0, [WORKING, OFF]] == pytest.approx([working, time - working])


def test_a_part_that_takes_ages_does_not_make_a_slice_long(simulate):
    failing = {"uptime": exponential(1), "repair": exponential(1), "failure_clock": TIME}
    station = Station(processing=fixed(1e12), hours="06:00-14:00", **failing)
    simulation = simulate(Line(stations=[station], time_unit=HOUR))
    assert not simulation.advance(1)
    assert not simulation.advance_to(1e12)
    assert 0 < simulation.totals().time < 1e7


@pytest.mark.parametrize("hours", ["", "06:00-14:00"])
@pytest.mark.parametrize("run", [after_parts, at_time])
def test_a_deadlock_ends_with_an_error_that_names_the_stations(simulate, run, hours):
    stations = [
        Station(name="Mill", processing=fixed(1), transfer_time=1, hours=hours),
        Station(name="Wash", processing=fixed(1)),
    ]
    with pytest.raises(ApiError, match=r"for room: 'Mill'; waiting for parts: 'Wash'"):
        run(simulate(Line(stations=stations, time_unit=HOUR), [0]), 100)


@pytest.mark.parametrize("engine", [loop, simpy_reference])
def test_a_machine_that_its_repairer_never_gets_going_ends_with_an_error(monkeypatch, engine):
    # Each mode fails again while the other is under repair.
    monkeypatch.setattr(engine, "_LIVELOCK_SLICES", 3)
    failing = {"uptime": fixed(1), "repair": fixed(3), "failure_clock": TIME}
    modes = [FailureMode(name=name, **failing) for name in ("Air", "Power")]
    line = Line(stations=[Station(name="Press", processing=fixed(5), failures=modes)], repairers=1)
    with pytest.raises(ApiError, match=r"line\.repairers: too few .* at 'Press'"):
        after_parts(engine.Simulation(Model.of(line), [], 1, 0), 1)
