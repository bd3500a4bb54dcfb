"""Limits on throughput that buffers cannot lift, and the names of their causes."""

from typing import NamedTuple

PALLETS = "the pallets"
#: Among a line's crews, the name of those who repair the stations that name no crew.
REPAIRERS = ""


class Bound(NamedTuple):
    """Its cause is a station, several side by side, a conveyor, the pallets or a crew."""

    name: str
    rate: float


class Unbalanced(Exception):
    """A line has no steady flow. The arguments are a field's path within it, and the cause."""


def crew_label(name: str) -> str:
    return "the repairers" if name == REPAIRERS else f"the crew {name}"
