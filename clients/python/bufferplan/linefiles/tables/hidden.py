"""Rows that are hidden or filtered out. The best reading is the line that the planner sees."""

from bufferplan.formatting import joined
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Table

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
