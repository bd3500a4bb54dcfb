"""Matches the cells that name a station or a crew to that name, in any letter case."""

from collections.abc import Iterable
from dataclasses import replace

from bufferplan.linefiles.tables.table import Record, Table, text_of
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.columns import is_exact
from bufferplan.linefiles.words.folding import folded
from bufferplan_api.network_fields import CREW_FIELDS
from bufferplan_api.routes import END_NAME


class Names:
    def __init__(self, given: Iterable[str]) -> None:
        self._spelt: dict[str, list[str]] = {}
        for name in given:
            self._spelt.setdefault(folded(name), []).append(name)

    def match(self, cell: object) -> str | None:
        """The name that a cell stands for. If several fit, it is left as it is."""
        text = text_of(cell)
        alike = self._spelt.get(folded(text), []) if text else []
        return (alike[0] if len(alike) == 1 else text) if alike else None

    def target(self, cell: object) -> str | None:
        """The station that a cell stands for, or the end."""
        is_end = folded(text_of(cell)) in names.SINKS and self.match(END_NAME) != END_NAME
        return self.match(cell) or (END_NAME if is_end else None)


def respell(record: Record, key: str, name: str | None) -> None:
    if name and record.has(key):
        record.entries[key] = replace(record.entries[key], cell=name)


def scrap_as_target(name: str) -> str | None:
    """What to say of a route to Scrap, which is no station. `end` would be the wrong remedy."""
    if not names.is_scrap(name):
        return None
    return (
        f"{shown(name)} is not a station of the line. Give the share of parts that are discarded "
        "in the station's scrap column, and take this route out. The other routes' shares then "
        "divide the good parts."
    )


def resolve(table: Table) -> None:
    stations, crews = Names(table.names), Names(table.crews)
    for record in table.records:
        entry = record.entries.get("next")
        if entry and not record.has("next") and stations.match(entry.cell) == text_of(entry.cell):
            table.remarks.refuse(entry.place, "could be a station's name, or mean none. Rename it.")
        respell(record, "next", stations.target(record.value("next")))
        for key in CREW_FIELDS:
            respell(record, key, crews.match(record.value(key)))
    _drop_repeated_order(table.records, stations)


def _drop_repeated_order(records: list[Record], stations: Names) -> None:
    """Drop a `next` that only repeats the order of the rows."""
    given = [record for record in records if record.value("next")]
    if not given:
        return
    is_ours, end = is_exact(given[0].entries["next"].column), records[-1].value("next")
    is_end = bool(end) and not stations.match(end) and (folded(end) in names.ENDS or not is_ours)
    if is_end:
        del records[-1].entries["next"]
    fed = zip(records, (record.value("station") for record in records[1:]), strict=False)
    if (is_end or not is_ours) and all(r.value("next") in (None, label) for r, label in fed):
        for record in records[:-1]:
            record.entries.pop("next", None)
