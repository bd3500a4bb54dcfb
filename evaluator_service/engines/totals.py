"""What the event-driven engines report from one replication."""

from typing import NamedTuple

from evaluator_service.engines.compiler.lanes import Floats

# The columns of `Totals.machine_time` and of `Totals.buffer_time`.
WORKING, STARVED, BLOCKED, DOWN = range(4)
LEVEL, FULL, EMPTY = range(3)


class Totals(NamedTuple):
    """Sums from time 0. All but `time` are kept only where details are asked for."""

    time: float
    machine_time: Floats  # [station, state], over all its machines
    buffer_time: Floats  # [buffer, what]: the integral of its level, and its time full and empty
    part_time: float  # the integral of the number of parts in the line
    lead_time: float  # over the good parts that have left

    def since(self, earlier: "Totals") -> "Totals":
        return Totals(
            self.time - earlier.time,
            self.machine_time - earlier.machine_time,
            self.buffer_time - earlier.buffer_time,
            self.part_time - earlier.part_time,
            self.lead_time - earlier.lead_time,
        )
