"""Our own search, for any problem. docs/background/algorithms.md describes it.

1. If the total is open, goals/scale.py has chosen a start of about the right size.
2. `ascent` finds the best sizes, as if buffers could hold fractions of a slot.
3. `rounding` turns those into allocations.
4. `local_search` improves the best of them, where single slots matter.
5. `selection` picks the answer: the best on more replications, or the best that keeps the limits.

Where there are few allocations, `exhaustive` evaluates them all in place of 2 to 4.
"""

from collections.abc import Iterator
from dataclasses import replace

from bufferplan_api.errors import Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_CRITICALITY
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_api.validation import optional_violations
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.gradient.ascent import ascend, at_start
from optimizer_service.algorithms.gradient.candidates import Candidates
from optimizer_service.algorithms.gradient.exhaustive import few_allocations, search_all
from optimizer_service.algorithms.gradient.local_search import LocalSearch
from optimizer_service.algorithms.gradient.rounding import round_sizes
from optimizer_service.algorithms.gradient.selection import choose
from optimizer_service.algorithms.search import Algorithm, Outcome, Problem, Search, Step
from optimizer_service.problem.space import Space

# With so few slots to a buffer, a neighbouring total's answer beats any rounding of fractions.
_VERY_SPARSE = 0.5


def search(problem: Problem) -> Search[Outcome]:
    problem = replace(problem, effort=problem.effort * (problem.options.gradient.effort or 1.0))
    candidates = Candidates(problem)
    yield from candidates.compare([problem.start])
    yield Step("Start.", problem.start, candidates.measures[problem.start])
    if (every := few_allocations(candidates)) is not None:
        return (yield from search_all(candidates, every))
    optimum = at_start(problem)
    if not (problem.warm and problem.is_classic and optimum.steps_per_buffer < _VERY_SPARSE):
        optimum = yield from ascend(problem, candidates.figures(problem.start))
    local_search = LocalSearch(candidates, optimum)

    def refine(attempt: int) -> Search[None]:
        roundings = yield from round_sizes(candidates, optimum)
        yield from local_search.run(roundings, attempt)

    return (yield from choose(candidates, refine, optimum))


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    return optional_violations("options.gradient", options.gradient, effort=(0.1, 10))


GRADIENT = Algorithm(
    search, START_RULE_CRITICALITY, "gradient", violations, lumps=True, any_problem=True, version=1
)
