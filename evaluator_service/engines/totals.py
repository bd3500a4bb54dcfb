"""What an engine reports from one replication."""

from typing import NamedTuple

from evaluator_service.engines.compiler.lanes import Floats

# The columns of `Totals.machine_time`.
WORKING, STARVED, BLOCKED, DOWN, OFF, CHANGEOVER = STATES = range(6)


class Totals(NamedTuple):
    """Sums from time 0. All but the first two are kept only where details are asked for."""

    time: float
    finished: int  # good parts
    machine_time: Floats  # [station, state], over all its machines
    mode_time: Floats  # the part of DOWN that each failure mode caused, one station after another
    repairer_time: Floats  # [station]: the part of DOWN that was spent waiting for a repairer
    buffer_time: Floats  # [buffer, what]: the integral of its level, and its time full and empty
    part_time: float  # the integral of the number of parts in the line
    lead_time: float  # over the good parts that have left

    def since(self, earlier: "Totals") -> "Totals":
        return Totals._make(now - then for now, then in zip(self, earlier, strict=True))  # type: ignore[operator]


class Marks(NamedTuple):
    """How things stood at each goal, by [allocation, goal, lane]."""

    time: Floats  # or, where the goals are times, the count of good parts
    part_time: Floats  # the integral of WIP
    lead_time: Floats  # summed over the good parts


class Derivatives(NamedTuple):
    """What a backward pass gives, with a last axis for the replications."""

    span: Floats  # the time after warm-up
    by_buffer: Floats
    #: If asked for: the integral of WIP over that time, and its derivative by each buffer.
    part_time: Floats | None = None
    part_time_by_buffer: Floats | None = None
    #: If asked for: how much of the span is each station's work, its changeovers and each of its
    #: failure modes' repairs, one station after another.
    on_path: Floats | None = None
