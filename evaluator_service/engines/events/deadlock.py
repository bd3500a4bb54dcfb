"""The errors that end a simulation in which no part can ever move again."""

from collections.abc import Collection, Iterable

from bufferplan_api.errors import invalid, quoted
from bufferplan_theory.facts import LineFacts

_MOST_NAMED = 10


def deadlock(facts: LineFacts, blocked: Collection[int], starved: Collection[int]) -> Exception:
    """The error for a deadlock. `blocked` and `starved` index the stations in those states."""
    waits = [
        f"waiting for {what}: {_names(facts, rows)}"
        for what, rows in (("room", blocked), ("parts", starved))
        if rows
    ]
    return invalid(
        "line",
        f"the line is deadlocked ({'; '.join(waits)}). Give the buffers between them more slots.",
    )


class LivelockDetector:
    """Detects a run in which events go on but no part moves.

    With too few repairers, a machine with several failure modes on the time clock can fail in one
    mode before it is repaired in another, for ever.
    """

    def __init__(self, facts: LineFacts, patience: int) -> None:
        """`patience` is how many slices of work may pass without a new cycle starting."""
        self._facts, self._patience = facts, patience
        self._cycles = self._slices = 0

    def check(self, cycles: int, rows: Iterable[int]) -> None:
        """Call this after each slice. `rows` index the stations that are within a cycle."""
        self._slices = self._slices + 1 if cycles == self._cycles else 0
        self._cycles = cycles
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
