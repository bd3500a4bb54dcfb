"""Rows that are hidden, struck out or called absent. The best reading is what the planner sees."""

from bufferplan.formatting import joined
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Table
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.names import says_absent

_NAMED = 10


def leave_out(table: Table) -> None:
    hidden = [record for record in table.records if record.row.number in table.grid.hidden_rows]
    if not hidden:
        return
    rows = [record.place.removeprefix(f"{table.grid.source}, ") for record in hidden]
    more = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
    labels = [record.label or "no name" for record in hidden]
    choice = table.remarks.ask(
        doubt_id("hidden", " ".join(labels[:_NAMED])),
        f"{table.grid.source}, {', '.join(rows[:_NAMED])}{more}",
        f"The workbook hides {joined(labels[:3])}{' and more' if labels[3:] else ''}. "
        "Is what it hides part of the line?",
        {"ignore": "what is hidden is left out", "include": "what is hidden is read too"},
        warning="hidden or filtered out, and so left out of the line. "
        "Unhide any that belong to it.",
    )
    if choice == "ignore":
        table.records = [record for record in table.records if record not in hidden]
        table.remarks.how_read.append(f"{len(hidden):,} hidden left out")


def ask_if_absent(table: Table) -> None:
    named = [at for at, column in table.columns.items() if column.key == "station"]
    asked = table.remarks.asked
    others = [at for at, title in table.unclaimed.items() if doubt_id("marks", title) not in asked]
    for record in list(table.records):
        cells = (record.row.at(at) for at in (*named, *others))
        mark = next((cell for cell in cells if isinstance(cell, str) and says_absent(cell)), None)
        if record.row.number in table.grid.struck_rows and not table.grid.transposed:
            cause = "is struck out"
        elif mark:
            cause = f"has {shown(mark)}"
        else:
            continue
        question = f"This row {cause}. Is {record.label[:40] or 'it'} part of the line?"
        choices = {"include": "it is part of the line", "ignore": "it is left out"}
        id = doubt_id("absent", record.label)
        if table.remarks.ask(id, record.place, question, choices) == "ignore":
            table.records.remove(record)
