"""Lumping: an approximation for high-speed lines that simulates several parts as one.

docs/background/engines.md gives its error.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from bufferplan_api import limits
from bufferplan_api.v1.line_pb2 import Distribution, Line
from bufferplan_theory.facts import LineFacts

# The fewest lumps that a mean repair must last, and that a buffer must hold.
_IN_A_REPAIR, _IN_A_TYPICAL_BUFFER, _IN_ANY_BUFFER = 20, 30, 10
_IN_A_REPAIR_UNBUFFERED = 250


def lump_for_search(facts: LineFacts, slots: int) -> int:
    """The largest lump that does not change the best allocation of this many slots."""
    typical = slots / max(len(facts.stations) - 1, 1)
    return _whole(min(_parts_in_a_repair(facts) / _IN_A_REPAIR, typical / _IN_A_TYPICAL_BUFFER))


def lump_for_report(facts: LineFacts, allocation: Sequence[int]) -> int:
    """The largest lump whose error is small beside an interval of 0.2%.

    A machine that holds a whole lump acts as a little more buffer, which matters most where
    buffers are small. Lumps also smooth out cycle times that vary.
    """
    repair, smallest = _parts_in_a_repair(facts), min(allocation, default=math.inf)
    lump = min(repair / _IN_A_REPAIR, (repair + 4 * smallest) / _IN_A_REPAIR_UNBUFFERED)
    if any(station.cycle_cv or station.scrap or station.rework for station in facts.stations):
        lump = min(lump, smallest / _IN_ANY_BUFFER)
    return _whole(lump)


def _parts_in_a_repair(facts: LineFacts) -> float:
    if not facts.is_serial:  # packs, lots and conveyors count their parts one by one
        return 0
    return min((mode.repair.mean / s.work for s in facts.stations for mode in s.modes), default=0)


def _whole(parts: float) -> int:
    return int(min(max(parts, 1), limits.MAX_LUMP))


def lumped_line(line: Line, lump: int) -> Line:
    """The line whose cycles each have the mean and variance of `lump` real cycles.

    Up times and repair times are unchanged.
    """
    lumped = Line()
    lumped.CopyFrom(line)
    for station, facts in zip(lumped.stations, LineFacts.of(line).stations, strict=True):
        cv = math.sqrt(facts.work_scv / lump)
        station.processing.CopyFrom(Distribution(mean=facts.work * lump, cv=cv))
        station.rework = 0
        station.cycle_times.clear()
    return lumped


def lumped_slots(slots: Sequence[int], lump: int) -> list[int]:
    """Convert slots to whole lumps. Running totals are rounded, so the errors do not add up."""
    totals = [(total + lump // 2) // lump for total in accumulate(slots, initial=0)]
    return [after - before for before, after in pairwise(totals)]
