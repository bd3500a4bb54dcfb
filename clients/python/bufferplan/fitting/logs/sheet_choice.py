"""Finds the sheet that holds the log, or the sheets that each hold a part of it."""

import difflib
from collections.abc import Collection
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from bufferplan.errors import InvalidInput
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs.columns import TIMED, content_of, text_of
from bufferplan.fitting.logs.headers import STOPS
from bufferplan.fitting.logs.layout import Layout, header_of, layout_of
from bufferplan.fitting.logs.remarks import LogRemarks, by_choice
from bufferplan.fitting.logs.sources import Rows, Sheet
from bufferplan.fitting.logs.timestamps import Dates
from bufferplan.formatting import joined
from bufferplan.linefiles.grids.grid import TOP_ROWS, Row
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import spaced

_SAMPLE_ROWS = 300
_MOST_BLANK = 10_000  # rows before the sample is full
_ALL = "all"


class Opened(NamedTuple):
    sheet: Sheet
    top: list[Row]  # the first rows that hold something
    rest: Rows
    score: tuple[int, ...]
    header: int  # its index in `top`, or -1

    @property
    def place(self) -> str:
        """Where the header is, for messages."""
        number = self.top[self.header].number
        return f"{self.sheet.source}, row {number}" if number else self.sheet.source

    @property
    def titles(self) -> list[str]:
        return [folded(cell) for cell in self.top[self.header].filled] if self.header >= 0 else []

    @property
    def rows(self) -> Rows:
        """Those under the header."""
        return chain(self.top[self.header + 1 :], self.rest)

    def layout(self, choices: Choices, stations: Collection[str], remarks: LogRemarks) -> Layout:
        if self.header < 0:
            cause = "no header was found. A log needs one, such as: station, start, end, reason."
            raise InvalidInput((self.sheet.source, cause if self.top else "is empty."))
        header, *rows = self.top[self.header :]
        if not rows:
            raise InvalidInput((self.sheet.source, "has a header, but no rows under it."))
        return layout_of(header, rows, choices.columns, stations, remarks)


def chosen(sheets: list[Sheet], choices: Choices, source: str, remarks: LogRemarks) -> list[Opened]:
    """The sheet to read, followed by any that continue it."""
    if sheets and not sheets[0].name:
        if choices.sheet:
            raise InvalidInput(("sheet", f"{sheets[0].source} has no sheets."))
        return [_best_separated(sheets, choices.columns)]
    if choices.sheet:
        if found := [each for each in sheets if folded(each.name) == folded(choices.sheet)]:
            return [_open(found[0], choices.columns)]
        near = difflib.get_close_matches(choices.sheet, [s.name for s in sheets], n=1, cutoff=0)
        cause = f"has no sheet {choices.sheet[:60]!r}. The nearest is {''.join(near)!r}."
        raise InvalidInput((source, cause))
    opened = [_open(each, choices.columns) for each in sheets]
    opened = [each for each in opened if each.top] or opened[:1]
    opened = [e for e in opened if folded(e.sheet.name) != folded(choices.monitored)] or opened
    return opened if len(opened) == 1 else _of_several(opened, choices, source, remarks)


def _of_several(
    opened: list[Opened], choices: Choices, source: str, remarks: LogRemarks
) -> list[Opened]:
    scores = {each.sheet.name: _log_score(each, choices, remarks) for each in opened}
    if not (most := max(scores.values(), default=0)):
        timed = [each for each in opened if each.header >= 0 and _timed(each.top[-1])]
        if len(timed) == 1:  # its own error says more
            return timed
        listed = ", ".join(map(repr, list(scores)[:20]))
        cause = f"no sheet could be a log of stops: {listed}. One needs a header, and times."
        raise InvalidInput((source, cause))
    best = [each for each in opened if scores[each.sheet.name] == most]
    first = best[0]
    parts = [first, *(each for each in opened if each is not first and _continues(each, first))]
    alike = [
        each
        for each in opened
        if scores[each.sheet.name] and scores[each.sheet.name] < most
        if 2 * len(set(each.titles) & set(first.titles)) >= len(first.titles)
    ]
    names = by_choice((each.sheet.name for each in (*best, *alike)), [_ALL])
    meanings = {word: f"only the sheet {name!r} is read" for word, name in names.items()}
    if len(parts) > 1:
        listed = joined([repr(each.sheet.name) for each in parts[:20]])
        meanings = {_ALL: f"the sheets {listed} are read as one log"} | meanings
    if len(meanings) == 1:
        return [first]
    shown = list(dict.fromkeys(repr(each.sheet.name) for each in (*best, *parts, *alike)))[:20]
    question = f"The sheets {joined(shown)} each look like a log of stops. Which is to be read?"
    if len(best) > 1:
        cause = (
            f"several sheets could be a log of stops: {', '.join(shown)}. Choose one with --sheet"
        )
        cause += ", or read them as one with --answer sheets=all." if len(parts) > 1 else "."
        choice = remarks.require("sheets", source, question, meanings, cause)
    else:
        effect = "The stops on a sheet that is not read are missing from the fit."
        choice = remarks.ask("sheets", source, question, meanings, effect=effect)
    return parts if choice == _ALL else [e for e in opened if e.sheet.name == names[choice]]


def _continues(other: Opened, first: Opened) -> bool:
    """Whether a sheet has the same header, or none and rows of the same shape."""
    if other.header >= 0:
        pairs = zip_longest(other.top[other.header].cells, first.top[first.header].cells)
        return all(folded(own) == folded(title) for own, title in pairs)
    return _timed(other.top[0]) == _timed(first.top[first.header + 1]) != []


def _timed(row: Row) -> list[int]:
    return [
        n for n, cell in enumerate(row.cells[:100]) if content_of(cell, Dates(), False) in TIMED
    ]


def _open(sheet: Sheet, mapped: Collection[str]) -> Opened:
    rows = sheet.rows()
    filled = (Row(*row) for row in islice(rows, _MOST_BLANK) if any(map(text_of, row[1])))
    top = list(islice(filled, TOP_ROWS + _SAMPLE_ROWS))
    return Opened(sheet, top, rows, *header_of(top, mapped))


def _best_separated(sheets: list[Sheet], mapped: Collection[str]) -> Opened:
    """Choose a text file's separator. Quotes that close with one may not close with another."""
    candidates, errors = [], []
    for sheet in sheets:
        try:
            candidates.append(_open(sheet, mapped))
        except InvalidInput as error:
            errors.append(error)
    if errors and all(each.header < 0 for each in candidates):
        raise errors[-1]
    return max(candidates, key=lambda each: each.score)


def _log_score(opened: Opened, choices: Choices, remarks: LogRemarks) -> int:
    """How much a sheet looks like a log of stops: 0 if it has no times, and at most 4."""
    try:
        found = opened.layout(choices, (), LogRemarks(remarks.answers, remarks.saved_answers)).found
    except InvalidInput:
        return 0
    titles = [opened.sheet.name, *(each.title for each in found.values())]
    speaks_of_stops = any(STOPS.search(folded(spaced(title))) for title in titles)
    score = 2 if speaks_of_stops or {"reason", "state"} & set(found) else 1
    if {"start", "end"} & set(found):
        return 2 + score
    return score if {"date", "duration"} <= set(found) else 0  # it may be a summary of the log


def joined_rows(parts: list[Opened], width: int, sources: list[tuple[int, str]]) -> Rows:
    """The rows of several sheets, numbered as if stacked, each with its sheet's name at `width`.

    It adds to `sources` the count of rows before each sheet.
    """
    before = 0
    for part in parts:
        sources.append((before, part.sheet.source))
        number = 0
        for number, cells in part.rows:
            if any(map(text_of, cells)):
                padding = [None] * (width - len(cells))
                yield before + number, [*cells[:width], *padding, part.sheet.name]
        before += number
