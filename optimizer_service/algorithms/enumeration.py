"""Complete enumeration."""

from collections.abc import Iterator
from itertools import islice

from bufferplan_api import limits
from bufferplan_api.errors import Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_CRITICALITY
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_api.validation import optional_violations
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.search import Algorithm, Outcome, Problem, Search, Step
from optimizer_service.algorithms.space import COUNTLESS, Space

_BATCH = 2_048


def search(problem: Problem) -> Search[Outcome]:
    count, best = problem.space.count(), problem.start
    measure = yield from problem.measure_one(best)
    yield Step(f"There are {count:,} allocations.", best, measure)
    allocations, done = problem.space.allocations(), 0
    while batch := list(islice(allocations, _BATCH)):
        for allocation, trial in zip(batch, (yield from problem.measure(batch)), strict=True):
            if trial.beats(measure):
                best, measure = allocation, trial
        done += len(batch)
        yield Step(f"Evaluated {done:,} of {count:,} allocations.", best, measure)
    return Outcome(best)


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    yield from optional_violations(
        "options.enumerate", options.enumerate, max_allocations=(1, limits.MAX_ENUMERATION)
    )
    count, most = space.count(), options.enumerate.max_allocations or limits.MAX_ENUMERATION
    if count > most:
        yield Violation(
            "algorithm",
            f"{space.total:,} slots have {'over ' * (count == COUNTLESS)}{count:,} allocations, "
            f"and the limit for enumerate is {most:,}. Use gradient, or limit the buffers.",
        )


ENUMERATE = Algorithm(search, START_RULE_CRITICALITY, "enumerate", violations, priced=True)
