"""The errors that end a simulation in which no part can ever move again."""

from collections.abc import Collection, Iterable

from bufferplan_api.errors import invalid, quoted
from bufferplan_theory.facts import LineFacts

_MOST_NAMED = 10


def deadlock(facts: LineFacts, blocked: Collection[int], starved: Collection[int]) -> Exception:
    """`blocked` and `starved` are the rows that have a machine in that state."""
    waits = [
        f"waiting for {what}: {_names(facts, rows)}"
        for what, rows in (("room", blocked), ("parts", starved))
        if rows
    ]
    return invalid(
        "line",
        f"the line is deadlocked ({'; '.join(waits)}). Give the buffers between them more slots.",
    )


class Standstill:
    """With too few repairers, a machine's time clocks can keep it down in turn for ever."""

    def __init__(self, facts: LineFacts, patience: int) -> None:
        """`patience` is the slices that may pass with no new cycle."""
        self._facts, self._patience = facts, patience
        self._cycles = self._slices = 0

    def check(self, cycles: int, rows: Iterable[int]) -> None:
        """After each slice. `rows` have a machine that has begun a cycle."""
        self._slices, self._cycles = (self._slices + 1) * (cycles == self._cycles), cycles
        if self._facts.repairers and self._slices >= self._patience:
            raise invalid(
                "line.repairers",
                "too few to keep up with the failures on the time clock: at "
                f"{_names(self._facts, set(rows))}, a machine fails in one way before it is "
                "repaired in another, and no part moves. Add repairers.",
            )


def _names(facts: LineFacts, rows: Collection[int]) -> str:
    names = ", ".join(quoted(facts.stations[row].name) for row in sorted(rows)[:_MOST_NAMED])
    return names + (f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else "")
