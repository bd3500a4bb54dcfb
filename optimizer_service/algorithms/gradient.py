"""Our own search: climb the gradient, round, exchange slots, and select among the finalists."""

import math
from collections.abc import Iterator
from dataclasses import replace

from bufferplan_api.errors import Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_CRITICALITY
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_api.validation import optional_violations
from bufferplan_theory.run_length import Run, shortest_warmup, whole_vectors
from optimizer_service.algorithms.ascent import ascend
from optimizer_service.algorithms.exchange import exchange, mend
from optimizer_service.algorithms.search import Algorithm, Outcome, Problem, Search, Step
from optimizer_service.algorithms.selection import select
from optimizer_service.algorithms.space import Space

_ENUMERATE_UP_TO = 120  # about what the climb and the exchanges cost, in evaluations
_FOLLOWING = 0.2  # of the usual effort
_FEW = 2  # slots, which exchanges place better than a climb


def search(problem: Problem) -> Search[Outcome]:
    space = problem.space
    effort = (problem.options.gradient.effort or 1.0) * problem.effort
    if problem.warm and problem.effort < _FOLLOWING and space.count() > _ENUMERATE_UP_TO:
        return (yield from _follow(problem, effort))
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


def _follow(problem: Problem, effort: float) -> Search[Outcome]:
    """One of many close totals: what little it moves, the next total goes on from."""
    run, sizes = problem.run, list(map(float, problem.start))
    measured = run.parts - run.warmup
    # Small totals settle at once, and what that saves buys many short steps.
    warmup = shortest_warmup(problem.facts, problem.space.total, run)

    def lasting(parts: int) -> Problem:
        replications = whole_vectors(run.replications)
        shorter = replace(run, replications=replications, warmup=warmup, parts=warmup + parts)
        return replace(problem, run=shorter)

    if problem.added > _FEW:
        short = math.ceil(measured / 3)
        steps = (run.warmup + measured / 2) / (warmup + short / 2)
        sizes = yield from ascend(lasting(short), effort * steps)
    return Outcome((yield from mend(lasting(measured), sizes, 4 * effort)))


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    return optional_violations("options.gradient", options.gradient, effort=(0.1, 10))


GRADIENT = Algorithm(
    search, START_RULE_CRITICALITY, "gradient", violations, lumps=True, priced=True
)
