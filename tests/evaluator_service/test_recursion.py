"""The extended recursion against the SimPy reference, and its gradient against differences."""

import random

import numpy as np
import pytest

from bufferplan import Distribution, Line, Station
from bufferplan.rpc.encode import line_message
from bufferplan_theory.run_length import Run
from bufferplan_theory.statistics import interval
from evaluator_service.engines.events import simpy_reference
from evaluator_service.engines.recursion import extended
from evaluator_service.engines.recursion.extended.gradient import differentiate
from evaluator_service.engines.sampling.model import Model
from tests.support.engines import finish, finish_at, result_of
from tests.support.lines import exponential, random_line, random_slots, real
from tests.support.plants import random_plant, random_plant_slots

PARTS = 300


def assert_same_totals(ours, theirs, **tolerances):
    for name, expected in theirs._asdict().items():
        if name not in ours._field_defaults:  # the recursion does not keep those
            assert getattr(ours, name) == pytest.approx(expected, **tolerances), name


def random_case(seed, **settings):
    rng = random.Random(seed)
    line = random_line(rng, general=True, continuous=True, blockings=["bas"], **settings)
    return line, np.array(random_slots(rng, line), np.int64)


def departures(*arguments, **options):
    return result_of(extended.snapshots(*arguments, **options)).time


def model_of(line):
    return Model.of(line_message(line))


@pytest.mark.parametrize("seed", range(60))
def test_it_gives_simpys_departures_part_for_part_and_its_details(seed):
    (line, slots), lane, warmup = random_case(seed), seed % 8, seed % 3 * 20
    model = model_of(line)
    [times] = departures(model, seed, 0, slots[np.newaxis], range(PARTS + 1))
    theirs = simpy_reference.Simulation(model, slots.tolist(), seed, lane)
    marks = [finish(theirs, part) for part in range(PARTS + 1)]
    assert times[:, lane] == pytest.approx([mark.time for mark in marks], rel=1e-11)

    goals = [warmup, PARTS]
    totals = result_of(extended.observe(model, seed, 0, slots, goals, times[goals]))[lane]
    assert_same_totals(totals, marks[-1].since(marks[warmup]), rel=1e-8, abs=1e-7)


def test_fixed_times_that_tie_give_simpys_departures(client):
    failing = {"mtbf": 40, "mttr": 5}
    stations = [
        Station("A", 2, machines=2, **failing),
        Station("B", 3, machines=3, scrap=0.1, **failing),
        Station("C", 1, failure_clock="time", **failing),
    ]
    line, run = Line(stations), {"parts": 1_500, "replications": 2}
    ours, theirs = (client.evaluate(line, [1, 0], engine=name, **run) for name in ("auto", "simpy"))
    assert (ours.engine, theirs.engine) == ("vector", "simpy")
    assert ours.replications == pytest.approx(theirs.replications, rel=1e-11)


def test_allocations_too_far_apart_to_share_their_samples_are_run_one_by_one():
    wide = exponential(1 / 900, machines=900, scrap=0.5)
    model = model_of(Line([exponential(2), wide, exponential(0.5), wide, exponential(0.25)]))
    slots = np.array([[0, 0, 0, 0], [900, 900, 900, 900], [0, 900, 0, 900]])
    together = departures(model, 1, 0, slots, [3_000])
    for row, times in zip(slots, together, strict=True):
        assert (departures(model, 1, 0, row[np.newaxis], [3_000]) == times).all()


@pytest.mark.parametrize("seed", range(24))
def test_the_gradient_matches_finite_differences(seed):
    line, slots = random_case(seed, least=2)
    stations = [Station(**vars(each) | {"failure_clock": "operating"}) for each in line.stations]
    check_gradient(model_of(Line(stations)), slots, seed)


def check_gradient(model, slots, seed):
    run, step = Run(8, 600, 100, seed), 1e-7
    fractions = np.random.default_rng(seed).uniform(0.1, 0.9, len(slots))

    def at(point):
        return result_of(differentiate(model, run, 0, slots, point))

    for derivative, unit in zip(at(fractions)[1], step * np.eye(len(slots)), strict=True):
        difference = (at(fractions + unit)[0] - at(fractions - unit)[0]) / (2 * step)
        assert derivative == pytest.approx(difference, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("uptime", [60, Distribution(60, "gamma", cv=0.8)])
def test_on_the_time_clock_the_gradient_adds_up_to_what_slots_gain_on_average(uptime):
    """One run's own derivative is no guide there: a repair swallows any small gain before it."""
    ageing = {"mtbf": uptime, "mttr": 8, "failure_clock": "time"}
    stations = [
        Station("A", 1, **ageing),
        Station("B", 2, machines=2, **ageing),
        Station("C", 0.9, mtbf=60, mttr=10),
    ]
    model, run, slots = model_of(Line(stations)), Run(8, 20_000, 1_000, 1), np.array([3, 3])
    batch, gains, slopes = np.vstack([slots, slots + np.eye(2, dtype=int)]), [], []
    for group, spot in enumerate((np.arange(40) + 0.5) / 40):
        times = departures(model, 1, 8 * group, batch, [1_000, 20_000])
        spans = (times[:, 1] - times[:, 0]).mean(axis=1)
        gains.append(spans[1:] - spans[0])
        points = spot**2 * np.eye(2)
        found = [result_of(differentiate(model, run, 8 * group, slots, f)) for f in points]
        slopes.append([2 * spot * found[i][1][i].mean() for i in range(2)])
    assert all(interval(each).half_width < 0.08 * -np.mean(each) for each in np.transpose(gains))
    assert np.mean(slopes, axis=0) == pytest.approx(np.mean(gains, axis=0), rel=0.15)


def test_a_tape_in_segments_gives_the_gradient_of_one_whole_tape():
    model, run = model_of(real("machining-30")), Run(8, 3_000, 777, 1)
    arguments = (model, run, 0, np.arange(29) % 7, np.linspace(0, 0.9, 29))
    whole = result_of(differentiate(*arguments))
    pieces = result_of(differentiate(*arguments, tape_entries=9_000))
    assert (whole[1].sum(axis=0) < 0).all()
    assert (whole[0] == pieces[0]).all()
    assert pieces[1] == pytest.approx(whole[1], rel=1e-7, abs=1e-6)


def random_plant_case(seed):
    rng = random.Random(seed)
    line = random_plant(rng)
    return Model.of(line), np.array(random_plant_slots(rng, line), np.int64)


@pytest.mark.parametrize("seed", range(90))
def test_it_gives_simpys_departures_and_details_on_plants(seed):
    (model, slots), lane = random_plant_case(seed), seed % 8
    batch = np.stack([slots, slots + 1])
    times = departures(model, seed, 0, batch, range(PARTS + 1))[0]
    theirs = simpy_reference.Simulation(model, slots.tolist(), seed, lane)
    marks = [finish(theirs, part) for part in range(PARTS + 1)]
    assert times[:, lane] == pytest.approx([mark.time for mark in marks], rel=1e-10)

    # Between two times, as on a line with hours. No part leaves at either.
    goals = [0.3141 * times[-1, lane], 0.8765 * times[-1, lane]]
    theirs = simpy_reference.Simulation(model, slots.tolist(), seed, lane)
    before, after = (finish_at(theirs, time) for time in goals)
    [counts] = departures(model, seed, 0, batch[:1], goals, by_time=True)
    totals = result_of(extended.observe(model, seed, 0, slots, goals, counts, by_time=True))[lane]
    assert_same_totals(totals, after.since(before), rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_the_gradient_matches_finite_differences_on_plants(seed):
    rng = random.Random(seed)
    line = random_plant(rng)
    for station in line.stations:
        station.hours = ""
        for mode in (station, *station.failures):
            mode.ClearField("failure_clock")
    check_gradient(Model.of(line), np.array(random_plant_slots(rng, line), np.int64), seed)
