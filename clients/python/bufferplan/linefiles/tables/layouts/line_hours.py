"""Working hours that stand once for the line: in a table of shifts, a title or a note."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import combinations
from typing import Any

from bufferplan.linefiles.grids.grid import Clock, Grid, Row
from bufferplan.linefiles.remarks import doubt_id, slug
from bufferplan.linefiles.tables import second_tables, shifts
from bufferplan.linefiles.tables.header import known_keys
from bufferplan.linefiles.tables.references import stations_of
from bufferplan.linefiles.tables.table import Entry, Table, note_of, text_of
from bufferplan.linefiles.values import week
from bufferplan.linefiles.values.numbers import is_amount, shown
from bufferplan.linefiles.values.questions import Question, best_reading
from bufferplan.linefiles.values.week import Period
from bufferplan.linefiles.words import shift_words
from bufferplan.linefiles.words.columns import Column, is_exact
from bufferplan.linefiles.words.names import is_totals, means_all
from bufferplan.linefiles.words.vocabulary import Vocabulary

_LONGEST_BREAK = 90  # minutes
_SHORTEST_SHIFT = 180
_SHORTEST_WEEK = 15 * 60
_CHOICES = {
    "ignore": "it is left out",
    "hours": "the line works only in these hours",
    "closed": "the line stands still in these hours",
}
_NO_UNITS = "Hours need the stations' times to have a unit, as in CT [s]."


def set_aside(table: Table) -> None:
    """Take the rows under the stations that give the hours, and keep them as notes."""
    for record in reversed(table.records[-shifts.MOST_ROWS :]):
        if any(entry.number for entry in record.cycle_entries) and not shifts.has_period(
            record.row
        ):
            break
        if len(record.row.filled) < 4 and not record.has("failure") and not table.grid.keyed:
            is_own = record.has("hours") and record.has("station")
            stated = shifts.in_text(_text(record.row))
            if stated and (stated.is_clear or not is_own):
                table.records.remove(record)
                table.notes.append(_text(record.row))


def _text(row: Row) -> str:
    return note_of(row) if len(row.filled) != 3 else " ".join(map(str, row.filled))


def from_titles(table: Table) -> None:
    """From a table of shifts above the stations, or else from titles and notes."""
    above = replace(table.grid, rows=table.grid.rows[: table.header.start])
    starts = [i for i, row in enumerate(above.rows[:-1]) if shifts.begins(row, above.rows[i + 1])]
    if starts or shifts.is_turned(above.rows):
        above.rows = above.rows[min(starts, default=0) :]
        if join(table, above, None):
            used = set(map(note_of, above.rows))
            table.notes = [note for note in table.notes if note not in used]
            return
    periods, place = list[Period](), table.grid.source
    for note in dict.fromkeys(table.notes):
        if not (stated := shifts.in_text(note)):
            continue
        table.notes = [each for each in table.notes if each != note]
        name = re.sub(r"\d", "", stated.label) or "title"
        period = shifts.period_of(stated, best_reading)
        is_clear = stated.is_clear and _is_a_working_week([*periods, period])
        choice = _purpose(table, doubt_id("hours", name), place, note, is_clear)
        if choice != "ignore":
            period = shifts.period_of(stated, partial(_ask, table, name, place))
            periods.append(period._replace(is_break=period.is_break or choice == "closed"))
    if periods:
        _give_to_stations(table, periods, place, "a note")


def from_first_row(table: Table) -> None:
    """Hours that only the first station has may be meant for the line, as its pallets are."""
    given = [record for record in table.all_records if record.has("hours")]
    if len(table.records) < 2 or given != table.records[:1] or table.grid.keyed:
        return
    if is_exact((entry := given[0].entries["hours"]).column) or not entry.value:
        return
    choice = table.remarks.ask(
        doubt_id("hours", entry.column.title),
        entry.place,
        "Only the first station has hours. Are they its own, or the whole line's?",
        {"station": "the other stations always work", "line": "every station has these hours"},
    )
    for record in table.records[1:] if choice == "line" else ():
        record.entries["hours"] = entry


def is_about(grid: Grid, table: Table, vocabulary: Vocabulary) -> bool:
    return bool(_periods(table, grid, vocabulary))


def _periods(table: Table, grid: Grid, vocabulary: Vocabulary | None) -> dict[int, Period]:
    keys = [known_keys(row.cells, vocabulary) for row in grid.rows[:3]] if vocabulary else []
    if grid.keyed or any(len(each - {"station", "hours"}) > 1 for each in keys):
        return {}
    found = shifts.in_table(grid.rows, stations_of(table), best_reading)
    names = [name for period in found.values() for name in period.stations]
    is_a_column = len(set(names)) == len(names) and all(len(row.filled) < 3 for row in grid.rows)
    if is_a_column and any({"station", "hours"} <= each for each in keys):
        return {}  # any second table can give each station's hours
    lengths = [length for each in found.values() for _, length in week.periods_of(each.minutes)]
    is_for_breaks = all(period.is_break for period in found.values())
    return found if is_for_breaks or max(lengths, default=0) >= _SHORTEST_SHIFT else {}


def join(table: Table, grid: Grid, vocabulary: Vocabulary | None) -> bool:
    """False for another kind of table."""
    if not (found := _periods(table, grid, vocabulary)):
        return False
    id, name = second_tables.identity(table, grid)
    place = second_tables.place_of(table, grid)
    texts = [name, *(text_of(cell) for row in grid.rows for cell in row.filled)]
    is_named = any(shift_words.speaks_of_hours(t) or shift_words.speaks_of_breaks(t) for t in texts)
    titles = [name, *map(note_of, grid.rows[:1])]
    is_clear = is_named and not any(map(shift_words.speaks_of_stops, titles))
    purpose = _purpose(table, id, place, name, is_clear and _is_a_working_week(found.values()))
    if purpose == "ignore":
        return True
    found = shifts.in_table(grid.rows, stations_of(table), partial(_ask, table, name, place))
    for row in grid.rows if min(found) > 0 else ():
        label = next((text_of(cell) for cell in row.filled if not is_amount(cell)), "")
        if row.number not in found and any(map(is_amount, row.cells)) and not is_totals(label):
            question = f"{shown(note_of(row))} gives no period of work. Can it be left out?"
            ignore = {"ignore": _CHOICES["ignore"]}
            table.remarks.ask(
                doubt_id("row", name, label), grid.place(row.number), question, ignore
            )
    periods = [each for number, each in found.items() if number not in grid.hidden_rows]
    if purpose == "closed":
        periods = [period._replace(is_break=True) for period in periods]
    periods = _chosen_plan(table, _in_use(table, periods, name, place), name, place)
    periods = _with_days(table, _with_timed_breaks(table, periods, name, place), name, place)
    _check_stations(table, periods, name, place)
    _give_to_stations(table, periods, place, place.rpartition(", ")[2])
    return True


def _is_a_working_week(periods: Iterable[Period]) -> bool:
    """A few hours a week are more likely a planned stop."""
    work = [period.minutes for period in periods if not period.is_break]
    return not work or len(frozenset().union(*work)) >= _SHORTEST_WEEK


def _purpose(table: Table, id: str, place: str, name: str, is_clear: bool) -> str:
    if is_clear and table.has_units:
        return "hours"
    question = f"Does {shown(name)} give the hours in which the line works?"
    question += "" if table.has_units else f" {_NO_UNITS}"
    return table.remarks.ask(id, place, question, _CHOICES)


def _label(period: Period) -> str:
    return text_of(period.rest[0][1]) if period.rest else ""


def _in_use(table: Table, periods: list[Period], name: str, place: str) -> list[Period]:
    """A shift with a 0 or a "no" in its row may not be worked."""
    kept = []
    for period in periods:
        marks = [
            (title, cell)
            for title, cell in period.rest[1:]
            if shift_words.is_off(text_of(cell)) and not shift_words.speaks_of_breaks(title)
        ]
        choice = "worked"
        if marks and not period.is_break:
            title, cell = marks[0]
            choice = table.remarks.ask(
                doubt_id("shift", name, _label(period)),
                place,
                f"Is the shift {shown(_label(period))} worked? It has {shown(text_of(cell))} "
                f"under {shown(title)}.",
                {"ignore": "it is left out", "worked": "the line works in it"},
            )
        if choice == "worked":
            kept.append(period)
    return kept


def _chosen_plan(table: Table, periods: list[Period], name: str, place: str) -> list[Period]:
    """Shifts that overlap by hours may belong to different lines, or to different plans."""
    general = [each for each in periods if not (each.is_break or each.stations) and _label(each)]
    overlapping = (
        (a, b)
        for a, b in combinations(general, 2)
        if _label(a) != _label(b)
        and 2 * len(a.minutes & b.minutes) > min(len(a.minutes), len(b.minutes))
        if min(_longest(a), _longest(b)) > _LONGEST_BREAK
    )
    if not (pair := next(overlapping, None)):
        return periods
    only = {f"only-{slug(_label(each))}": _label(each) for each in general}
    choice = table.remarks.ask(
        doubt_id("shifts", name),
        place,
        f"{shown(_label(pair[0]))} and {shown(_label(pair[1]))} in {shown(name)} overlap. Are "
        "they all for this line?",
        {"all": "the line works in all of them"}
        | {key: f"the line works only in {shown(label)}" for key, label in only.items()},
    )
    return [p for p in periods if choice == "all" or p not in general or _label(p) == only[choice]]


def _ask(table: Table, name: str, place: str, question: Question) -> str:
    return table.remarks.ask(doubt_id(question.kind, name), place, question.text, question.choices)


def _with_timed_breaks(table: Table, periods: list[Period], name: str, place: str) -> list[Period]:
    """Breaks that have a length, but no time of day."""
    found = []
    for period in periods:
        shortest = min(length for _, length in week.periods_of(period.minutes))
        for title, cell in period.rest if not period.is_break else ():
            length, is_named = _length(cell), shift_words.speaks_of_breaks(title)
            if not (length and (is_named or 15 <= length <= _LONGEST_BREAK) and length < shortest):
                continue
            choices = {
                "mid-shift": "it is one break in the middle of each shift, in minutes",
                "ignore": "it is left out",
            }
            choice = table.remarks.ask(
                doubt_id("breaks", name, title),
                f"{place}, {title}",
                f"Is the {shown(cell)} under {shown(title)} a break, and when is it taken?",
                choices if is_named else dict(reversed(choices.items())),
            )
            for start, whole in week.periods_of(period.minutes) if choice == "mid-shift" else ():
                taken = week.later(frozenset(range(length)), start + (whole - length) // 2)
                period = period._replace(minutes=period.minutes - taken)
        found.append(period)
    return found


def _length(cell: Any) -> int:
    """In minutes. A number below 2 is in hours."""
    if isinstance(cell, Clock):
        return cell.time // timedelta(minutes=1)
    if clock := re.fullmatch(r"(\d\d?):(\d\d)(:00)?", text_of(cell)):
        return 60 * int(clock[1]) + int(clock[2])
    if not (found := re.fullmatch(r"(?:(\d) ?x ?)?(\d{1,3}(?:[.,]\d+)?) ?\D*", text_of(cell))):
        return 0
    number = int(found[1] or 1) * float(found[2].replace(",", "."))
    return round(number * 60 if number < 2 and number != 1 else number)


def _with_days(table: Table, periods: list[Period], name: str, place: str) -> list[Period]:
    """Without days, shifts are worked every day. But a cell that was not read may name some."""
    undated = [period for period in periods if not (period.has_days or period.is_break)]
    cells = [
        cell
        for period in undated
        for index, (title, cell) in enumerate(period.rest)
        if not shift_words.is_tick(text_of(cell))
        if shift_words.speaks_of_days(title)
        or (not is_amount(cell) and (index or re.search(r"\w\.?-\w", text_of(cell))))
    ]
    if not cells:
        return periods
    counts = {"every-day": 7, "mon-fri": 5, "mon-sat": 6}
    meanings = {"every-day": "every day", "mon-fri": "Mon-Fri", "mon-sat": "Mon-Sat"}
    first = {"5": "mon-fri", "6": "mon-sat"}.get(text_of(cells[0])[-1:], "every-day")
    choice = table.remarks.ask(
        doubt_id("days", name),
        place,
        f"On which days are the shifts in {shown(name)} worked? {shown(cells[0])} names none.",
        {key: f"they are worked {meanings[key]}" for key in (first, *meanings)},
    )
    return [_on_first_days(p, counts[choice]) if p in undated else p for p in periods]


def _on_first_days(period: Period, count: int) -> Period:
    kept = (
        (start + minute) % week.WEEK
        for start, length in week.periods_of(period.minutes)
        for minute in range(length)
        if (start + (minute if length > week.DAY else 0)) // week.DAY < count
    )
    return period._replace(minutes=frozenset(kept))


def _check_stations(table: Table, periods: Sequence[Period], name: str, place: str) -> None:
    """A misspelt station's shift would hold for the whole line."""
    general = [period for period in periods if not period.stations]
    if len(general) == len(periods):
        return
    named = {title for period in periods if period.stations for title, _ in period.rest}
    for title, cell in (pair for period in general for pair in period.rest):
        if title not in named and not (is_amount(cell) or means_all(text_of(cell))):
            table.remarks.ask(
                doubt_id("name", cell),
                place,
                f"{shown(cell)} in {shown(name)} is not a station. Is its row for the whole line?",
                {"all": "it holds for each station that has no shifts of its own"},
            )


def _give_to_stations(table: Table, periods: Sequence[Period], place: str, where: str) -> None:
    """A station's own hours go before its own shifts, and those before the line's."""
    table.shifts += periods
    texts: dict[tuple[Period, ...], str] = {}
    for name, record in zip(table.names, table.records, strict=True):
        if record.has("hours") and record.entries["hours"].refs:
            continue
        own = [each for each in table.shifts if name in each.stations]
        has_own_work = any(not each.is_break for each in own)
        shared = (p for p in table.shifts if not p.stations and (p.is_break or not has_own_work))
        if chosen := (*own, *shared):
            if chosen not in texts:
                texts[chosen] = week.text_of(_worked(chosen)) or "never"
            column = Column("hours", "hours")
            record.entries["hours"] = Entry(texts[chosen], column, table.numbers, place, ())
    table.remarks.how_read.append(f"hours from {where}")


def _worked(periods: Iterable[Period]) -> week.Minutes:
    """A short period within a shift is a break, whatever it is called."""
    work: week.Minutes = frozenset()
    breaks = []
    for period in sorted(periods, key=_longest, reverse=True):
        is_inside = _longest(period) <= _LONGEST_BREAK and not work.isdisjoint(period.minutes)
        if period.is_break or is_inside:
            breaks.append(period.minutes)
        else:
            work |= period.minutes
    work = work or week.minutes_of(None)
    for minutes in breaks:
        # The night shift's break on "Mon-Fri" falls on the morning after.
        next_day = week.later(minutes, week.DAY)
        work -= next_day if next_day <= work and not minutes <= work else minutes
    return work


def _longest(period: Period) -> int:
    return max((length for _, length in week.periods_of(period.minutes)), default=0)
