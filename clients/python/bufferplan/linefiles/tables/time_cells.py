"""Detects minutes and seconds that a spreadsheet stored as hours and minutes, as with 1:45."""

import re
from dataclasses import replace
from datetime import timedelta

from bufferplan.linefiles.grids.grid import Clock
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values.numbers import to_half_width
from bufferplan.linefiles.words.columns import field_of, product_of
from bufferplan_api.line_fields import PROCESSING

_HOUR = timedelta(hours=1)


def check(table: Table) -> None:
    for key in sorted(key for key in table.keys if field_of(key).kind == "time"):
        clocks = {r: clock for r in table.records if (clock := _clock(r.entries[key]))}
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
    if entry.column.clock == "mm:ss" and short:
        for record, clock in typed.items():
            if record in short or clock.time >= 24 * _HOUR:
                meant = Clock(clock.time / 60, "[mm]:ss")
                record.entries[key] = replace(record.entries[key], cell=meant)
        table.remarks.warn(entry.place, f"{stored}, but read as mm:ss, as the header says.")
    elif entry.column.clock == "mm:ss" and (
        (is_cycle and (long or is_whole_column)) or (long and is_whole_column)
    ):
        remedy = "Type minutes and seconds as 0:01:45, or put [h:mm:ss] in the header."
        table.remarks.refuse(entry.place, f"{stored}, but the header says mm:ss. {remedy}")
    elif short and not entry.column.clock:
        says_less = (entry.column.seconds or 3600) < 3600
        advice = "If it is minutes and seconds, put [mm:ss] in the header, and if not, [h:mm]."
        if is_cycle and says_less and (long or entry.column.seconds == 1):
            table.remarks.refuse(
                entry.place, f"{stored}, but its header names a smaller unit. {advice}"
            )
        elif is_cycle or says_less:
            table.remarks.warn(entry.place, f"{stored}, and read so. {advice}")
