"""What the stages of a priced search share: the question's terms, and a way to measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bufferplan_theory import statistics
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import VECTOR, Run, most_parts
from bufferplan_theory.work import work_per_part
from optimizer_service.algorithms.lattice import Lattice
from optimizer_service.algorithms.search import Measure, Probe
from optimizer_service.algorithms.space import Allocation
from optimizer_service.goals.plan import Batch, Plan
from optimizer_service.terms import COST, LEAD_TIME, SLOTS, WIP, Figures, Terms


@dataclass(frozen=True)
class Bench:
    facts: LineFacts
    lattice: Lattice
    terms: Terms
    run: Run
    effort: float = 1.0

    @cached_property
    def flow(self) -> bool:
        return self.terms.involves(WIP, LEAD_TIME)

    @cached_property
    def work(self) -> float:
        """That of one vector of replications of one allocation."""
        each = work_per_part(self.facts, lump=self.run.lump)
        return each * most_parts(self.facts, self.run) * VECTOR

    def measure(self, batch: Sequence[Allocation], run: Run) -> Plan[list[Measure]]:
        measures: list[Measure] = yield Batch([Probe(s, run, flow=self.flow) for s in batch])
        return measures

    def figures(self, batch: Sequence[Allocation], run: Run) -> Plan[Figures]:
        measures = yield from self.measure(batch, run)
        return np.array(list(map(self.figures_of, batch, measures)))

    def figures_of(self, sizes: Sequence[float], measure: Measure | None = None) -> Figures:
        """What was not measured is 0."""
        series = measure.series if measure else ((),) * 3
        means = [statistics.mean(values) if values else 0.0 for values in series]
        return np.array([*means, self.lattice.cost(sizes), sum(sizes)])

    def allows(self, slots: Allocation) -> bool:
        return bool(self.terms.allows(self.figures_of(slots)))

    def rounded(self, sizes: Sequence[float]) -> Allocation:
        """An allocation near sizes that keep the counted limits, which keeps them too."""
        if self.terms.total is not None:
            return self.lattice.fit(sizes, self.terms.total)
        return self.lattice.rounded_within(sizes, self.terms.bound(SLOTS), self.terms.bound(COST))

    def scaled(self, shape: Sequence[float], spare: float) -> list[float]:
        """Sizes in this shape with so many slots above the fewest, or as the limits allow."""
        total = min(self.terms.bound(SLOTS), spare + sum(self.lattice.lower))
        return self.lattice.scaled(shape, total, self.terms.bound(COST))


def half_widths(measure: Measure) -> Figures:
    widths = [statistics.interval(values).half_width if values else 0 for values in measure.series]
    return np.array([*widths, 0.0, 0.0])
