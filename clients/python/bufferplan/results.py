"""What the services answer. An allocation lists the slots of each buffer, in line order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from bufferplan.errors import BufferplanError, InvalidInput
from bufferplan.formatting import with_interval
from bufferplan.line import Line
from bufferplan_theory.statistics import paired

Allocation = tuple[int, ...]
State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True)
class Estimate:
    """A mean, and the half-width of its 95% interval."""

    mean: float
    half_width: float
    unit: str

    @property
    def low(self) -> float:
        return self.mean - self.half_width

    @property
    def high(self) -> float:
        return self.mean + self.half_width

    def __str__(self) -> str:
        return f"{with_interval(self.mean, self.half_width)} {self.unit}"


@dataclass(frozen=True)
class RunSettings:
    """The settings that were used."""

    replications: int
    parts: int
    warmup: int
    seed: int
    lump: int = 1  # how many parts were simulated as one; above 1, results are approximate
    control_variates: bool = False

    @property
    def approximation(self) -> str | None:
        """What figures from this run approximate, in words; None for the exact model."""
        return f"parts were simulated in lumps of {self.lump:,}" if self.lump > 1 else None


@dataclass(frozen=True)
class FailureTime:
    """The share of a station's machine time that one failure mode takes."""

    name: str
    down: float


@dataclass(frozen=True)
class MachineTime:
    """The share of its own time in which one of a station's unlike machines works."""

    name: str
    working: float


@dataclass(frozen=True)
class StationTime:
    """Shares of a station's machine time.

    Those from `working` to `changeover`, and `waiting_for_operator`, sum to 1.
    """

    name: str
    working: float
    starved: float
    blocked: float
    down: float
    off: float = 0.0  # outside its hours
    changeover: float = 0.0
    waiting_for_repairer: float = 0.0  # a part of `down`
    failures: tuple[FailureTime, ...] = ()  # `down` by its cause, if the station lists modes
    waiting_for_operator: float = 0.0
    machines: tuple[MachineTime, ...] = ()  # if they differ


@dataclass(frozen=True)
class BufferUse:
    """A buffer's mean number of parts, and its shares of time full and empty."""

    mean_level: float
    full: float
    empty: float


@dataclass(frozen=True)
class Bottleneck:
    """The throughput gained if a station were 5% faster. `station` is its index, from 0."""

    station: int
    name: str
    gain: Estimate


@dataclass(frozen=True)
class RouteFlow:
    """The parts that take a route, in the unit of throughput. Stations go by their indexes."""

    source: int
    target: int | None  # None for the end
    flow: Estimate


@dataclass(frozen=True)
class CrewLoad:
    """The share of its members' time that a crew spends at calls."""

    name: str
    size: int
    load: float


@dataclass(frozen=True)
class Details:
    """Why the line loses output."""

    stations: tuple[StationTime, ...]
    buffers: tuple[BufferUse, ...]
    wip: Estimate
    lead_time: Estimate
    bottlenecks: tuple[Bottleneck, ...]
    routes: tuple[RouteFlow, ...] = ()  # one for each buffer, and then those to the end
    crews: tuple[CrewLoad, ...] = ()


@dataclass(frozen=True)
class Evaluation:
    """The throughput of one allocation."""

    line: Line = field(repr=False)
    allocation: Allocation
    throughput: Estimate
    replications: tuple[float, ...] = field(repr=False)
    run: RunSettings
    engine: str
    simulated_cycles: int
    stream_version: str
    warnings: tuple[str, ...]
    details: Details | None = None
    #: Set when two versions of a line are compared. Otherwise they are in `details`.
    wip: Estimate | None = None
    lead_time: Estimate | None = None
    #: With `allow_deadlock`: which stations locked, if any did. The throughput is then 0.
    deadlock: str | None = None

    def gain_over(self, other: "Evaluation") -> Estimate:
        """This throughput minus the other's, with a paired interval."""
        if self.throughput.unit != other.throughput.unit:
            raise InvalidInput(("other", "its throughput is in another unit."))
        return Estimate(*paired(self.replications, other.replications), self.throughput.unit)


@dataclass(frozen=True)
class Difference:
    """A line against another version of it. Each estimate is the line's minus the other's."""

    evaluation: Evaluation
    against: Evaluation
    throughput: Estimate
    wip: Estimate
    lead_time: Estimate


@dataclass(frozen=True)
class Baseline:
    """An allocation that a plan is compared with, and what the plan gains over it.

    WIP, lead time and profit are set only for today's buffers. `gain` and each change are the
    plan's figure minus this allocation's, with a paired interval.
    """

    allocation: Allocation
    throughput: Estimate
    gain: Estimate
    cost: float | None = None
    wip: Estimate | None = None
    lead_time: Estimate | None = None
    profit: Estimate | None = None
    wip_change: Estimate | None = None
    lead_time_change: Estimate | None = None
    profit_change: Estimate | None = None
    broken_limits: tuple[str, ...] = ()


@dataclass(frozen=True)
class Payback:
    """How long a plan's extra earnings take to pay for its extra cost, both against today."""

    extra_cost: float
    extra_earnings: Estimate
    #: The payback time, and the ends of its 95% interval. None means never.
    hours: float | None
    shortest_hours: float | None
    longest_hours: float | None


@dataclass(frozen=True)
class Improvement:
    """One change to a line, and what it brings by itself."""

    kind: str  # such as "faster" or "shorter-repairs"
    station: str | None
    failure: str | None
    description: str
    before: float  # the mean time or the count that it changes
    after: float
    gain: Estimate
    earnings: Estimate | None  # per hour, if a margin was given
    equivalent_slots: int | None  # roughly how many extra slots would gain as much, if known
    crew: str | None = None


@dataclass(frozen=True)
class FrontierPoint:
    """The best allocation that was found for one number of slots, or for one cost."""

    slots: int
    allocation: Allocation
    throughput: Estimate
    cost: float | None = None
    profit: Estimate | None = None


@dataclass(frozen=True)
class Plan:
    """A session's answer. Every estimate in it comes from seeds that the search never saw."""

    session: str
    line: Line = field(repr=False)
    algorithm: str
    target: float | None
    allocation: Allocation
    throughput: Estimate
    replications: tuple[float, ...] = field(repr=False)
    initial_allocation: Allocation
    iterations: int
    simulated_cycles: int
    seconds: float
    stop_reason: str  # "converged", "iteration-budget" or "time-budget"
    start: Baseline
    today: Baseline | None
    even: Baseline
    zero: Baseline
    unlimited_throughput: float
    bottleneck: str
    near_bottleneck_rate: bool
    tied: tuple[Allocation, ...]
    points: tuple[FrontierPoint, ...]  # of a frontier
    search_run: RunSettings
    check_run: RunSettings
    stream_version: str
    warnings: tuple[str, ...]
    #: None only in a session of release 1.0.0.
    wip: Estimate | None = None
    lead_time: Estimate | None = None
    cost: float | None = None  # of all its slots, if slots have a cost
    profit: Estimate | None = None  # per hour, if a margin was given
    payback: Payback | None = None  # if it has a profit, and costs more than today's buffers
    #: From `improve`, whose plan is today's buffers: the best changes, and how many were tried.
    improvements: tuple[Improvement, ...] = ()
    changes_screened: int = 0
    #: The prices and limits that the search was given.
    budget: float | None = None
    margin: float | None = None
    holding_cost: float | None = None
    payback_hours: float | None = None
    max_wip: float | None = None
    max_lead_time: float | None = None

    @property
    def slots(self) -> int:
        return sum(self.allocation)


@dataclass(frozen=True)
class Contender:
    """One algorithm's plan in a comparison, and its paired difference from the best plan."""

    plan: Plan
    difference: Estimate
    verdict: Literal["best", "tied", "worse"]


@dataclass(frozen=True)
class Step:
    """One entry in a search's trace. Buffers count from 1, in the order of an allocation."""

    number: int
    iterations: int
    text: str
    allocation: Allocation
    throughput: Estimate | None  # on the search's own seeds
    main_buffer: int | None
    giver: int | None
    receiver: int | None
    moved: int | None


@dataclass(frozen=True)
class Session:
    """A search as it stands."""

    name: str
    state: State
    message: str  # why it is waiting, or why it failed
    labels: Mapping[str, str]
    line: Line = field(repr=False)
    algorithm: str
    created: datetime
    updated: datetime
    iterations: int
    simulated_cycles: int
    seconds: float
    initial_allocation: Allocation
    best_allocation: Allocation
    best_throughput: float | None  # on the search's own seeds, so slightly too high
    plan: Plan | None  # once it has succeeded

    @property
    def done(self) -> bool:
        return self.state not in ("queued", "running")


class SessionEnded(BufferplanError):
    """A session that was waited for failed or was cancelled."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session

    def __str__(self) -> str:
        if self.session.state == "cancelled":
            return f"{self.session.name} was cancelled."
        return f"{self.session.name} failed. {self.session.message}"
