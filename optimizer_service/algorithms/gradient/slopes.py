"""Estimates of what one more slot in each buffer would add to each figure.

Slopes are arrays by [figure, buffer]. Each estimate is noisy, and the ascent averages many.
"""

import math
from dataclasses import replace

import numpy as np

from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import VECTOR, Run, network_warmup
from bufferplan_theory.work import sweeps_per_part
from optimizer_service.algorithms.differences import (
    central_differences,
    design_size,
    simultaneous_differences,
)
from optimizer_service.algorithms.search import Measure, Probe, Problem, Search, reseeded
from optimizer_service.problem.objective import (
    COST,
    FIGURES,
    LEAD_TIME,
    THROUGHPUT,
    WIP,
    Figures,
    total_of,
)

_COSTLY_CYCLES = 1.8e6  # in one replication of a line that is not plain; longer runs are cut
_NETWORK_RUNS = 0.5  # for each buffer in one step, counted in replications of the search's run
# Multiples of these, modulo 1, fill the unit interval evenly and independently of each other.
_GOLDEN, _ROOT_2, _ROOT_3 = 0.6180339887, 0.4142135624, 0.7320508076
_ROOT_5, _ROOT_7, _ROOT_11 = 0.2360679775, 0.6457513111, 0.3166247904


def gradient_run(facts: LineFacts, run: Run) -> Run:
    """The settings for one estimate: about half as long as the search's run."""
    warmup, measured = run.warmup, (run.parts - run.warmup) / 2
    if not facts.is_plain and facts.has_direction:
        cycles = (warmup + measured) / run.lump * len(facts.stations) * sweeps_per_part(facts)
        share = min(max(_COSTLY_CYCLES / cycles, 0.5), 1)
        warmup, measured = int(warmup * share), measured * share
    return replace(
        reseeded(run, "ascent"),
        replications=VECTOR if facts.is_recursive or facts.has_direction else VECTOR // 2,
        parts=warmup + math.ceil(measured),
        warmup=warmup,
    )


def network_run(problem: Problem) -> Run:
    """The settings for simultaneous differences, whose many runs are each short.

    Short runs also keep to their common random numbers, which drift apart where parts choose lanes.
    """
    run, free = problem.run, len(problem.space.free)
    warmup = network_warmup(problem.facts, sum(problem.start), run)
    in_all = (run.parts - run.warmup) * _NETWORK_RUNS * max(min(free, 32), 8)
    measured = max(math.ceil(in_all / design_size(problem) / 2), 2 * warmup)
    return replace(reseeded(run, "ascent"), replications=2, parts=warmup + measured, warmup=warmup)


def has_backward_pass(problem: Problem) -> bool:
    """Whether the evaluator gives all the slopes that are needed, from one run."""
    facts = problem.facts
    # With assemblies and packs, WIP says little of the time that one part takes.
    if problem.objective.involves(LEAD_TIME) and (facts.has_packs or not facts.network.is_series):
        return False
    return facts.has_direction and (facts.after_service or not problem.needs_flow)


def estimate(
    problem: Problem,
    sizes: Figures,
    run: Run,
    step: int,
    start: Figures,
    by_pass: bool,
    expected: Figures,
) -> Search[tuple[Figures, Figures]]:
    """The figures at these sizes, and their slopes.

    `start` has the figures of the start, and `expected` the slopes that earlier steps found.
    """
    space, facts = problem.space, problem.facts
    # Rounded differently at each step, so that on average the slots are the sizes.
    slots = space.rounded(sizes.tolist(), step * _GOLDEN % 1)
    if by_pass:
        figures, slopes = yield from _by_backward_pass(problem, sizes, run, step, start)
        needs_own_run = bool(facts.repairers)  # which the backward pass leaves out
    else:
        # Wide differences, because paired runs are noisy.
        widths = (min(size // 3, 2 * math.isqrt(size * run.lump)) for size in slots)
        reaches = [max(*each, run.lump) for each in zip(widths, space.steps, strict=True)]
        if facts.is_network:
            slopes = yield from simultaneous_differences(problem, slots, reaches, run, expected)
        else:
            slopes = yield from central_differences(problem, slots, reaches, run)
        figures, needs_own_run = start.copy(), True
    if needs_own_run and problem.objective.limits:
        own = run if facts.is_recursive else replace(run, replications=VECTOR // 2)
        if facts.is_network:  # its own runs are too short to place a limit
            own = replace(
                gradient_run(facts, problem.run), first_replication=2 * run.first_replication
            )
        [figures] = yield from problem.measure_figures([slots], own)
    figures[COST:] = space.cost(sizes.tolist()), total_of(sizes)
    slopes[COST:] = space.slopes
    return figures, slopes


def _by_backward_pass(
    problem: Problem, sizes: Figures, run: Run, step: int, start: Figures
) -> Search[tuple[Figures, Figures]]:
    # What a whole step of slots gains is the mean slope across it.
    across = (step * _ROOT_5 + np.arange(len(sizes)) * _ROOT_11) % 1 - 0.5
    space = problem.space
    widths = np.where(np.less(space.lower, space.upper), np.subtract(space.steps, 1), 0)
    spread = np.maximum(sizes + across * widths, 0)
    probes, weights = _probes(problem, spread.tolist(), run, step)
    measures: list[Measure] = yield probes
    figures = total_of([problem.figures(probes[0].slots, each) for each in measures]) / 2
    slopes = np.zeros((len(FIGURES), len(sizes)))
    for measure, weight in zip(measures, (weights, 1 - weights), strict=True):
        slopes[THROUGHPUT] += weight * measure.gradient
        if problem.needs_flow:
            slopes[WIP] += weight * measure.wip_gradient
    if problem.needs_flow:
        # Little's law. The start gives its factor, which covers scrap and the units.
        factor = start[LEAD_TIME] * start[THROUGHPUT] / start[WIP]
        figures[LEAD_TIME] = factor * figures[WIP] / figures[THROUGHPUT]
        relative = slopes[WIP] / figures[WIP] - slopes[THROUGHPUT] / figures[THROUGHPUT]
        slopes[LEAD_TIME] = figures[LEAD_TIME] * relative
    return figures, slopes


def _probes(
    problem: Problem, sizes: list[float], run: Run, step: int
) -> tuple[list[Probe], Figures]:
    """Two probes, and the first one's weight u for each buffer, which estimate a whole slot's gain.

    The derivative itself would mislead: most of a slot's gain can come with its first tenth,
    because a tenth of a long repair is time enough to finish a part. The gain is the derivative's
    integral over the slot. It is sampled at fractions u^2 and (1 - u)^2, with weights u and 1 - u,
    which looks most often where the derivative is steep. With lumps, a lump takes the slot's place.
    """
    whole, weights, lump = [round(size) for size in sizes], [0.0] * len(sizes), run.lump
    fewest = problem.facts.fewest_slots
    for i in problem.space.free:
        offset = (step * _ROOT_3 + i * _ROOT_7) % 1
        whole[i] = max(lump * math.floor(max(sizes[i] / lump - 0.5, 0) + offset), fewest[i])
        weights[i] = (math.floor((step * _GOLDEN + i * _ROOT_2) % 1 * 256) + 0.5) / 256

    def probe(fractions: list[float], run: Run) -> Probe:
        parts = [divmod(fraction * lump, 1) for fraction in fractions]
        slots = tuple(size + int(more) for size, (more, _) in zip(whole, parts, strict=True))
        rests = tuple(rest for _, rest in parts)
        return Probe(slots, run, fractions=rests, flow=problem.needs_flow)

    # On the same seeds, the two are one request and run side by side. On seeds of their own they
    # have less noise, which matters more on lines that are not plain.
    second_run = run if problem.facts.is_plain else reseeded(run, "second")
    first = probe([u * u for u in weights], run)
    return [first, probe([(1 - u) * (1 - u) % 1 for u in weights], second_run)], np.array(weights)
