"""Detects minutes and seconds that a spreadsheet stored as hours and minutes, as with 1:45."""

import re
from dataclasses import replace
from datetime import timedelta

from bufferplan.linefiles.grids.grid import Clock
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values.numbers import to_half_width
from bufferplan.linefiles.values.times import clock_question
from bufferplan.linefiles.words.columns import field_of, product_of
from bufferplan_api.line_fields import PROCESSING

_HOUR = timedelta(hours=1)


def check(table: Table) -> None:
    for key in sorted(key for key in table.keys if field_of(key).kind == "time"):
        having = (record for record in table.all_records if key in record.entries)
        clocks = {r: clock for r in having if (clock := _clock(r.entries[key]))}
        # A typed 1:45 has no seconds. From 24:00 on, Excel shows it with :00 after it.
        typed = {
            record: clock
            for record, clock in clocks.items()
            if clock.time and not clock.time % timedelta(minutes=1)
            if clock.form.startswith("h") or (clock.form == "mm:ss" and clock.time >= _HOUR)
        }
        if typed:
            _resolve(table, key, typed, is_whole_column=len(typed) == len(clocks))


def _clock(entry: Entry) -> Clock | None:
    if isinstance(entry.cell, Clock):
        return entry.cell
    # Such a workbook, saved as CSV.
    found = isinstance(entry.cell, str) and re.fullmatch(
        r"\d+:\d\d:\d\d", to_half_width(entry.cell)
    )
    if found and entry.value and entry.column.clock == "mm:ss":
        return Clock(timedelta(seconds=int(entry.number)), "h:mm:ss")
    return None


def _resolve(table: Table, key: str, typed: dict[Record, Clock], is_whole_column: bool) -> None:
    short = {record: clock for record, clock in typed.items() if clock.form == "h:mm"}
    long = {record: clock for record, clock in typed.items() if clock.time >= _HOUR}
    record, clock = next(iter((short or long or typed).items()))
    entry, is_cycle = record.entries[key], key in PROCESSING.names or bool(product_of(key))
    hours, minutes = divmod(clock.time // timedelta(minutes=1), 60)
    stored = f"{hours}:{minutes:02} is stored as {hours} h {minutes} min"
    typed_as = f"{hours}:{minutes:02}"
    if entry.column.clock == "mm:ss" and short:
        _as_minutes(key, {r: c for r, c in typed.items() if r in short or c.time >= 24 * _HOUR})
        table.remarks.warn(entry.place, f"{stored}, but read as mm:ss, as the header says.")
    elif entry.column.clock == "mm:ss" and (
        (is_cycle and (long or is_whole_column)) or (long and is_whole_column)
    ):
        remedy = "Type minutes and seconds as 0:01:45, or put [h:mm:ss] in the header."
        refusal = f"{stored}, but the header says mm:ss. {remedy}"
        if _means_minutes(table, entry, typed_as, refusal=refusal):
            _as_minutes(key, typed)
    elif short and not entry.column.clock:
        says_less = (entry.column.seconds or 3600) < 3600
        advice = "If it is minutes and seconds, put [mm:ss] in the header, and if not, [h:mm]."
        if is_cycle and says_less and (long or entry.column.seconds == 1):
            refusal = f"{stored}, but its header names a smaller unit. {advice}"
            are_minutes = _means_minutes(table, entry, typed_as, refusal=refusal)
        else:
            warning = f"{stored}, and read so. {advice}"
            is_open = is_cycle or says_less
            are_minutes = is_open and _means_minutes(table, entry, typed_as, warning=warning)
        if are_minutes:
            _as_minutes(key, {r: c for r, c in typed.items() if r in short or c.time >= 24 * _HOUR})


def _means_minutes(
    table: Table, entry: Entry, typed_as: str, warning: str = "", refusal: str = ""
) -> bool:
    """With a `refusal`, the file is not read until this is answered."""
    question = clock_question(typed_as, "mm:ss" if refusal else "h:mm")
    id = doubt_id(question.kind, entry.column.title)
    choice = table.remarks.ask(id, entry.place, question.text, question.choices, warning=warning)
    if refusal and id in table.remarks.doubts:
        table.remarks.refuse(entry.place, refusal)
        table.remarks.warned[id] = refusal
    return choice == "mm:ss"


def _as_minutes(key: str, clocks: dict[Record, Clock]) -> None:
    for record, clock in clocks.items():
        record.entries[key] = replace(record.entries[key], cell=Clock(clock.time / 60, "[mm]:ss"))
