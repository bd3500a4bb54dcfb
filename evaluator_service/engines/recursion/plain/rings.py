"""Ring buffers of the recent departure times that the recursion needs.

Station i + 1 keeps its last K[i] + 1 departures in a ring. The oldest is the one that can block
station i, and the station's next departure then takes its place. So one cursor serves both.
"""

import numpy as np

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import BYTES, Floats, Integers

# The columns of a ring's row in `Rings.table`: three addresses.
CURSOR, BEGIN, END = range(3)


class Rings:
    """Zeroed rings of the given lengths, for each allocation and station."""

    def __init__(self, lengths: Integers) -> None:
        self.memory = lanes.aligned_zeros(int(lengths.sum()))
        ends = lanes.address(self.memory) + BYTES * lengths.cumsum().reshape(lengths.shape)
        begins = ends - BYTES * lengths
        self.table: Integers = np.stack([begins, begins, ends], axis=-1)

    def rows(self, addresses: Integers) -> Integers:
        """The rows of `memory` at these addresses."""
        return (addresses - lanes.address(self.memory)) // BYTES

    def latest(self) -> Floats:
        """The time at each ring's cursor, which is the station's latest departure."""
        return self.memory[self.rows(self.table[..., CURSOR])]


def ring_lengths(slots: Integers, parts: int, extra: int) -> Integers:
    """One entry for the first station, and the slots plus `extra` for each later one."""
    lengths = np.ones((len(slots), slots.shape[1] + 1), np.int64)
    lengths[:, 1:] = np.minimum(slots, parts) + extra  # a buffer that holds every part never blocks
    return lengths


@inlined
def after(table: Integers, station: int, at: int) -> int:
    wraps = at + BYTES == table[station, END]
    following: int = lanes.select(wraps, table[station, BEGIN], at + BYTES)
    return following


@inlined
def before(table: Integers, station: int, at: int) -> int:
    preceding: int = lanes.select(at == table[station, BEGIN], table[station, END], at) - BYTES
    return preceding
