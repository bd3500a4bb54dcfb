"""Cuts a batch into tasks for the engine that suits it, and gathers their results."""

from collections.abc import Iterator, Sequence

import numpy as np

from bufferplan_api.errors import invalid
from bufferplan_theory.run_length import Run
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.events import loop, simpy_reference
from evaluator_service.engines.recursion import plain, plain_gradient
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.totals import Totals
from evaluator_service.scheduler import Scheduler, Task

_CHUNK_ALLOCATIONS = 64
_CHUNK_RING_ROWS = 2**18  # 16 MiB


def engine_name(model: Model, simpy: bool) -> str:
    return "simpy" if simpy else "vector" if model.facts.is_recursive else "general"


class Simulator:
    def __init__(self, scheduler: Scheduler, cache_bytes: int) -> None:
        self._scheduler = scheduler
        self.cache = SampleCache(cache_bytes)

    async def throughputs(self, model: Model, run: Run, slots: Integers, simpy: bool) -> Floats:
        """By [allocation, replication]."""
        if engine_name(model, simpy) == "vector":
            spans = await self._vector_spans(model, run, slots)
        else:
            tasks = _observations(model, run, slots, simpy, details=False)
            spans = np.array(await self._scheduler.run(map(_span, tasks))).reshape(len(slots), -1)
        return _throughput(model, run, spans)

    async def observe(self, model: Model, run: Run, slots: Integers, simpy: bool) -> list[Totals]:
        """All that happened after warm-up, in each replication of each allocation in turn."""
        return await self._scheduler.run(_observations(model, run, slots, simpy, details=True))

    async def gradients(
        self, model: Model, run: Run, slots: Integers, fractions: Floats
    ) -> tuple[Floats, Floats]:
        """Throughput by [allocation, replication], and its mean derivative by [.., buffer]."""
        groups = _groups(run)
        results = await self._scheduler.run(
            plain_gradient.differentiate(model, run, first, whole, part)
            for whole, part in zip(slots, fractions, strict=True)
            for first in groups
        )
        spans = np.concatenate([span for span, _ in results]).reshape(len(slots), -1)
        slopes = np.concatenate([slope for _, slope in results], axis=1)
        slopes = slopes.reshape(len(model) - 1, *spans.shape)[..., : run.replications]
        spans = spans[:, : run.replications]
        throughputs = _throughput(model, run, spans)
        # A running sum adds in one order everywhere, which numpy's mean does not promise.
        total = (-slopes * (throughputs / spans)).cumsum(axis=-1)[..., -1]
        return throughputs, total.T / run.replications

    async def _vector_spans(self, model: Model, run: Run, slots: Integers) -> Floats:
        groups = _groups(run)
        threads = self._scheduler.threads
        # So many chunks that their tasks divide evenly among the threads, where that is cheap.
        share = threads // int(np.gcd(threads, len(groups))) if len(groups) < 4 * threads else 1
        rounds = -(-len(slots) // (_CHUNK_ALLOCATIONS * share))
        chunks = list(_chunks(slots, -(-len(slots) // (rounds * share)), run.parts))
        results = await self._scheduler.run(
            plain.measure(model, run, first, chunk, self.cache)
            for first in groups
            for chunk in chunks
        )
        by_group = np.concatenate(results).reshape(len(groups), len(slots), LANES)
        return by_group.transpose(1, 0, 2).reshape(len(slots), -1)[:, : run.replications]


def _groups(run: Run) -> range:
    return range(run.first_replication, run.first_replication + run.replications, LANES)


def _chunks(slots: Integers, most: int, parts: int) -> Iterator[Integers]:
    ring_rows: Sequence[int] = (np.minimum(slots, parts) + 1).sum(axis=1).tolist()
    start = rows = 0
    for index, size in enumerate(ring_rows):
        if index > start and (index - start == most or rows + size > _CHUNK_RING_ROWS):
            yield slots[start:index]
            start, rows = index, 0
        rows += size
    yield slots[start:]


def _observations(
    model: Model, run: Run, slots: Integers, simpy: bool, details: bool
) -> Iterator[Task[Totals]]:
    def observe(allocation: Integers, replication: int) -> Task[Totals]:
        arguments = (model, allocation.tolist(), run.seed, run.first_replication + replication)
        simulation = (
            simpy_reference.Simulation(*arguments)
            if simpy
            else loop.Simulation(*arguments, details)
        )
        marks = []
        for goal in (run.warmup, run.parts):
            while not simulation.advance(goal):
                yield
            marks.append(simulation.totals())
        return marks[1].since(marks[0])

    return (observe(each, replication) for each in slots for replication in range(run.replications))


def _span(observation: Task[Totals]) -> Task[float]:
    return (yield from observation).time


def _throughput(model: Model, run: Run, spans: Floats) -> Floats:
    if not (spans > 0).all():
        raise invalid(
            "run.parts",
            "no measurable time passed after the warm-up: the parts left together, or the line's "
            "times differ too widely in size. Simulate more parts, and check the units.",
        )
    return (run.parts - run.warmup) * model.facts.throughput_scale / spans
