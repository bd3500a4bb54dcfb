"""Paired sequential selection: replicate the finalists until one stands out or it cannot matter."""

from dataclasses import replace

from bufferplan_theory.statistics import exceeds, paired
from optimizer_service.algorithms.search import (
    Measure,
    Outcome,
    Problem,
    Search,
    Step,
    reseeded,
)
from optimizer_service.algorithms.space import Allocation

_INDIFFERENCE = 2e-4  # a share of throughput too small to spend replications on


def select(problem: Problem, finalists: list[Allocation], effort: float) -> Search[Outcome]:
    """The leader, and the finalists that a 95% paired interval cannot place below it."""
    block = 32 if problem.facts.is_recursive else 16
    run = replace(reseeded(problem.run, "selection"), replications=block)
    values: dict[Allocation, list[float]] = {slots: [] for slots in finalists}
    leader = finalists[0]
    for number in range(max(round(4 * effort), 1)):
        more = replace(run, first_replication=number * block)
        for slots, measure in zip(values, (yield from problem.measure(values, more)), strict=True):
            values[slots] += measure.values
        measures = {slots: Measure(tuple(each)) for slots, each in values.items()}
        for slots in values:
            leader = slots if measures[slots].beats(measures[leader]) else leader
        top = measures[leader].mean
        leads = {slots: paired(values[leader], each) for slots, each in values.items()}
        values = {s: each for s, each in values.items() if not exceeds(top + leads[s].low, top)}
        text = f"Finalists left after {(number + 1) * block} replications: {len(values)}."
        yield Step(text, leader, measures[leader])
        if all(-leads[slots].low <= _INDIFFERENCE * top for slots in values):
            break
    return Outcome(leader, tuple(slots for slots in values if slots != leader))
