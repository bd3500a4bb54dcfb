"""The flags that say how to read a line file, and that answer its doubts."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

import typer

from bufferplan.cli import doubts
from bufferplan.cli import settings as saved_flags
from bufferplan.cli.console import say, warn
from bufferplan.cli.options import flag, pairs
from bufferplan.cli.places import flag_of
from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput
from bufferplan.line import Line
from bufferplan.linefiles.reading import Choices, Reading, read_quietly
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.settings import READING_KEYS, Settings, beside
from bufferplan.linefiles.writing.copy_settings import pass_on

Ask = Annotated[bool, flag("ask", "Go through the doubts on the terminal, and save the answers.")]


@dataclass(frozen=True, kw_only=True)
class Answering:
    """The flags for a file's doubts."""

    answer: Annotated[
        list[str] | None,
        flag("answer", "Settle one of the file's doubts. Repeatable.", "ID=CHOICE"),
    ] = None
    settings: Annotated[
        Path | None,
        flag(
            "settings",
            "A YAML file of answers and flags. [default: NAME.bufferplan.yaml beside the file]",
            "FILE",
        ),
    ] = None
    strict: Annotated[
        bool | None,
        flag(
            "strict/--no-strict",
            "Refuse the file while a doubt is open.",
            envvar="BUFFERPLAN_STRICT",
        ),
    ] = None

    @property
    def answers(self) -> dict[str, str]:
        return pairs(self.answer, "--answer")

    def settings_of(self, file: Path | None) -> Settings:
        """The settings for this file. If there are any, it says so."""
        found = saved_flags.load(file, self.settings)
        if found.names:
            say(f"Using the settings in {found.path}: {', '.join(found.names.values())}.", "dim")
        return found

    def ask(self, file: Path, open_doubts: Callable[[Mapping[str, str]], Sequence[Doubt]]) -> None:
        """Go through a file's doubts, and save the answers in its settings file."""
        doubts.ask(open_doubts, self.settings or beside(file))


@dataclass(frozen=True)
class Source(Answering):
    line: Annotated[
        Path, typer.Argument(metavar="LINE", help="A CSV, TSV, xlsx, xls, ods, JSON or YAML file.")
    ]
    sheet: Annotated[
        str | None, flag("sheet", "The workbook's sheet that holds the line.", "NAME")
    ] = None
    column: Annotated[
        list[str] | None,
        flag(
            "column",
            "Say what a column means, as in 'Takt=cycle_time [s]'. Repeatable.",
            "HEADER=NAME",
        ),
    ] = None
    encoding: Annotated[
        str | None, flag("encoding", "A text file's encoding. [default: detected]")
    ] = None
    decimal: Annotated[
        str | None, flag("decimal", "The file's decimal mark. [default: detected]", ".|,")
    ] = None
    blocking: Annotated[
        str | None,
        flag(
            "blocking",
            "When a full buffer stops a machine: after its cycle (bas), before its cycle "
            "(bbs-po), or before it takes a part (bbs-pno). [default: the file's, or bas]",
            "bas|bbs-po|bbs-pno",
        ),
    ] = None

    @cached_property
    def saved(self) -> Settings:
        return self.settings_of(self.line)

    @cached_property
    def reading(self) -> Reading:
        """It warns of all but the doubts, which are left to `tell`."""
        remarks = self._remarks
        try:
            with self._naming_settings(self.saved):
                reading = read_quietly(self.line, self.choices(self.saved), remarks)
        finally:
            repeated = {remarks.warned.get(id) for id in remarks.doubts}
            warn(text for text in remarks.warnings if text not in repeated)
        say(f"Read {reading.summary}.", "dim")
        return reading

    def read(self) -> Line:
        blocking = self.saved.get("blocking", str) if self.blocking is None else self.blocking
        if blocking is None:
            return self.reading.line
        with self._naming_settings(self.saved):
            return self.reading.changed(blocking=blocking)

    @property
    def warned(self) -> dict[Doubt, str]:
        """The warning that says the same as a doubt, where there is one."""
        texts = self._remarks.warned
        return {each: texts[each.id] for each in self.reading.line.doubts if each.id in texts}

    def tell(self, *others: "Source", on_stdout: bool) -> None:
        """Show the open doubts of this file, and of any others."""
        sources = (self, *others)
        found = dict.fromkeys(doubt for each in sources for doubt in each.reading.line.doubts)
        warned = {doubt: text for each in sources for doubt, text in each.warned.items()}
        doubts.tell(list(found), warned, on_stdout=on_stdout)

    def open_doubts(self, answers: Mapping[str, str]) -> Sequence[Doubt]:
        """Those that are left with these further answers. It prints nothing."""
        choices = self.choices(saved_flags.load(self.line, self.settings))
        choices = replace(choices, saved_answers={**choices.saved_answers, **answers}, strict=False)
        return read_quietly(self.line, choices, Remarks()).line.doubts

    def fitting_answers(self) -> list[str]:
        """Those of the --answer flags that fit this file, for a command that reads two."""
        if not (answers := self.answers):
            return []
        choices = replace(self.choices(saved_flags.load(self.line, self.settings)), answers={})
        without, with_all = Remarks(), Remarks()
        for remarks, more in ((without, {}), (with_all, answers)):
            saved = {**choices.saved_answers, **more}
            with suppress(InvalidInput):
                read_quietly(self.line, replace(choices, saved_answers=saved), remarks)
        settled = (without.asked | with_all.asked) - with_all.doubts.keys()
        return [f"{id}={choice}" for id, choice in answers.items() if id in settled]

    def with_other(self, file: Path) -> tuple["Source", "Source"]:
        """This file and another version, each with its own settings and the answers that fit it."""
        settings = None if os.path.isfile(beside(file)) else self.settings
        other = replace(self, line=file, settings=settings)
        own, others = self.fitting_answers(), other.fitting_answers()
        # One that fits neither stays with this file, which refuses it.
        own += [each for each in self.answer or () if each not in (*own, *others)]
        return replace(self, answer=own), replace(other, answer=others)

    def pass_on_settings(self, line: Line, copy: Path) -> None:
        """Give a copy of this file the answers and the saved flags that it needs."""
        has_settings = self.answer or self.saved.values or beside(copy).exists()
        if has_settings and (path := pass_on(self.reading, line, copy)):
            say(f"Wrote {path}, so that {copy} is read in the same way.")

    @cached_property
    def _remarks(self) -> Remarks:
        return Remarks()

    def choices(self, saved: Settings) -> Choices:
        columns = pairs(self.column, "--column", at_last=True)
        given = Choices(self.sheet, columns, self.encoding, self.decimal, self.answers)
        return saved.choices(given, self.strict)

    def _naming_settings(self, saved: Settings) -> AbstractContextManager[None]:
        return saved.named_in_errors([key for key in READING_KEYS if getattr(self, key)], flag_of)
