"""Our own search: climb the gradient, round, exchange slots, and select among the finalists."""

from collections.abc import Iterator

from bufferplan_api.errors import Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_CRITICALITY
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_api.validation import optional_violations
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.ascent import ascend
from optimizer_service.algorithms.exchange import exchange
from optimizer_service.algorithms.search import Algorithm, Outcome, Problem, Search, Step
from optimizer_service.algorithms.selection import select
from optimizer_service.algorithms.space import Space

_ENUMERATE_UP_TO = 120  # about what the climb and the exchanges cost, in evaluations
_WARM_EFFORT = 0.4


def search(problem: Problem) -> Search[Outcome]:
    space = problem.space
    effort = (problem.options.gradient.effort or 1.0) * (_WARM_EFFORT if problem.warm else 1.0)
    yield Step("Start.", problem.start, (yield from problem.measure_one(problem.start)))
    if space.count() <= _ENUMERATE_UP_TO * effort:
        batch = list(dict.fromkeys([problem.start, *space.allocations()]))
        measures = dict(zip(batch, (yield from problem.measure(batch)), strict=True))
        finalists = sorted(batch, key=lambda slots: -measures[slots].mean)[:8]
        yield Step(f"Evaluated all {len(batch)} allocations.", finalists[0], measures[finalists[0]])
    else:
        sizes = yield from ascend(problem, effort)
        finalists = yield from exchange(problem, sizes, effort)
    return (yield from select(problem, finalists, effort))


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    return optional_violations("options.gradient", options.gradient, effort=(0.1, 10))


GRADIENT = Algorithm(search, START_RULE_CRITICALITY, "gradient", violations)
