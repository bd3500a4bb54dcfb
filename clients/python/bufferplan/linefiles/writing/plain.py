"""Writes a line as a table with our own column names, which reads back as the same line."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.line import Distribution, Line, Station
from bufferplan.linefiles.grids.grid import MAX_ROWS
from bufferplan.linefiles.values import by_product
from bufferplan.linefiles.words.currencies import currency_in
from bufferplan.linefiles.writing.new_files import csv_file, grid_of, int_if_whole, xlsx_file
from bufferplan.safe_writing import check_writable, write_whole
from bufferplan_api.fields import Field, RandomTime
from bufferplan_api.line_fields import FAILURE_TIMES, FIELDS, LINE_FIELDS, PLAIN_FIELDS, TIMES

ENDINGS = (".csv", ".xlsx")
_SYMBOLS = {"second": "s", "minute": "min", "hour": "h"}


def write_line(line: Line, path: Path) -> None:
    check_table_path(path)
    write_whole(path, line_content(line, path))


def line_content(line: Line, path: Path) -> bytes:
    """The line as a file's bytes, in the format that the path's ending names."""
    records = [record for station in line.stations for record in _records(station)]
    if len(records) >= MAX_ROWS:
        cause = f"with a row for each failure mode, it would pass the limit of {MAX_ROWS:,} rows."
        raise InvalidInput((str(path), cause))
    records[0] |= _cells(line, LINE_FIELDS)
    # Or the reader would suspect that it counts machines.
    if any("quantity" in record for record in records):
        records[0].setdefault("machines", 1)
    keys = [key for key in FIELDS if any(key in record for record in records)]
    unit = f" [{_SYMBOLS[line.time_unit]}]" if line.time_unit else ""
    header = [key + unit if FIELDS[key].is_timed else key for key in keys]
    if "slot_cost" in keys and line.currency and currency_in(line.currency) == line.currency:
        header[keys.index("slot_cost")] += f" [{line.currency}]"
    return _content(path, [header, *([record.get(key) for key in keys] for record in records)])


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise InvalidInput((str(path), "must end in .csv or .xlsx."))


def check_table_path(path: Path) -> None:
    check_ending(path)
    check_writable(path)


def write_table(path: Path, rows: list[list[Any]], notes: list[list[str]] | None = None) -> None:
    """`notes` become a second sheet of a workbook."""
    check_table_path(path)
    write_whole(path, _content(path, rows, notes))


def _content(path: Path, rows: list[list[Any]], notes: list[list[str]] | None = None) -> bytes:
    check_ending(path)
    grids = [grid_of(rows), *([grid_of(notes, "Columns")] if notes else [])]
    if path.suffix.lower() == ".xlsx":
        return xlsx_file(grids, path, {grid.sheet: 1 for grid in grids})
    return csv_file(grids[0])


def cell_of(field: Field, value: Any) -> Any:
    if field.kind == "lots":
        return by_product.cell_of((_name(each.name), each.lot) for each in value) or None
    if field.kind == "sizes":
        return by_product.cell_of((_name(each.name), each.size) for each in value) or None
    if field.kind == "product times":
        times = ((_name(name), int_if_whole(float(time))) for name, time in value.items())
        return by_product.cell_of(times) or None
    return _name(value) if isinstance(value, str) else int_if_whole(value)


def _name(text: str) -> str:
    return printable(text).strip()


def _records(station: Station) -> list[dict[str, Any]]:
    """A station's own row, and a row for each of its failure modes."""
    name = {"station": _name(station.name)}
    own = name | _cells(station, PLAIN_FIELDS) | _times(station, TIMES)
    clock = [FIELDS["failure_clock"]]
    return [own] + [
        name | {"failure": _name(mode.name)} | _cells(mode, clock) | _times(mode, FAILURE_TIMES)
        for mode in station.failures
    ]


def _cells(owner: object, fields: Iterable[Field]) -> dict[str, Any]:
    cells = {field: cell_of(field, getattr(owner, field.name)) for field in fields}
    return {f.name: cell for f, cell in cells.items() if cell not in (None, f.default)}


def _times(owner: object, times: Iterable[RandomTime]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for names in times:
        time = getattr(owner, names.mean)
        parts = dict(vars(time if isinstance(time, Distribution) else Distribution(time)))
        parts["samples"] = "; ".join(repr(float(sample)) for sample in parts["samples"]) or None
        record |= {getattr(names, part): value for part, value in parts.items()}
    return {key: int_if_whole(value) for key, value in record.items() if value is not None}
