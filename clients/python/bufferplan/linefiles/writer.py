"""A line as a table that reads in again."""

import csv
import io
import os
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.line import Distribution, Line, Station
from bufferplan.linefiles.columns import KINDS
from bufferplan.linefiles.delimited import FORMULA_START
from bufferplan.linefiles.stations import TIME_COLUMNS
from bufferplan.safe_writing import check_writable, write_whole

_SYMBOLS = {"second": "s", "minute": "min", "hour": "h"}
_LONGEST_CELL = 32_767  # Excel's limit


def write_line(line: Line, path: str | os.PathLike[str]) -> None:
    """Write a .csv or .xlsx file, with only the columns that the line needs."""
    records = [_record(station) for station in line.stations]
    if line.blocking != "bas":
        records[0]["blocking"] = line.blocking
    keys = [key for key in KINDS if any(key in record for record in records)]
    unit = f" [{_SYMBOLS[line.time_unit]}]" if line.time_unit else ""
    header = [key + unit * (KINDS[key] in ("time", "times")) for key in keys]
    write_table(Path(path), [header, *([record.get(key) for key in keys] for record in records)])


def check_table_path(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InvalidInput((str(path), "must end in .csv or .xlsx."))
    check_writable(path)


def write_table(path: Path, rows: list[list[Any]], notes: list[list[str]] | None = None) -> None:
    """`notes` become a second sheet of a workbook."""
    check_table_path(path)
    if path.suffix.lower() == ".xlsx":
        write_whole(path, _workbook({"Line": rows, "Columns": notes}, path))
        return
    text = io.StringIO()
    csv.writer(text).writerows(
        [
            f"'{cell}" if isinstance(cell, str) and FORMULA_START.match(cell) else cell
            for cell in row
        ]
        for row in rows
    )
    # Without a byte-order mark, Excel misreads anything but ASCII.
    write_whole(path, text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))


def _record(station: Station) -> dict[str, Any]:
    record: dict[str, Any] = {
        "station": printable(station.name).strip(),
        "failure_clock": None if station.failure_clock == "operating" else station.failure_clock,
        "machines": None if station.machines == 1 else station.machines,
        "scrap": station.scrap or None,
        **{key: getattr(station, key) for key in ("buffer", "min_buffer", "max_buffer")},
    }
    times = (station.cycle_time, station.mtbf, station.mttr)
    for columns, time in zip(TIME_COLUMNS.values(), times, strict=True):
        fields = dict(vars(time if isinstance(time, Distribution) else Distribution(time)))
        fields["samples"] = "; ".join(repr(float(sample)) for sample in fields["samples"]) or None
        record |= {columns[name][0]: value for name, value in fields.items()}
    return {key: _tidy(value) for key, value in record.items() if value is not None}


def _tidy(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() and value < 1e15 else value


def _workbook(sheets: dict[str, list[list[Any]] | None], path: Path) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for title, rows in sheets.items():
        if not rows:
            continue
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                if len(str(value)) > _LONGEST_CELL:
                    raise InvalidInput(
                        (str(path), "too many samples for a workbook's cell. Write .csv.")
                    )
                cell = sheet.cell(row, column, value)
                cell.font = Font(bold=row == 1)
                if isinstance(value, str):
                    cell.data_type = "s"  # never a formula
                    cell.quotePrefix = bool(FORMULA_START.match(value))
                elif isinstance(value, float):  # openpyxl would write only 16 of its 17 digits
                    cell.value, cell.data_type = repr(float(value)), "n"
        for column, cells in enumerate(zip(*rows, strict=True), 1):
            width = max(len(str(cell or "")) for cell in cells) + 3
            sheet.column_dimensions[get_column_letter(column)].width = min(width, 100)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
