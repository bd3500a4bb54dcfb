"""Writes a line with our own column names, so that it reads back as the same line."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.line import Line, Machine, Station, machines_in, routes_in
from bufferplan.linefiles.grids.grid import MAX_ROWS, Grid
from bufferplan.linefiles.values.by_product import cell_of as listed
from bufferplan.linefiles.values.by_product import quoted
from bufferplan.linefiles.words.currencies import currency_in
from bufferplan.linefiles.writing import documents, keys
from bufferplan.linefiles.writing.keys import Keys
from bufferplan.linefiles.writing.new_files import csv_file, grid_of, stacked, xlsx_file
from bufferplan.safe_writing import check_writable, write_whole
from bufferplan_api.line_fields import FIELDS, ROUTE_FIELDS

TABLE_ENDINGS = (".csv", ".xlsx")
ENDINGS = (*TABLE_ENDINGS, *documents.ENDINGS)


def write_line(line: Line, path: Path) -> None:
    check_table_path(path)
    write_whole(path, line_content(line, path))


def line_content(line: Line, path: Path) -> bytes:
    """The line as a file's bytes, in the format that the path's ending names."""
    check_ending(path)
    if (ending := path.suffix.lower()) in documents.ENDINGS:
        return documents.content(line, ending)
    _check_names(line, path)
    stations = [list(_rows(station, line)) for station in line.stations]
    matrices = _take_matrices([own for own, *_ in stations], line) if ending == ".xlsx" else []
    rows = [row for each in stations for row in each]
    rows[0] |= keys.of_line(line)
    # Or the reader would suspect that it counts machines.
    if any("quantity" in row for row in rows):
        rows[0].setdefault("machines", 1)
    grids = [_grid("Line", rows, ["station", "machine", *list(FIELDS)[1:]], line)]
    routes = [
        {"from": keys.plain(station.name)} | keys.of_route(route, line)
        for station in line.stations
        for route in routes_in(station)
    ]
    if routes:
        routes[0].setdefault("share", None)  # its header says that even a lone row is a route
        grids.append(
            _grid("Routes", routes, ["from", "to", "share", "products", *ROUTE_FIELDS], line)
        )
    if matrices:
        grids.append(grid_of(matrices, "Changeovers"))
    if sum(len(grid.rows) for grid in grids) > MAX_ROWS:
        cause = f"it would pass the limit of {MAX_ROWS:,} rows."
        raise InvalidInput((str(path), f"with a row for each failure mode and route, {cause}"))
    if ending == ".xlsx":
        return xlsx_file(grids, path, {grid.sheet: 1 for grid in grids})
    return csv_file(stacked(grids))


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise InvalidInput((str(path), "must end in .csv or .xlsx, or in .json or .yaml."))


def check_table_path(path: Path) -> None:
    check_ending(path)
    check_writable(path)


def write_table(path: Path, rows: list[list[Any]], notes: list[list[str]]) -> None:
    """`notes` become a second sheet of a workbook."""
    if path.suffix.lower() not in TABLE_ENDINGS:
        raise InvalidInput((str(path), "must end in .csv or .xlsx."))
    check_writable(path)
    grids = [grid_of(rows), grid_of(notes, "Columns")]
    if path.suffix.lower() == ".xlsx":
        write_whole(path, xlsx_file(grids, path, {grid.sheet: 1 for grid in grids}))
    else:
        write_whole(path, csv_file(grids[0]))


def cell_of(value: Any) -> Any:
    if isinstance(value, list):
        return "; ".join(quoted(each) if isinstance(each, str) else repr(each) for each in value)
    if not isinstance(value, dict):
        return value
    if not any(isinstance(row, dict) for row in value.values()):
        return listed(value.items())
    return "; ".join(
        f"{quoted(before)} > {quoted(after)}: {time}"
        for before, row in value.items()
        for after, time in row.items()
    )


def _check_names(line: Line, path: Path) -> None:
    """The rows of machines and routes find their station by its name."""
    counts = Counter(station.name for station in line.stations)
    has_machines = any(map(machines_in, line.stations))
    for station in line.stations:
        if counts[station.name] > 1 and (has_machines or routes_in(station)):
            cause = f"a table cannot tell the stations called {station.name!r} apart."
            raise InvalidInput((str(path), f"{cause} Rename them, or write .json."))


def _rows(station: Station, line: Line) -> Iterator[Keys]:
    """A station's own row, and a row for each of its failure modes and unlike machines."""
    own = keys.of_station(station, line)
    name = {"station": keys.plain(station.name)}
    yield own
    yield from _mode_rows(station, name)
    for machine in machines_in(station):
        names = name | {"machine": keys.plain(machine.name)}
        yield names | keys.of_machine(machine)
        yield from _mode_rows(machine, names)


def _mode_rows(owner: Station | Machine, names: Keys) -> Iterator[Keys]:
    for mode in owner.failures:
        yield names | {"failure": keys.plain(mode.name)} | keys.of_mode(mode)


def _take_matrices(stations: Sequence[Keys], line: Line) -> list[list[Any]]:
    """Move the stations' changeovers into the rows of a from-to matrix."""
    products = [keys.plain(product.name) for product in line.products]
    counts, rows = Counter(own.get("station") for own in stations), []
    for own in stations:
        given = own.get("changeovers", {})
        # A matrix has no time on its diagonal, nor one for a product that the line lacks.
        fits = all(
            before != after and {before, after} <= set(products)
            for before, row in given.items()
            for after in row
        )
        if given and fits and counts[own.get("station")] == 1:
            del own["changeovers"]
            for before in products:
                rows.append([own["station"], before, *map(given.get(before, {}).get, products)])
    return [["station", f"from \\ to{_unit(line)}", *products], *rows] if rows else []


def _unit(line: Line) -> str:
    return f" [{keys.UNITS[line.time_unit]}]" if line.time_unit else ""


def _grid(sheet: str, rows: Sequence[Keys], order: Sequence[str], line: Line) -> Grid:
    used = [key for key in order if any(key in row for row in rows)]
    header = [key + _unit(line) if key in FIELDS and FIELDS[key].is_timed else key for key in used]
    if "slot_cost" in used and line.currency and currency_in(line.currency) == line.currency:
        header[used.index("slot_cost")] += f" [{line.currency}]"
    return grid_of([header, *([cell_of(row.get(key)) for key in used] for row in rows)], sheet)
