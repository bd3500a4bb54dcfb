"""Shares that may be in per cent where a fraction was read, or the other way round."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from bufferplan.linefiles.checks.finding import Finding, Option, Subject, size_of
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.contents import is_bare
from bufferplan.linefiles.tables.table import Record
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.columns import is_exact

#: By field: from here a share is unlikely under a planner's header, and from there under any.
_HIGH = {"scrap": (0.2, 0.5), "rework": (0.3, 0.5), "cv": (3.001, 3.001)}
_LOW = {"scrap": 0.001, "rework": 0.001, "cv": 0.01}  # if a whole column under % is below this


def findings(subject: Subject) -> Iterator[Finding]:
    yield from _warnings(subject)
    columns: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in subject.table.all_records:
        for key in (key for key in _HIGH if record.number(key)):
            columns[key, record.entries[key].column.title].append(record)
    for (key, title), records in columns.items():
        highest = max((record.entries[key] for record in records), key=size_of)
        value, is_plain = size_of(highest), is_bare(highest.cell) and not highest.column.scale
        options = {}
        if value >= _HIGH[key][not is_plain or is_exact(highest.column)]:
            if is_plain:
                edit = partial(_multiply, records, key, Fraction(1, 100))
                options["percent"] = Option("the column is in per cent", edit)
            if key == "scrap" and value > 0.5:
                edit = partial(_invert, [r for r in records if r.number(key) > 0.5], key)
                options["yield"] = Option("it is the share of good parts", edit)
            if key == "cv" and is_plain:
                edit = partial(_as_deviation, records)
                options["deviation"] = Option("it is a standard deviation", edit)
            question = "Is that right?"
        elif (
            value < _LOW[key] and highest.column.scale == Fraction(1, 100) and is_bare(highest.cell)
        ):
            edit = partial(_multiply, records, key, Fraction(100))
            options["fraction"] = Option(f"it means {float(value) * 1e4:g}%", edit)
            question = "Is the column really in per cent?"
        else:
            continue
        read = f"{shown(highest.cell)} is read as a {key} of {float(value) * 100:g}%."
        yield Finding(highest.place, "", doubt_id("share", title), f"{read} {question}", options)


def _warnings(subject: Subject) -> Iterator[Finding]:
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
        if mean := record.value("cycle_time"):
            record.entries["cv"] = record.entries["cv"].times((mean.unit or 1) / mean.value)
