"""Complete enumeration."""

from collections.abc import Iterator
from itertools import islice

from bufferplan_api import limits
from bufferplan_api.errors import ApiError, Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_CRITICALITY
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_api.validation import optional_violations
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.gradient.candidates import Candidates
from optimizer_service.algorithms.gradient.exhaustive import possible_answers, search_all
from optimizer_service.algorithms.search import Algorithm, Outcome, Problem, Search, Step
from optimizer_service.problem.space import COUNTLESS, Space

_BATCH = 2_048


def search(problem: Problem) -> Search[Outcome]:
    if not problem.is_classic:
        return (yield from _search_with_limits(problem))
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


def _search_with_limits(problem: Problem) -> Search[Outcome]:
    """An allocation that clearly keeps the limits rules out all that cost far more."""
    space, start, candidates = problem.space, problem.start, Candidates(problem)
    larger = (space.fit(start, times * (sum(start) + len(start))) for times in (1, 2))
    best = yield from candidates.compare([start, *larger])
    yield Step("Start.", best, candidates.measures[best])
    every = possible_answers(candidates, most_allocations(problem.options))
    if every is None:
        raise ApiError("OUT_OF_RANGE", too_many(problem.options))
    return (yield from search_all(candidates, every, in_full=True))


def most_allocations(options: AlgorithmOptions) -> int:
    return options.enumerate.max_allocations or limits.MAX_ENUMERATION


def too_many(options: AlgorithmOptions) -> str:
    return (
        f"Over {most_allocations(options):,} allocations could be the best, which is the limit for "
        "enumerate. Use gradient, or limit the buffers."
    )


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    yield from optional_violations(
        "options.enumerate", options.enumerate, max_allocations=(1, limits.MAX_ENUMERATION)
    )
    most = most_allocations(options)
    if not space.exact or space.has_steps:
        if any(islice(space.allocations(), most, None)):
            yield Violation("algorithm", too_many(options))
    elif (count := space.count()) > most:
        amount = f"over {count:,}" if count == COUNTLESS else f"{count:,}"
        yield Violation(
            "algorithm",
            f"{space.total:,} slots have {amount} allocations, "
            f"and the limit for enumerate is {most:,}. Use gradient, or limit the buffers.",
        )


ENUMERATE = Algorithm(
    search, START_RULE_CRITICALITY, "enumerate", violations, any_problem=True, version=1
)
