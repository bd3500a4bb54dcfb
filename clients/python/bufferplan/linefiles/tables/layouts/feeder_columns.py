"""A column that names the stations that feed each one, as Predecessors does."""

import re

from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.references import stations_of
from bufferplan.linefiles.tables.table import Entry, Table, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded
from bufferplan_api.routes import END_NAME


def turn_into_next(table: Table) -> None:
    if "next" in table.keys or table.has_routes:
        return
    for position, title in list(table.unclaimed.items()):
        if names.names_feeders(title) and (fed := _fed(table, position)):
            del table.unclaimed[position]
            in_series = {a: [b] for a, b in zip(table.names, table.names[1:], strict=False)}
            if not fed.items() <= in_series.items() and _ask(table, position, fed):
                _link(table, fed, title)
            return


def _fed(table: Table, position: int) -> dict[str, list[str]]:
    """By station, those that it feeds. It is empty if a cell names no station."""
    stations, fed = stations_of(table), dict[str, list[str]]()
    for name, record in zip(table.names, table.records, strict=True):
        text = text_of(cell := record.row.at(position))
        if is_none(cell) or (folded(text) in {*names.ENDS, "0"} and not stations.match(text)):
            continue
        for piece in [text] if stations.match(text) else re.split(r"\s*[;,+&/|]\s*", text):
            if not (feeder := stations.match(piece)):
                return {}
            fed.setdefault(feeder, []).append(name)
    return fed


def _ask(table: Table, position: int, fed: dict[str, list[str]]) -> bool:
    title = table.header.titles[position]
    choices = {
        "routes": "parts come from the stations that it names",
        "ignore": "it is left out, and parts follow the order of the rows",
    }
    is_tree = len(fed) == len(table.records) - 1 and all(len(each) == 1 for each in fed.values())
    choice = table.remarks.ask(
        doubt_id("feeders", title),
        table.header_place(position),
        f"Does {shown(title)} give the routes of the parts, or only which work must come first?",
        choices if is_tree else dict(reversed(choices.items())),
    )
    return choice == "routes"


def _link(table: Table, fed: dict[str, list[str]], title: str) -> None:
    following = [*table.names[1:], END_NAME]
    for name, below, record in zip(table.names, following, table.records, strict=True):
        if (targets := fed.get(name, [END_NAME])) != [below]:
            cell = targets if len(targets) > 1 else targets[0]
            column = Column("next", title, mapped=True)
            record.entries["next"] = Entry(cell, column, table.numbers, record.place, ())
