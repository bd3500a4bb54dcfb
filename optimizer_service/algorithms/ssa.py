"""The Simple Search Algorithm (Powell and Harris, 1999): a simplex with an adaptive run length."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bufferplan_api import limits
from bufferplan_api.errors import Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_EVEN
from bufferplan_api.v1.options_pb2 import TIE_BREAK_LAST, AlgorithmOptions, SsaOptions, TieBreak
from bufferplan_api.validation import enum_violations, optional_violations
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.search import Algorithm, Outcome, Problem, Search, Step, shown
from optimizer_service.problem.space import Allocation, Space


def search(problem: Problem) -> Search[Outcome]:
    options, space = problem.options.ssa, problem.space
    shortest, longest = run_length_range(options, problem.run)
    length, base = shortest, problem.start
    simplex = simplex_around(base, space, options.tie_break)
    visited = set()
    while True:
        # All of the simplex at one run length: estimates of different lengths are never compared.
        run = replace(problem.run, parts=problem.run.warmup + length)
        measures = dict(zip(simplex, (yield from problem.measure(simplex, run)), strict=True))
        simplex.sort(key=lambda point: -measures[point].mean)
        if base in measures and not measures[simplex[0]].beats(measures[base]):
            simplex.sort(key=lambda point: point != base)
        best, worst = simplex[0], simplex[-1]
        reflected = reflection(simplex, space)
        trial = (yield from problem.measure_one(reflected, run)) if reflected else None
        if reflected and trial and trial.beats(measures[worst]):
            text = f"Replaced {shown(worst)} by its reflection {shown(reflected)}."
            simplex[-1], measures[reflected] = reflected, trial
            means = [measures[point].mean for point in simplex]
            length = next_run_length(length, 1 - min(means) / max(means), options, longest)
        elif best != base:
            text = "No better reflection: built a new simplex on the best point."
            base, simplex = best, simplex_around(best, space, options.tie_break)
        elif length < longest:
            text, length = "No better reflection: doubled the run length.", 2 * length
        else:
            yield Step("No better reflection at the longest run length.", best, measures[best])
            return Outcome(best)
        # As the run length changes, so can the ranking, and the search could go round for ever.
        if (state := (base, frozenset(simplex))) in visited:
            shortest *= 2
        visited.add(state)
        length = min(max(length, shortest), longest)
        yield Step(f"{text} Next run length: {length:,}.", best, measures[best])


def simplex_around(base: Allocation, space: Space, tie_break: int = 0) -> list[Allocation]:
    """The base, and a slot moved from its largest buffer to each of the others."""
    order = space.free[::-1] if tie_break == TIE_BREAK_LAST else space.free
    for giver in sorted(order, key=lambda i: -base[i]):  # the next largest, if limits forbid
        moves = [
            space.move(base, giver, receiver, 1) for receiver in space.free if receiver != giver
        ]
        if any(moves):
            return [base, *filter(None, moves)]
    return [base]


def reflection(ranked: Sequence[Allocation], space: Space) -> Allocation | None:
    """2 * best - worst, or the same from the next worst point until one is feasible and new."""
    for point in reversed(ranked[1:]):
        reflected = tuple(2 * best - slots for best, slots in zip(ranked[0], point, strict=True))
        if reflected in space and reflected not in ranked:
            return reflected
    return None


def next_run_length(previous: int, height: float, options: SsaOptions, longest: int) -> int:
    """k / height^2, or its weighted average with the previous length if that is more."""
    wanted = (options.run_length_constant or 150) / height**2 if height else longest
    weight = options.previous_weight if options.HasField("previous_weight") else 0.5
    return round(min(max(weight * previous + (1 - weight) * wanted, wanted), longest))


def run_length_range(options: SsaOptions, run: Run) -> tuple[int, int]:
    longest = options.max_run_length or max(run.parts - run.warmup, options.min_run_length)
    return options.min_run_length or max(longest // 2, 1), longest


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    lengths = (1, limits.MAX_PARTS - run.warmup)
    yield from optional_violations(
        "options.ssa",
        options.ssa,
        min_run_length=lengths,
        max_run_length=lengths,
        run_length_constant=(1e-6, 10**9),
        previous_weight=(0, 1),
    )
    yield from enum_violations("options.ssa.tie_break", options.ssa.tie_break, TieBreak)
    if 0 < options.ssa.max_run_length < options.ssa.min_run_length:
        yield Violation("options.ssa.min_run_length", "must not be above max_run_length.")


SSA = Algorithm(search, START_RULE_EVEN, "ssa", violations)
