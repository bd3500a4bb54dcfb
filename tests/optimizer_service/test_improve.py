"""What improve ranks, against editing the line and evaluating it."""

import random
from dataclasses import replace

import pytest

from bufferplan import Distribution, FailureMode, InvalidInput, Line, Product, Station
from tests.support.lines import QUICK, exponential
from tests.support.markov import two_stations


def scaled(time, factor):
    return (
        replace(time, mean=time.mean * factor) if isinstance(time, Distribution) else time * factor
    )


def edited(line, kind, name, failure="Failures"):
    """As a planner would change the file."""
    if kind in ("more-pallets", "more-repairers"):
        return replace(line, **{kind[5:]: getattr(line, kind[5:]) + 1})
    [station] = [each for each in line.stations if each.name == name]
    key, factor = {
        "faster": ("cycle_time", 1 / 1.05),
        "shorter-repairs": ("mttr", 0.8),
        "rarer-failures": ("mtbf", 1.25),
        "shorter-changeovers": ("changeover", 0.5),
        "more-machines": ("machines", None),
    }[kind]

    def changed(owner):
        value = getattr(owner, key)
        return replace(owner, **{key: scaled(value, factor) if factor else value + 1})

    if failure in (None, "Failures"):
        new = changed(station)
    else:
        modes = [changed(mode) if mode.name == failure else mode for mode in station.failures]
        new = replace(station, failures=modes)
    return replace(line, stations=[new if each is station else each for each in line.stations])


def long_line(seed):
    rng, stations = random.Random(seed), []
    for number in range(10):
        machines = rng.choice([1, 1, 2])
        work = Distribution(machines * rng.uniform(0.8, 1), cv=rng.choice([0.1, 0.5]))
        failing = {"mtbf": rng.uniform(60, 200), "mttr": rng.uniform(3, 12)}
        stations.append(Station(f"S{number}", work, machines=machines, **failing))
    return Line(stations).with_buffers([rng.randint(1, 8) for _ in range(9)])


def check_the_first_five(client, line, machines, run, **settings):
    """They are those of a trial of every change, although only some were tried."""
    plan = client.improve(line, more_machines=machines, top=5, **run, **settings)
    kinds = ["faster", "shorter-repairs", "rarer-failures", *["more-machines"] * machines]
    today = client.evaluate(line, seed=77, **run)
    trials = {
        (kind, s.name): client.evaluate(edited(line, kind, s.name), seed=77, **run).gain_over(today)
        for kind in kinds
        for s in line.stations
    }
    assert plan.changes_screened == len(trials) > len(plan.improvements)
    assert {each.kind for each in plan.improvements} == set(kinds)
    first = {(each.kind, each.station): each.gain for each in plan.improvements[:5]}
    weakest = min((trials[key] for key in first), key=lambda gain: gain.mean)
    assert all(gain.low <= weakest.high for key, gain in trials.items() if key not in first)
    for key, gain in first.items():
        assert abs(gain.mean - trials[key].mean) <= 1.5 * (gain.half_width + trials[key].half_width)


@pytest.mark.parametrize(("seed", "machines"), [(1, 1), (2, 0)])
def test_the_first_five_are_those_of_a_full_trial(client, seed, machines):
    run = {"parts": 22_000, "warmup": 2_000, "replications": 16}
    check_the_first_five(client, long_line(seed), machines, run)


PLANT = Line(
    [
        Station("Load", Distribution(30, cv=0.3), mtbf=1_800, mttr=200, changeover=90, buffer=2),
        Station(
            "Mill",
            Distribution(62, cv=0.2),
            machines=2,
            failures=[FailureMode("Tool", 900, 60), FailureMode("Spindle", 9_000, 900)],
            buffer=3,
        ),
        Station("Test", Distribution(31, cv=0.5), mtbf=2_400, mttr=300, failure_clock="time"),
    ],
    time_unit="second",
    products=[Product("x", 40), Product("y", 20)],
    pallets=6,
    repairers=1,
)


def test_each_row_is_what_evaluating_the_edited_line_gives(client):
    plan = client.improve(PLANT, top=50, margin=7, holding_cost=2, replications=8, **QUICK)
    assert len(plan.improvements) == plan.changes_screened == 3 + 4 + 4 + 1 + 3 + 2
    gains = [each.gain.mean for each in plan.improvements]
    assert gains == sorted(gains, reverse=True)
    for each in plan.improvements:
        line = edited(PLANT, each.kind, each.station, each.failure)
        direct = client.evaluate_against(line, PLANT, **vars(plan.check_run))
        assert each.gain.mean == pytest.approx(direct.throughput.mean, rel=1e-6), each
        assert each.gain.half_width == pytest.approx(direct.throughput.half_width, rel=1e-6)
        earned = 7 * direct.throughput.mean - 2 * direct.wip.mean
        assert each.earnings.mean == pytest.approx(earned, rel=1e-6)
    named = {each.description: (each.before, each.after) for each in plan.improvements}
    assert named["Repairs 20% shorter at Mill (Spindle)"] == (900, 720)
    assert named["Failures 20% rarer at Load"] == (1_800, 2_250)
    assert named["One more pallet"] == (6, 7)


def test_the_slots_that_buy_the_same_are_those_of_the_formula(client):
    line = Line([exponential(1, "A", buffer=4), exponential(1, "B")])
    rows = client.improve(line, faster=0.1).improvements
    assert [each.kind for each in rows] == ["more-machines"] * 2 + ["faster"] * 2
    better = two_stations(1.1, 1, 4)[0]
    needed = next(more for more in range(50) if two_stations(1, 1, 4 + more)[0] >= better)
    assert [each.equivalent_slots for each in rows[2:]] == [needed] * 2
    limited = replace(line, stations=[replace(line.stations[0], max_buffer=5), line.stations[1]])
    assert {each.equivalent_slots for each in client.improve(limited, faster=0.1).improvements} == {
        None
    }


def test_it_screens_a_line_that_has_no_backward_pass_of_its_own(client):
    line, run = replace(long_line(3), blocking="bbs-pno"), {"parts": 4_000, "warmup": 500}
    check_the_first_five(client, line, 0, run, options={"effort": 0.3})


@pytest.mark.parametrize(
    ("line", "asked", "said"),
    [
        (Line([exponential(), exponential()]), {}, "needs today's slots"),
        (PLANT, {"shorter_repairs": 1}, "shorter_repairs: must be from 0 to 0.99"),
        (PLANT, {"faster": -0.1}, "faster: must be from 0"),
        (PLANT, {"top": 0}, "top: must be from 1"),
        (PLANT, {"max_wip": 5}, "improve keeps today's"),
        (PLANT, {"algorithm": "liba"}, "liba only moves slots"),
        (Line([exponential()]), {"faster": 0, "more_machines": 0}, "every kind .* is left out"),
    ],
)
def test_bad_questions_are_refused_by_name(client, line, asked, said):
    with pytest.raises(InvalidInput, match=said):
        client.improve(line, **asked)
