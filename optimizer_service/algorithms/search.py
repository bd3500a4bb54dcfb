"""What an algorithm is: a generator that yields probes and is sent their measures.

It knows nothing of gRPC, storage or metrics, and must be deterministic, because a session resumes
by running it again over stored measures. It may ask for the same probe twice at no cost.
"""

import hashlib
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from bufferplan_api.errors import Violation
from bufferplan_api.v1.evaluator_pb2 import Sensitivity
from bufferplan_api.v1.optimizer_pb2 import StartRule
from bufferplan_api.v1.options_pb2 import AlgorithmOptions
from bufferplan_theory import statistics
from bufferplan_theory.changes import Change
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.space import Allocation, Space

_T = TypeVar("_T")


class Probe(NamedTuple):
    """One thing to evaluate: the stations from `first_station` that `slots` lies between."""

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
    mean: float = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", statistics.mean(self.values))

    @property
    def series(self) -> tuple[Sequence[float], Sequence[float], Sequence[float]]:
        """Throughput, WIP and lead time."""
        return self.values, self.wips, self.lead_times

    def joined(self, later: "Measure") -> "Measure":
        values, wips, times = ((*a, *b) for a, b in zip(self.series, later.series, strict=True))
        return Measure(values, wips=wips, lead_times=times)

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


Search = Generator[list[Probe] | Step, Any, _T]


class Outcome(NamedTuple):
    allocation: Allocation
    tied: tuple[Allocation, ...] = ()


@dataclass(frozen=True)
class Problem:
    """One total of slots to allocate. Its space holds at least two allocations."""

    facts: LineFacts
    space: Space
    start: Allocation
    run: Run
    options: AlgorithmOptions = field(default_factory=AlgorithmOptions)
    warm: bool = False  # the start comes from the best allocation of a nearby total
    effort: float = 1.0  # the share of its usual work that this total is worth
    added: int = 0  # where it is warm: the slots that it has more than that total

    def measure(self, batch: Iterable[Allocation], run: Run | None = None) -> Search[list[Measure]]:
        measures: list[Measure] = yield [Probe(slots, run or self.run) for slots in batch]
        return measures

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
    priced: bool = False  # whether goals/priced can stand in for it, with costs, steps and limits
    #: Raise it when the search would take other steps. Its unfinished sessions then start again.
    version: int = 0


def reseeded(run: Run, purpose: str) -> Run:
    """The run on random streams of its own."""
    digest = hashlib.sha256(f"{run.seed} {purpose}".encode()).digest()
    return replace(run, seed=int.from_bytes(digest[:4], "big") >> 1)


def shown(slots: Allocation) -> str:
    """For a step's text. The step carries its allocation in full."""
    return ",".join(map(str, slots[:12])) + (",..." if len(slots) > 12 else "")
