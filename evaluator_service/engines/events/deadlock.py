"""The errors that end a simulation in which some parts can never move again."""

from collections.abc import Collection, Iterable, Sequence

from bufferplan_api.errors import ApiError, Violation, invalid, quoted
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.loops import REMEDY, loop_risks
from bufferplan_theory.stations import StationFacts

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
    risks = (f"{risk} {REMEDY}" for loop, risk in loop_risks(facts) if set(loop) & set(blocked))
    remedy = next(risks, "Give the buffers between them more slots.")
    return Deadlock("line", f"the line is deadlocked ({'; '.join(waits)}). {remedy}")


def check_hours_overlap(facts: LineFacts, slots: Sequence[int]) -> None:
    """For a run without output: frozen machines can hand a part over only while both work."""
    for buffer, size in zip(facts.buffers, slots, strict=True) if facts.freezes else ():
        giver, taker = facts.stations[buffer.source], facts.stations[buffer.target]
        if not size and giver.period and taker.period and not _work_together(giver, taker):
            raise Deadlock(
                "line",
                f"no part can pass from {quoted(giver.name)} to {quoted(taker.name)}: they are "
                "frozen outside their hours, which never overlap. Give that buffer some slots.",
            )


def _work_together(first: StationFacts, second: StationFacts) -> bool:
    period = max(first.period, second.period)
    closed = sorted(
        (begin + n * each.period, end + n * each.period)
        for each in (first, second)
        for n in range(round(period / each.period))
        for begin, end in each.closed
    )
    covered = 0.0
    for begin, end in [*closed, (period, period)]:
        if begin > covered + 1e-9 * period:
            return True
        covered = max(covered, end)
    return False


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
