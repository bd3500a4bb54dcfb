"""Shares that may be in per cent where a fraction was read, or the other way round."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from bufferplan.formatting import percent
from bufferplan.linefiles.checks.finding import Finding, Option, Subject, size_of
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.contents import is_bare
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.columns import is_exact

#: By field: from here a share is unlikely under a planner's header, and from there under any.
_HIGH = {"scrap": (0.2, 0.5), "rework": (0.3, 0.5), "cv": (3.001, 3.001)}
_LOW = {"scrap": 0.001, "rework": 0.001, "cv": 0.01}  # if a whole column under % is below this
_NOUNS = {
    "scrap": "a scrap rate",
    "rework": "a rework rate",
    "cv": "a cv",
    "availability": "an availability",
}
#: A question and its options.
_Asked = tuple[str, dict[str, Option]]


def of_columns(table: Table) -> Iterator[Finding]:
    """At most one doubt for each column of shares."""
    columns: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in table.all_records:
        for key in filter(record.number, (*_HIGH, "availability")):
            columns[key, record.entries[key].column.title].append(record)
    for (key, title), records in columns.items():
        entries = [record.entries[key] for record in records]
        if key == "availability":
            entry = min(entries, key=size_of)
            asked = _if_down(entry, records)
        else:
            entry = max(entries, key=size_of)
            asked = _if_high(key, entry, records) or _if_low(key, entry, records)
        if asked:
            question, options = asked
            read = (
                f"{shown(entry.cell)} is read as {_NOUNS[key]} of {percent(float(size_of(entry)))}."
            )
            yield Finding(entry.place, "", doubt_id("share", title), f"{read} {question}", options)


def _if_down(lowest: Entry, records: Sequence[Record]) -> _Asked | None:
    if not 0 < size_of(lowest) < (0.25 if is_exact(lowest.column) else 0.5):
        return None
    low = [record for record in records if record.number("availability") < 0.5]
    option = Option("it is the share of time that is lost", partial(_invert, low, "availability"))
    return "Is it the share of time that the machine is down?", {"downtime": option}


def _if_high(key: str, highest: Entry, records: Sequence[Record]) -> _Asked | None:
    value, is_plain = size_of(highest), is_bare(highest.cell) and not highest.column.scale
    if_guessed, if_stated = _HIGH[key]
    if value < (if_guessed if is_plain and not is_exact(highest.column) else if_stated):
        return None
    options = {}
    if is_plain:
        edit = partial(_multiply, records, key, Fraction(1, 100))
        options["percent"] = Option("the column is in per cent", edit)
    if key != "cv" and 0.5 < value <= 1:
        high = [record for record in records if record.number(key) > 0.5]
        good = {"yield": Option("it is the share of good parts", partial(_invert, high, key))}
        are_all_near_one = all(record.number(key) > 0.8 for record in records)
        options = good | options if are_all_near_one else options | good
    if key == "cv" and is_plain:
        options["deviation"] = Option("it is a standard deviation", partial(_as_deviation, records))
    return "Is that right?", options


def _if_low(key: str, highest: Entry, records: Sequence[Record]) -> _Asked | None:
    value, is_percent = size_of(highest), highest.column.scale == Fraction(1, 100)
    if not (0 < value < _LOW[key] and is_percent and is_bare(highest.cell)):
        return None
    edit = partial(_multiply, records, key, Fraction(100))
    option = Option(f"it means {percent(float(100 * value))}", edit)
    return "Is the column really in per cent?", {"fraction": option}


def findings(subject: Subject) -> Iterator[Finding]:
    for index, station in enumerate(subject.facts.stations):
        for at, kind in enumerate(station.kinds):
            is_listed = subject.message.stations[index].machine_list
            path = f"stations[{index}]" + (f".machine_list[{at}]" if is_listed else "")
            if kind.rework >= 0.5:
                text = f"it reworks {kind.rework:.0%} of its attempts. Is that meant in percent?"
                yield Finding(subject.place(f"{path}.rework"), text)
            if kind.scrap >= 0.5:
                text = f"it scraps {kind.scrap:.0%} of its parts."
                text += " Is that its yield, or meant in percent?"
                yield Finding(subject.place(f"{path}.scrap"), text)
            if kind.cycle_cv > 3:
                text = f"its cv is {kind.cycle_cv:g}. Is that a standard deviation or a percentage?"
                finding = Finding(subject.place(f"{path}.processing.cv"), text)
                if not subject.table.records[index].has("cv"):
                    question = "Its cycle time varies by more than 3 times its mean. Is that right?"
                    finding = replace(
                        finding, id=doubt_id("spread", station.name), question=question
                    )
                yield finding


def _multiply(records: Sequence[Record], key: str, factor: Fraction) -> None:
    for record in records:
        if is_bare(record.entries[key].cell):
            record.entries[key] = record.entries[key].times(factor)


def _invert(records: Sequence[Record], key: str) -> None:
    for record in records:
        record.entries[key] = record.entries[key].times(1 / record.number(key) - 1)


def _as_deviation(records: Sequence[Record]) -> None:
    for record in records:
        if (mean := record.value("cycle_time")) and mean.value:
            record.entries["cv"] = record.entries["cv"].times((mean.unit or 1) / mean.value)
