"""What an algorithm is: a generator that yields probes and is sent their measures.

It knows nothing of gRPC, storage or metrics, and must be deterministic, because a session resumes
by running it again over stored measures. It may ask for the same probe twice at no cost.
"""

import hashlib
import math
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bufferplan_api.errors import Violation
from bufferplan_api.v1.evaluator_pb2 import Sensitivity
from bufferplan_api.v1.optimizer_pb2 import StartRule
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_theory import statistics
from bufferplan_theory.changes import Change
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import Run
from optimizer_service.problem.objective import (
    COST,
    LEAD_TIME,
    MOST_THROUGHPUT,
    WIP,
    Figures,
    Objective,
)
from optimizer_service.problem.space import Allocation, Space

_T = TypeVar("_T")
_LOCKED = 100


class Probe(NamedTuple):
    """An allocation to simulate. With fewer buffers, it is of the sub-line from `first_station`."""

    slots: Allocation
    run: Run
    first_station: int = 0
    fractions: tuple[float, ...] | None = None  # given, they ask for the gradient there
    flow: bool = False  # WIP and lead time too
    sensitivities: bool = False  # with the gradient
    change: Change | None = None  # of the line


@dataclass(frozen=True, slots=True)
class Measure:
    """Throughput in each replication, and whatever else its probe asked for."""

    values: Sequence[float]
    gradient: Sequence[float] = ()
    wips: Sequence[float] = ()
    lead_times: Sequence[float] = ()
    wip_gradient: Sequence[float] = ()
    sensitivities: Sequence[Sensitivity] = ()
    deadlock: str = ""  # where the line locked, if it did. Its figures are then 0.
    mean: float = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", statistics.mean(self.values))

    @property
    def series(self) -> tuple[Sequence[float], Sequence[float], Sequence[float]]:
        """Throughput, WIP and lead time."""
        return self.values, self.wips, self.lead_times

    @property
    def half_widths(self) -> Figures:
        """Of each figure's 95% interval."""
        widths = [statistics.interval(each).half_width if each else 0.0 for each in self.series]
        return np.array([*widths, 0.0, 0.0])

    def joined(self, later: "Measure") -> "Measure":
        values, wips, times = ((*a, *b) for a, b in zip(self.series, later.series, strict=True))
        if deadlock := self.deadlock or later.deadlock:
            values, wips, times = ((0.0,) * len(each) for each in (values, wips, times))
        return Measure(values, wips=wips, lead_times=times, deadlock=deadlock)

    def beats(self, other: "Measure") -> bool:
        return statistics.exceeds(self.mean, other.mean)


@dataclass(frozen=True)
class Step:
    """An entry for the trace, and where the search now stands. Buffers count from 0."""

    text: str
    allocation: Allocation
    measure: Measure | None = None
    main_buffer: int | None = None
    giver: int | None = None
    receiver: int | None = None
    moved: int | None = None


class Check(NamedTuple):
    """Asks whether an allocation keeps the objective's limits, on the final check's seeds."""

    slots: Allocation
    replications: int = 0  # the fewest to use


class Verdict(NamedTuple):
    """The reply to a `Check`.

    Throughput must reach a target with 95% confidence, so its figure is then the interval's low
    end. WIP and lead time must keep their limits in the mean.
    """

    keeps_limits: bool
    figures: Figures
    measure: Measure
    is_final: bool  # more replications would cost too much


Search = Generator[list[Probe] | Step | Check, Any, _T]


class Outcome(NamedTuple):
    allocation: Allocation
    tied: tuple[Allocation, ...] = ()


@dataclass(frozen=True)
class Problem:
    """Find the allocation in the space with the best objective. The space holds at least two.

    Unless an algorithm takes `any_problem`, it only gets those that `is_classic`.
    """

    facts: LineFacts
    space: Space
    start: Allocation
    run: Run
    options: AlgorithmOptions = field(default_factory=AlgorithmOptions)
    warm: bool = False  # the start comes from the answer to a similar problem
    effort: float = 1.0  # the share of its usual work that this problem is worth
    objective: Objective = MOST_THROUGHPUT

    @property
    def is_classic(self) -> bool:
        """The problem of the thesis: the most throughput from a given number of single slots."""
        return self.space.exact and not self.space.has_steps and self.objective == MOST_THROUGHPUT

    @property
    def slots_are_alike(self) -> bool:
        """Whether, of any number of slots, the best allocation is that with most throughput."""
        space, objective = self.space, self.objective
        counts_cost = objective.involves(COST) or space.budget < math.inf
        has_prices = counts_cost and len({space.costs[i] for i in space.free}) > 1
        return not (has_prices or space.has_steps or self.needs_flow)

    @property
    def needs_flow(self) -> bool:
        return self.objective.involves(WIP, LEAD_TIME)

    def figures(self, sizes: Sequence[float], measure: Measure) -> Figures:
        """WIP and lead time are 0 if they were not measured."""
        flow = [statistics.mean(each) if each else 0.0 for each in measure.series[1:]]
        if measure.deadlock:  # more stock than any line that runs, so that it keeps no limit
            wip = _LOCKED * (sum(sizes) + sum(s.machines * s.parts_in for s in self.facts.stations))
            flow = [wip, _LOCKED * wip * self.facts.takt]
        return np.array([measure.mean, *flow, self.space.cost(sizes), sum(sizes)])

    def measure(self, batch: Iterable[Allocation], run: Run | None = None) -> Search[list[Measure]]:
        flow = self.needs_flow
        measures: list[Measure] = yield [Probe(each, run or self.run, flow=flow) for each in batch]
        return measures

    def measure_figures(self, batch: Sequence[Allocation], run: Run) -> Search[Figures]:
        """A row for each allocation."""
        return np.array(list(map(self.figures, batch, (yield from self.measure(batch, run)))))

    def measure_one(self, slots: Allocation, run: Run | None = None) -> Search[Measure]:
        return (yield from self.measure([slots], run))[0]


@dataclass(frozen=True)
class Algorithm:
    search: Callable[[Problem], Search[Outcome]]
    start: "StartRule.ValueType"
    options: str | None = None  # its field in AlgorithmOptions
    #: What is wrong with its options, given the largest space it will search and its run.
    violations: Callable[[AlgorithmOptions, Space, Run], Iterable[Violation]] = lambda *_: ()
    cuts_line: bool = False  # whether it needs sub-lines
    lumps: bool = False  # whether it may search a high-speed line in lumps of parts
    any_problem: bool = False  # whether it also honours costs, steps, a profit and limits
    #: Raise it when the search would take other steps. Its unfinished sessions then start again.
    version: int = 0


def reseeded(run: Run, purpose: str) -> Run:
    """The run on random streams of its own."""
    digest = hashlib.sha256(f"{run.seed} {purpose}".encode()).digest()
    return replace(run, seed=int.from_bytes(digest[:4], "big") >> 1)


def shown(slots: Allocation) -> str:
    """For a step's text. The step carries its allocation in full."""
    return ",".join(map(str, slots[:12])) + (",..." if len(slots) > 12 else "")
