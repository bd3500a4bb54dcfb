"""Rows that are no stations: headings, a block below the line, and the tasks of one station."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise

from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.contents import filled_down, is_quantity
from bufferplan.linefiles.tables.row_choice import MOST_GROUPS, only
from bufferplan.linefiles.tables.table import Record, Table, note_of, text_of
from bufferplan.linefiles.values.numbers import is_amount, shown
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.names import names_machines

Runs = list[tuple[str, list[Record]]]

_BALANCED = 1.6  # the slowest station's time, over the fastest's
_STATIONS = {"stations": "each row is a station"}
_TASKS = {"tasks": "they are tasks, whose times add up to their station's"}


def sort_out(table: Table) -> None:
    if table.grid.row_word != "row" or table.has_routes or table.has_products:
        return
    _set_aside_block(table)
    if not _take_headings(table):
        _add_up_tasks(table)


def _time(record: Record) -> Fraction:
    time = record.number("cycle_time")
    return time if isinstance(time, Fraction) else Fraction(0)


def _is_timed(record: Record) -> bool:
    return any(entry.value for entry in record.cycle_entries)


def _values(record: Record) -> int:
    return sum(entry.value is not None for entry in record.entries.values())


def _has_machines(table: Table) -> bool:
    """Whether a station's rows may be its machines."""
    return any(title and names_machines(title) for title in table.unclaimed.values())


def _set_aside_block(table: Table) -> None:
    """Parameters or signatures: after an empty row, and with no more than a label and a value."""
    records, filled = table.records, {row.number for row in table.grid.rows}
    start = len(records)
    while start and (_values(records[start - 1]) <= 2 or not _is_timed(records[start - 1])):
        start -= 1
    gaps = (
        i for i in range(max(start, 2), len(records)) if records[i].row.number - 1 not in filled
    )
    if (first := next(gaps, None)) is None:
        return
    block = records[first:]
    is_headed = len(block) > 1 and len(block[0].row.filled) == 1
    if not start and is_headed and all(map(_is_timed, block[1:])):
        return  # a heading and its stations
    choices = {"notes": "they are left out of the line"} | _STATIONS
    if all(map(_is_timed, block)):
        if not start and 2 * len(block) > len(records):
            return
        choices = _STATIONS | choices
    elif any(_values(each) > 2 and any(map(is_amount, each.row.cells)) for each in block[:1]):
        return
    question = f"The rows from {shown(block[0].label)} on stand apart. Are they stations?"
    id = doubt_id("below", block[0].label)
    is_text = not any(is_quantity(cell) for record in block for cell in record.row.cells)
    rows = [row for row in table.grid.rows if row.number >= block[0].row.number]
    is_wordy = any(len(row.filled) > 1 or len(note_of(row).split()) > 3 for row in rows)
    if is_text and is_wordy and len(rows) > 1:
        table.remarks.warn(block[0].place, "taken for notes from here on, and skipped.")
    elif table.remarks.ask(id, block[0].place, question, choices) != "notes":
        return
    del records[first:]
    table.notes += [note_of(record.row) for record in block]


def _take_headings(table: Table) -> bool:
    """A row with only a text may head the rows below it, and an empty row may end a line."""
    header = list(table.grid.rows[table.header.main].cells)
    filled = {row.number for row in table.grid.rows}
    again = [
        row.number
        for row in table.grid.rows[table.header.end :]
        if list(row.cells) == header and row.number - 1 not in filled
    ]
    headings = [
        record
        for record, below in pairwise(table.records)
        if len(record.row.filled) == 1 and not is_amount(record.row.filled[0])
        if record.label and not record.modes and _is_timed(below)
        if not (_has_machines(table) and below.value("station") in (None, record.label))
    ]
    has_buffers = sum(record.has("buffer") for record in table.records) > len(table.records) / 2
    for above, record in pairwise(table.records) if has_buffers and not (again or headings) else ():
        if record.row.number - 1 not in filled and not above.has("buffer") and record.has("buffer"):
            again.append(record.row.number)
    if not (headings or again):
        return False
    starts = {number: f"table {n}" for n, number in enumerate(again, 2)}
    starts |= {record.row.number: record.label for record in headings}
    rest = [record for record in table.records if record not in headings]
    keys = [starts.get(max((n for n in starts if n <= r.row.number), default=0), "") for r in rest]
    runs = _runs([key or "table 1" for key in keys], rest)
    choices = {"sections": "the rows below the headings are the stations of one line"}
    if headings and all(keys) and _can_add_up(runs):
        choices = _TASKS | choices if _are_tasks(runs) else choices | _TASKS
    if len(runs) <= MOST_GROUPS:
        choices |= only([name for name, run in runs if len(run) > 1])
    if not headings:
        label, place = "again", table.grid.place(again[0])
        question = "Another table seems to begin here. Does it go on with the same line?"
    else:
        label, place = headings[0].label, headings[0].place
        question = f"{shown(label)} has no cycle time. Is it a heading, and of what?"
        if not (all(keys) and len(runs) > 1 and all(len(run) > 1 for _, run in runs)):
            choices = {"stations": "it is a station that lacks its cycle time"} | choices
    choice = table.remarks.ask(doubt_id("heading", label), place, question, choices)
    if choice == "tasks":
        table.records = [_added(*run) for run in runs]
    elif choice != "stations":
        chosen = (run for name, run in runs if choice == "sections" or choice in only([name]))
        table.records = [record for run in chosen for record in run]
        table.notes += [note_of(record.row) for record in headings]
    return True


def _add_up_tasks(table: Table) -> None:
    for position, runs, is_likely in _groupings(table):
        name, run = next(each for each in runs if len(each[1]) > 1)
        title = "" if position is None else table.header.titles[position]
        question = (
            f"{shown(name)} has {len(run)} rows. Are they tasks that one station does in turn?"
        )
        choices = _TASKS | _STATIONS if is_likely else _STATIONS | _TASKS
        if (
            table.remarks.ask(doubt_id("tasks", title or "rows"), run[0].place, question, choices)
            == "tasks"
        ):
            has_sums = position is None
            table.records = [run[0] if has_sums else _added(name, run) for name, run in runs]
            table.unclaimed.pop(-1 if position is None else position, None)
            table.remarks.how_read.append("a row for each task")
        return


def _groupings(table: Table) -> Iterator[tuple[int | None, Runs, bool]]:
    """Each column by which the rows could be tasks, its runs, and whether that is likely."""
    records = table.records
    if not all(map(_time, records)):
        return
    named = [at for at, column in table.columns.items() if column.key == "station"]
    named = [] if _has_machines(table) else named
    for position in [*named, *(at for at, title in table.unclaimed.items() if title)]:
        texts = filled_down([text_of(record.row.at(position)) for record in records])
        runs = _runs(texts, records)
        if position not in named:  # tasks may be listed in any order
            groups: dict[str, list[Record]] = {}
            for text, record in zip(texts, records, strict=True):
                groups.setdefault(text, []).append(record)
            runs = list(groups.items())
        is_enough = position in named or 2 < len(runs) < 2 * sum(len(r) > 1 for _, r in runs)
        if all(texts) and is_enough and len(runs) == len(set(texts)) and _are_tasks(runs):
            yield (
                position,
                runs,
                position in named and len(records) >= 2 * len(runs) and _has_tasks(table, runs),
            )
    runs, index = [], 0
    while index < len(records):  # a station's row, and then the tasks that add up to it
        end, left = index + 1, _time(records[index])
        while end < len(records) and left > 0:
            end, left = end + 1, left - _time(records[end])
        end = end if left == 0 and end > index + 2 else index + 1
        runs.append((records[index].label, records[index:end]))
        index = end
    summed = sum(len(run) > 1 for _, run in runs)
    if summed > 1 and 2 * summed > len(runs):
        yield None, runs, summed == len(runs) > 2


def _has_tasks(table: Table, runs: Runs) -> bool:
    """Whether an unread column has a text for each row."""
    return any(
        all(not is_amount(r.row.at(at)) and text_of(r.row.at(at)) for _, run in runs for r in run)
        for at in table.unclaimed
    )


def _runs(keys: Sequence[str], records: Sequence[Record]) -> Runs:
    pairs = groupby(zip(keys, records, strict=True), key=lambda pair: pair[0])
    return [(key, [record for _, record in run]) for key, run in pairs]


def _can_add_up(runs: Runs) -> bool:
    """Whether all have a time, and the rows of a run differ in nothing else."""
    for _, run in runs:
        others = {key for record in run for key in record.entries} - {"station", "cycle_time"}
        if not all(map(_time, run)) or any(record.modes for record in run):
            return False
        if any(len({str(r.number(key)) for r in run if r.has(key)}) > 1 for key in others):
            return False
    return True


def _are_tasks(runs: Runs) -> bool:
    """Whether the line is in better balance with the times of each run added up."""
    if len(runs) < 2 or not _can_add_up(runs):
        return False
    times = [_time(record) for _, run in runs for record in run]
    sums = [sum(map(_time, run)) for _, run in runs]
    spread = max(sums) / min(sums)
    is_closer = spread < _BALANCED or (len(times) >= 2 * len(runs) and spread < 2 * _BALANCED)
    return is_closer and spread < max(times) / min(times)


def _added(name: str, run: list[Record]) -> Record:
    first = run[0]
    for record in run[1:]:
        first.entries |= {k: e for k, e in record.entries.items() if e.value and not first.has(k)}
    own = first.entries["cycle_time"]
    first.entries["cycle_time"] = own.times(sum(map(_time, run)) / _time(first))
    if first.value("station") != name:
        first.entries["station"] = replace(
            own, cell=name, column=Column("station", "station"), refs=(), factor=Fraction(1)
        )
    first.label = name
    return first
