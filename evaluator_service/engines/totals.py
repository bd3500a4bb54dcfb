"""What an engine reports from one replication."""

from typing import NamedTuple

from evaluator_service.engines.compiler.lanes import Floats

# The columns of `Totals.machine_time` and of `Totals.buffer_time`.
WORKING, STARVED, BLOCKED, DOWN, OFF, CHANGEOVER = STATES = range(6)
LEVEL, FULL, EMPTY = range(3)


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
