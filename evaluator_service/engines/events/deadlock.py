"""The errors that end a simulation in which some parts can never move again."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from bufferplan_api import graphs
from bufferplan_api.errors import ApiError, Violation, invalid, quoted
from bufferplan_api.routes import END
from bufferplan_theory.facts import LineFacts

_MOST_NAMED = 10


class Deadlock(ApiError):
    """The line cannot run on with this allocation."""

    def __init__(self, field: str, description: str) -> None:
        violation = Violation(field, description)
        super().__init__("INVALID_ARGUMENT", str(violation), [violation])


def check_for_deadlock(
    facts: LineFacts,
    idle: Collection[int],
    empty: Collection[int],
    blocked: Collection[int],
    wanted: Collection[int],
    spaces: Sequence[tuple[int, int]],
    free_pallets: int,
) -> None:
    """Raise if some stations wait only for each other. Others may still be running.

    Every machine of the `idle` stations is waiting: for room on the `blocked` routes, or for a part
    from the `wanted` ones. The `empty` stations have a machine of the second sort. `spaces`
    has each buffer's level and slots.
    """
    network = facts.network
    moving, awaited_by = set(network.order).difference(idle), defaultdict(list)
    for index in blocked:
        route = network.routes[index]
        has_taker = index in wanted and not route.is_conveyor
        if route.target == END or has_taker or spaces[index][0] < spaces[index][1]:
            moving.add(route.source)
        awaited_by[route.target].append(route.source)
    for index in wanted:
        route = network.routes[index]
        if spaces[index][0]:
            moving.add(route.target)
        awaited_by[route.source].append(route.target)
    for_room = {network.routes[index].source for index in blocked}
    for start in set(network.starts).intersection(empty):
        if start or free_pallets or not facts.pallets:
            moving.add(start)
        else:
            for station in facts.on_pallets:
                awaited_by[station].append(start)
    stuck = set(idle).difference(graphs.reachable(moving, awaited_by.__getitem__))
    if stuck:
        waits = [
            f"waiting for {what}: {_names(facts, rows)}"
            for what, rows in (("room", stuck & for_room), ("parts", stuck - for_room))
            if rows
        ]
        remedy = "Give the buffers between them more slots."
        if any(each.is_return and each.source in stuck for each in network.buffers):
            remedy += (
                " A loop can fill up if parts enter it at several stations, or if its return is a "
                "conveyor. More slots make that rarer, and fewer pallets than it holds rule it out."
            )
        raise Deadlock("line", f"the line is deadlocked ({'; '.join(waits)}). {remedy}")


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
