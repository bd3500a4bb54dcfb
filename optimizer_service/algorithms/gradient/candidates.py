"""The allocations that a search has evaluated closely, and how it ranks them.

Many allocations are *screened*, on short runs with new seeds each time. The most promising are
then *compared*, on longer runs whose seeds stay fixed. So the search is not led by the noise of
the screening, and cannot go round in circles.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, zip_longest

import numpy as np

from bufferplan_theory.run_length import VECTOR, Run, most_parts, shortest_warmup, whole_vectors
from bufferplan_theory.statistics import Interval, paired
from bufferplan_theory.work import work_per_part
from optimizer_service.algorithms.search import Measure, Problem, Search, reseeded
from optimizer_service.problem.objective import COST, FIGURES, Figures, Objective
from optimizer_service.problem.space import Allocation

_ROUND_WORK = 1e9  # for one round of screening, in the units of bufferplan_theory.work
_CHEAP = 30  # evaluations that this work buys, on a line that is cheap to simulate
FEW_BUFFERS = 12


class Candidates:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._objective = problem, problem.objective
        facts, run, effort = problem.facts, problem.run, problem.effort
        work = work_per_part(facts, lump=run.lump) * most_parts(facts, run) * VECTOR
        self.is_cheap = _ROUND_WORK / work >= _CHEAP
        #: Whether a round that tries a change to every buffer is worth its work.
        self.can_try_every_buffer = (
            self.is_cheap or facts.is_plain or len(problem.space.free) <= FEW_BUFFERS
        )
        affordable = _ROUND_WORK * effort / work
        #: How many allocations a round screens, and how many of those it compares.
        self.screened = int(min(max(affordable, 12), 240 * effort + 12))
        self.finalists = 2
        replications = min(24 * effort, 64)
        if self._objective.limits and not problem.slots_are_alike:
            # Many allocations lie close to a limit, and these runs decide which of them keep it.
            self.finalists = min(max(self.screened // 8, 4), 16)
            replications = max(replications, VECTOR * min(affordable / self.finalists, 16))
        self._comparing = replace(
            reseeded(run, "compare"), replications=whole_vectors(replications)
        )
        # Less effort cannot take fewer replications than one vector, so it shortens the runs.
        share = math.sqrt(min(effort, 1))
        least_warmup = shortest_warmup(facts, sum(problem.start), run)
        warmup = min(max(round(share * run.warmup), least_warmup), run.warmup)
        self._screening = replace(
            reseeded(run, "screen"),
            replications=whole_vectors(min(8 * effort, 64)),
            warmup=warmup,
            parts=warmup + math.ceil(share * (run.parts - run.warmup) / 2),
        )
        self._rounds = count()
        self.measures: dict[Allocation, Measure] = {}
        self._figures: dict[Allocation, Figures] = {}
        #: The figures on the final check's seeds, less those on the search's.
        self.correction = np.zeros(len(FIGURES))
        #: The allocations that broke a limit on the final check's seeds.
        self.failed: set[Allocation] = set()

    def figures(self, slots: Allocation) -> Figures:
        return self._figures[slots] + self.correction

    def ranked(
        self, among: Sequence[Allocation] = (), relaxation: Figures | float = 0.0
    ) -> list[Allocation]:
        """Those that have been compared, or these among them, the best first."""
        among = among or list(self.measures)
        left = [slots for slots in among if slots not in self.failed] or among
        figures = np.array([self.figures(slots) + relaxation for slots in left])
        return [left[row] for row in self._objective.ranked(figures)]

    def paired_difference(self, first: Allocation, second: Allocation) -> Interval:
        """By how much the objective of one is above that of another."""
        each = (values(self.problem, slots, self.measures[slots]) for slots in (first, second))
        return paired(*each)

    def error(self, first: Allocation, second: Allocation) -> Figures:
        """The half-widths of the differences between the figures of two allocations."""
        return _paired_half_widths(self.measures[first], self.measures[second])

    def compare(self, batch: Sequence[Allocation]) -> Search[Allocation]:
        """The best of a batch. Of equals, it is the first."""
        measures = yield from self.problem.measure(batch, self._comparing)
        for slots, measure in zip(batch, measures, strict=True):
            self.measures[slots] = measure
            self._figures[slots] = self.problem.figures(slots, measure)
        return self.ranked(batch)[0]

    def screening_run(self) -> Run:
        first = next(self._rounds) * self._screening.replications
        return replace(self._screening, first_replication=first)

    def screen(
        self, centre: Allocation, batch: Sequence[Allocation], run: Run
    ) -> Search[tuple[Figures, Figures]]:
        """Each one's figures, from its difference to a compared centre, and their error."""
        own, *measures = yield from self.problem.measure([centre, *batch], run)
        figures = np.array(list(map(self.problem.figures, batch, measures)))
        figures[:, :COST] += (self.figures(centre) - self.problem.figures(centre, own))[:COST]
        leader = measures[self._objective.ranked(figures)[0]]
        return figures, _paired_half_widths(own, leader) / 2

    def shortlist(
        self, centre: Allocation, batch: Sequence[Allocation], size: int, run: Run | None = None
    ) -> Search[list[Allocation]]:
        """The most promising of a batch, which is screened only if it is larger than this."""
        batch = list(dict.fromkeys(batch))
        if len(batch) <= size:
            return batch
        figures, error = yield from self.screen(centre, batch, run or self.screening_run())
        return [batch[row] for row in best_rows(self._objective, figures, error, size)]


def _paired_half_widths(first: Measure, second: Measure) -> Figures:
    pairs = zip(first.series, second.series, strict=True)
    return np.array([*(paired(a, b).half_width if a else 0.0 for a, b in pairs), 0.0, 0.0])


def values(problem: Problem, slots: Allocation, measure: Measure) -> list[float]:
    """The objective in each replication."""
    figures = np.tile(problem.figures(slots, measure), (len(measure.values), 1))
    for figure, series in enumerate(measure.series):
        figures[:, figure] = series or 0
    found: list[float] = problem.objective.value(figures).tolist()
    return found


def best_rows(objective: Objective, figures: Figures, error: Figures, size: int) -> list[int]:
    """The best rows under the limits as given, and under limits moved either way by `error`."""
    shifts = (0, 1, -1, 3) if objective.limits else (0,)
    orders = [objective.ranked(figures + n * objective.relaxation(error))[:size] for n in shifts]
    return list(dict.fromkeys(row for rank in zip_longest(*orders) for row in rank))[:size]
