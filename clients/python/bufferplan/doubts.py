"""A question that a line file or a stop log leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Doubt:
    """A choice that a file does not settle. To settle it, answer its `id` with one of its choices.

    The file was read with the choice `taken`, and `choices` are the others. `meanings` has each of
    them in words, and `effect` says how far another choice would move the result. An `id` is made
    of headers and names, so it stays the same in the next version of the file.
    """

    id: str
    place: str
    question: str
    taken: str
    choices: tuple[str, ...] = ()
    effect: str = ""
    meanings: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        taken = f"For now: {self.meanings.get(self.taken, self.taken)}."
        return " ".join(filter(None, (f"{self.place}: {self.question}", taken, self.effect)))
