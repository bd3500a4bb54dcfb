"""Against Markov chains, arithmetic and published tables."""

import csv

import pytest

from bufferplan import Distribution, InvalidInput, Line, Station
from tests.support.lines import CASES, EXPECTED, case, exponential, fixed

UNRELIABLE = {"mtbf": 1 / 0.05, "mttr": 1 / 0.2}
MARKOV = [
    *(
        (Line([exponential()] * n), [slots] * (n - 1), value)
        for slots, values in (
            (0, (0.666667, 0.564103, 0.514775, 0.485798)),
            (2, (0.8, 0.734017, 0.700713, 0.680489)),
        )
        for n, value in enumerate(values, 2)
    ),
    (
        Line(
            [
                exponential(1, mtbf=50, mttr=5),
                exponential(1.2, mtbf=20, mttr=4),
                exponential(0.9, mtbf=100, mttr=10),
            ]
        ),
        [3, 5],
        0.664127,
    ),
    (Line([exponential(**UNRELIABLE)] * 2), [2], 0.590938),
    (Line([exponential(**UNRELIABLE, failure_clock="time")] * 2), [2], 0.557248),
    # With two stations the last is never blocked, so the two kinds of bbs are one.
    *(
        (Line([exponential()] * 2, blocking=blocking), [k], (k + 1) / (k + 2))
        for blocking in ("bbs-po", "bbs-pno")
        for k in (0, 1, 4)
    ),
    # With no slots under bbs-pno, a part enters only when the whole line is empty.
    (Line([exponential()] * 3, blocking="bbs-pno"), [0, 0], 1 / 3),
    (Line([exponential(0.5, machines=2), exponential(0.35, machines=3)]), [2], 0.863479),
    (Line([exponential(scrap=0.1), exponential(scrap=0.05)]), [2], 0.718015),
]


@pytest.mark.parametrize(("line", "slots", "exact"), MARKOV)
def test_markov_chain_values(client, line, slots, exact):
    estimate = client.evaluate(line, slots, replications=128).throughput
    assert estimate.half_width < 0.002 * exact
    assert abs(estimate.mean - exact) < 2 * estimate.half_width  # four standard errors


@pytest.mark.parametrize("engine", ["auto", "simpy"])
@pytest.mark.parametrize(
    ("times", "slots", "exact"),
    [((1, 1, 1), [0, 0], 1), ((1, 300), [0], 1 / 300), ((1, 1, 100), [1, 1], 0.01)],
)
def test_fixed_times_give_the_slowest_stations_rate(client, engine, times, slots, exact):
    run = {"parts": 200} if engine == "simpy" else {}
    estimate = client.evaluate(fixed(*times), slots, engine=engine, **run).throughput
    assert (estimate.mean, estimate.half_width) == (exact, 0)


def test_a_named_time_unit_gives_parts_per_hour(client):
    for unit, time in (("second", 90), ("minute", 1.5), ("hour", 0.025)):
        estimate = client.evaluate(fixed(time, time_unit=unit)).throughput
        assert (estimate.mean, estimate.unit) == (pytest.approx(40), "parts/h")


def test_all_of_table_a5(client):
    rows = list(csv.reader((CASES / "table-a5.csv").read_text().splitlines()))[1:]
    results = client.evaluate_batch(case("seong-09")[0], [list(map(int, row[:3])) for row in rows])
    assert len(rows) == 66
    assert [r.throughput.mean for r in results] == pytest.approx(
        [float(row[3]) for row in rows], rel=0.005
    )


def test_the_eight_allocations_of_table_5_13(client):
    published = {
        (name, tuple(entry["allocation"])): entry["throughput"]
        for name in EXPECTED
        if name.startswith("powell")
        for entry in EXPECTED[name]["published"]
    }
    measured = {key: client.evaluate(case(key[0])[0], key[1]).throughput.mean for key in published}
    assert len(published) == 8
    assert measured == pytest.approx(published, rel=0.005)


def test_intervals_cover_an_exact_value_95_times_in_100(client):
    line = Line([exponential()] * 2)
    estimates = [
        client.evaluate(line, [2], parts=2_200, warmup=200, seed=s).throughput for s in range(600)
    ]
    covered = sum(each.low <= 0.8 <= each.high for each in estimates)
    assert 554 <= covered <= 586  # 570, give or take three standard deviations


def test_rare_long_failures_are_simulated_for_long_enough(client):
    result = client.evaluate(Line([Station("A", 2, mtbf=360_000, mttr=36_000)]))
    assert result.throughput.mean == pytest.approx(0.5 / 1.1, rel=0.02)
    assert not result.warnings


def test_fifty_buffers_of_a_hundred_slots_show_no_warm_up_bias(client):
    line, slots = Line([exponential()] * 50), [100] * 49
    chosen = client.evaluate(line, slots, replications=10)
    settled = client.evaluate(
        line, slots, warmup=2_000_000, parts=4_000_000, replications=16, seed=2
    )
    short = client.evaluate(line, slots, warmup=5_000, parts=45_000)
    assert chosen.throughput.low < settled.throughput.mean < chosen.throughput.high
    assert not chosen.warnings
    assert short.throughput.high < settled.throughput.low
    assert "warm-up of 5,000 parts is too short" in short.warnings[0]


def test_the_reference_cases_keep_the_thesis_settings(client):
    for name in EXPECTED:
        line, slots = case(name)
        run = client.optimize(
            line, slots, algorithm="liba", max_iterations=0, precision=0.5
        ).search_run
        assert (run.replications, run.parts, run.warmup) == (10, 45_000, 5_000), name


def test_a_run_too_short_for_its_failures_says_which_station(client):
    line = Line([Station("Press", 2, mtbf=360_000, mttr=36_000)])
    [warning] = client.evaluate(line, parts=45_000, warmup=5_000).warnings
    assert "Press fails only about 0.22 times" in warning


def test_absurd_ratios_end_with_a_warning_or_a_refusal(client):
    assert client.evaluate(Line([Station("A", 1e-6, mtbf=100, mttr=1e9)])).warnings
    assert client.evaluate(Line([Station("A", 1e-6, mtbf=1e-3, mttr=1e9)])).throughput.mean < 1e-5
    with pytest.raises(InvalidInput, match=r"1e\+09 times"):
        client.evaluate(Line([Station("A", 1, mtbf=1e-9, mttr=1)]))
    with pytest.raises(InvalidInput, match="no measurable time"):
        client.evaluate(Line([Station("A", 1, machines=5)]), parts=2, warmup=1)


def test_precision_adds_replications_and_keeps_the_first(client):
    line = Line([Station("A", Distribution(1, cv=2))] * 2)
    plain, precise = client.evaluate(line, [1]), client.evaluate(line, [1], precision=0.001)
    assert plain.throughput.half_width > 0.001 * plain.throughput.mean
    assert precise.throughput.half_width <= 0.001 * precise.throughput.mean
    assert (
        precise.replications
        == client.evaluate(line, [1], replications=precise.run.replications).replications
    )
    assert "not reached" in client.evaluate(line, [1], parts=50, precision=1e-5).warnings[0]
