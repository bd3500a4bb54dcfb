"""The raw sums that an engine returns, from which the reported figures are computed."""

from typing import NamedTuple

import numpy as np

from evaluator_service.engines.compiler.lanes import Floats

# The columns of `Totals.machine_time`.
WORKING, STARVED, BLOCKED, DOWN, OFF, CHANGEOVER, FOR_OPERATOR = STATES = range(7)


class Totals(NamedTuple):
    """One replication's sums since time 0. Most are zero unless details were asked for.

    `time` and `finished` are always kept.
    """

    time: float
    finished: int  # good parts
    machine_time: Floats  # [station, state], over all its machines
    mode_time: Floats  # the part of DOWN that each failure mode caused, one station after another
    repairer_time: Floats  # [station]: the part of DOWN that was spent waiting for a repairer
    buffer_time: Floats  # [buffer, what]: the integral of its level, and its time full and empty
    part_time: float  # the integral of the number of parts in the line
    lead_time: float  # over the good parts that have left
    #: These are not kept by the recursion, whose lines have no split, crew or unlike machine.
    route_parts: Floats = np.zeros(0)  # [route]: the parts that have taken it
    crew_time: Floats = np.zeros(0)  # [crew]: the time that its members have spent at calls
    working_time: Floats = np.zeros(0)  # of each kind of machine, one station after another

    def since(self, earlier: "Totals") -> "Totals":
        return Totals._make(now - then for now, then in zip(self, earlier, strict=True))  # type: ignore[operator]


class Snapshots(NamedTuple):
    """The running sums at each milestone, indexed by [allocation, milestone, lane].

    A milestone is a point at which a run is measured, such as the end of the warm-up. It is a count
    of good parts or, on a line with working hours, a time.
    """

    time: Floats  # if the milestones are times, this is the count of good parts instead
    part_time: Floats  # the integral of WIP
    lead_time: Floats  # summed over the good parts


class Derivatives(NamedTuple):
    """The results of a gradient run. The last axis of each array is the replication."""

    span: Floats  # the time from the end of the warm-up to the last part
    by_buffer: Floats  # the derivative of `span` by each buffer's size
    #: If asked for: the integral of WIP over that time, and its derivative by each buffer.
    part_time: Floats | None = None
    part_time_by_buffer: Floats | None = None
    #: If asked for: how much of the critical path is spent in each station's work, its changeovers
    #: and the repairs of each of its failure modes. The stations follow one another.
    on_path: Floats | None = None
