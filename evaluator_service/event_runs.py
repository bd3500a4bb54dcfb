"""Replications of one line on the event loop or on SimPy, as tasks for the scheduler."""

from collections.abc import Sequence
from typing import Any

from evaluator_service.engines.compiler.lanes import Integers
from evaluator_service.engines.events.deadlock import check_hours_overlap
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import Totals
from evaluator_service.scheduler import Task


class EventRuns:
    def __init__(self, model: Model, simpy: bool, details: bool) -> None:
        self._model, self._simpy, self._details = model, simpy, details
        self._spare: list[Any] = []  # simulations on the event loop whose run has ended

    def run(
        self, seed: int, replication: int, slots: Integers, milestones: Sequence[Any]
    ) -> Task[list[Totals]]:
        """The totals at each milestone."""
        simulation, snapshots = self._started(slots.tolist(), seed, replication), []
        advance = simulation.advance_to if self._model.facts.period else simulation.advance
        for milestone in milestones:
            while not advance(milestone):
                yield
            snapshots.append(simulation.totals())
        if snapshots[-1].finished == snapshots[0].finished:
            check_hours_overlap(self._model.facts, slots.tolist())
        if not self._simpy:
            self._spare.append(simulation)
        return snapshots

    def _started(self, slots: list[int], seed: int, replication: int) -> Any:
        # Most commands need neither engine, and should not wait for them to load.
        from evaluator_service.engines.events import loop, simpy_reference

        if self._simpy:
            return simpy_reference.Simulation(self._model, slots, seed, replication)
        try:
            simulation = self._spare.pop()
        except IndexError:
            return loop.Simulation(self._model, slots, seed, replication, self._details)
        simulation.restart(slots, seed, replication)
        return simulation
