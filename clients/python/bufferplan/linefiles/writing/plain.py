"""A line as a table of our own columns, which reads in again."""

from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.line import Distribution, Line, Station
from bufferplan.linefiles.writing.new_files import csv_file, grid_of, tidy, xlsx_file
from bufferplan.safe_writing import check_writable, write_whole
from bufferplan_api.line_fields import FIELDS, LINE_FIELDS, PLAIN_FIELDS, TIMES

_SYMBOLS = {"second": "s", "minute": "min", "hour": "h"}


def write_line(line: Line, path: Path) -> None:
    records = [_record(station) for station in line.stations]
    for field in LINE_FIELDS:
        if (value := getattr(line, field.name)) != field.default:
            records[0][field.name] = value
    keys = [key for key in FIELDS if any(key in record for record in records)]
    unit = f" [{_SYMBOLS[line.time_unit]}]" if line.time_unit else ""
    header = [key + unit * FIELDS[key].is_timed for key in keys]
    write_table(path, [header, *([record.get(key) for key in keys] for record in records)])


def check_table_path(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InvalidInput((str(path), "must end in .csv or .xlsx."))
    check_writable(path)


def write_table(path: Path, rows: list[list[Any]], notes: list[list[str]] | None = None) -> None:
    """`notes` become a second sheet of a workbook."""
    check_table_path(path)
    grids = [grid_of(rows), *([grid_of(notes, "Columns")] if notes else [])]
    if path.suffix.lower() == ".xlsx":
        write_whole(path, xlsx_file(grids, path, {grid.sheet: 1 for grid in grids}))
    else:
        write_whole(path, csv_file(grids[0]))


def _record(station: Station) -> dict[str, Any]:
    record: dict[str, Any] = {"station": printable(station.name).strip()}
    for field in PLAIN_FIELDS:
        if (value := getattr(station, field.name)) != field.default:
            record[field.name] = value
    for names in TIMES:
        time = getattr(station, names.mean)
        parts = dict(vars(time if isinstance(time, Distribution) else Distribution(time)))
        parts["samples"] = "; ".join(repr(float(sample)) for sample in parts["samples"]) or None
        record |= {getattr(names, part): value for part, value in parts.items()}
    return {key: tidy(value) for key, value in record.items() if value is not None}
