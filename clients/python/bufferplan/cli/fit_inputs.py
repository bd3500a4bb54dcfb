"""The two files that `fit` reads, a log and a line: which of them takes an answer, and asking."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bufferplan.cli import doubts
from bufferplan.cli.source import Answering, Source
from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput
from bufferplan.fitting.choices import Choices
from bufferplan.line import Line
from bufferplan.linefiles.settings import Settings


@dataclass(frozen=True)
class Inputs:
    log: Path
    #: How to read and clean the log, as `Client.fit` takes it.
    options: Mapping[str, Any]
    answering: Answering
    #: The line's file, before it is given its share of the answers.
    line_file: Source | None

    @cached_property
    def source(self) -> Source | None:
        """The line's file. A log that must leave no doubt asks the same of its line."""
        if not self.line_file:
            return None
        strict = self.answering.strict
        if strict is None:
            strict = self._settings().get("strict", bool)
        given = replace(self.line_file, answer=self.answering.answer, strict=strict)
        answers = given.fitting_answers()
        if self.answering.answer:  # it should also be the one to refuse a choice that it lacks
            ids = {each.id for each in _open(replace(given, answer=answers).open_doubts)}
            answers += [f"{id}={choice}" for id, choice in given.answers.items() if id in ids]
        return replace(given, answer=answers)

    @cached_property
    def line(self) -> Line | None:
        return self.source.read() if self.source else None

    @cached_property
    def log_answers(self) -> dict[str, str]:
        """Those that the line does not take, and those that settle a doubt in both files."""
        of_line = self.source.answers if self.source else {}
        own = {id: choice for id, choice in self.answering.answers.items() if id not in of_line}
        for doubt in _open(lambda _: self._log_doubts(own, {})) if of_line else ():
            if of_line.get(doubt.id) in (doubt.taken, *doubt.choices):
                own[doubt.id] = of_line[doubt.id]
        return own

    def ask(self) -> None:
        """The line comes first, since its stations and hours decide how the log is read."""
        doubts.check_terminal()

        def log_doubts(answers: Mapping[str, str]) -> Sequence[Doubt]:
            return self._log_doubts(self.log_answers, answers)

        if self.source and _open(self.source.open_doubts):
            self.source.ask(self.source.line, self.source.open_doubts)
            if self.line and not _open(log_doubts):
                return
        elif self.source:
            self.source.read()  # so that a refused line does not pass for a refused log
        self.answering.ask(self.log, log_doubts)

    def _log_doubts(self, given: Mapping[str, str], more: Mapping[str, str]) -> Sequence[Doubt]:
        from bufferplan.fitting.procedure import read

        answers = {"answers": given, "saved_answers": {**self._settings().answers, **more}}
        return read(self.log, self.line, Choices.of({**self.options, **answers})).doubts

    def _settings(self) -> Settings:
        return Settings.of(self.log, self.answering.settings)


def _open(read: Callable[[Mapping[str, str]], Sequence[Doubt]]) -> Sequence[Doubt]:
    """A file's open doubts, even if it is refused."""
    try:
        return read({})
    except InvalidInput as error:
        return error.doubts
