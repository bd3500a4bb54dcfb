"""Reads a log: a start, an end, a station and a reason for each row."""

import difflib
from collections.abc import Collection, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from bufferplan.errors import InvalidInput
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs import instants, records, zones
from bufferplan.fitting.logs.durations import Durations
from bufferplan.fitting.logs.headers import STOPS
from bufferplan.fitting.logs.layout import Layout, header_of, layout_of
from bufferplan.fitting.logs.log import Fate, Log, LogRemarks
from bufferplan.fitting.logs.sources import Rows, Sheet, sheets_of
from bufferplan.formatting import counted
from bufferplan.linefiles.grids.grid import TOP_ROWS, Row
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.values.numbers import CellError
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import spaced

_TIMES = ("start", "end", "date", "end_date")
_SAMPLE_ROWS = 300
_MOST_BLANK = 10_000  # rows before the sample is full


class _Opened(NamedTuple):
    sheet: Sheet
    top: list[Row]  # the first rows that hold something
    rest: Rows
    score: tuple[int, ...]
    header: int  # its index in `top`

    @property
    def place(self) -> str:
        """Where the header is, for messages."""
        number = self.top[self.header].number
        return f"{self.sheet.source}, row {number}" if number else self.sheet.source


def read_log(
    source: Any, choices: Choices, stations: Collection[str] | None, remarks: LogRemarks
) -> Log:
    """Read a log, and describe in `remarks` how it was read.

    `stations` are the line's names, or empty if there is no line. None reads only the times, as for
    a table of monitored periods.
    """
    zones.named_rules(choices)  # refuses an unknown name before a long file is read
    opened = _chosen(sheets_of(source, choices.encoding, remarks), choices, str(source))
    sheet, layout = opened.sheet, _layout(opened, choices, stations or ())
    if layout.found:
        remarks.reading = f"{sheet.source} with {_described(layout)}"
    _check_times(layout, opened, remarks)
    if stations is not None:
        _check_names(layout, opened)
    elif "end" in layout.found:
        layout.found = {role: c for role, c in layout.found.items() if role in _TIMES}
    durations = _durations(layout, sheet, choices.decimal)
    only = {layout.named(title, "only").position: folded(v) for title, v in choices.only.items()}
    rows: Rows = chain(opened.top[opened.header + 1 :], opened.rest)
    if (lines := layout.found.pop("line", None)) and lines.position not in only:
        rows = _of_one_line(rows, lines.position, lines.title, sheet.source)
    log, raw = records.gather(sheet, rows, layout, durations, only)
    if only and (log.fates == Fate.IGNORED).all():
        raise InvalidInput(("only", f"no row of {sheet.source} has that."))
    is_utc = any(each.heading.is_utc for each in layout.found.values())
    instants.resolve_times(log, raw, choices, is_utc, remarks)
    how_read = (
        ["a row for each change of state", *remarks.how_read] if log.is_states else remarks.how_read
    )
    size = counted(len(log.numbers), "row")
    remarks.reading = "; ".join([f"{sheet.source}: {size} with {_described(layout)}", *how_read])
    return log


def _described(layout: Layout) -> str:
    parts = []
    for role, column in sorted(layout.found.items(), key=lambda item: item[1].position):
        text, unit = f"{column.title[:40]!r} as {role}", column.heading.unit.unit
        parts.append(f"{text} [{unit}]" if role == "duration" and unit else text)
    return ", ".join(parts)


def _open(sheet: Sheet, mapped: Collection[str]) -> _Opened:
    rows = sheet.rows()
    filled = (Row(*row) for row in islice(rows, _MOST_BLANK) if any(map(records.text_of, row[1])))
    top = list(islice(filled, TOP_ROWS + _SAMPLE_ROWS))
    return _Opened(sheet, top, rows, *header_of(top, mapped))


def _layout(opened: _Opened, choices: Choices, stations: Collection[str]) -> Layout:
    if opened.header < 0:
        cause = "no header was found. A log needs one, such as: station, start, end, reason."
        raise InvalidInput((opened.sheet.source, cause if opened.top else "is empty."))
    header, *rows = opened.top[opened.header :]
    if not rows:
        raise InvalidInput((opened.sheet.source, "has a header, but no rows under it."))
    return layout_of(header, rows, choices.columns, stations)


def _chosen(sheets: list[Sheet], choices: Choices, source: str) -> _Opened:
    if sheets and not sheets[0].name:
        if choices.sheet:
            raise InvalidInput(("sheet", f"{sheets[0].source} has no sheets."))
        return _best_separated(sheets, choices.columns)
    titles = [each.name for each in sheets]
    if choices.sheet:
        if found := [each for each in sheets if folded(each.name) == folded(choices.sheet)]:
            return _open(found[0], choices.columns)
        near = difflib.get_close_matches(choices.sheet, titles, n=1, cutoff=0)
        cause = f"has no sheet {choices.sheet[:60]!r}. The nearest is {''.join(near)!r}."
        raise InvalidInput((source, cause))
    if len(sheets) == 1:
        return _open(sheets[0], choices.columns)
    candidates = [
        (_log_score(each, choices), each) for each in (_open(s, choices.columns) for s in sheets)
    ]
    most = max((score for score, _ in candidates), default=0)
    best = [each for score, each in candidates if score == most]
    if not most or len(best) > 1:
        listed = ", ".join(repr(each.sheet.name) for each in best[:20])
        cause = f"{'several sheets' if most else 'no sheet'} could be a log of stops: {listed}."
        raise InvalidInput((source, f"{cause} Choose one with --sheet."))
    return best[0]


def _best_separated(sheets: list[Sheet], mapped: Collection[str]) -> _Opened:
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


def _log_score(opened: _Opened, choices: Choices) -> int:
    """How much a sheet looks like a log of stops: 0 if it has no times, and at most 2."""
    try:
        found = _layout(opened, choices, ()).found
    except InvalidInput:
        return 0
    if not {"start", "end"} & set(found):
        return 0
    titles = [opened.sheet.name, *(each.title for each in found.values())]
    speaks_of_stops = any(STOPS.search(folded(spaced(title))) for title in titles)
    return 2 if speaks_of_stops or {"reason", "state"} & set(found) else 1


def _check_times(layout: Layout, opened: _Opened, remarks: Remarks) -> None:
    found, place = layout.found, opened.place

    def refuse(cause: str, role: str) -> InvalidInput:
        remedy = f'Of {layout.titles}, name it with --column "HEADER={role}".'
        return InvalidInput((place, f"{cause} {remedy}"))

    if "start" not in found and not {"end", "duration"} <= set(found):
        raise refuse("no column has the time of day at which each stop starts.", "start")
    first, day = ("start", "date") if "start" in found else ("end", "end_date")
    if first == "end" and found["end"].content == "clock" and (dates := layout.unused("date")):
        found.setdefault(day, dates[0])
    if found[first].content == "clock" and day not in found:
        raise refuse(f"{found[first].title!r} has times of day, but no column has dates.", "date")
    if layout.is_states and not {"state", "reason", "category"} & set(found):
        raise refuse("no column has each stop's end or duration, or a machine's state.", "end")
    for role in layout.guessed:
        message = f"was taken for the {role}, going by its cells. If it is not, use --column."
        remarks.warn(place, f"{found[role].title!r} {message}")
    if any(_has_times(row, layout) for row in opened.top[: opened.header]):
        remarks.warn(place, "this is the header, so the rows with times above it were not read.")


def _check_names(layout: Layout, opened: _Opened) -> None:
    """Refuse if an unused column may hold the stations or reasons, which would skew the fit."""
    found, place = layout.found, opened.place
    unknown = [
        each.title
        for each in layout.unused("text")
        if not (each.heading.role or each.heading.is_unrelated)
        if 2 * len(set(map(str, each.sample))) <= len(each.sample) > 1
    ]
    lacking = [] if "station" in found else ["station"]
    if not {"reason", "state", "category"} & set(found):
        lacking.append("reason")
    if unknown and lacking:
        cause = f"no header names the {lacking[0]}, but {unknown[0]!r} may hold it."
        remedy = f'Give --column "{unknown[0]}={lacking[0]}", or "{unknown[0]}=ignore".'
        raise InvalidInput((place, f"{cause} {remedy}"))


def _has_times(row: Row, layout: Layout) -> bool:
    is_as_wide = len(row.filled) >= len(layout.header.filled) > 2
    return is_as_wide and any(":" in str(cell) for cell in row.filled)


def _durations(layout: Layout, sheet: Sheet, decimal: str | None) -> Durations | None:
    if not (column := layout.found.get("duration")):
        return None
    durations = Durations(column.heading.unit, column.sample, decimal, sheet.separator != ";")
    problems = []
    for cell in column.sample:
        try:
            durations.read(cell)
        except CellError as error:
            problems.append(str(error))
    if 2 * len(problems) <= len(column.sample):
        return durations
    if {"start", "end"} <= set(layout.found):
        del layout.found["duration"]
        return None
    unit = "mm:ss" if ":" in str(column.sample[0]) else "min"
    remedy = f'Give its unit, as --column "{column.title}=duration [{unit}]".'
    cause = problems[0] if "--decimal" in problems[0] else f"{problems[0]} {remedy}"
    raise InvalidInput((f"{sheet.source}, {column.title}", cause))


def _of_one_line(rows: Rows, position: int, title: str, source: str) -> Iterator[Any]:
    """Pass the rows on, but refuse a log of several lines, whose stations may share names."""
    first, accepted = "", {""}
    for row in rows:
        cell = row[1][position] if position < len(row[1]) else None
        if (text := records.text_of(cell)) not in accepted:
            is_row = sum(bool(records.text_of(each)) for each in row[1]) > 2 and text != title
            if is_row and first and folded(text) != folded(first):
                cause = f"{title!r} has both {first[:40]!r} and {text[:40]!r}. Choose one with "
                remedy = f'--only "{title}={first[:40]}", or give --column "{title}=ignore".'
                raise InvalidInput((f"{source}, row {row[0]}", cause + remedy))
            if is_row:
                first = first or text
                accepted.add(text)
        yield row
