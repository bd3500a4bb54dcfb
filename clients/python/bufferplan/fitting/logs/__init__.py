"""Reads a log: a start, an end, a station and a reason for each row."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.fitting.choices import Choices
from bufferplan.fitting.logs import column_doubts, instants, records, sheet_choice, zones
from bufferplan.fitting.logs.columns import LogColumn, column_of, text_of
from bufferplan.fitting.logs.headers import Heading
from bufferplan.fitting.logs.layout import Layout
from bufferplan.fitting.logs.lengths import Lengths
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.longer_durations import take_longer_duration
from bufferplan.fitting.logs.remarks import LogRemarks, by_choice
from bufferplan.fitting.logs.sources import Rows, sheets_of
from bufferplan.fitting.logs.totals import set_aside_totals
from bufferplan.formatting import counted
from bufferplan.linefiles.grids.grid import Row
from bufferplan.linefiles.remarks import doubt_id, slug
from bufferplan.linefiles.words.folding import folded

_TIMES = ("start", "end", "date", "end_date")
_MOST_LINES = 50  # that a doubt offers


def read_log(
    source: Any, choices: Choices, stations: Collection[str] | None, remarks: LogRemarks
) -> Log:
    """Read a log, and describe in `remarks` how it was read.

    `stations` are the line's names, or empty if there is no line. None reads only the times, as for
    a table of monitored periods.
    """
    zones.named_rules(choices)  # refuses an unknown name before a long file is read
    sheets = sheets_of(source, choices.encoding, remarks)
    opened, *more = sheet_choice.chosen(sheets, choices, str(source), remarks)
    sheet, layout = opened.sheet, opened.layout(choices, stations or (), remarks)
    rows, parts = opened.rows, list[tuple[int, str]]()
    if more:
        sheet = sheet._replace(source=str(source))
        rows = sheet_choice.joined_rows([opened, *more], len(layout.columns), parts)
        _add_sheet_names(layout, [each.sheet.name for each in (opened, *more)], remarks)
    if layout.found:
        remarks.reading = f"{sheet.source} with {_described(layout)}"
    column_doubts.check_complete(layout, opened.place, stations is not None, remarks)
    if stations is None and "end" in layout.found:
        layout.found = {role: c for role, c in layout.found.items() if role in _TIMES}
    layout.guessed = [role for role in layout.guessed if role in layout.found]
    column_doubts.ask_about_guesses(layout, opened.place, remarks)
    if stations is not None:
        column_doubts.ask_about_unread(layout, opened.place, "" in choices.stations, remarks)
    if any(_has_times(row, layout) for row in opened.top[: opened.header]):
        cause = "this is the header, so the rows with times above it were not read."
        remarks.warn(opened.place, cause)
    take_longer_duration(layout, choices.decimal, sheet.separator != ";")
    lengths = Lengths(layout, sheet, choices.decimal, remarks)
    only = {layout.named(title, "only").position: _is(text) for title, text in choices.only.items()}
    if (lines := layout.found.pop("line", None)) and lines.position not in only:
        rows = _of_one_line(rows, lines, sheet.source, remarks)
        if (answer := remarks.answer(doubt_id("line", lines.title))) and answer.lower() != "all":
            only[lines.position] = lambda text: slug(text) == answer.casefold()
    log, raw = records.gather(sheet, rows, layout, lengths.reader, only, remarks)
    log.parts = parts
    if only and (log.fates == Fate.IGNORED).all():
        raise InvalidInput(("only", f"no row of {sheet.source} has that."))
    is_utc = any(each.heading.is_utc for each in layout.found.values())
    instants.resolve_times(log, raw, choices, is_utc, remarks)
    lengths.apply(log, raw.duration)
    instants.reject_backward(log, bool(choices.timezone))
    if stations is not None:
        set_aside_totals(log, raw.duration, remarks)
        if log.fills_time:
            column_doubts.keep_only_label(layout, remarks)
    how_read = list(remarks.how_read)
    if log.is_states:
        how_read.insert(0, "a row for each change of state")
    if not log.has_times_of_day:
        how_read.insert(0, "no times of day")
    size = counted(len(log.numbers), "row")
    remarks.reading = "; ".join([f"{sheet.source}: {size} with {_described(layout)}", *how_read])
    return log


def _described(layout: Layout) -> str:
    parts = []
    for role, column in sorted(layout.found.items(), key=lambda item: item[1].position):
        text, unit = f"{column.title[:40]!r} as {role.split()[0]}", column.heading.unit.unit
        parts.append(f"{text} [{unit}]" if role == "duration" and unit else text)
    return ", ".join(parts)


def _add_sheet_names(layout: Layout, names: list[str], remarks: LogRemarks) -> None:
    """Sheets without a column of stations may each be one station's, or one month's."""
    remarks.how_read.append(f"{len(names)} sheets, with their rows numbered in one run")
    cells = names[:1] * len(layout.columns[0].cells)
    column = column_of(len(layout.columns), "sheet", Heading("station", -100), cells)
    layout.columns.append(replace(column, content="unrelated"))
    if "station" not in layout.found:
        choice = remarks.ask(
            "sheet-names",
            f"sheet {names[0]}",
            f"No column names the station. Do the sheets' names, such as {names[0]!r}?",
            {"stations": "each sheet is a station", "ignore": "all sheets are of one station"},
            effect=f"The fit has {len(names)} stations or one.",
        )
        if choice == "stations":
            layout.found["station"] = column


def _has_times(row: Row, layout: Layout) -> bool:
    is_as_wide = len(row.filled) >= len(layout.header.filled) > 2
    return is_as_wide and any(":" in str(cell) for cell in row.filled)


def _is(wanted: str) -> Callable[[str], bool]:
    key = folded(wanted)
    return lambda text: folded(text) == key


def _of_one_line(rows: Rows, column: LogColumn, source: str, remarks: LogRemarks) -> Rows:
    """Pass the rows on, and then refuse a log of several lines, whose stations may share names."""
    position, title = column.position, column.title
    seen, lines = {"", title}, dict[str, tuple[str, int]]()
    for row in rows:
        text = text_of(row[1][position] if position < len(row[1]) else None)
        if text not in seen and sum(bool(text_of(each)) for each in row[1]) > 2:
            seen.add(text)
            lines.setdefault(slug(text), (text, row[0]))
        yield row
    id, names = doubt_id("line", title), [name for name, _ in lines.values()]
    choices = {
        word: f"only the rows of {name!r} are read" for word, name in by_choice(names).items()
    }
    together = {"all": "all rows are read, as those of one line"}
    if remarks.given(id, choices | together) or len(lines) < 2:
        return
    (first, _), (second, number) = list(lines.values())[:2]
    remarks.require(
        id,
        f"{source}, row {number}",
        f"{title!r} names {len(lines):,} lines. Which is to be fitted?",
        dict(list(choices.items())[:_MOST_LINES]) | together,
        f"{title!r} has both {first[:40]!r} and {second[:40]!r}. Choose one with "
        f'--only "{title}={first}", or give --column "{title}=ignore".',
    )
