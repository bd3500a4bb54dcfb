"""What a column whose header is not known could hold, going by its cells."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from bufferplan.linefiles.grids.grid import Clock, Percent
from bufferplan.linefiles.tables import contents
from bufferplan.linefiles.tables.header import CYCLE_KEYS
from bufferplan.linefiles.tables.references import Names
from bufferplan.linefiles.tables.table import Table, text_of
from bufferplan.linefiles.values import route_lists
from bufferplan.linefiles.values.cells import is_none, read_cell
from bufferplan.linefiles.values.numbers import CellError
from bufferplan.linefiles.words import hints, units
from bufferplan.linefiles.words.columns import Column, field_of
from bufferplan.linefiles.words.vocabulary import meant
from bufferplan_api.line_fields import FIELDS, LINE_FIELDS, REPAIR, UPTIME

#: The likelier come first. Any other column's name is taken as an answer too.
_OF_NUMBERS = {
    "cycle_time": "the cycle time",
    "rate": "the parts that one machine makes",
    "buffer": "today's buffer after the station",
    "machines": "the number of machines in parallel",
    "mtbf": "the mean time between failures",
    "mttr": "the mean time of a repair",
    "failure_rate": "the failures",
    "repair_rate": "the repairs",
    "availability": "the station's own availability",
    "scrap": "the share of parts that are scrapped",
    "rework": "the share of cycles that are repeated",
    "cv": "the cycle time's cv",
    "batch": "the parts that one cycle takes and gives",
    "parts_in": "the parts that go into one pack",
    "standard_deviation": "the cycle time's standard deviation",
    "changeover": "the time of a changeover",
    "transfer_time": "the travel time to the next station",
    "max_buffer": "the most slots that fit after the station",
    "slot_cost": "what one slot costs",
    "pallets": "the number of pallets",
    "repairers": "the number of repairers",
}
_OF_TEXTS = {
    "station": "the station's name",
    "next": "the station that comes next",
    "failure": "the failure mode's name",
    "hours": "the working hours",
    "distribution": "the cycle time's distribution",
    "repair_distribution": "the repair time's distribution",
    "failure_clock": "what counts as up time",
    "blocking": "the line's kind of blocking",
    "when_down": "what a stopped machine does with its part",
    "products": "the products with their lots",
    "cycle_times": "the cycle times by product",
    "changeovers": "the changeovers by product",
    "crews": "the crews with their sizes",
    "operator": "the crew that operates it",
    "repair_crew": "the crew that repairs it",
    "split": "how parts leave it",
    "join": "how parts enter it",
}
_ENOUGH = 20  # cells to judge a column by
_UP, _DOWN = {*UPTIME.names[:2], UPTIME.samples}, {*REPAIR.names[:2], REPAIR.samples}
_RANGE = re.compile(r"\d ?\w{0,3} ?[-\u2013~] ?\d|\d:\d\d")


def lacking(table: Table) -> set[str]:
    """The fields of which one is needed before the table can be read at all."""
    keys = {c.name for at, c in table.columns.items() if not all(map(is_none, table.cells(at)))}
    if not (keys & CYCLE_KEYS or table.station_names):
        return {"cycle_time", "rate"}
    up, down, availability = bool(keys & _UP), bool(keys & _DOWN), "availability" in keys
    if up + down + availability != 1:
        return set()
    return (set() if up else {"mtbf"}) | (set() if down else {"mttr"})


def of_numbers(table: Table, position: int, cells: Sequence[Any]) -> dict[str, str]:
    """Each choice, such as `mttr_min`, with its meaning."""
    title, known = _title(table, position), table.header.columns[position : position + 1]
    needed = lacking(table)
    first = [*(each.key for each in known if each), hints.nearest(title) or "", *sorted(needed)]
    if needed & {"mtbf", "mttr"} and "availability" not in table.keys:
        first.append("availability")
    if "failure_rate" in table.keys and needed:
        first.insert(0, "repair_rate")
    elif "repair_rate" in table.keys and needed:
        first.insert(0, "failure_rate")
    taken = {column.field.path for column in table.columns.values()}
    filled = [cell for cell in cells if not is_none(cell)][:_ENOUGH]
    highest = max(contents.number_in(cell, table.numbers) or Fraction(0) for cell in filled)
    is_time = bool(meant(title, Column("mttr")).seconds) or any(
        isinstance(cell, Clock) or hints.has_time_unit(str(cell)) for cell in filled
    )
    found: dict[str, str] = {}
    for key in dict.fromkeys([*first, *(() if needed else _OF_NUMBERS)]):
        if key not in FIELDS or not FIELDS[key].is_numeric:
            continue
        is_possible = FIELDS[key].path not in taken and (FIELDS[key].is_timed or not is_time)
        is_possible |= key == "cycle_time" and is_time and not table.station_names  # the real one
        if key in first or (is_possible and _suits(table, key, cells, highest)):
            found |= dict(_with_units(table, key, title, filled, highest))
    return found


def of_texts(table: Table, position: int, cells: Sequence[Any]) -> dict[str, str]:
    """Nothing for a column of remarks."""
    filled = [cell for cell in cells if not is_none(cell)]
    is_numeric, found = contents.holds_quantities(filled), dict[str, str]()
    for key in ("next", "hours") if is_numeric else _OF_TEXTS:
        if key not in table.keys and _is_listed(table, key, position, filled):
            found |= dict(_with_units(table, key, _title(table, position), filled, Fraction(0)))
    return found


def _title(table: Table, position: int) -> str:
    return "".join(table.header.titles[position : position + 1])


def _suits(table: Table, key: str, cells: Sequence[Any], highest: Fraction) -> bool:
    field = FIELDS[key]
    if key in ("failure_rate", "repair_rate"):
        return bool(table.keys & {"failure_rate", "repair_rate"})
    if key == "changeover" and not table.has_products:
        return False
    if field in LINE_FIELDS:
        return sum(not is_none(cell) for cell in cells) == 1 < len(cells)
    if field.of_buffer and key != "slot_cost" and not table.station_names:
        return not contents.number_in(cells[-1], table.numbers) or key == "buffer"
    if key == "machines":
        return highest <= 20
    return True


def _with_units(
    table: Table, key: str, title: str, filled: Sequence[Any], highest: Fraction
) -> Iterator[tuple[str, str]]:
    meaning = f"it is {(_OF_NUMBERS | _OF_TEXTS).get(key, key)}"
    column, field = meant(title, Column(key)), FIELDS[key]
    is_bare = any(map(contents.is_bare, filled)) or field.kind in ("product times", "pair times")
    if field.kind == "share" and is_bare and not column.unit and highest >= 1:
        yield from in_units(key).items()
        return
    if field.is_timed and any(isinstance(c, Percent) or str(c).endswith("%") for c in filled):
        return
    if not (field.is_timed and is_bare and not column.unit):
        yield key, meaning
        return
    timed = [each for each in table.columns.values() if each.field.is_timed]
    if not any(each.unit for each in timed):
        yield key, meaning
    yield from in_units(key).items()


def in_units(key: str) -> dict[str, str]:
    """The choices for a field whose unit is open."""
    meaning, field = f"it is {(_OF_NUMBERS | _OF_TEXTS).get(key, key)}", field_of(key)
    if not field.is_timed:
        return {f"{key}_pct": f"{meaning}, in per cent"} if field.kind == "share" else {}
    form = "{} per {}" if field.kind == "rate" else "{}, in {}s"
    return {f"{key}_{unit}": form.format(meaning, name) for unit, name in units.OFFERED.items()}


def _is_listed(table: Table, key: str, position: int, filled: Sequence[Any]) -> bool:
    """Whether most of the cells are of the kind that this field takes."""
    if key == "station":
        names = set(map(text_of, filled))
        return not table.station_names and len(names) >= len(table.station_rows) - 1 > 0
    if key == "failure":
        timed = {row.number for row in table.station_rows}
        further = [row for row in table.rows_read if row.number not in timed]
        return bool(further) and not any(is_none(row.at(position)) for row in further)
    if key == "next":
        labels = [record.label for record in table.records]
        stations = Names(table.station_names or labels)
        pairs = [(r.label, r.row.at(position)) for r in table.records]
        others = [cell for label, cell in pairs if not is_none(cell) and text_of(cell) != label]
        fitting = [c for c in others if stations.match(c) or route_lists.is_list(c, stations.match)]
    elif key in ("operator", "repair_crew"):
        fitting = list(filter(Names(table.crews).match, filled))
    elif key == "hours":
        fitting = [c for c in filled if _RANGE.search(str(c)) and _is_readable(table, key, c)]
    elif key in ("split", "join") and not table.has_routes:
        fitting = []
    else:
        filled = [cell for cell in filled[:_ENOUGH] if not contents.is_date(cell)]
        fitting = [cell for cell in filled if _is_readable(table, key, cell)]
    return bool(fitting) and 2 * len(fitting) >= len(filled)


def _is_readable(table: Table, key: str, cell: Any) -> bool:
    try:
        return not isinstance(cell, Clock) and bool(
            read_cell(cell, replace(Column(key), title=key), table.numbers)
        )
    except CellError:
        return False
