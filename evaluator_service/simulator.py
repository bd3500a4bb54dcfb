"""Cuts a batch into tasks for the engine that suits it, and gathers their results.

A task is a generator that yields between slices of work (see scheduler.py). It simulates a *group*
of replications, one for each vector lane, on a *chunk* of the batch's allocations.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product, starmap
from typing import Any, NamedTuple

import numpy as np

from bufferplan_api.errors import invalid
from bufferplan_theory.run_length import Run, whole_periods
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.events.deadlock import Deadlock
from evaluator_service.engines.recursion import extended, plain
from evaluator_service.engines.recursion.extended import gradient as extended_gradient
from evaluator_service.engines.recursion.plain import gradient as plain_gradient
from evaluator_service.engines.sampling import control_variates
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import Derivatives, Snapshots, Totals
from evaluator_service.event_runs import EventRuns
from evaluator_service.memory import CHUNK_ALLOCATIONS, CHUNK_ROWS, struct_rows
from evaluator_service.scheduler import Scheduler, Task


class Gradients(NamedTuple):
    """One allocation's results in each replication, and their mean derivatives by each buffer."""

    throughputs: Floats
    gradient: Floats
    wips: Floats | None
    wip_gradient: Floats | None
    path_shares: Floats | None  # each station time's share of the critical path


def engine_name(model: Model, simpy: bool) -> str:
    """The name in results and metrics: "vector" is the recursion, and "general" the event loop."""
    return "simpy" if simpy else "vector" if model.facts.is_recursive else "general"


class Simulator:
    """Runs the engines.

    If `run.lump` parts are simulated as one, the caller has already scaled the line, the slots and
    the run. The results are scaled back to real parts here.
    """

    def __init__(self, scheduler: Scheduler, cache_bytes: int) -> None:
        self._scheduler = scheduler
        self.cache = SampleCache(cache_bytes)

    async def figures(
        self,
        model: Model,
        run: Run,
        slots: Integers,
        simpy: bool,
        flow: bool,
        locks: dict[int, str] | None = None,
    ) -> Floats:
        """Throughput, and with `flow` WIP and lead time, by [figure, allocation, replication].

        A deadlock is an error, unless `locks` is given. It then gets the error's text for each
        allocation that locked, whose figures mean nothing.
        """
        vector = engine_name(model, simpy) == "vector"
        width = LANES if vector or run.control_variates else 1
        # A control variate depends on the other seven replications of its vector. So vectors start
        # at multiples of eight, wherever the call's replications start.
        skip = run.first_replication % LANES if run.control_variates else 0
        groups = range(
            run.first_replication - skip, run.first_replication + run.replications, width
        )
        chunks = list(
            self._chunks(model, slots, run, len(groups), flow) if vector else slots[:, np.newaxis]
        )
        events = None if vector else EventRuns(model, simpy, flow)
        locked: dict[tuple[int, int], str] = {}

        def measure(first: int, number: int) -> Task[Floats]:
            replications = range(first, first + width)
            try:
                return (
                    yield from self._measure(model, run, replications, chunks[number], events, flow)
                )
            except Deadlock as error:  # only on the event engines, whose chunk is one allocation
                if locks is None and len(slots) == 1:
                    raise
                locked[first, number] = cause = error.violations[0].description
                if locks is None:
                    which = ",".join(map(str, slots[number, :40].tolist()))
                    raise Deadlock("line", f"with the buffers {which}, {cause}") from None
                return np.ones((3 if flow else 1, 1, width))

        results = await self._scheduler.run(starmap(measure, product(groups, range(len(chunks)))))
        if locks is not None:
            locks.update({number: locked[first, number] for first, number in sorted(locked)})
        by_group = np.concatenate(results, axis=1).reshape(-1, len(groups), len(slots), width)
        figures = by_group.transpose(0, 2, 1, 3).reshape(len(by_group), len(slots), -1)
        figures = figures[..., skip : skip + run.replications]
        figures[0] = _throughput(model, run, figures[0])
        return figures

    async def observe(self, model: Model, run: Run, slots: Integers, simpy: bool) -> list[Totals]:
        """The details of one allocation after the warm-up, for each replication."""
        milestones, events = _milestones(model, run), EventRuns(model, simpy, details=True)

        def by_recursion(first: int) -> Task[list[Totals]]:
            # The first run finds when the measurement starts and ends. The second sums between.
            batch = slots[np.newaxis]
            [snapshots], *_ = yield from self._by_recursion(
                model, run.seed, first, batch, milestones, False
            )
            by_time = bool(model.facts.period)
            return (
                yield from extended.observe(
                    model, run.seed, first, slots, milestones, snapshots, by_time
                )
            )

        def by_events(replication: int) -> Task[list[Totals]]:
            snapshots = yield from events.run(run.seed, replication, slots, milestones)
            return [snapshots[1].since(snapshots[0])]

        recursive = model.facts.has_recursion and not simpy
        firsts = _groups(run, LANES if recursive else 1)
        results = await self._scheduler.run(map(by_recursion if recursive else by_events, firsts))
        return [totals for group in results for totals in group][: run.replications]

    async def gradients(
        self,
        model: Model,
        run: Run,
        slots: Integers,
        fractions: Floats,
        flow: bool = False,
        times: bool = False,
    ) -> list[Gradients]:
        """Each allocation's gradient. `flow` adds WIP's, and `times` adds the critical path."""
        differentiate: Callable[..., Task[Derivatives]] = plain_gradient.differentiate
        if flow or times or not model.facts.is_plain:
            differentiate = partial(extended_gradient.differentiate, flow=flow, times=times)
        groups = _groups(run, LANES)
        results = await self._scheduler.run(
            differentiate(model, run, first, whole, part)
            for whole, part in zip(slots, fractions, strict=True)
            for first in groups
        )
        return [
            _gradients(model, run, results[first : first + len(groups)])
            for first in range(0, len(results), len(groups))
        ]

    def _measure(
        self,
        model: Model,
        run: Run,
        replications: range,
        slots: Integers,
        events: EventRuns | None,
        flow: bool,
    ) -> Task[Floats]:
        """One task of `figures`. In place of throughput, it gives the time that the parts took."""
        by_time, first = bool(model.facts.period), replications[0]
        milestones = (
            control_variates.section_ends(run) if run.control_variates else _milestones(model, run)
        )
        if events:
            sums = np.empty((3, 1, len(milestones), len(replications)))
            for column, replication in enumerate(replications):
                totals = yield from events.run(run.seed, replication, slots[0], milestones)
                sums[:, 0, :, column] = np.transpose(
                    [(t.finished if by_time else t.time, t.part_time, t.lead_time) for t in totals]
                )
        else:
            sums = np.array(
                (yield from self._by_recursion(model, run.seed, first, slots, milestones, flow))
            )
        # `sums` is a `Snapshots` as one array: [field, allocation, milestone, replication].
        figures: Floats = (sums[:, :, -1] - sums[:, :, 0])[: 3 if flow else 1]
        spans, between = figures[0], np.full_like(figures[0], milestones[-1] - milestones[0])
        if flow:  # WIP is its integral over the time, and lead time is its sum over the parts
            time, parts = (between, spans) if by_time else (spans, between)
            figures[1:] = _ratio(figures[1] * run.lump, time), _ratio(figures[2], parts)
        if by_time:  # these are counts of parts, so convert them to the time for the run's parts
            spans[:] = _ratio((run.parts - run.warmup) * between, spans)
        if run.control_variates:
            spans -= control_variates.corrections(model, run, first, np.diff(sums[0], axis=1))
        return figures

    def _by_recursion(
        self,
        model: Model,
        seed: int,
        first: int,
        slots: Integers,
        milestones: Sequence[Any],
        flow: bool,
    ) -> Task[Snapshots]:
        if model.facts.is_plain:
            return plain.snapshots(model, seed, first, slots, milestones, self.cache)
        variant = "with_flow" if flow else "bare"
        return extended.snapshots(
            model, seed, first, slots, milestones, bool(model.facts.period), variant
        )

    def _chunks(
        self, model: Model, slots: Integers, run: Run, groups: int, flow: bool
    ) -> Iterator[Integers]:
        """Split a batch so that the threads get equal work, and no task needs too much memory."""
        threads = self._scheduler.threads
        # If there are few tasks, choose a number of chunks that divides evenly among the threads.
        multiple = threads // int(np.gcd(threads, groups)) if groups < 4 * threads else 1
        rounds = math.ceil(len(slots) / (CHUNK_ALLOCATIONS * multiple))
        most, start, rows = math.ceil(len(slots) / (rounds * multiple)), 0, 0
        if model.facts.is_plain and not flow:  # these rings should stay in the processor's cache
            sizes = 2 * (np.minimum(slots, run.parts) + 1).sum(axis=1)
        else:
            sizes = slots.sum(axis=1) + len(model) + struct_rows(model.facts)
        for index, size in enumerate(sizes.tolist()):
            if index > start and (index - start == most or rows + size > CHUNK_ROWS):
                yield slots[start:index]
                start, rows = index, 0
            rows += size
        yield slots[start:]


def _milestones(model: Model, run: Run) -> Sequence[Any]:
    """The start and end of the measurement: counts of parts, or times if the line has hours."""
    return whole_periods(model.facts, run) if model.facts.period else (run.warmup, run.parts)


def _groups(run: Run, width: int) -> range:
    return range(run.first_replication, run.first_replication + run.replications, width)


def _gradients(model: Model, run: Run, groups: list[Derivatives]) -> Gradients:
    """Turn the derivatives of a run's duration into those of its throughput and WIP."""

    def joined(arrays: Sequence[Any]) -> Any:
        return None if arrays[0] is None else np.hstack(arrays)[..., : run.replications]

    def mean(values: Floats) -> Floats:
        # cumsum adds in the same order on every processor, which numpy's mean does not promise.
        total: Floats = values.cumsum(axis=-1)[..., -1]
        return total / run.replications

    span, slopes, part_time, wip_slopes, on_path = map(joined, zip(*groups, strict=True))
    throughputs, wips, wip_gradient = _throughput(model, run, span), None, None
    if part_time is not None:
        wips = part_time * run.lump / span
        wip_gradient = mean((wip_slopes * run.lump - wips * slopes) / span)
    shares = None if on_path is None else mean(on_path / span)
    return Gradients(throughputs, mean(-slopes * (throughputs / span)), wips, wip_gradient, shares)


def _ratio(sums: Floats, over: Floats) -> Floats:
    ratio: Floats = np.divide(sums, over, out=np.zeros_like(over), where=over > 0)
    return ratio


def _throughput(model: Model, run: Run, spans: Floats) -> Floats:
    """The throughput of replications whose parts after the warm-up took `spans` of time."""
    if not (spans > 0).all():
        raise invalid(
            "run.parts",
            "no measurable time passed after the warm-up, or no part left: the parts leave "
            "together, or the line's times differ too widely in size. Simulate more parts, and "
            "check the units.",
        )
    return (run.parts - run.warmup) * run.lump * model.facts.throughput_scale / spans
