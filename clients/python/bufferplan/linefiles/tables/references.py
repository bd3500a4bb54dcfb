"""Matches the cells that name a station or a crew to that name, in any letter case."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from bufferplan.linefiles.tables.table import Record, Table, text_of
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.columns import is_exact
from bufferplan.linefiles.words.folding import folded
from bufferplan_api.network_fields import CREW_FIELDS
from bufferplan_api.routes import END_NAME


class Names:
    def __init__(self, given: Iterable[str], codes: Mapping[str, str] | None = None) -> None:
        self._codes = codes or {}
        self._spelt: dict[str, list[str]] = {}
        for name in given:
            self._spelt.setdefault(folded(name), []).append(name)

    def match(self, cell: object) -> str | None:
        """The name that a cell stands for. If several fit, it is left as it is."""
        text = text_of(cell)
        alike = self._spelt.get(folded(text), []) if text else []
        return (alike[0] if len(alike) == 1 else text) if alike else self._codes.get(_code(text))

    def target(self, cell: object) -> str | None:
        """The station that a cell stands for, or the end."""
        is_end = folded(text_of(cell)) in names.SINKS and self.match(END_NAME) != END_NAME
        return self.match(cell) or (END_NAME if is_end else None)


def stations_of(table: Table) -> Names:
    """The stations by name, and by any code or number that only one of them has."""
    meant: dict[str, set[str]] = {}
    for codes in _codes(table).values():
        for code, name in codes.items():
            meant.setdefault(code, set()).add(name)
    return Names(table.names, {code: min(each) for code, each in meant.items() if len(each) == 1})


def _codes(table: Table) -> dict[int, dict[str, str]]:
    """By the position of a column that has a code for each station, the stations by code."""
    found = {}
    for position in (at for at in table.code_columns if at not in table.columns):
        codes = [_code(record.row.at(position)) for record in table.records]
        if all(codes) and len(set(codes)) == len(codes):
            found[position] = dict(zip(codes, table.names, strict=True))
    return found


def _code(cell: object) -> str:
    """Op 010 and 10 are the same."""
    return re.sub(r"^(op ?)?0*(?=\d)", "", folded(text_of(cell)))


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
    stations, crews = stations_of(table), Names(table.crews)
    targets = {_code(record.value("next")) for record in table.records}
    for position, codes in _codes(table).items():
        if not targets.isdisjoint(codes):
            table.unclaimed.pop(position, None)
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
