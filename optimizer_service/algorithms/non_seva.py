"""The Non-Standard Exchange Vector Algorithm (Seong, Chang and Hong, 1995)."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from bufferplan_api.errors import Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_SEONG
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_api.validation import optional_violations
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.differences import central_differences
from optimizer_service.algorithms.point_search import point_search, reach
from optimizer_service.algorithms.search import Algorithm, Outcome, Problem, Search, Step, shown
from optimizer_service.problem.objective import THROUGHPUT
from optimizer_service.problem.space import Allocation, Space, round_along


def search(problem: Problem, big_steps: bool) -> Search[Outcome]:
    """Follow the gradient in big steps while they pay, and else in a small one."""
    options, allocation = problem.options.non_seva, problem.start
    yield Step("Start.", allocation, (yield from problem.measure_one(allocation)))
    while True:
        if big_steps:
            allocation, gain = yield from follow_gradient(problem, allocation, big=True)
            if gain >= (options.delta or 1e-4):
                continue
        allocation, gain = yield from follow_gradient(problem, allocation, big=False)
        if gain < (options.epsilon or 1e-6):
            return Outcome(allocation)


def follow_gradient(
    problem: Problem, allocation: Allocation, big: bool
) -> Search[tuple[Allocation, float]]:
    """One point search along the rounded gradient, and what it gained."""
    space = problem.space
    before = yield from problem.measure_one(allocation)
    slopes = yield from central_differences(problem, allocation, [1] * len(space), problem.run)
    gradient = slopes[THROUGHPUT].tolist()
    steps = exchange_vector([gradient[i] for i in space.free], big, 1e-11 * before.mean)
    by_buffer = dict(zip(space.free, steps, strict=True))
    direction = tuple(by_buffer.get(i, 0) for i in range(len(space)))
    high = reach(space, allocation, direction) if any(direction) else 0
    allocation, after = yield from point_search(problem, allocation, direction, 0, high)
    text = f"{'Big' if big else 'Small'} step along {shown(direction)}"
    yield Step(f"{text}." if high else f"{text}: there is no room to move.", allocation, after)
    return allocation, after.mean - before.mean


def exchange_vector(gradient: Sequence[float], big: bool, noise: float = 0.0) -> Allocation:
    """Whole numbers that sum to 0 and point about along the gradient.

    The gradient, less its mean, is scaled to make its smallest entry 1 for a big step, or its
    largest for a small one. Its running sums are the weights of the standard exchange vectors, and
    those are rounded.
    """
    mean = math.fsum(gradient) / len(gradient)
    projected = [slope - mean for slope in gradient]
    noise = max(noise, 1e-9 * max(map(abs, gradient)))
    sizes = [abs(slope) for slope in projected if abs(slope) > noise]
    if not sizes:
        return (0,) * len(gradient)
    scale = min(sizes) if big else max(sizes)
    head = round_along([slope / scale for slope in projected[:-1]])
    return (*head, -sum(head))


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    return optional_violations(
        "options.non_seva", options.non_seva, epsilon=(1e-15, 10**9), delta=(1e-15, 10**9)
    )


def small_violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    yield from violations(options, space, run)
    if options.non_seva.HasField("delta"):
        yield Violation(
            "options.non_seva.delta", "non-seva-small takes no big steps to apply it to."
        )


NON_SEVA = Algorithm(partial(search, big_steps=True), START_RULE_SEONG, "non_seva", violations)
NON_SEVA_SMALL = Algorithm(
    partial(search, big_steps=False), START_RULE_SEONG, "non_seva", small_violations
)
