"""Stochastic gradient ascent over buffers of fractional size."""

import math
from dataclasses import replace

from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import VECTOR, Run
from bufferplan_theory.work import sweeps_per_part
from optimizer_service.algorithms.differences import central_differences
from optimizer_service.algorithms.search import Probe, Problem, Search, Step, reseeded
from optimizer_service.algorithms.space import round_along, round_shares

_FIRST_RATE, _WARM_RATE, _LAST_RATE = 0.6, 0.3, 0.15
_FEWEST_STEPS = 4
_DEAR_CYCLES = 1.8e6  # in a replication, of a line that is not plain
# Multiples of these, modulo 1, fill the unit interval evenly and independently of each other.
GOLDEN, _ROOT_2, _ROOT_3, _ROOT_7 = 0.6180339887, 0.4142135624, 0.7320508076, 0.6457513111


def ascend(problem: Problem, effort: float) -> Search[list[float]]:
    """Sizes near the optimum: the average over the last two thirds of the climb.

    At the optimum, every buffer within its limits gains the same from one more slot. So each step
    multiplies a buffer's size + 1 by how far its slope is above or below the average.
    """
    space, facts = problem.space, problem.facts
    slopes_at = _one_pass_slopes if facts.has_direction else _difference_slopes
    steps = max(round((72 if facts.has_direction else 36) * effort), _FEWEST_STEPS)
    run = run_of_a_step(facts, problem.run)
    # Part of the way to an even spread. A multiplied size is slow to leave zero, and the climb is
    # slow to level a jagged start, because neighbouring buffers stand in for each other.
    even, share = space.total / len(space), 0.1 if problem.warm else 0.5
    sizes = space.project([size + share * (even - size) for size in problem.start])
    first_rate = _WARM_RATE if problem.warm else _FIRST_RATE
    path, typical = [], 0.0
    for step in range(steps):
        fresh = replace(run, first_replication=step * run.replications)
        slopes = yield from slopes_at(problem, sizes, fresh, step)
        inside = [i for i in space.free if sizes[i] < space.upper[i]] or space.free
        weight = math.fsum(sizes[i] + 1 for i in inside)
        average = math.fsum(slopes[i] * (sizes[i] + 1) for i in inside) / weight
        steepness = math.fsum(abs(slopes[i]) * (sizes[i] + 1) for i in inside) / weight
        typical = (typical + steepness) / 2 if typical else steepness
        if typical:
            rate = first_rate / (1 + (first_rate / _LAST_RATE - 1) * step / steps)
            pushes = [min(max((slope - average) / typical, -1.5), 3) for slope in slopes]
            grown = [(x + 1) * (1 + rate * push) - 1 for x, push in zip(sizes, pushes, strict=True)]
            sizes = space.project(grown)
        path.append(sizes)
        if step % 8 == 7:
            yield Step(f"Climbed {step + 1} of {steps} steps.", round_shares(sizes, space.total))
    tail = path[steps // 3 :]
    return space.project([math.fsum(column) / len(tail) for column in zip(*tail, strict=True)])


def run_of_a_step(facts: LineFacts, run: Run) -> Run:
    warmup, measured = run.warmup, (run.parts - run.warmup) / 2
    if not facts.is_plain and facts.has_direction:
        cycles = (warmup + measured) / run.lump * len(facts.stations) * sweeps_per_part(facts)
        share = min(max(_DEAR_CYCLES / cycles, 0.5), 1)
        warmup, measured = int(warmup * share), measured * share
    return replace(
        reseeded(run, "ascent"),
        replications=VECTOR if facts.is_recursive or facts.has_direction else VECTOR // 2,
        parts=warmup + math.ceil(measured),
        warmup=warmup,
    )


def _one_pass_slopes(
    problem: Problem, sizes: list[float], run: Run, step: int
) -> Search[list[float]]:
    probes, spots = gradient_probes(problem.facts, sizes, problem.space.free, run, step)
    first, second = yield probes
    return [
        u * a + (1 - u) * b for u, a, b in zip(spots, first.gradient, second.gradient, strict=True)
    ]


def gradient_probes(
    facts: LineFacts, sizes: list[float], free: list[int], run: Run, step: int
) -> tuple[list[Probe], list[float]]:
    """Two probes and each buffer's u, for an estimate of what a whole slot gains there.

    The derivative itself would mislead: most of a slot's gain can come with its first tenth,
    because a tenth of a long repair is time enough to finish a part. The gain is the derivative's
    integral over the slot. It is sampled at fractions u^2 and (1 - u)^2, with weights u and 1 - u,
    which looks most often where the derivative is steep. With lumps, a lump takes the slot's place.
    """
    whole, spots, lump = [round(size) for size in sizes], [0.0] * len(sizes), run.lump
    fewest = facts.fewest_slots
    for i in free:
        offset = (step * _ROOT_3 + i * _ROOT_7) % 1
        whole[i] = max(lump * math.floor(max(sizes[i] / lump - 0.5, 0) + offset), fewest[i])
        spots[i] = (math.floor((step * GOLDEN + i * _ROOT_2) % 1 * 256) + 0.5) / 256

    def probe(fractions: list[float], run: Run) -> Probe:
        parts = [divmod(fraction * lump, 1) for fraction in fractions]
        slots = tuple(size + int(more) for size, (more, _) in zip(whole, parts, strict=True))
        return Probe(slots, run, fractions=tuple(rest for _, rest in parts))

    # On one run's seeds, the two are one request and run side by side. On seeds of their own they
    # have less noise, which lines that are not plain need more.
    second_run = run if facts.is_plain else reseeded(run, "second")
    first = probe([u * u for u in spots], run)
    return [first, probe([(1 - u) * (1 - u) % 1 for u in spots], second_run)], spots


def _difference_slopes(
    problem: Problem, sizes: list[float], run: Run, step: int
) -> Search[list[float]]:
    """Wide differences, because these lines' paired runs are noisy.

    The sizes are rounded differently at each step, so that on average the slopes are theirs.
    """
    allocation = round_along(sizes, step * GOLDEN % 1)
    reaches = [max(slots // 3, 1) for slots in allocation]
    return (yield from central_differences(problem, allocation, reaches, run))
