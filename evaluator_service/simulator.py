"""Cuts a batch into tasks for the engine that suits it, and gathers their results."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bufferplan_api.errors import invalid
from bufferplan_theory.run_length import Run, whole_periods
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.recursion import general, plain, plain_gradient
from evaluator_service.engines.sampling import controls
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.totals import Totals
from evaluator_service.memory import CHUNK_ALLOCATIONS, CHUNK_ROWS, frame_rows
from evaluator_service.scheduler import Scheduler, Task


def engine_name(model: Model, simpy: bool) -> str:
    return "simpy" if simpy else "vector" if model.facts.is_recursive else "general"


class Simulator:
    """It takes the line, the slots and the counts of parts in lumps, and gives parts per time."""

    def __init__(self, scheduler: Scheduler, cache_bytes: int) -> None:
        self._scheduler = scheduler
        self.cache = SampleCache(cache_bytes)

    async def throughputs(self, model: Model, run: Run, slots: Integers, simpy: bool) -> Floats:
        """By [allocation, replication]."""
        vector = engine_name(model, simpy) == "vector"
        width = LANES if vector or run.control_variates else 1
        # A replication's correction depends on its vector, so that must not depend on the call.
        skip = run.first_replication % LANES * run.control_variates
        groups = range(
            run.first_replication - skip, run.first_replication + run.replications, width
        )
        chunks = list(
            self._chunks(model, slots, run, len(groups)) if vector else slots[:, np.newaxis]
        )
        results = await self._scheduler.run(
            self._spans(model, run, range(first, first + width), chunk, simpy)
            for first in groups
            for chunk in chunks
        )
        by_group = np.concatenate(results).reshape(len(groups), len(slots), width)
        spans = by_group.transpose(1, 0, 2).reshape(len(slots), -1)
        return _throughput(model, run, spans[:, skip : skip + run.replications])

    async def observe(self, model: Model, run: Run, slots: Integers, simpy: bool) -> list[Totals]:
        """All that happened after warm-up, in each replication of one allocation."""

        goals = _goals(model, run)

        def by_recursion(first: int) -> Task[list[Totals]]:
            [marks] = yield from self._by_recursion(
                model, run.seed, first, slots[np.newaxis], goals
            )
            by_time = bool(model.facts.period)
            return (
                yield from general.observe(model, run.seed, first, slots, goals, marks, by_time)
            )

        def by_events(replication: int) -> Task[list[Totals]]:
            marks = yield from _by_events(model, run.seed, replication, slots, goals, simpy, True)
            return [marks[1].since(marks[0])]

        recursive = model.facts.has_recursion and not simpy
        firsts = _groups(run, LANES if recursive else 1)
        results = await self._scheduler.run(map(by_recursion if recursive else by_events, firsts))
        return [totals for group in results for totals in group][: run.replications]

    async def gradients(
        self, model: Model, run: Run, slots: Integers, fractions: Floats
    ) -> tuple[Floats, Floats]:
        """Throughput by [allocation, replication], and its mean derivative by [.., buffer]."""
        engine = plain_gradient if model.facts.is_plain else general
        results = await self._scheduler.run(
            engine.differentiate(model, run, first, whole, part)
            for whole, part in zip(slots, fractions, strict=True)
            for first in _groups(run, LANES)
        )
        spans = np.concatenate([span for span, _ in results]).reshape(len(slots), -1)
        slopes = np.concatenate([slope for _, slope in results], axis=1)
        slopes = slopes.reshape(len(model) - 1, *spans.shape)[..., : run.replications]
        spans = spans[:, : run.replications]
        throughputs = _throughput(model, run, spans)
        # A running sum adds in one order everywhere, which numpy's mean does not promise.
        total = (-slopes * (throughputs / spans)).cumsum(axis=-1)[..., -1]
        return throughputs, total.T / run.replications

    def _spans(
        self, model: Model, run: Run, replications: range, slots: Integers, simpy: bool
    ) -> Task[Floats]:
        """The time from the last warm-up part to the last part, by [allocation, replication]."""
        by_time = bool(model.facts.period)
        counts = controls.stretch_ends(run) if run.control_variates else _goals(model, run)
        if engine_name(model, simpy) == "vector":
            marks = yield from self._by_recursion(model, run.seed, replications[0], slots, counts)
        else:
            marks = np.empty((1, len(counts), len(replications)))
            for column, replication in enumerate(replications):
                totals = yield from _by_events(
                    model, run.seed, replication, slots[0], counts, simpy
                )
                marks[0, :, column] = [each.finished if by_time else each.time for each in totals]
        spans: Floats = marks[:, -1] - marks[:, 0]
        if by_time:  # these are counts: the time for so many parts is in proportion
            time = (run.parts - run.warmup) * (counts[1] - counts[0])
            spans = np.divide(time, spans, out=np.zeros_like(spans), where=spans > 0)
        if run.control_variates:
            spans -= controls.corrections(model, run, replications[0], np.diff(marks, axis=1))
        return spans

    def _by_recursion(
        self, model: Model, seed: int, first: int, slots: Integers, counts: Sequence[Any]
    ) -> Task[Floats]:
        if model.facts.is_plain:
            return plain.departures(model, seed, first, slots, counts, self.cache)
        return general.departures(model, seed, first, slots, counts, bool(model.facts.period))

    def _chunks(self, model: Model, slots: Integers, run: Run, groups: int) -> Iterator[Integers]:
        threads = self._scheduler.threads
        # So many chunks that their tasks divide evenly among the threads, where that is cheap.
        share = threads // int(np.gcd(threads, groups)) if groups < 4 * threads else 1
        rounds = -(-len(slots) // (CHUNK_ALLOCATIONS * share))
        most, start, rows = -(-len(slots) // (rounds * share)), 0, 0
        if model.facts.is_plain:  # these rings should stay in the processor's cache
            sizes = 2 * (np.minimum(slots, run.parts) + 1).sum(axis=1)
        else:
            sizes = slots.sum(axis=1) + len(model) + frame_rows(model.facts)
        for index, size in enumerate(sizes.tolist()):
            if index > start and (index - start == most or rows + size > CHUNK_ROWS):
                yield slots[start:index]
                start, rows = index, 0
            rows += size
        yield slots[start:]


def _goals(model: Model, run: Run) -> Sequence[Any]:
    """What is measured between: two counts of parts, or on a line with hours two times."""
    return whole_periods(model.facts, run) if model.facts.period else (run.warmup, run.parts)


def _groups(run: Run, width: int) -> range:
    return range(run.first_replication, run.first_replication + run.replications, width)


def _by_events(
    model: Model,
    seed: int,
    replication: int,
    slots: Integers,
    counts: Sequence[Any],
    simpy: bool,
    details: bool = False,
) -> Task[list[Totals]]:
    """The totals at each of `_goals`."""
    # Most commands need neither engine, and should not wait for them to load.
    from evaluator_service.engines.events import loop, simpy_reference

    arguments = (model, slots.tolist(), seed, replication)
    simulation = (
        simpy_reference.Simulation(*arguments) if simpy else loop.Simulation(*arguments, details)
    )
    marks = []
    advance: Callable[[Any], bool] = (
        simulation.advance_to if model.facts.period else simulation.advance
    )
    for count in counts:
        while not advance(count):
            yield
        marks.append(simulation.totals())
    return marks


def _throughput(model: Model, run: Run, spans: Floats) -> Floats:
    if not (spans > 0).all():
        raise invalid(
            "run.parts",
            "no measurable time passed after the warm-up, or no part left: the parts leave "
            "together, or the line's times differ too widely in size. Simulate more parts, and "
            "check the units.",
        )
    return (run.parts - run.warmup) * run.lump * model.facts.throughput_scale / spans
