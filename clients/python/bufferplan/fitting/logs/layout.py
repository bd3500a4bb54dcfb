"""Finds a log's header, and decides what each column holds from its header and its cells."""

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from bufferplan.errors import InvalidInput
from bufferplan.fitting.logs import reason_words
from bufferplan.fitting.logs.columns import TIMED, LogColumn, column_of, content_of
from bufferplan.fitting.logs.durations import column_with
from bufferplan.fitting.logs.headers import BREAKDOWN, FLAGS, LABELS, ROLES, STOPS, Heading, heading
from bufferplan.fitting.logs.log import Fate
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.logs.timestamps import DAY, Dates
from bufferplan.linefiles.grids.grid import MAX_COLUMNS, TOP_ROWS, Row, is_blank
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.values.numbers import is_amount
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import split
from bufferplan.linefiles.words.names import UNIT_HEADERS

_NAMES = ("text", "number")
#: These are more often the status of a work order than of a machine.
_OF_TICKETS = ("complete", "completed", "waiting", "ready", "production", "produktion")


@dataclass
class Layout:
    header: Row
    columns: list[LogColumn]
    stations: frozenset[str]  # the line's names, folded
    #: By role. A start and an end may each have a date apart: "date" and "end_date". The unit of a
    #: duration may be apart too: "unit". Each column that is added to it has "added POSITION".
    found: dict[str, LogColumn] = field(default_factory=dict)
    #: Roles that no header named, and that were told from the cells.
    guessed: list[str] = field(default_factory=list)

    @property
    def is_states(self) -> bool:
        return not {"end", "duration"} & set(self.found)

    @property
    def labels(self) -> list[LogColumn]:
        """The columns that say what each row is."""
        return [self.found[role] for role in LABELS if role in self.found]

    @property
    def lack(self) -> tuple[str, str] | None:
        """What keeps it from being read, and the role that a column would have to take."""
        found = self.found
        first, day = ("start", "date") if "start" in found else ("end", "end_date")
        if "start" not in found and not ("duration" in found and {"end", "date"} & set(found)):
            if "duration" not in found and self.unused("date"):
                return "no column has each stop's duration, or its time of day.", "duration"
            return "no column has the time of day at which each stop starts, or its date.", "start"
        if first in found and found[first].content == "clock" and day not in found:
            return f"{found[first].title!r} has times of day, but no column has dates.", "date"
        if self.is_states and not self.labels:
            return "no column has each stop's end or duration, or a machine's state.", "end"
        return None

    def with_role(self, column: LogColumn, role: str) -> "Layout":
        """The layout that --column would give."""
        columns = list(self.columns)
        columns[column.position] = _stated(column, role)
        return _assigned(Layout(self.header, columns, self.stations))

    def role_of(self, column: LogColumn) -> str | None:
        roles = (key for key, each in self.found.items() if each.position == column.position)
        return next((key.split()[0] for key in roles), None)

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
        sum(content_of(cell, dates, False) in TIMED for cell in row.cells[:MAX_COLUMNS])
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
    header: Row,
    rows: Sequence[Row],
    mapped: Mapping[str, str],
    stations: Collection[str],
    remarks: LogRemarks,
) -> Layout:
    """`stations` are the line's names, which help to find the column of stations."""
    layout = Layout(header, [], frozenset(map(folded, stations)))
    for position, cell in enumerate(header.cells[:MAX_COLUMNS]):
        title = "" if is_blank(cell) else " ".join(str(cell).split())
        column = column_of(position, title, heading(title), [row.at(position) for row in rows])
        answer = remarks.given(doubt_id("column", column.title), (*ROLES, "ignore"))
        layout.columns.append(_stated(column, answer) if answer else column)
    for title, name in mapped.items():
        column = layout.named(title, "columns")
        layout.columns[column.position] = _stated(column, name)
    return _assigned(layout)


def _stated(column: LogColumn, text: str) -> LogColumn:
    name, brackets = split(text)
    role = {"time": "start", "end date": "end", "start date": "start"}.get(name, name)
    if role not in (*ROLES, "ignore"):
        cause = f"{text[:60]!r} is not a log's column. Choose from {', '.join(ROLES)}, ignore."
        raise InvalidInput(("columns", cause))
    unit = column_with(brackets) if brackets else column.heading.unit
    if brackets and not unit.unit:
        raise InvalidInput(("columns", f"{brackets[0]!r} is not a unit of time. Use s, min or h."))
    is_timed = role in ("start", "end", "date")
    meaning = Heading(role, -100, is_timed, False, column.heading.is_utc, unit)
    return column_of(column.position, column.title, meaning, column.cells)


def _assigned(layout: Layout) -> Layout:
    _find_times(layout)
    _find_unit(layout)
    _find_flags(layout)
    _find_stations(layout)
    _find_labels(layout)
    return layout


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
            if c.heading.is_unrelated and c.content in TIMED[::2]
            else c
            for c in layout.columns
        ]
    _take(layout, "start", "start", "full", "clock")
    _take(layout, "end", "end", "full", "clock", "empty")
    _take(layout, "duration", "duration", "clock", "number", "text", "date")
    for part in layout.unused("clock", "number", "text"):
        if part.heading.role == "added" and "duration" in found:
            found[f"added {part.position}"] = part
    has_state = any(each.heading.role == "state" for each in layout.columns)
    for key in ("start", "end"):
        # If "Stopped" is said to be the start, "Started" is the end.
        free = (
            ("", "date", "start") if "start" in found and found["start"].is_stated else ("", "date")
        )
        unassigned = sorted(
            (each for each in layout.unused("full", "clock") if each.heading.role in free),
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
    if "end" in layout.guessed and _is_length(found["start"], found["end"]):
        found["duration"] = found.pop("end")
        layout.guessed[-1] = "duration"
    if layout.is_states and not has_state:
        _guess_duration(layout)
    # Take a column of unreadable times too, so that each row gets its own error.
    for key in ("start", "end"):
        if key not in found and "duration" not in found:
            _take(layout, key, key, "text", "number")
    for key, role in (("date", "start"), ("end_date", "end")):
        if role in found and found[role].content == "clock":
            for each in (role, "date", "") if key == "date" else (role,):
                if _take(layout, key, each, "date") or _take(layout, key, each, "full"):
                    break
    _guess_end_date(layout)
    if "end" in layout.guessed and _runs_backward(found["start"], found["end"]):
        if "end_date" in layout.guessed:
            found["date"], found["end_date"] = found["end_date"], found["date"]
        found["start"], found["end"] = found["end"], found["start"]  # as "Stopped", "Started"
        layout.guessed.append("start")
    elif "end" in layout.guessed and STOPS.search(found["end"].words):  # as "Start", "Stop"
        layout.guessed.remove("end")
    if "start" not in found and "duration" in found:
        _find_dates_alone(layout)


def _guess_end_date(layout: Layout) -> None:
    """A second column of dates that mostly agrees with the first goes with the second time."""
    found = layout.found
    if "end_date" in found or not {"date", "end"} <= set(found) or found["end"].content != "clock":
        return
    date, start, end = found["date"], found.get("start"), found["end"]
    for each in layout.unused("date"):
        same = sum(a == b for a, b in zip(each.texts, date.texts, strict=True))
        is_placed = start and each.position - end.position == date.position - start.position
        is_free = each.heading.role in ("", "date") and not each.is_aside
        if is_placed and is_free and 2 * same > len(date.texts):
            found["end_date"] = each
            layout.guessed.append("end_date")
            return


def _guess_duration(layout: Layout) -> None:
    """Without an end, a duration or a state, a column of amounts is likely the duration."""
    if any(Fate.RUNNING in each.kinds for each in layout.unused("text") if each.is_coded):
        return
    start = layout.found.get("start")
    for each in layout.unused("number") if start and is_amount(start.sample[0]) else ():
        timed = column_of(
            each.position, each.title, each.heading._replace(is_timed=True), each.cells
        )
        if each.is_unknown and timed.content == "full":  # a number of days or seconds, as the start
            layout.found["end"] = timed
            layout.guessed.append("end")
            return
    for each in layout.unused("clock", "number"):
        if each.is_unknown and (each.is_measure or (start and each.content == "clock")):
            role = "duration" if not start or each.is_measure or _is_length(start, each) else "end"
            layout.found[role] = each
            layout.guessed.append(role)
            return


def _find_dates_alone(layout: Layout) -> None:
    """The date of an end that has none, or of a row that has no time of day."""
    found = layout.found
    if "end" in found and found["end"].content == "empty":
        del found["end"]
    order = {"start": 0, "date": 1, "": 2}
    dates = [each for each in layout.unused("date") if each.heading.role != "duration"]
    dates.sort(key=lambda c: (not c.is_stated, c.is_aside, order.get(c.heading.role, 3)))
    if dates and "end" not in found:
        found["date"] = dates[0]
    elif dates and found["end"].content == "clock":
        found.setdefault("end_date", dates[0])


def _runs_backward(start: LogColumn, end: LogColumn) -> bool:
    steps = [b[1] - a[1] for a, b in start.times_beside(end) if a[0] == b[0]]
    return sum(step < 0 for step in steps) > 2 * sum(step > 0 for step in steps)


def _is_length(start: LogColumn, other: LogColumn) -> bool:
    """Whether times such as 00:05:41 give shorter stops as durations than as times of day."""
    if other.content != "clock" or not (pairs := start.times_beside(other)):
        return False
    apart = (min((b[1] - a[1]) % DAY, (a[1] - b[1]) % DAY) for a, b in pairs)
    return median(b[1] for _, b in pairs) < median(apart)


def _find_unit(layout: Layout) -> None:
    """A column of units, such as MIN or H, beside a duration in plain numbers."""
    duration = layout.found.get("duration")
    for each in layout.unused("text"):
        follows = duration is not None and each.position == duration.position + 1
        is_named = each.words in UNIT_HEADERS or (follows and each.is_unknown)
        if is_named and not each.is_stated and each.has_units:
            layout.columns[each.position] = replace(each, content="unrelated")
            if duration and duration.content == "number" and not duration.heading.unit.unit:
                layout.found.setdefault("unit", each)


def _flag_role(column: LogColumn) -> str | None:
    if reason_words.is_unplanned(column.words):
        return "unplanned"
    if reason_words.fate_of(column.words) == Fate.PLANNED and column.heading.role:
        return "planned"
    return "stopped" if BREAKDOWN.fullmatch(column.words) else None


def _find_flags(layout: Layout) -> None:
    """Columns of yes and no, and a pair that has each row's minutes as planned or unplanned."""
    for role in FLAGS:
        _take(layout, role, role, *_NAMES, "clock", "empty")
    amounts = {}
    for each in layout.columns:
        if each.heading.role == "ignore" or not (flag := _flag_role(each)):
            continue
        if each.is_flag and not layout.role_of(each) and each.heading.role != "state":
            layout.found.setdefault(flag, each)
        elif each.content in ("number", "clock") and each.heading.role in ("duration", "category"):
            amounts[flag] = each
    if {"planned", "unplanned"} == set(amounts):
        pairs = zip(amounts["planned"].texts, amounts["unplanned"].texts, strict=True)
        both = [all(re.search("[1-9]", text) for text in pair) for pair in pairs]
        if sum(both) < 0.3 * len(both):
            layout.found = amounts | layout.found


def _find_stations(layout: Layout) -> None:
    found = layout.found

    def share(column: LogColumn) -> float:
        return sum(folded(cell) in layout.stations for cell in column.sample) / len(column.sample)

    is_stated = any(c.heading.role == "station" and c.is_stated for c in layout.columns)
    candidates = [
        each
        for each in layout.unused(*_NAMES)
        if each.heading.role in ("station", "machine", "line") or each.content == "text"
        if not each.is_stated or each.heading.role == "machine"
    ]
    if not is_stated and (best := max(candidates, key=share, default=None)) and share(best) > 0.3:
        found["station"] = best
    else:
        _take(layout, "station", "station", *_NAMES)
    _take(layout, "machine", "machine", *_NAMES)
    if "machine" in found:
        wider = found.get("station")
        is_whole_line = wider and len(wider.values) == 1 and not share(wider)
        if not wider or (is_whole_line and not is_stated):
            found["station"] = found.pop("machine")
        elif not (is_stated or share(wider)) and _is_at_several(found["machine"], wider):
            layout.guessed.append("station")
    _take(layout, "line", "line", *_NAMES)
    if "station" not in found and "line" in found:
        found["station"] = found.pop("line")


def _is_at_several(machines: LogColumn, stations: LogColumn) -> bool:
    """Whether machines with names of their own turn up under several stations, or shifts."""
    pairs = set(zip(machines.texts, stations.texts, strict=True))
    is_named = all(len(text) > 2 for text in machines.values)  # unlike each station's A and B
    return is_named and len(pairs) >= 2 * len(set(machines.texts)) and len(stations.values) > 1


def _find_labels(layout: Layout) -> None:
    found = layout.found
    for role in LABELS:
        _take(layout, role, role, *_NAMES, *(() if role == "state" else ("empty",)))
    for each in layout.unused("text") if layout.is_states and "state" not in found else ():
        if not each.is_stated and reason_words.are_alarm_events(set(each.values)):
            found["state"] = each
    lacks_state = layout.is_states and not any(Fate.RUNNING in each.kinds for each in layout.labels)
    for each in layout.unused(*_NAMES) if lacks_state and "state" not in found else ():
        is_signal = each.heading.role == "reason" or (each.is_unknown and each.is_flag)
        if is_signal and len(each.values) == 2:  # as 1 and 0, or the events Start and Stop
            layout.guessed.append("state")
            found["state"] = each
            return
    unknown = [each for each in layout.unused("text") if each.is_unknown and each.is_coded]
    if (comments := found.get("reason")) and comments.is_free_text and not comments.is_stated:
        others = [each for each in layout.unused(*_NAMES) if each.heading.role == "reason"]
        others += [found["category"]] if "category" in found else unknown[:1]
        codes = next(filter(_replaces, others), None)
        if codes and _contradicts(comments, codes):
            layout.guessed.append("reason")
        elif codes:
            layout.columns[comments.position] = replace(comments, content="unrelated")
            del found["reason"]
            if codes.heading.role == "reason":
                found["reason"] = codes
    if "category" in found:
        unknown = [each for each in unknown if not each.follows(found["category"])]
    if len(unknown) == 1 and "station" in found and not {"reason", "state"} & set(found):
        found["reason"] = unknown[0]
        layout.guessed.append("reason")
    # A column whose words set rows aside that would otherwise count as failures.
    for each in layout.unused("text"):
        if not (each.is_aside or each.is_stated) and each.is_coded and says_more(each, layout):
            category = found.get("category")
            if not category or not (category.is_stated or any(category.kinds)):
                if category and "reason" not in found:
                    found["reason"] = category
                found["category"] = each
                if each.heading.role not in LABELS:
                    layout.guessed.append("category")


def _replaces(codes: LogColumn) -> bool:
    """Whether a coded column tells the stops apart, so that the comments beside it add nothing."""
    if not codes.is_coded or codes.is_aside or codes.values.total() < 0.9 * len(codes.texts):
        return False
    failures = {text for text, kind in zip(codes.texts, codes.kinds, strict=True) if not kind}
    return not all(map(reason_words.is_unplanned, failures - {""}))


def _contradicts(comments: LogColumn, codes: LogColumn) -> bool:
    """Whether nearly all comments of one code name breaks or waiting, as under "Organisation"."""
    kinds: dict[str, list[bool]] = {}
    for text, kind, said in zip(codes.texts, codes.kinds, comments.kinds, strict=True):
        if not (kind or reason_words.is_fault(text)):
            kinds.setdefault(text, []).append(said is not None)
    return any(sum(own) > 0.7 * len(own) > 2 for own in kinds.values())


def says_more(column: LogColumn, layout: Layout) -> bool:
    """Whether its words give a kind to rows that the columns in use leave as failures."""
    rows = [
        row
        for row, (text, kind) in enumerate(zip(column.texts, column.kinds, strict=True))
        if kind and text not in _OF_TICKETS
        if kind != Fate.RUNNING or reason_words.is_surely_running(text)
        if not any(each.kinds[row] for each in layout.labels)
        if not any(reason_words.is_broken(each.texts[row]) for each in layout.labels)
    ]
    return len(rows) >= max(2, 0.02 * len(column.texts))
