"""The Standard Exchange Vector Algorithm (Seong, Chang and Hong, 1995)."""

from collections.abc import Iterator
from itertools import pairwise

from bufferplan_api.errors import Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_SEONG
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_api.validation import optional_violations
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.point_search import point_search, reach
from optimizer_service.algorithms.search import Algorithm, Outcome, Problem, Search, Step
from optimizer_service.problem.space import Space


def search(problem: Problem) -> Search[Outcome]:
    """Sweep down the line, splitting each two neighbours' slots as well as can be."""
    space, allocation = problem.space, problem.start
    epsilon = problem.options.seva.epsilon or 1e-6
    measure = yield from problem.measure_one(allocation)
    yield Step("Start.", allocation, measure)
    while True:
        before = measure.mean
        for first, second in pairwise(space.free):
            exchange = [(i == first) - (i == second) for i in range(len(space))]
            low = -reach(space, allocation, [-step for step in exchange])
            high = reach(space, allocation, exchange)
            allocation, measure = yield from point_search(problem, allocation, exchange, low, high)
            yield Step(
                f"Searched between buffers {first + 1} and {second + 1}.", allocation, measure
            )
        if measure.mean - before < epsilon:
            return Outcome(allocation)


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    return optional_violations("options.seva", options.seva, epsilon=(1e-15, 10**9))


SEVA = Algorithm(search, START_RULE_SEONG, "seva", violations)
