"""Reads each cell beside the rest of its column, and turns what it leaves open into a doubt."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from bufferplan.linefiles.remarks import Remarks, doubt_id
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values.cells import numbers_in
from bufferplan.linefiles.values.numbers import DECIMALS, THOUSANDS, Neighbours, open_digits
from bufferplan.linefiles.values.questions import CellError, Question
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.currencies import currency_in
from bufferplan_api.line_fields import PROCESSING, UPTIME


def settle(table: Table) -> None:
    """Until now, each cell had its best reading. From now on, it has the user's answers."""
    columns: dict[tuple[str, str], list[Record]] = {}
    for record in table.all_records:
        for key in filter(record.has, record.entries):
            columns.setdefault((key, record.entries[key].column.title), []).append(record)
    times = [r.entries[PROCESSING.mean].cell for r in table.records if r.has(PROCESSING.mean)]
    has_three_decimals = bool(times) and all(map(open_digits, times))
    for (key, _), records in columns.items():
        column = records[0].entries[key].column
        cells = [
            piece
            for record in records
            for piece in numbers_in(record.entries[key].cell, column.field.kind)
        ]
        neighbours = Neighbours(cells, _reading_alone(column, cells, has_three_decimals))
        if column.field.kind == "share" and column.unit != "ppm":
            neighbours = Neighbours()  # no share runs into thousands
        for record in records:
            entry = record.entries[key]
            ask = partial(ask_about, table.remarks, record.label, entry)
            record.entries[key] = replace(entry, numbers=entry.numbers.beside(neighbours, ask))


def _reading_alone(column: Column, cells: list[Any], has_three_decimals: bool) -> str:
    """How to read a column that has only numbers such as 1.200, or "" if that is not in doubt."""
    if has_three_decimals:
        return ""
    if column.field.kind == "money":
        is_small = re.match(r"[kt]\S|m[2²]|ft|sq", currency_in(column.title) or "", re.IGNORECASE)
        return DECIMALS if is_small else THOUSANDS
    if not all(digits.endswith("0") for digits in filter(None, map(open_digits, cells))):
        return ""
    is_long = column.key == UPTIME.mean and (column.cycles or column.unit in ("s", "min"))
    return THOUSANDS if is_long or column.field.kind in ("rate", "count") else DECIMALS


def ask_about(remarks: Remarks, label: str, entry: Entry, question: Question) -> str:
    """The answer to a question about a cell in the row that has this label."""
    title = entry.column.title or entry.column.key
    names = {"file": [], "column": [title], "row": [title, label]}[question.scope]
    id = doubt_id(question.kind, *names)
    if id not in remarks.doubts:
        text, choices = question.text, question.choices
        choice = remarks.ask(id, entry.place, text, choices, warning=question.warning)
        if id not in remarks.doubts:
            return choice
    if question.refusal:
        remarks.warned[id] = question.refusal  # the error says it, so it needs no warning
        raise CellError(question.refusal)
    taken = remarks.doubts[id].taken
    return taken if taken in question.choices else next(iter(question.choices))
