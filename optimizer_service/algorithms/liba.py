"""The Line Balancing Algorithm (Selvi, 2002): slots go from the faster side to the slower."""

import math
from collections.abc import Iterator
from itertools import cycle, product

from bufferplan_api import limits
from bufferplan_api.errors import Violation
from bufferplan_api.v1.optimizer_pb2 import START_RULE_CRITICALITY
from bufferplan_api.v1.options_pb2 import AlgorithmOptions, Criticality
from bufferplan_api.validation import enum_violations, optional_violations
from bufferplan_theory.run_length import Run
from bufferplan_theory.statistics import exceeds
from optimizer_service.algorithms.search import (
    Algorithm,
    Measure,
    Outcome,
    Probe,
    Problem,
    Search,
    Step,
)
from optimizer_service.problem.space import Allocation, Space

SubLine = range  # of stations


def search(problem: Problem) -> Search[Outcome]:
    allocation, buffers = problem.start, len(problem.space)
    yield Step("Start.", allocation, (yield from problem.measure_one(allocation)))
    order = cycle(main_buffers(buffers + 1))
    main, failures = next(order), 0
    while failures < buffers:
        if better := (yield from balance(problem, allocation, main)):
            allocation, failures = better, 0
        else:
            main, failures = next(order), failures + 1
    return Outcome(allocation)


def main_buffers(stations: int) -> list[int]:
    """From the centre outwards, the upstream side first."""
    centre = math.ceil(stations / 2) - 1
    return sorted(range(stations - 1), key=lambda buffer: (abs(buffer - centre), buffer))


def balance(problem: Problem, allocation: Allocation, main: int) -> Search[Allocation | None]:
    """The first improvement that a transfer across the main buffer brings."""
    [sides] = yield from rank(problem, allocation, [(range(len(allocation) + 1), main)])
    if sides is None:
        measure = yield from problem.measure_one(allocation)
        yield Step("Both sides are equally fast.", allocation, measure, main)
        return None
    givers, receivers = yield from candidates(problem, allocation, *sides)
    for giver, receiver in product([*givers, main], [*receivers, main]):
        if giver == receiver:
            continue
        result, measure = yield from transfer(problem, allocation, giver, receiver)
        moved = result[receiver] - allocation[receiver]
        text = f"Moved {moved}." if moved else "No improvement."
        yield Step(text, result, measure, main, giver, receiver, moved)
        if moved:
            return result
    return None


def candidates(
    problem: Problem, allocation: Allocation, faster: SubLine, slower: SubLine
) -> Search[list[list[int]]]:
    """Givers and receivers, latest first: the cuts on the way to the fastest and slowest pair."""
    noted: list[list[int]] = [[], []]
    sides = dict(enumerate((faster, slower)))
    while sides:
        cuts = {}
        for side, stations in sides.items():
            if len(stations) > 1:
                noted[side].insert(0, stations[math.ceil(len(stations) / 2) - 1])
            if len(stations) > 2:
                cuts[side] = stations, noted[side][0]
        halves = yield from rank(problem, allocation, list(cuts.values()))
        sides = {side: pair[side] for side, pair in zip(cuts, halves, strict=True) if pair}
    return noted


def rank(
    problem: Problem, allocation: Allocation, cuts: list[tuple[SubLine, int]]
) -> Search[list[tuple[SubLine, SubLine] | None]]:
    """For each sub-line and a buffer to cut it at: its faster and slower part, or None on a tie."""
    pairs = [(range(line.start, at + 1), range(at + 1, line.stop)) for line, at in cuts]
    parts = [part for pair in pairs for part in pair]
    measures = yield [Probe(allocation[p.start : p.stop - 1], problem.run, p.start) for p in parts]
    # Later stations scrap or pack a part's output. Only good finished parts compare fairly.
    worth = problem.facts.worth
    rate = {p: measure.mean * worth[p.stop - 1] for p, measure in zip(parts, measures, strict=True)}
    return [
        (a, b) if exceeds(rate[a], rate[b]) else (b, a) if exceeds(rate[b], rate[a]) else None
        for a, b in pairs
    ]


def transfer(
    problem: Problem, allocation: Allocation, giver: int, receiver: int
) -> Search[tuple[Allocation, Measure]]:
    """Move slots while throughput rises, halving the step each time it does not."""
    space = problem.space
    step = problem.options.liba.step or math.ceil(space.total / (5 * len(space)))
    measure = yield from problem.measure_one(allocation)
    while step:
        moved = space.move(allocation, giver, receiver, step)
        if moved and (trial := (yield from problem.measure_one(moved))).beats(measure):
            allocation, measure = moved, trial
        else:
            step //= 2
    return allocation, measure


def violations(options: AlgorithmOptions, space: Space, run: Run) -> Iterator[Violation]:
    yield from optional_violations("options.liba", options.liba, step=(1, limits.MAX_SLOTS))
    yield from enum_violations("options.liba.criticality", options.liba.criticality, Criticality)


LIBA = Algorithm(search, START_RULE_CRITICALITY, "liba", violations, cuts_line=True)
