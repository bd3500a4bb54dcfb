"""What a goal can ask of the driver.

A goal answers a session's question. It is a generator, like the algorithms that it runs. But it
also says which evaluations count as iterations, and which allocation is the best so far.
"""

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
    is_feasible: bool = False  # it keeps all limits, so only another that does can replace it


class SearchStopped(Exception):
    """Thrown into a goal at its limit on iterations or time, with the measures that it got."""

    def __init__(self, reason: "StopReason.ValueType", measures: list[Measure | None]) -> None:
        self.reason, self.measures = reason, measures


Goal = Generator[Batch | Step | Best, Any, _T]
