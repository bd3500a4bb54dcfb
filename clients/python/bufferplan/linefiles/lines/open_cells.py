"""Reads each cell beside the rest of its column, and turns what it leaves open into a doubt."""

from dataclasses import replace
from functools import partial

from bufferplan.linefiles.remarks import Remarks, doubt_id
from bufferplan.linefiles.tables.table import Entry, Record, Table
from bufferplan.linefiles.values.cells import numbers_in
from bufferplan.linefiles.values.numbers import Neighbours
from bufferplan.linefiles.values.questions import CellError, Question


def settle(table: Table) -> None:
    """Until now, each cell had its best reading. From now on, it has the user's answers."""
    columns: dict[tuple[str, str], list[Record]] = {}
    for record in table.all_records:
        for key in filter(record.has, record.entries):
            columns.setdefault((key, record.entries[key].column.title), []).append(record)
    for (key, _), records in columns.items():
        column = records[0].entries[key].column
        cells = [
            piece
            for record in records
            for piece in numbers_in(record.entries[key].cell, column.field.kind)
        ]
        neighbours = Neighbours(cells)
        for record in records:
            entry = record.entries[key]
            ask = partial(ask_about, table.remarks, record.label, entry)
            record.entries[key] = replace(entry, numbers=entry.numbers.beside(neighbours, ask))


def ask_about(remarks: Remarks, label: str, entry: Entry, question: Question) -> str:
    """The answer to a question about a cell in the row that has this label."""
    names = [entry.column.title or entry.column.key, *([label] if question.per_row else [])]
    id = doubt_id(question.kind) if question.refusal else doubt_id(question.kind, *names)
    if id not in remarks.doubts:
        text, choices = question.text, question.choices
        choice = remarks.ask(id, entry.place, text, choices, warning=question.warning)
        if id not in remarks.doubts:
            return choice
    if question.refusal:
        raise CellError(question.refusal)
    taken = remarks.doubts[id].taken
    return taken if taken in question.choices else next(iter(question.choices))
