import math

import numpy as np
import pytest
from scipy import stats

from bufferplan import Distribution, Line, Station
from bufferplan.rpc.encode import line_message
from evaluator_service.engines.sampling import variates
from evaluator_service.engines.sampling.model import Model

COUNT = 400_000


def sample(distribution, count=COUNT):
    model = Model.of(line_message(Line([Station("A", distribution)])))
    times, key = np.empty(count), variates.stream_key(1, 0, 0, 0, variates.PROCESSING)
    variates.draw_run(
        model.distributions[0, 0], model.samples, key, 0, np.empty(count, np.int64), times
    )
    return times


@pytest.mark.parametrize(
    ("kind", "cv"),
    [
        (kind, cv)
        for kind, cvs in {
            "exponential": [1],
            "lognormal": [0.05, 1],
            "gamma": [0.05, 0.8, 3],
            "erlang": [0.5],
            "weibull": [0.05, 0.6, 2],
            "normal": [0.05, 0.6, 0.95],
            "uniform": [0.1, 0.577],
            "triangular": [0.2, 0.5, 0.707],
            "coxian": [0.7072, 3],
            "geometric": [0.3, 0.95],
        }.items()
        for cv in cvs
    ],
)
def test_the_mean_and_cv_asked_for_are_those_drawn(kind, cv):
    times = sample(Distribution(7, kind, cv=cv))
    assert times.min() >= 0
    assert abs(times.mean() - 7) < 4 * 7 * cv / math.sqrt(COUNT)
    assert times.std() / 7 == pytest.approx(cv, rel=0.03)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Distribution(2, "exponential"), stats.expon(scale=2)),
        (Distribution(8, "gamma", cv=0.5), stats.gamma(4, scale=2)),
        (Distribution(1, "gamma", cv=2), stats.gamma(0.25, scale=4)),
        (Distribution(3, "triangular", minimum=1, maximum=6), stats.triang(0.2, 1, 5)),
        (Distribution(3, "uniform", minimum=1, maximum=5), stats.uniform(1, 4)),
        *(
            (Distribution(exact.mean(), kind, cv=exact.std() / exact.mean()), exact)
            for kind, exact in (
                ("lognormal", stats.lognorm(0.7, scale=3)),
                ("weibull", stats.weibull_min(1.7, scale=3)),
                ("normal", stats.truncnorm(-1, np.inf, 2, 2)),
                ("normal", stats.truncnorm(1.5, np.inf, -3, 2)),
            )
        ),
    ],
)
def test_shapes_are_scipys(ours, theirs):
    assert stats.kstest(sample(ours), theirs.cdf).pvalue > 1e-4


def test_geometric_and_empirical_times_take_only_their_own_values():
    steps = sample(Distribution(4, "geometric"))
    assert (steps == steps.round()).all()
    assert (steps == 1).mean() == pytest.approx(0.25, abs=0.003)
    values, counts = np.unique(sample(Distribution(6, samples=[1, 2, 6])), return_counts=True)
    assert values.tolist() == [2, 4, 12]
    assert counts / COUNT == pytest.approx([1 / 3] * 3, abs=0.003)


def test_our_logarithm_is_the_true_one():
    uniforms = sample(Distribution(0.5, "uniform", minimum=0, maximum=1))
    assert sample(Distribution(1, "exponential")) == pytest.approx(-np.log(uniforms), rel=1e-11)


def test_streams_are_uncorrelated():
    distribution, bits = np.array([variates.UNIFORM, 0, 1, 0.0]), np.empty(20_000, np.int64)
    draws = np.empty((32, len(bits)))
    for number, row in enumerate(draws):
        key = variates.stream_key(*(number >> place & 1 for place in range(5)))
        variates.draw_run(distribution, np.empty(0), key, 0, bits, row)
    assert np.abs(np.corrcoef(draws) - np.eye(32)).max() < 5 / math.sqrt(len(bits))
