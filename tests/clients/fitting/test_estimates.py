"""What is estimated, against the truth behind simulated logs and against SciPy's distributions."""

import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bufferplan
from bufferplan import Distribution, FailureMode, Line, Station
from bufferplan.fitting.estimation import distributions, families, intervals, truncation
from tests.support import stop_logs
from tests.support.lines import ROOT

SAMPLE = ROOT / "examples/stop-log"
EXPECTED = json.loads((SAMPLE / "expected.json").read_text())


def assert_covers(hits, level=0.95):
    """Fewer hits than true intervals give once in a thousand tries would be a fault."""
    assert sum(hits) >= stats.binom.ppf(0.001, len(hits), level)


def pairs(line, fit):
    for station, found in zip(line.stations, fit.stations, strict=True):
        by_name = {mode.name: mode for mode in found.modes}
        yield from ((mode, by_name[mode.name]) for mode in station.failures)


@pytest.mark.slow
@pytest.mark.parametrize("produced", [EXPECTED["produced"], None])
def test_the_sample_log_gives_the_observed_throughput(client, tmp_path, produced):
    known = bufferplan.read_line(SAMPLE / "line.csv")
    fit = client.fit(SAMPLE / "stops.csv", known, produced=produced, resamples=0)
    bufferplan.write_line(fit.line, tmp_path / "fitted.xlsx")
    assert bufferplan.read_line(tmp_path / "fitted.xlsx") == fit.line
    observed = pytest.approx(EXPECTED["observed_throughput"], rel=0.01)
    assert client.evaluate(fit.line, seed=2).throughput.mean == observed
    assert fit.produced == pytest.approx(EXPECTED["produced"], rel=0.01)
    assert (sum(fit.rows.values()), fit.warnings) == (2_450, ())
    hits = []
    for true, mode in pairs(bufferplan.read_line(SAMPLE / "truth.json"), fit):
        for time, found in ((true.mtbf, mode.mtbf), (true.mttr, mode.mttr)):
            hits.append(found.low <= getattr(time, "mean", time) <= found.high)
        assert mode.uptime.kind == getattr(true.mtbf, "kind", "exponential")
    assert_covers(hits)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shortest", "step", "is_counted"),
    [(0, 1, True), (0, 60, True), (30, 1, True), (0, 1, False)],
    ids=["untidy", "to the minute", "nothing under 30 s", "parts not counted"],
)
def test_untidy_logs_of_random_lines_give_back_their_means(client, shortest, step, is_counted):
    mtbfs, mttrs, widths = [], [], []
    for seed in range(12 if is_counted else 6):
        line, rows, produced = stop_logs.random_log(seed, weeks=3, shortest=shortest)
        fit = client.fit(
            stop_logs.records(rows, step),
            stop_logs.bare(line, buffers=not is_counted),
            produced=produced if is_counted else None,
            resamples=0,
        )
        assert sum(fit.rows.values()) == len(rows)
        assert fit.produced == pytest.approx(produced, rel=0.01)
        for true, mode in pairs(line, fit):
            mtbfs.append(mode.mtbf.low <= true.mtbf.mean <= mode.mtbf.high)
            mttrs.append(mode.mttr.low <= true.mttr.mean <= mode.mttr.high)
            widths.append(math.log(mode.mtbf.high / mode.mtbf.low) * math.sqrt(mode.stops))
    assert_covers(mtbfs)
    assert_covers(mttrs)
    # A Poisson count of n gives 3.92 / sqrt(n), so they do not cover by being wide.
    assert np.median(widths) < (8 if shortest else 4.2)


@pytest.mark.slow
def test_the_long_run_and_the_gain_lie_within_the_resampled_intervals(client):
    throughputs, gains, run = [], [], {"parts": 6_000, "warmup": 500, "replications": 64}
    for seed in range(8):
        rng = random.Random(seed)
        line = stop_logs.random_line(rng, 3)
        line = replace(line, stations=[replace(s, hours=None) for s in line.stations])
        line = line.with_buffers([12, 0])
        rows, produced = stop_logs.simulate(line, 1, rng)
        log = stop_logs.records(stop_logs.untidy(rows, line, 1, rng))
        trust = client.fit(log, stop_logs.bare(line), produced=produced, resamples=40, **run).trust
        today, best = client.evaluate_batch(line, [line.buffers, trust.best_allocation])
        spread, gain = trust.throughput_range, best.throughput.mean / today.throughput.mean - 1
        throughputs.append(spread.low <= today.throughput.mean <= spread.high)
        gains.append(trust.gain.low <= gain <= trust.gain.high)
        assert trust.gain_survives
    assert_covers(throughputs)
    assert_covers(gains)


def test_the_interval_of_one_machine_is_that_of_its_availability(client):
    """Of n exponential up and repair times, the ratio of the sums has a variance of 2 / n."""
    known = Line([Station("Saw", 30, failures=[FailureMode("Jam", *LAWS)])], time_unit="second")
    rows, produced = stop_logs.simulate(known, 1, random.Random(0))
    log, run = stop_logs.records(rows), {"parts": 20_000, "replications": 64}
    fit = client.fit(log, stop_logs.bare(known), produced=produced, **run)
    spread, [saw] = fit.trust.throughput_range, fit.stations
    expected = 1.96 * saw.down / saw.working * math.sqrt(2 / saw.stops)
    assert (spread.high - spread.low) / 2 / spread.mean == pytest.approx(expected, rel=0.2)
    assert fit.trust.difference == pytest.approx(0, abs=0.003)


LAWS = Distribution(2_000, "exponential"), Distribution(500, "exponential")


def test_one_stations_planned_stops_count_in_the_comparison_but_not_in_the_line(client):
    modes = FailureMode("Jam", *LAWS), FailureMode("Changeover", *LAWS)
    stations = Station("Saw", 30, failures=modes, buffer=4), Station("Mill", 29, failures=modes[:1])
    known = Line(stations, time_unit="second")
    rows, produced = stop_logs.simulate(known, 2, random.Random(0))
    rows = [row for row in rows if row.reason not in ("Starved", "Blocked")]
    fit = client.fit(stop_logs.records(rows), stop_logs.bare(known), resamples=0)
    assert [each.name for each in fit.line.stations[0].failures] == ["Jam"]
    assert fit.produced == pytest.approx(produced, rel=0.02)
    assert fit.trust.throughput.low > 1.05 * fit.trust.with_planned_stops.high


def test_a_line_that_runs_slower_than_its_cycle_time_is_warned_of(client):
    known = Line([Station("Saw", 30, failures=[FailureMode("Jam", *LAWS)])], time_unit="second")
    rows, produced = stop_logs.simulate(known, 1, random.Random(0))
    faster = Line([Station("Saw", 27)], time_unit="second")
    fit = client.fit(stop_logs.records(rows), faster, produced=produced, resamples=0)
    [saw] = fit.stations
    assert fit.trust.difference == pytest.approx(saw.working / (27 * produced + saw.down) - 1, 0.05)
    assert any("more than was observed" in each for each in fit.warnings)


KNOWN = {
    "exponential": stats.expon(scale=100),
    "lognormal": stats.lognorm(0.9, scale=100),
    "gamma": stats.gamma(3, scale=50),
    "weibull": stats.weibull_min(2.2, scale=100),
    "normal": stats.norm(100, 20),
    "uniform": stats.uniform(50, 100),
    "triangular": stats.triang(0.5, 20, 160),
}


@pytest.mark.parametrize("kind", KNOWN)
def test_each_family_is_scipys_and_is_recognised(kind):
    true, times = KNOWN[kind], np.linspace(1, 500, 50)
    ours = families.survival(kind, times, true.mean(), true.std() / true.mean())
    assert ours == pytest.approx(true.sf(times), abs=1e-5)
    sample = true.rvs(20_000, random_state=0)
    law = distributions.fit_repair_times(sample, 0.001, 100)
    assert (law.kind, law.mean) == (kind, pytest.approx(sample.mean()))
    assert (law.cv or 1) == pytest.approx(true.std() / true.mean(), rel=0.05)


def test_the_coxian_has_its_mean_and_cv():
    times = np.linspace(0, 20_000, 400_001)
    beyond = families.survival("coxian", times, 100, 2)
    assert (beyond.sum() * 0.05, (2 * times * beyond).sum() * 0.05) == pytest.approx(
        (100, 100**2 * (1 + 2**2)), rel=1e-3
    )


def test_times_that_no_family_fits_keep_their_mean_and_tail():
    rng = np.random.default_rng(0)
    times = np.r_[rng.normal(30, 3, 9_000), rng.exponential(2_000, 1_000)]
    law = distributions.fit_repair_times(times, 0.001, 1_000)
    samples = np.array(law.samples)
    assert (law.kind, len(samples)) == ("empirical", 1_000)
    for point in (0, 100, 1_000, 5_000):
        ours, true = (np.maximum(each - point, 0).mean() for each in (samples, times))
        assert ours == pytest.approx(true, rel=0.01)


def test_a_counts_interval_is_garwoods():
    below, above = intervals.of_mean_gap(10, 1.0)
    assert (10 * math.exp(-above), 10 * math.exp(below)) == pytest.approx((4.795, 18.39), 1e-3)


@pytest.mark.parametrize("count", [3, 10, 40])
@pytest.mark.parametrize("kind", ["exponential", "lognormal", "gamma"])
def test_a_means_interval_covers_even_with_few_stops(kind, count):
    rng, true, hits = np.random.default_rng(0), KNOWN[kind], []
    for times in true.rvs((200, count), random_state=rng):
        below, above = intervals.of_mean(times, 0.001, rng)
        hits.append(-below <= math.log(true.mean() / times.mean()) <= above)
    assert_covers(hits)


@pytest.mark.parametrize("kind", ["exponential", "lognormal", "gamma"])
def test_a_loggers_threshold_is_found_and_only_where_there_is_one(kind):
    times = KNOWN[kind].rvs(2_000, random_state=0).round()
    logged = times[times >= 60]
    assert truncation.shortest_logged([times], times.min(), 1) is None
    assert truncation.shortest_logged([logged], 60, 1) == 60
    unseen = truncation.unseen(logged, 59.5, np.random.default_rng(0))
    low, high = np.quantile(unseen.factors, [0.005, 0.995])
    assert low <= 1 / KNOWN[kind].sf(59.5) <= high
    assert unseen.lengths.mean() == pytest.approx(times[times < 60].mean(), rel=0.15)
