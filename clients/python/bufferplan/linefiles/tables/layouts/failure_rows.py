"""A station's failure modes as further rows, each with a name under `failure`."""

from dataclasses import replace
from itertools import pairwise

from bufferplan.linefiles.tables.table import Record, Table, text_of
from bufferplan.linefiles.values.numbers import is_amount, shown
from bufferplan.linefiles.words.columns import is_exact
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.names import names_machines
from bufferplan_api.line_fields import LINE_FIELDS, MODE_FIELDS

_OF_A_MODE = ("failure", *MODE_FIELDS)


def merge_into_stations(table: Table) -> None:
    for above, record in list(pairwise(table.records)):
        if above.row.number == record.row.number and not record.has("failure"):
            table.remarks.refuse(
                above.place, "a failure mode's name reads as empty. Choose another."
            )
            table.records.remove(record)
    if not any(record.has("failure") for record in table.records):
        return
    owners = _owners(table)
    if not owners and _are_remarks(table):
        _ignore_column(table)
        return
    for record in table.records:
        if record.has("failure") and record not in owners:
            record.modes.append(split_mode(record))
    hidden = table.grid.hidden_rows
    further = {r: station for r, station in owners.items() if r.row.number not in hidden}
    for record, station in further.items():
        if not record.has("station"):
            _locate(record, station)
        station.modes.append(split_mode(record))
        _merge_other_cells(table, record, station)
    table.records = [record for record in table.records if record not in further]
    if not table.grid.keyed:
        table.remarks.how_read.append("failure modes as rows")


def split_mode(record: Record) -> Record:
    """Take out of a record what describes its failure mode."""
    entries = {key: record.entries.pop(key) for key in _OF_A_MODE if key in record.entries}
    name = text_of(entries["failure"].cell)
    place = f"{record.place}, failure {name[:40]!r}"
    entries = {key: replace(entry, row_place=place) for key, entry in entries.items()}
    return Record(record.row, place, name, entries)


def _owners(table: Table) -> dict[Record, Record]:
    """The station or machine that each further row belongs to."""
    owners: dict[Record, Record] = {}
    by_name: dict[str, list[Record]] = {}
    above, machine_rows = None, dict[str, Record]()
    machines = [at for at, title in table.unclaimed.items() if title and names_machines(title)]
    is_plain = any(folded(table.unclaimed[at]) not in ("id", "name") for at in machines)
    for record in table.records:
        name, is_timed = folded(record.value("station")), bool(record.cycle_entries)
        is_same = bool(above and name and name == folded(above.value("station")))
        machine = next(filter(None, (text_of(record.row.at(at)) for at in machines)), "")
        if above and above.row.number == record.row.number:  # from a document's list
            owners[record] = above
        elif above and record.has("failure") and (is_same or not (name or is_timed)):
            if machine and machine not in machine_rows and is_timed and is_plain:
                machine_rows[machine] = record
                continue
            owners[record] = machine_rows.get(machine, above)
            if machine and machine not in machine_rows:
                cause = f"a failure of {shown(machine)}, which has no row of its own above it."
                remedy = "Give it one, or name no machine for a failure of them all."
                table.remarks.refuse(record.place, f"{cause} {remedy}")
        elif record.has("failure") and not is_timed and len(by_name.get(name, ())) == 1:
            owners[record] = by_name[name][0]
        elif is_same and machines:
            machine_rows.setdefault(machine, record)
        else:
            above, machine_rows = record, {machine: record}
            by_name.setdefault(name, []).append(record)
    return owners


def _are_remarks(table: Table) -> bool:
    """Whether the failure column only holds notes on what goes wrong, and names no modes."""
    named = [record for record in table.records if record.has("failure")]
    entries = [record.entries["failure"] for record in named]
    has_times = all(any(map(record.has, MODE_FIELDS)) for record in named)
    is_plain = not any(entry.column.weak_match or is_amount(entry.cell) for entry in entries)
    return not (is_exact(entries[0].column) or (has_times and is_plain))


def _ignore_column(table: Table) -> None:
    for position, column in list(table.columns.items()):
        if column.key == "failure":
            del table.columns[position]
            table.unclaimed[position] = column.title
            table.why_ignored[position] = "no station has a further row for a failure mode"
    for record in table.records:
        del record.entries["failure"]


def _locate(record: Record, station: Record) -> None:
    if name := station.value("station"):
        record.place += f" ({name[:40]})"


def _merge_other_cells(table: Table, record: Record, station: Record) -> None:
    """A mode's row may repeat its station's values, or give its buffer. Refuse anything else."""
    for key, entry in record.entries.items():
        field = entry.column.field
        is_its_name = key == "station" and folded(entry.value) == folded(station.value(key))
        if is_its_name or not record.has(key):
            continue
        if station.has(key) and not entry.problem and entry.number == station.number(key):
            own = station.entries[key]
            station.entries[key] = replace(own, refs=own.refs + entry.refs)
        elif not station.has(key) and (field.of_buffer or field in LINE_FIELDS):
            station.entries[key] = entry
        else:
            remedy = "Give it once, with the station."
            if key in ("cv", "distribution", "samples"):
                remedy = f"A failure mode has uptime_{key} and repair_{key}."
            table.remarks.refuse(
                entry.place, f"belongs to the station, and not to a failure mode. {remedy}"
            )
