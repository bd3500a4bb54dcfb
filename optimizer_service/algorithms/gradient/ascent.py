"""Stochastic gradient ascent over buffers of fractional size."""

import math
from dataclasses import dataclass, replace

import numpy as np

from optimizer_service.algorithms.gradient.multipliers import Multipliers
from optimizer_service.algorithms.gradient.slopes import (
    estimate,
    gradient_run,
    has_backward_pass,
    network_run,
)
from optimizer_service.algorithms.search import Problem, Search, Step
from optimizer_service.problem.objective import COST, FIGURES, Figures, total_of
from optimizer_service.problem.space import Space

_STEPS, _DIFFERENCE_STEPS, _FEWEST_STEPS = 72, 32, 4
_DIFFERENCE_RUNS = 840
_FIRST_RATE, _LAST_RATE = 0.5, 0.15
_WARM_RATES = 0.2, 0.1
_SPARSE = 2.5  # steps of slots in an average buffer
_MEMORY = 0.7  # the share of the smoothed slopes that a step keeps


@dataclass
class FractionalOptimum:
    """The best sizes if slots could be divided, with the slopes and multipliers there."""

    space: Space
    sizes: Figures
    slopes: Figures
    multipliers: Multipliers

    @property
    def steps_per_buffer(self) -> float:
        """How many steps of slots the average buffer has above its lower size."""
        space = self.space
        steps = ((self.sizes[i] - space.lower[i]) / space.steps[i] for i in space.free)
        return float(sum(steps) / len(space.free))

    @property
    def is_sparse(self) -> bool:
        """Whether slots are so few that it matters just where each one goes."""
        return self.steps_per_buffer < _SPARSE

    def move_onto_limits(self, figures: Figures) -> None:
        """Move the sizes, which have these figures, to where the limits bind, at the least loss."""
        multipliers, slopes = self.multipliers, self.slopes
        before = list(multipliers.values)
        # At the optimum, a slot gains what the limits charge for it. That has no noise.
        gains = total_of(multipliers.prices()[:, np.newaxis] * slopes)
        self.sizes = multipliers.step(
            self.sizes, figures, gains, slopes, slopes, rate=0.5, gap_share=1
        )
        multipliers.values = [a or b for a, b in zip(multipliers.values, before, strict=True)]


def ascend(problem: Problem, start: Figures) -> Search[FractionalOptimum]:
    """The average over the last two thirds of the steps. `start` has the start's figures."""
    passes, differences = _steps(problem)
    steps = passes + differences
    facts, multipliers = problem.facts, Multipliers(problem)
    run = network_run(problem) if facts.is_network else gradient_run(facts, problem.run)
    first_rate, last_rate = _WARM_RATES if problem.warm else (_FIRST_RATE, _LAST_RATE)
    sizes, path = _first_sizes(problem), []
    smoothed = np.zeros((len(FIGURES), len(sizes)))
    for step in range(steps):
        fresh = replace(run, first_replication=step * run.replications)
        figures, slopes = yield from estimate(
            problem, sizes, fresh, step, start, step < passes, smoothed
        )
        if step == 0:
            smoothed = slopes
        rate = first_rate / (1 + (first_rate / last_rate - 1) * step / steps)
        gains = problem.objective.value(slopes.T)
        sizes = multipliers.step(sizes, figures, gains, slopes, smoothed, rate, gap_share=rate)
        smoothed = _MEMORY * smoothed + (1 - _MEMORY) * slopes
        path.append((sizes, slopes, list(multipliers.values)))
        if step % 8 == 7:
            slots = problem.space.nearest(sizes.tolist())
            yield Step(f"Followed the gradient for {step + 1} of {steps} steps.", slots)
    averaged = math.ceil((differences or passes) * 2 / 3)
    all_sizes, all_slopes, all_values = zip(*path[-averaged:], strict=True)
    multipliers.values = np.median(all_values, axis=0).tolist()
    sizes, slopes = (total_of(each) / len(each) for each in (all_sizes, all_slopes))
    return FractionalOptimum(problem.space, sizes, slopes, multipliers)


def at_start(problem: Problem) -> FractionalOptimum:
    """The start as it is, in place of an ascent. Its slopes of throughput are unknown, and 0."""
    space = problem.space
    slopes = np.zeros((len(FIGURES), len(space)))
    slopes[COST:] = space.slopes
    return FractionalOptimum(space, np.array(problem.start, float), slopes, Multipliers(problem))


def _steps(problem: Problem) -> tuple[int, int]:
    """How many steps take their slopes from the backward pass, and how many then by differences."""
    passes, differences = _STEPS, 0.0
    if not has_backward_pass(problem):
        passes, differences = 0, _DIFFERENCE_STEPS
    elif problem.facts.period:
        # With working hours, the pass can overrate a buffer several times. But differences take
        # two runs for each buffer, so a long line gets fewer of them, and the pass leads the way.
        affordable = _DIFFERENCE_RUNS / (2 * len(problem.space.free))
        differences = min(max(affordable, 6), _DIFFERENCE_STEPS)
        passes = round(_DIFFERENCE_STEPS - differences)
    if differences:
        return round(passes * problem.effort), max(round(differences * problem.effort), 3)
    return max(round(passes * problem.effort), _FEWEST_STEPS), 0


def _first_sizes(problem: Problem) -> Figures:
    """The start, moved part of the way to an even split.

    The ascent multiplies sizes, so it is slow to leave zero. It is also slow to level a jagged
    start, because neighbouring buffers stand in for each other.
    """
    space, start = problem.space, np.array(problem.start, float)
    total = max(sum(problem.start), sum(space.lower) + len(space) / 2)
    share = 0.03 if problem.warm else 0.5 if space.exact else 0.1
    return np.array(space.scaled((start + share * (total / len(space) - start)).tolist(), total))
