"""Failures on the operating clock, which come after a random amount of work."""

from collections.abc import Iterator
from typing import NamedTuple


class Breakdown(NamedTuple):
    after: float  # this much more work
    mode: int
    repair: float


class Wear:
    """The work left until each mode fails, for one machine or for a station that pools failures."""

    def __init__(self, failures: dict[int, Iterator[float]]) -> None:
        """`failures` gives each mode's up times and repair times, alternating."""
        self._failures = failures
        self._lives = {mode: next(times) for mode, times in failures.items()}

    def split(self, work: float) -> tuple[list[Breakdown], float]:
        """The breakdowns within a cycle's work, and the work that is left after the last."""
        breakdowns, lives = [], self._lives
        while lives and work > (life := min(lives.values())):
            mode = min(lives, key=lives.__getitem__)
            breakdowns.append(Breakdown(life, mode, next(self._failures[mode])))
            work -= life
            self._age(life)
            lives[mode] = next(self._failures[mode])
        self._age(work)
        return breakdowns, work

    def _age(self, work: float) -> None:
        for mode in self._lives:
            self._lives[mode] -= work
