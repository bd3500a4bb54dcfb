"""What a goal is: a generator like an algorithm, which also says what counts and what is best."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from bufferplan_api.v1.optimizer_pb2 import StopReason
from optimizer_service.algorithms.search import Measure, Probe, Step
from optimizer_service.problem.space import Allocation

_T = TypeVar("_T")


@dataclass(frozen=True)
class Batch:
    """Probes to measure. A search's count as iterations, and can be stopped; a check's do not."""

    probes: Sequence[Probe]
    check: bool = False
    start: Probe | None = None  # the one probe of a search that is not an iteration


class Best(NamedTuple):
    """The best so far, for a session's progress."""

    allocation: Allocation
    throughput: float | None
    held: bool = False  # it answers the question, so only another that does can replace it


class SearchStopped(Exception):
    """Thrown into a goal at its limit on iterations or time, with the measures that it got."""

    def __init__(self, reason: "StopReason.ValueType", measures: list[Measure | None]) -> None:
        self.reason, self.measures = reason, measures


Plan = Generator[Batch | Step | Best, Any, _T]
