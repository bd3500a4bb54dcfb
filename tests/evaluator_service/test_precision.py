"""The default precision, control variates and lumps."""

import math
from dataclasses import asdict, replace

import pytest

from bufferplan import Distribution, InvalidInput, Line, Station
from bufferplan.rpc.encode import line_message
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.lumping import lump_for_report
from tests.support.lines import REAL, case, exponential, real
from tests.support.markov import two_unreliable_stations

RARE = {"mtbf": 1_500, "mttr": 150}


@pytest.mark.parametrize("name", REAL)
def test_real_lines_are_evaluated_to_a_fifth_of_a_percent_and_repeatably(client, name):
    line, (known, doubt) = real(name), REAL[name]["throughput"]
    result = client.evaluate(line)
    estimate = result.throughput
    assert estimate.half_width <= 0.002 * estimate.mean
    assert abs(estimate.mean - known) < 1.5 * math.hypot(estimate.half_width, doubt)
    assert (result.engine, result.warnings, result.run.approximation) == ("vector", (), None)
    assert result.run.replications % 8 == 0
    assert client.evaluate(line, **asdict(result.run)) == result


def test_given_lengths_keep_the_thesis_estimator(client):
    result = client.evaluate(real("tempelmeier-a"), parts=45_000)
    assert tuple(asdict(result.run).values()) == (10, 45_000, 5_000, 1, 1, False)


def test_control_variates_narrow_the_interval_on_the_same_replications(client):
    run = {"replications": 64, "parts": 45_000}
    plain, corrected = (
        client.evaluate(real("tempelmeier-a"), control_variates=on, **run) for on in (False, True)
    )
    assert corrected.throughput.half_width < plain.throughput.half_width / 2
    assert corrected.simulated_cycles == plain.simulated_cycles


def test_a_corrected_replication_does_not_depend_on_the_call_or_the_engine(client):
    line, run = Line([exponential(mtbf=50, mttr=9)] * 2), {"parts": 700, "control_variates": True}
    many = client.evaluate(line, [1], replications=4, precision=0.01, **run).replications
    assert len(many) > 12
    assert client.evaluate(line, [1], replications=len(many), **run).replications == many
    few = client.evaluate(line, [1], replications=3, engine="simpy", **run).replications
    assert few == pytest.approx(many[:3], rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failures", "slots", "corrected"),
    [
        (RARE, 40, True),
        (RARE | {"failure_clock": "time"}, 40, True),
        ({"mtbf": 20, "mttr": 5}, 2, False),
    ],
)
def test_default_intervals_cover_an_exact_value_95_times_in_100(client, failures, slots, corrected):
    line = Line([exponential(**failures)] * 2)
    exact = two_unreliable_stations(slots, **failures)
    results = [client.evaluate(line, [slots], seed=seed) for seed in range(400)]
    assert {each.run.control_variates for each in results} == {corrected}
    assert len({each.run.replications for each in results}) > 1  # the stopping rule is at work
    covered = sum(each.throughput.low <= exact <= each.throughput.high for each in results)
    assert 367 <= covered <= 393  # 380, give or take three standard deviations


def test_failures_too_rare_for_the_thesis_runs_are_seen_by_default(client):
    estimate = client.evaluate(Line([Station("A", 1, mtbf=2e6, mttr=2e3)])).throughput
    assert estimate.mean == pytest.approx(1 / 1.001, rel=2e-4)


@pytest.mark.slow
def test_it_says_when_the_cap_on_work_stops_it(client):
    wild = Station("A", Distribution(1, cv=10), machines=2)
    result = client.evaluate(Line([wild] * 12, blocking="bbs-po"), [0] * 11, seed=3)
    assert result.throughput.half_width > 0.002 * result.throughput.mean
    assert "not reached within the cap on work" in result.warnings[0]


def bottling_with(**changes):
    line = real("bottling")
    varied = {"cycle_time": lambda s: Distribution(s.cycle_time, cv=changes["cycle_time"])}
    return replace(
        line,
        stations=[
            replace(s, **{k: varied[k](s) if k in varied else v for k, v in changes.items()})
            for s in line.stations
        ],
    )


@pytest.mark.parametrize(
    ("changes", "slots"),
    [
        ({}, 0),
        ({}, 300),
        ({}, 2_000),
        ({"cycle_time": 1}, 100),
        ({"cycle_time": 0.3, "scrap": 0.001}, 1_500),
    ],
)
def test_the_largest_lump_that_is_chosen_is_within_a_twentieth_of_a_percent(client, changes, slots):
    line, allocation = bottling_with(**changes), [slots] * 7
    lump = lump_for_report(LineFacts.of(line_message(line)), allocation)
    run = {"parts": 300_000, "warmup": 60_000, "replications": 16}
    exact, lumped = (client.evaluate(line, allocation, lump=size, **run) for size in (1, lump))
    error, mean = lumped.gain_over(exact), exact.throughput.mean
    assert lump > 1
    assert error.half_width < 0.002 * mean
    assert abs(error.mean) < 0.0005 * mean + error.half_width
    assert lumped.simulated_cycles < 1.01 * exact.simulated_cycles / lump


@pytest.mark.parametrize("clock", ["operating", "time"])
def test_lumps_give_the_markov_chains_throughput(client, clock):
    failures = {"mtbf": 20_000, "mttr": 1_000, "failure_clock": clock}
    line = Line([exponential(**failures)] * 2)
    lump = lump_for_report(LineFacts.of(line_message(line)), [200])
    estimate = client.evaluate(line, [200], lump=lump, precision=0.0005).throughput
    assert lump == 7
    error = abs(estimate.mean - two_unreliable_stations(200, **failures))
    assert error < 0.0005 * estimate.mean + estimate.half_width


def test_a_line_too_fast_to_simulate_part_by_part_is_lumped_and_says_so(client):
    cans = Station("A", 0.02, mtbf=7_200, mttr=400)
    line = Line([cans, replace(cans, name="B", cycle_time=0.019), cans], time_unit="second")
    result = client.evaluate(line, [30_000, 30_000], details=True)
    assert result.run.approximation == f"parts were simulated in lumps of {result.run.lump}"
    assert result.throughput.half_width <= 0.002 * result.throughput.mean
    details, rate = result.details, result.throughput.mean / 3600
    assert details.wip.mean == pytest.approx(rate * details.lead_time.mean, rel=0.02)
    assert client.evaluate(line, [30_000, 30_000], lump=1, parts=9_000).run.approximation is None


def test_a_lump_out_of_range_is_refused(client):
    with pytest.raises(InvalidInput, match="lump: must be from 1 to 10,000"):
        client.evaluate(case("seong-09")[0], [1, 1, 1], lump=0)
