"""The errors that end a simulation in which some parts can never move again."""

from collections.abc import Collection, Iterable

from bufferplan_api.errors import ApiError, Violation, invalid, quoted
from bufferplan_theory.facts import LineFacts

_MOST_NAMED = 10


class Deadlock(ApiError):
    """The line cannot run on with this allocation."""

    def __init__(self, field: str, description: str) -> None:
        violation = Violation(field, description)
        super().__init__("INVALID_ARGUMENT", str(violation), [violation])


def deadlock(facts: LineFacts, blocked: Collection[int], starved: Collection[int]) -> Deadlock:
    """`blocked` and `starved` index the stations that will stay in those states."""
    waits = [
        f"waiting for {what}: {_names(facts, rows)}"
        for what, rows in (("room", blocked), ("parts", starved))
        if rows
    ]
    remedy = "Give the buffers between them more slots."
    if any(buffer.is_return and buffer.source in blocked for buffer in facts.buffers):
        remedy = (
            "A loop can fill up if parts enter it at several stations, or if its return is a "
            "conveyor. More slots make that rarer, and fewer pallets than it holds rule it out."
        )
    return Deadlock("line", f"the line is deadlocked ({'; '.join(waits)}). {remedy}")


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
        if self._facts.crews and self._slices >= self._patience:
            raise invalid(
                "line.repairers" if self._facts.repairers else "line.crews",
                "too few to keep up with the failures on the time clock: at "
                f"{_names(self._facts, set(rows))}, a machine fails in one way before it is "
                "repaired in another, and no part moves. Add repairers.",
            )


def _names(facts: LineFacts, rows: Collection[int]) -> str:
    names = ", ".join(quoted(facts.stations[row].name) for row in sorted(rows)[:_MOST_NAMED])
    return names + (f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else "")
