"""Runs a search: passes on its requests, answers its checks, and keeps its best so far."""

import math
from collections.abc import Sequence
from typing import TypeVar

from bufferplan_theory.precision import affordable_replications
from bufferplan_theory.run_length import Run, whole_vectors
from optimizer_service.algorithms.search import (
    Check,
    Measure,
    Probe,
    Problem,
    Search,
    Step,
    Verdict,
)
from optimizer_service.goals.check import check_aim
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.requests import Batch, Best, Goal, SearchStopped
from optimizer_service.problem.objective import THROUGHPUT
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Allocation

_T = TypeVar("_T")
_MOST_REPLICATIONS = 1_024
_LAST_TRIES = 3


class Supervisor:
    def __init__(self, question: Question, problem: Problem) -> None:
        self._question, self.problem = question, problem
        #: Where the search stands, or an allocation that did better on the same run.
        self._best, self._best_value = Best(problem.start, None), -math.inf
        self._best_run: Run | None = None
        #: The objective of allocations that clearly keep its limits.
        self._within_limits: dict[Allocation, float] = {}
        self._has_target = any(limit.figure == THROUGHPUT for limit in problem.objective.limits)
        self._replications = 0
        self.fresh: FreshSeeds | None = None

    def run(self, search: Search[_T]) -> Goal[_T]:
        reply: list[Measure] | Verdict | None = None
        start: Probe | None = None
        while True:
            yield self._best
            try:
                request = search.send(reply)
            except StopIteration as end:
                result: _T = end.value
                return result
            if isinstance(request, Step):
                self._follow(request)
                reply = yield request
            elif isinstance(request, Check):
                reply = yield from self.check(*request)
            else:
                start = start or next((p for p in request if p.slots == self.problem.start), None)
                try:
                    reply = measures = yield Batch(request, start=start)
                except SearchStopped as stopped:
                    yield from self._consider(request, stopped.measures)
                    raise
                yield from self._consider(request, measures)

    def best_so_far(self) -> Goal[Allocation | None]:
        """For a search that was stopped. It is None if nothing that is known keeps the limits."""
        if not self.problem.objective.limits:
            return self._best.allocation
        problem, latest = self.problem, [self._best.allocation]
        if not problem.space.exact:
            # The search aims at the limits themselves, so it often stands just beyond them.
            share = 1.15 if self._has_target else 0.85
            latest.append(problem.space.fit(latest[0], share * (sum(latest[0]) + 1)))
        known = sorted(self._within_limits, key=lambda slots: -self._within_limits[slots])
        found: dict[Allocation, float] = {}
        for tries in (known[:_LAST_TRIES], latest, [problem.start]):
            for slots in tries:
                if (verdict := (yield from self.check(slots))).keeps_limits:
                    found[slots] = float(problem.objective.value(verdict.figures))
                    break
        return max(found, key=found.__getitem__, default=None)

    def check(self, slots: Allocation, replications: int = 0) -> Goal[Verdict]:
        problem, objective = self.problem, self.problem.objective
        aim = check_aim(self._question, slots, problem.start)
        if self.fresh is None or aim.run.lump < self.fresh.aim.run.lump:
            self.fresh = FreshSeeds(aim, self._question.money.needs_flow)
        run, had = self.fresh.aim.run, self.fresh.count(slots)
        most = min(affordable_replications(problem.facts, run), _MOST_REPLICATIONS)
        wanted = max(min(whole_vectors(replications), most), run.replications, self._replications)
        yield from self.fresh.measure([slots], wanted)
        [measure] = yield from self.fresh.to_precision([slots])
        count = self._replications = len(measure.values)
        figures = problem.figures(slots, measure)
        if self._has_target:
            figures[THROUGHPUT] -= measure.half_widths[THROUGHPUT]
        keeps = not objective.excess(figures)
        if keeps:
            yield from self._note_feasible(slots, float(objective.value(figures)), measure)
        else:
            self._within_limits.pop(slots, None)
        if count > had and objective.limits:
            verdict = "keeps" if keeps else "does not keep"
            yield Step(f"On {count:,} fresh seeds, this {verdict} the limits.", slots, measure)
        return Verdict(keeps, figures, measure, count >= most)

    def _follow(self, step: Step) -> None:
        if step.allocation != self._best.allocation and step.allocation in self.problem.space:
            self._best = Best(step.allocation, step.measure.mean if step.measure else None)
            self._best_run = None

    def _consider(self, probes: Sequence[Probe], measures: Sequence[Measure | None]) -> Goal[None]:
        problem, objective = self.problem, self.problem.objective
        measured = [
            (probe, measure, problem.figures(probe.slots, measure))
            for probe, measure in zip(probes, measures, strict=True)
            if measure and probe.fractions is None and probe.slots in problem.space
        ]
        # The present best comes first, so that the others are held against it on their own run.
        measured.sort(key=lambda each: each[0].slots != self._best.allocation)
        for probe, measure, figures in measured:
            value = math.fsum(figures * objective.weights)
            if objective.limits:
                is_better = value > max(self._within_limits.values(), default=-math.inf)
                if is_better and not objective.excess(
                    figures - objective.relaxation(2 * measure.half_widths)
                ):
                    yield from self._note_feasible(probe.slots, value, measure)
            elif probe.slots == self._best.allocation or (
                probe.run == self._best_run and value - self._best_value > 1e-11 * abs(value)
            ):
                self._best, self._best_value = Best(probe.slots, measure.mean), value
                self._best_run = probe.run

    def _note_feasible(self, slots: Allocation, value: float, measure: Measure) -> Goal[None]:
        self._within_limits[slots] = value
        if value == max(self._within_limits.values()):
            yield Best(slots, measure.mean, is_feasible=True)
