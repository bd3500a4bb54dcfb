"""The errors, doubts, warnings and notes that are collected while a file is read."""

import re
import unicodedata
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput

_LONGEST_NAME = 60  # within an id
#: These can be all that tells two names apart.
_SIGNS = {"%": "pct", "#": "no", r"\+": "plus", r"(?<=.)-$": "minus", r"\*$": "star", "'$": "prime"}


class SeenColumn(NamedTuple):
    header: str
    key: str  # empty if it is not read
    unit: str  # as its header gives it
    cells: list[str]  # the first few


def doubt_id(kind: str, *names: Any) -> str:
    """An id such as `column:stop-time`, which a shell takes without quotes."""
    return ":".join([kind, *map(slug, names)])


def slug(name: Any) -> str:
    text = unicodedata.normalize("NFKC", str(name)[:300]).casefold()
    for sign, word in _SIGNS.items():
        text = re.sub(sign, f" {word} ", text.strip())
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text)
    whole = re.sub(" +", "-", kept.strip()) or "blank"
    if len(whole) > _LONGEST_NAME:
        return f"{whole[:_LONGEST_NAME]}-{zlib.crc32(whole.encode()):x}"
    return whole


@dataclass
class Remarks:
    #: The user's answers, by a doubt's id: those given now, and those from a settings file.
    answers: Mapping[str, str] = field(default_factory=dict)
    saved_answers: Mapping[str, str] = field(default_factory=dict)

    #: The file is only read again for a choice's effect, so its other doubts need not be found.
    is_trial_of_a_choice: bool = False

    #: A place and a cause for each thing that keeps the file from being read.
    problems: list[tuple[str, str]] = field(default_factory=list)
    #: The open doubts, by id, and the ids of the answered ones too.
    doubts: dict[str, Doubt] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)
    #: The first doubt about each place, whether it is open or answered.
    asked_at: dict[str, str] = field(default_factory=dict)
    #: How many values are unlikely in a real line. Of two readings, the one with fewer is likelier.
    implausible: int = 0
    #: What was skipped or assumed.
    warnings: list[str] = field(default_factory=list)
    #: By a doubt's id, the warning that says the same. Programs may rely on it, so it stays.
    warned: dict[str, str] = field(default_factory=dict)
    #: How the file was read, in a few words each.
    how_read: list[str] = field(default_factory=list)

    #: What there is to choose from, even if the file is then refused: a workbook's sheets, the one
    #: that was taken, and its rows and columns.
    sheets: list[str] = field(default_factory=list)
    rows: int = 0
    sheet: str = ""
    columns: list[SeenColumn] = field(default_factory=list)

    def refuse(self, place: str, cause: str) -> None:
        self.problems.append((place, cause))

    def warn(self, place: str, text: str) -> None:
        self.warnings.append(f"{place}: {text}")

    def ask(
        self,
        id: str,
        place: str,
        question: str,
        choices: Mapping[str, str],
        *,
        effect: str = "",
        warning: str = "",
    ) -> str:
        """The user's answer. Without one, it notes a doubt and gives the first of the choices.

        `choices` has each one's meaning, as a clause that can follow "For now:". For a line file,
        the `effect` is worked out later, by reading the file again with each choice.
        """
        self.asked_at.setdefault(place, id)
        if (answer := self.answer(id)) is not None:
            for choice in choices:
                if choice.casefold() == answer.casefold():
                    return choice
            cause = f"{answer!r:.60} is no choice for {id}. Choose from {', '.join(choices)}."
            if id in self.answers:
                raise InvalidInput(("answers", cause))
            self.warn("A saved answer was not used", cause)
        taken, *others = choices
        if id not in self.doubts:
            self.doubts[id] = Doubt(id, place, question, taken, (*others,), effect, dict(choices))
            if warning:
                self.warn(place, warning)
                self.warned[id] = self.warnings[-1]
        return taken

    def answer(self, id: str) -> str | None:
        """The answer to a doubt, unchecked. `ask` is the usual way to get one."""
        self.asked.add(id)
        return self.answers.get(id, self.saved_answers.get(id))

    def trial(self) -> "Remarks":
        """For a part of the file that may turn out not to belong. If it does, `adopt` these."""
        return Remarks(
            self.answers, self.saved_answers, self.is_trial_of_a_choice, asked=self.asked
        )

    def adopt(self, trial: "Remarks") -> None:
        """Take over a trial's doubts and warnings."""
        self.warnings += trial.warnings
        self.doubts = self.doubts | trial.doubts
        self.warned = self.warned | trial.warned

    @property
    def unused_answers(self) -> list[str]:
        return [id for id in {**self.saved_answers, **self.answers} if id not in self.asked]

    def conclude(self, strict: bool, moot: Collection[str] = ()) -> tuple[Doubt, ...]:
        """The open doubts. It refuses a stray answer, and with `strict` any open doubt.

        `moot` are the doubts that the file has, but that other answers have removed.
        """
        doubts = tuple(self.doubts.values())
        for id in self.unused_answers:
            if id in moot:
                if id in self.answers:
                    self.warn(f"The answer to {id}", "not used, since other answers settle that.")
                continue
            cause = f"the file raises no doubt {id!r:.80}."
            if id not in self.answers:
                self.warn("A saved answer is no longer needed", cause)
                continue
            ids = ", ".join(each.id for each in doubts[:20]) or "none"
            raise InvalidInput(("answers", f"{cause} Its open doubts: {ids}."), doubts=doubts)
        if strict and doubts:
            raise InvalidInput(*map(_as_problem, doubts), doubts=doubts)
        return doubts


def _as_problem(doubt: Doubt) -> tuple[str, str]:
    choices = ", ".join((doubt.taken, *doubt.choices))
    return doubt.place, f"{doubt.question} Answer {doubt.id} with one of: {choices}."
