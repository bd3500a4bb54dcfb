"""Stochastic gradient ascent over buffers of fractional size."""

import math
from dataclasses import replace

from bufferplan_api.run_length import Run
from optimizer_service.algorithms.differences import central_differences
from optimizer_service.algorithms.search import Probe, Problem, Search, Step, reseeded
from optimizer_service.algorithms.space import round_along, round_shares

_FIRST_RATE, _LAST_RATE = 0.6, 0.12
_GOLDEN_FRACTION = 0.6180339887498949


def ascend(problem: Problem, effort: float) -> Search[list[float]]:
    """Sizes near the optimum: the average over the second half of the climb.

    At the optimum, every buffer within its limits gains the same from one more slot. So each step
    multiplies a buffer's size + 1 by how far its slope is above or below the average.
    """
    space, one_pass = problem.space, problem.facts.has_gradient
    steps = max(round((80 if one_pass else 36) * effort), 8)
    run = reseeded(problem.run, "ascent")
    run = replace(
        run,
        replications=16 if one_pass else 8 if problem.facts.is_recursive else 4,
        parts=run.warmup + math.ceil((run.parts - run.warmup) / (4 if one_pass else 2)),
    )
    # Half-way to an even spread: a multiplied size is slow to leave zero.
    spread = 0 if problem.warm else space.total / len(space)
    sizes = space.project(
        [(slots + spread) / 2 for slots in problem.start] if spread else problem.start
    )
    path, typical = [], 0.0
    for step in range(steps):
        fresh = replace(run, first_replication=step * run.replications)
        slopes = yield from _slopes(problem, sizes, fresh, step)
        inside = [i for i in space.free if sizes[i] < space.upper[i]] or space.free
        average = math.fsum(abs(slopes[i]) * (sizes[i] + 1) for i in inside)
        average /= math.fsum(sizes[i] + 1 for i in inside)
        typical = (typical + average) / 2 if typical else average
        if typical:
            rate = _FIRST_RATE / (1 + (_FIRST_RATE / _LAST_RATE - 1) * step / steps)
            pushes = [min(max((slope - average) / typical, -1.5), 3) for slope in slopes]
            sizes = space.project(
                [
                    (size + 1) * (1 + rate * push) - 1
                    for size, push in zip(sizes, pushes, strict=True)
                ]
            )
        path.append(sizes)
        if step % 8 == 7:
            yield Step(f"Climbed {step + 1} of {steps} steps.", round_shares(sizes, space.total))
    tail = path[steps // 2 :]
    return space.project([math.fsum(column) / len(tail) for column in zip(*tail, strict=True)])


def _slopes(problem: Problem, sizes: list[float], run: Run, step: int) -> Search[list[float]]:
    if problem.facts.has_gradient:
        whole = tuple(map(math.floor, sizes))
        fractions = tuple(round(size % 1, 6) if size % 1 < 0.999 else 0.999 for size in sizes)
        [measure] = yield [Probe(whole, run, fractions=fractions)]
        return list(measure.gradient)
    # Rounded differently at each step, so that on average the slopes are those at `sizes`. The
    # differences are wide, because these lines' paired runs are noisier.
    allocation = round_along(sizes, step * _GOLDEN_FRACTION % 1)
    reaches = [max(slots // 3, 1) for slots in allocation]
    return (yield from central_differences(problem, allocation, reaches, run))
