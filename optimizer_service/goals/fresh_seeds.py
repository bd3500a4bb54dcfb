"""Replications on the seeds of the final check, which are added to as they are needed."""

from collections.abc import Sequence
from dataclasses import replace

from bufferplan_theory.precision import Aim
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.search import Measure, Probe
from optimizer_service.goals.requests import Batch, Goal
from optimizer_service.problem.space import Allocation


class FreshSeeds:
    def __init__(self, aim: Aim, flow: bool = False) -> None:
        self.aim, self.flow = aim, flow
        self._measures: dict[Allocation, Measure] = {}

    def count(self, slots: Allocation) -> int:
        return len(self._measures[slots].values) if slots in self._measures else 0

    def run(self, slots: Allocation) -> Run:
        """The settings that give all that an allocation has had."""
        return replace(self.aim.run, replications=self.count(slots))

    def measure(self, batch: Sequence[Allocation], replications: int) -> Goal[list[Measure]]:
        """Each with so many replications, or with more if it has had them."""
        short = [slots for slots in dict.fromkeys(batch) if self.count(slots) < replications]
        probes = []
        for slots in short:
            first, done = self.aim.run.first_replication, self.count(slots)
            more = max(replications - done, 2)
            run = replace(self.aim.run, first_replication=first + done, replications=more)
            probes.append(Probe(slots, run, flow=self.flow))
        measures: list[Measure] = yield Batch(probes, check=True)
        for slots, measure in zip(short, measures, strict=True):
            earlier = self._measures.get(slots)
            self._measures[slots] = earlier.joined(measure) if earlier else measure
        return [self._measures[slots] for slots in batch]

    def to_precision(self, batch: Sequence[Allocation]) -> Goal[list[Measure]]:
        """Each with as many replications as the first one needs for the aim."""
        count = self.aim.run.replications
        while True:
            measures = yield from self.measure(batch, count)
            more = self.aim.next_run(count)
            if more is None or self.aim.is_reached(measures[0].values[:count]):
                return measures
            count += more.replications
