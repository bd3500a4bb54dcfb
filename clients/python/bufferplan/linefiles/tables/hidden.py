"""Rows that are hidden or filtered out. The line is what the planner sees."""

from bufferplan.linefiles.tables.table import Table

_NAMED = 10


def leave_out(table: Table) -> None:
    hidden = [record for record in table.records if record.row.number in table.grid.hidden_rows]
    if not hidden:
        return
    table.records = [record for record in table.records if record not in hidden]
    rows = [record.place.removeprefix(f"{table.grid.source}, ") for record in hidden]
    more = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
    table.remarks.warn(
        f"{table.grid.source}, {', '.join(rows[:_NAMED])}{more}",
        "hidden or filtered out, and so left out of the line. Unhide any that belong to it.",
    )
    table.remarks.how_read.append(f"{len(hidden):,} hidden left out")
