"""Finds a log's header, and decides what each column holds from its header and its cells."""

import difflib
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.fitting.logs.durations import column_with
from bufferplan.fitting.logs.headers import ROLES, Heading, heading
from bufferplan.fitting.logs.timestamps import NO_DAY, NOTHING, Dates, Timestamp, is_missing
from bufferplan.linefiles.grids.grid import MAX_COLUMNS, TOP_ROWS, Row, is_blank, letters
from bufferplan.linefiles.values.numbers import CellError, is_amount
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import split

_TIMED = ("full", "date", "clock")


@dataclass(frozen=True)
class LogColumn:
    position: int
    title: str
    heading: Heading
    sample: list[Any]  # its first cells that hold something
    content: str  # full (a date and a time), date, clock, number, text or empty


@dataclass
class Layout:
    header: Row
    columns: list[LogColumn]
    #: By role. A start and an end may each have a date apart: "date" and "end_date".
    found: dict[str, LogColumn] = field(default_factory=dict)
    #: Roles that no header named, and that were told from the cells.
    guessed: list[str] = field(default_factory=list)

    @property
    def is_states(self) -> bool:
        return not {"end", "duration"} & set(self.found)

    @property
    def titles(self) -> str:
        return ", ".join(repr(each.title[:40]) for each in self.columns[:20] if each.title)

    def named(self, title: str, place: str) -> LogColumn:
        for same in (str.strip, folded):
            if found := [each for each in self.columns if same(each.title) == same(title)]:
                return found[0]
        titles = [each.title for each in self.columns]
        near = difflib.get_close_matches(title, titles, n=1, cutoff=0.5)
        hint = f"The nearest is {near[0]!r}." if near else f"It has {self.titles}."
        raise InvalidInput((place, f"the log has no column {title[:60]!r}. {hint}"))

    def unused(self, *contents: str) -> list[LogColumn]:
        taken = {each.position for each in self.found.values()}
        return [c for c in self.columns if c.position not in taken and c.content in contents]


def header_of(rows: Sequence[Row], mapped: Collection[str]) -> tuple[tuple[int, ...], int]:
    """The score and the index of the row that looks most like a log's header, or -1 for none."""
    mapped, dates = set(map(folded, mapped)), Dates()
    timed = [
        sum(_content(cell, dates, False) in _TIMED for cell in row.cells[:MAX_COLUMNS])
        for row in rows[: TOP_ROWS + 1]
    ]
    scores = []
    for index, row in enumerate(rows[:TOP_ROWS]):
        texts = [c for c in row.filled[:MAX_COLUMNS] if isinstance(c, str) and not is_amount(c)]
        if not timed[index] and len(texts) > 1:
            meaning = {heading(each).role or heading(each).is_timed for each in texts} - {False}
            known = len(meaning) + sum(folded(each) in mapped for each in texts)
            is_over_times = any(timed[index + 1 : index + 2])
            scores.append(((known + 2 if is_over_times else known, len(texts), -index), index))
    return max(scores, default=((0,), -1))


def layout_of(
    header: Row, rows: Sequence[Row], mapped: Mapping[str, str], stations: Collection[str]
) -> Layout:
    """`stations` are the line's names, which help to find the column of stations."""
    dates, layout = Dates(), Layout(header, [])
    for position, cell in enumerate(header.cells[:MAX_COLUMNS]):
        title = "" if is_blank(cell) else " ".join(str(cell).split())
        cells = [row.at(position) for row in rows]
        sample = [each for each in cells if not (is_missing(each) or is_blank(each))]
        layout.columns.append(_column(position, title, heading(title), sample, dates))
    for title, name in mapped.items():
        column = layout.named(title, "columns")
        meaning = _stated(name, column.heading)
        sample = [] if meaning.role == "ignore" else column.sample
        layout.columns[column.position] = _column(
            column.position, column.title, meaning, sample, dates
        )
    _find_times(layout)
    _find_names(layout, set(map(folded, stations)))
    return layout


def _stated(text: str, own: Heading) -> Heading:
    name, brackets = split(text)
    role = {"time": "start", "end date": "end", "start date": "start"}.get(name, name)
    if role not in (*ROLES, "ignore"):
        cause = f"{text[:60]!r} is not a log's column. Choose from {', '.join(ROLES)}, ignore."
        raise InvalidInput(("columns", cause))
    unit = column_with(brackets) if brackets else own.unit
    if brackets and not unit.unit:
        raise InvalidInput(("columns", f"{brackets[0]!r} is not a unit of time. Use s, min or h."))
    return Heading(role, -100, role in ("start", "end", "date"), False, own.is_utc, unit)


def _column(
    position: int, title: str, meaning: Heading, sample: list[Any], dates: Dates
) -> LogColumn:
    takes_numbers = meaning.role in ("start", "end", "date") or (
        meaning.is_timed and not meaning.role
    )
    counts = Counter(_content(cell, dates, takes_numbers) for cell in sample)
    if counts["full"] > counts["date"] / 4:  # some exports leave out the time at midnight
        counts["full"] += counts.pop("date", 0)
    del counts["empty"]
    content = max(counts, key=counts.__getitem__) if counts.total() else "empty"
    if meaning.role == "duration" and content in ("full", "date") and meaning.rank > 0:
        meaning = meaning._replace(role="", is_timed=True)  # as "Down time", beside "Up time"
    if meaning.role == "duration" and content == "text" and meaning.rank > 0:
        meaning = meaning._replace(role="reason", rank=6)
    if meaning.role not in ("", "start", "end", "date", "duration") and content in (
        "full",
        "clock",
    ):
        meaning = meaning._replace(role="") if meaning.rank >= 0 else meaning  # as "Status time"
    return LogColumn(position, title or f"column {letters(position)}", meaning, sample, content)


def _content(cell: Any, dates: Dates, takes_numbers: bool) -> str:
    is_number = is_amount(cell) and not isinstance(cell, timedelta)
    if is_number and not takes_numbers and str(cell).replace(",", "").replace(".", "", 1).isdigit():
        return "number"
    try:
        day, seconds, _ = dates.read(cell)
    except CellError:
        return "number" if is_number or str(cell).startswith("PT") else "text"
    if day != NO_DAY:
        return "full" if seconds > 0 else "date"
    return "clock" if not math.isnan(seconds) else "text" if str(cell)[:1].isalpha() else "empty"


def _take(layout: Layout, key: str, role: str, *contents: str) -> bool:
    """Give `key` to the best unused column with this role, if there is one."""
    candidates = [each for each in layout.unused(*contents) if each.heading.role == role]
    is_time = key in ("start", "end", "date", "end_date")
    candidates = [each for each in candidates if not each.heading.is_unrelated or is_time]
    if not candidates:
        return False
    layout.found[key] = min(
        candidates,
        key=lambda c: (c.heading.rank + (3 if c.content == "number" else 0), c.content == "empty"),
    )
    return True


def _find_times(layout: Layout) -> None:
    found = layout.found
    # A shift's or an order's times count only in a table that has no others.
    if any(c.content in ("full", "clock") and not c.heading.is_unrelated for c in layout.columns):
        layout.columns = [
            replace(c, content="unrelated")
            if c.heading.is_unrelated and c.content in _TIMED[::2]
            else c
            for c in layout.columns
        ]
    _take(layout, "start", "start", "full", "clock")
    _take(layout, "end", "end", "full", "clock", "empty")
    _take(layout, "duration", "duration", "clock", "number", "text", "date")
    has_state = any(each.heading.role == "state" for each in layout.columns)
    for key in ("start", "end"):
        unassigned = sorted(
            (each for each in layout.unused("full", "clock") if each.heading.role in ("", "date")),
            key=lambda each: (each.content != "full", not each.heading.is_timed),
        )
        if key == "end":
            start = found.get("start")
            is_named = start is not None and start.heading.role == "start"
            unassigned = [each for each in unassigned if start and each.content == start.content]
            if "duration" in found or (has_state and not is_named):
                unassigned = []
        if key not in found and unassigned:
            found[key] = unassigned[0]
            if key == "end" or not unassigned[0].heading.is_timed:
                layout.guessed.append(key)
    # Take a column of unreadable times too, so that each row gets its own error.
    for key in ("start", "end"):
        if key not in found and "duration" not in found:
            _take(layout, key, key, "text", "number")
    for key, role in (("date", "start"), ("end_date", "end")):
        if role in found and found[role].content == "clock":
            for each in (role, "date", "") if key == "date" else (role,):
                if _take(layout, key, each, "date") or _take(layout, key, each, "full"):
                    break
    if "end" in layout.guessed and _runs_backward(found["start"], found["end"]):
        found["start"], found["end"] = found["end"], found["start"]  # as "Stopped", "Started"
        layout.guessed.append("start")


def _runs_backward(start: LogColumn, end: LogColumn) -> bool:
    dates = Dates()

    def read(cell: Any) -> Timestamp:
        try:
            return dates.read(cell)
        except CellError:
            return NOTHING

    pairs = zip(map(read, start.sample), map(read, end.sample), strict=False)
    steps = [b[1] - a[1] for a, b in pairs if a[0] == b[0]]
    return sum(step < 0 for step in steps) > 2 * sum(step > 0 for step in steps)


def _find_names(layout: Layout, stations: set[str]) -> None:
    found, texts = layout.found, ("text", "number")

    def share(column: LogColumn) -> float:
        return sum(folded(cell) in stations for cell in column.sample) / len(column.sample)

    is_stated = any(c.heading.role == "station" and c.heading.rank < 0 for c in layout.columns)
    candidates = [
        each
        for each in layout.unused(*texts)
        if each.heading.role in ("station", "machine", "line") or each.content == "text"
        if each.heading.rank >= 0 or each.heading.role == "machine"
    ]
    if not is_stated and (best := max(candidates, key=share, default=None)) and share(best) > 0.3:
        found["station"] = best
    else:
        _take(layout, "station", "station", *texts)
    _take(layout, "machine", "machine", *texts)
    if "machine" in found:
        wider = found.get("station")
        is_whole_line = wider and len(set(map(folded, wider.sample))) == 1 and not share(wider)
        if not wider or (is_whole_line and not is_stated):
            found["station"] = found.pop("machine")
    for role in ("reason", "state", "category", "line"):
        contents = (*texts, "empty") if role in ("reason", "category") else texts
        _take(layout, role, role, *contents)
    if "station" not in found and "line" in found:
        found["station"] = found.pop("line")
    unknown = [c for c in layout.unused("text") if not (c.heading.role or c.heading.is_unrelated)]
    unknown = [each for each in unknown if 2 * len(set(map(str, each.sample))) <= len(each.sample)]
    if len(unknown) == 1 and "station" in found and not {"reason", "state"} & set(found):
        found["reason"] = unknown[0]
        layout.guessed.append("reason")
