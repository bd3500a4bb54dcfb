"""A bootstrap of the stops, to show how much the fitted line's results depend on this one log."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.estimation import distributions
from bufferplan.fitting.estimation.modes import Mode
from bufferplan.fitting.results import Range
from bufferplan.fitting.simulation.fitted_line import FittedLine, Services
from bufferplan.results import Estimate, Evaluation
from bufferplan_api.distributions import CV_RANGES
from bufferplan_api.limits import MAX_CV

_FEWEST_PARTS = 5_000
_REPLICATIONS = 8  # as many as the engine runs side by side


def resampled(
    client: Services,
    model: FittedLine,
    produced: float,
    fitted: list[Evaluation],
    count: int,
    on_progress: Callable[[str], object],
) -> tuple[Range, Range]:
    """Intervals for today's throughput, and for the best allocation's relative gain over it.

    `fitted` has the evaluations of those two allocations.
    """
    today, best = fitted
    run: Mapping[str, Any] = vars(today.run) | {
        "replications": _REPLICATIONS,
        "control_variates": None,
        # Eight runs as long as the log are already far less noisy than it is.
        "parts": min(today.run.parts, today.run.warmup + max(round(produced), _FEWEST_PARTS)),
    }
    random = np.random.default_rng(today.run.seed)
    results = np.empty((count, 2, _REPLICATIONS))
    for index in range(count):
        on_progress(f"Resampling the stops: {index + 1} of {count}")
        modes = filter(None, (_redrawn(mode, random) for mode in model.modes))
        batch = list(dict.fromkeys([today.allocation, best.allocation]))
        settings = {**run, "seed": int(random.integers(1, 2**31))}
        found = client.evaluate_batch(model.line(produced, modes), batch, **settings)
        results[index] = found[0].replications, found[-1].replications
    gain, base = best.gain_over(today), today.throughput.mean
    gains = (results[:, 1] - results[:, 0]) / results[:, 0].mean(axis=1, keepdims=True)
    return (
        _range(today.throughput, results[:, 0]),
        _range(Estimate(gain.mean / base, gain.half_width / base, ""), gains),
    )


def _redrawn(mode: Mode, random: np.random.Generator) -> Mode | None:
    """One resample of a mode: a random count of stops, with lengths drawn from the logged ones."""
    seen = mode.sample.lengths
    if mode.gap_cv == 1:
        count = random.poisson(len(seen))
    else:
        count = round(random.gamma(len(seen) / (variance := mode.gap_cv**2 + 1e-6), variance))
    lengths = random.choice(seen, count)
    if mode.unseen and len(mode.unseen.lengths):
        factor = min(random.choice(mode.unseen.factors), 4 * mode.count / len(seen))
        lengths = np.r_[lengths, random.choice(mode.unseen.lengths, round(count * (factor - 1)))]
    if not lengths.any():
        return None
    repair = replace(mode.repair, mean=float(lengths.mean()))
    if repair.samples:
        repair = distributions.empirical(lengths, 3 * repair.samples[0], len(repair.samples))
    elif repair.cv and count > 2:
        least, most = CV_RANGES.get(repair.kind or "", (0.0, MAX_CV))
        cv = repair.cv * distributions.cv_of(lengths) / distributions.cv_of(mode.lengths)
        repair = replace(repair, cv=min(max(cv, least * 1.01, 0.01), most * 0.99))
    return replace(mode, sample=replace(mode.sample, lengths=lengths), unseen=None, repair=repair)


def _range(fitted: Estimate, results: Array) -> Range:
    """The middle 95% of the resamples, with the fitted line's simulation noise for theirs."""
    means = results.mean(axis=1)
    noise = results.var(axis=1, ddof=1).mean() / results.shape[1]
    kept = np.sqrt(max(1 - noise / means.var(ddof=1), 0)) if np.ptp(means) else 0.0
    low, middle, high = np.quantile(means, [0.025, 0.5, 0.975], method="weibull")
    below, above = np.hypot(kept * np.array([middle - low, high - middle]), fitted.half_width)
    return Range(fitted.mean, float(fitted.mean - below), float(fitted.mean + above))
