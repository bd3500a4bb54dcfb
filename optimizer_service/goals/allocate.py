"""Runs the session's algorithm on one total, keeping its best so far in case the budget ends it."""

from collections.abc import Sequence
from dataclasses import dataclass

from bufferplan_api.v1.optimizer_pb2 import STOP_REASON_CONVERGED, StopReason
from bufferplan_theory.run_length import Run
from bufferplan_theory.statistics import exceeds
from optimizer_service.algorithms.search import Measure, Outcome, Probe, Problem, Step
from optimizer_service.algorithms.space import Allocation, Space
from optimizer_service.goals.plan import Batch, Best, BudgetSpent, Plan
from optimizer_service.question import Question

WARM_EFFORT = 0.4


@dataclass(frozen=True)
class Found:
    allocation: Allocation
    start: Allocation
    run: Run
    stop_reason: "StopReason.ValueType" = STOP_REASON_CONVERGED
    tied: tuple[Allocation, ...] = ()

    @property
    def cut_short(self) -> bool:
        return self.stop_reason != STOP_REASON_CONVERGED


def allocate(
    question: Question,
    total: int,
    neighbour: Allocation | None = None,
    run: Run | None = None,
    effort: float | None = None,
) -> Plan[Found]:
    """Search one total, from the best allocation of a nearby total if there is one."""
    space, run = question.space(total), run or question.run(total)
    start = _from_neighbour(space, neighbour) if neighbour else question.start(total)
    yield Best(start, None)
    if space.count() == 1:
        yield Step(f"There is only one allocation of {total:,} slots.", start)
        return Found(start, start, run)
    warm = neighbour is not None and abs(total - sum(neighbour)) <= max(total // 4, 1)
    effort = effort or (WARM_EFFORT if warm else 1.0)
    added = total - sum(neighbour or ())
    problem = Problem(
        question.facts, space, start, run, question.problem.options, warm, effort, added
    )
    (allocation, tied), reason = yield from _search(question, problem)
    if neighbour and reason == STOP_REASON_CONVERGED:
        # A neighbour's allocation was itself chosen on the session's seeds, which now flatter it.
        return Found(allocation, start, run, reason, tied)
    # An algorithm that judges on runs of its own could end below its start on the session's.
    first, last = yield Batch([Probe(start, run), Probe(allocation, run)], check=True)
    if first.beats(last):
        yield Step("The start does better on the session's own seeds, and stays.", start, first)
        tied = (allocation, *(slots for slots in tied if slots != start)) if start in tied else ()
        allocation, last = start, first
    yield Best(allocation, last.mean)
    return Found(allocation, start, run, reason, tied)


def _from_neighbour(space: Space, neighbour: Allocation) -> Allocation:
    """With more slots, no buffer shrinks. So the start is no worse than the neighbour."""
    if space.total >= sum(neighbour):
        space = Space(space.total, neighbour, space.upper)
    return space.fit(neighbour)


def _search(question: Question, problem: Problem) -> Plan[tuple[Outcome, "StopReason.ValueType"]]:
    search, leader = question.algorithm.search(problem), _Leader(problem)
    reply: list[Measure] | None = None
    start: Probe | None = None
    while True:
        try:
            request = search.send(reply)
        except StopIteration as end:
            return end.value, STOP_REASON_CONVERGED
        if isinstance(request, Step):
            leader.follow(request)
            reply = yield request
        else:
            start = start or next((p for p in request if p.slots == problem.start), None)
            try:
                reply = yield Batch(request, start=start)
            except BudgetSpent as spent:
                leader.consider(request, spent.measures)
                return Outcome(leader.best.allocation), spent.reason
            leader.consider(request, reply or [])
        yield leader.best


class _Leader:
    """The algorithm's own position, or any allocation measured better on the same run."""

    def __init__(self, problem: Problem) -> None:
        self._space = problem.space
        self.best = Best(problem.start, None)
        self._run: Run | None = None

    def follow(self, step: Step) -> None:
        if step.allocation != self.best.allocation and step.allocation in self._space:
            self.best, self._run = (
                Best(step.allocation, step.measure.mean if step.measure else None),
                None,
            )

    def consider(self, probes: Sequence[Probe], measures: Sequence[Measure | None]) -> None:
        measured = [
            (probe, measure.mean)
            for probe, measure in zip(probes, measures, strict=True)
            if measure and probe.fractions is None
        ]
        for probe, mean in measured:
            if probe.slots == self.best.allocation:
                self.best, self._run = Best(probe.slots, mean), probe.run
        for probe, mean in measured:
            better = probe.run == self._run and exceeds(mean, self.best.throughput or 0)
            if better and probe.slots in self._space:
                self.best = Best(probe.slots, mean)
