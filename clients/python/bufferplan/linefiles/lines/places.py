"""Where in a file a station's field, or a field of the line's message, is given."""

import re

from bufferplan.linefiles.tables.table import Record, Table
from bufferplan.linefiles.words.columns import BY_PRODUCT, field_of, product_of
from bufferplan_api.line_fields import STATION_FIELDS
from bufferplan_api.network_fields import OPEN_TO, SHARE, TO

_PART = re.compile(r"(stations|machine_list|routes|failures)\[(\d+)\]\.?")
#: By path within a station, a failure mode, a machine or a route.
_KEYS = {field.path: field.name for field in (*STATION_FIELDS, TO, SHARE, OPEN_TO)[::-1]}
_KEYS |= {"routes": "next", "machine_list": "machines"}


def place_of(record: Record, key: str) -> str:
    """The cell that gives a record's field, or that gives the same in other terms."""
    if not key:
        return record.place
    alike = [key, *(field.name for field in STATION_FIELDS if field.path == field_of(key).path)]
    alike += [each for each in record.entries if key == BY_PRODUCT and product_of(each)]
    present = [each for each in alike if record.has(each)]
    present += [each for each in alike if each in record.entries]
    if present:
        return record.entries[present[0]].place
    return f"{record.place}, {key}"


def cell_at(table: Table, path: str) -> tuple[Record, str] | None:
    """The record and the key that a path such as stations[2].routes[1].share stands for."""
    if not (part := _PART.match(path)):
        key = re.split(r"[.\[]", path)[0]
        return next(((record, key) for record in table.all_records if record.has(key)), None)
    station = record = table.records[int(part[2])]
    while inner := _PART.match(path, part.end()):
        part, number = inner, int(inner[2])
        parts = {"machine_list": record.machines, "routes": record.routes}
        record = parts.get(part[1], record.modes or station.modes)[number]
    rest = path[part.end() :].partition("[")[0]
    if part[1] == "failures" and rest == "name":
        return record, "failure"
    key = next(
        (_KEYS[each] for each in (rest, f"{rest}.mean", f"{rest}.name") if each in _KEYS), ""
    )
    if key == "next" and station.routes:
        return station.routes[0], TO.name
    is_inherited = part[1] != "failures" and station.has(key) and not record.has(key)
    return station if is_inherited and key != "station" else record, key
