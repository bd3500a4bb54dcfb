"""A grid as a line, with every fault named by its row and column."""

import re
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.line import Line, Station
from bufferplan.linefiles.cells import Amount, is_none, pieces, read_cell, read_word
from bufferplan.linefiles.columns import KINDS, Vocabulary
from bufferplan.linefiles.grid import Grid, Row, is_blank
from bufferplan.linefiles.layout import Layout
from bufferplan.linefiles.numbers import CellError, NumberReader
from bufferplan.linefiles.stations import TIME_COLUMNS, Values, station_of
from bufferplan.rpc.encode import line_message
from bufferplan_theory.admission import line_violations

_MOST_PROBLEMS = 200


def interpret(grid: Grid, vocabulary: Vocabulary, decimal: str | None) -> Line:
    return _Table(grid, Layout(grid, vocabulary), decimal).line()


class _Table:
    def __init__(self, grid: Grid, layout: Layout, decimal: str | None) -> None:
        self._grid, self._layout, self._rows = grid, layout, layout.rows
        self._problems: dict[tuple[int, str], str] = {}  # by row index and column
        numeric = [
            piece
            for row in self._rows
            for key in layout.columns
            if KINDS[key] not in ("text", "word")
            for piece in (pieces if KINDS[key] == "times" else _alone)(layout.cell(row, key))
        ]
        foreign = any(column.foreign for column in layout.columns.values())
        usual = grid.separator == "," or not (foreign or grid.separator == ";")
        self._numbers = NumberReader(numeric, decimal, points_are_usual=usual)
        self._values = [self._read(index, row) for index, row in enumerate(self._rows)]

    def line(self) -> Line:
        self._drop_unnamed_totals()
        has_units = self._check_units()
        self._settle_buffers()
        stations = [self._station(index) for index in range(len(self._rows))]
        line = Line(stations, blocking=self._blocking(), time_unit="second" if has_units else None)
        problems = [*self._layout.problems, *self._validate(line)]
        problems += [(self._place(*at), cause) for at, cause in sorted(self._problems.items())]
        if len(problems) > _MOST_PROBLEMS:
            more = f"and {len(problems) - _MOST_PROBLEMS:,} more."
            problems[_MOST_PROBLEMS:] = [(self._grid.source, more)]
        if problems:
            raise InvalidInput(*problems)
        return line

    def _read(self, index: int, row: Row) -> Values:
        values = {}
        for key, column in self._layout.columns.items():
            try:
                value = read_cell(self._layout.cell(row, key), column, self._numbers)
            except CellError as error:
                self._problems[index, key] = str(error)
            else:
                if value is not None:
                    values[key] = value
        return values

    def _place(self, index: int, key: str) -> str:
        name = self._values[index].get("station")
        row = f"{self._grid.row_word} {self._rows[index].number}" + (
            f" ({name[:40]})" if name else ""
        )
        return f"{self._grid.source}, {row}, {self._layout.title(key)}"

    def _warn(self, index: int, key: str, text: str) -> None:
        self._grid.warnings.append(f"{self._place(index, key)}: {text}")

    def _drop_unnamed_totals(self) -> None:
        """A last row with no name, where the others have one, that adds up their cycle times."""
        *above, last = self._values
        if len(above) < 2 or "station" in last or not all("station" in each for each in above):
            return
        for key in ("cycle_time", "rate", "buffer"):
            if key in last and all(key in each for each in above[:-1]):
                parts: list[Any] = [
                    getattr(each[key], "value", each[key]) for each in self._values if key in each
                ]
                if parts[-1] and abs(sum(parts[:-1]) - parts[-1]) <= parts[-1] / 200:
                    self._warn(len(above), key, "taken for a totals row, and passed over.")
                    self._problems = {
                        at: p for at, p in self._problems.items() if at[0] < len(above)
                    }
                    self._rows, self._values = self._rows[:-1], above
                return

    def _check_units(self) -> bool:
        """Whether the times have units. All of them must, or none."""
        named, bare = [], dict[str, int]()
        for index, values in enumerate(self._values):
            for key, value in values.items():
                for amount in value if isinstance(value, list) else [value]:
                    if isinstance(amount, Amount) and amount.unit:
                        named.append(key)
                    elif isinstance(amount, Amount) and amount.value:
                        bare.setdefault(key, index)
        for key, index in bare.items() if named else ():
            self._problems[index, key] = (
                f"has no unit, but {self._layout.title(named[0])} has. Name one in the header, "
                f"as in {key} [{'1/h' if KINDS[key] == 'rate' else 's'}], or in each cell."
            )
        return bool(named)

    def _settle_buffers(self) -> None:
        *inner, last = self._values
        first_is_empty = bool(inner) and not inner[0].get("buffer")
        for key in ("buffer", "min_buffer", "max_buffer"):
            if (slots := last.pop(key, 0)) and (slots < 0 or (key == "buffer" and first_is_empty)):
                self._problems[len(inner), key] = (
                    "the last station has no buffer after it. If this column gives the slots "
                    "before each station, move it up a row."
                )
            elif slots:
                self._warn(len(inner), key, "ignored: the last station has no buffer after it.")
        cells = [self._layout.cell(row, "buffer") for row in self._rows[:-1]]
        if any("buffer" in values for values in inner):
            for index, cell in enumerate(cells):
                if is_none(cell):
                    inner[index]["buffer"] = 0
                if is_blank(cell):
                    self._warn(index, "buffer", "empty, and taken as 0 slots.")

    def _station(self, index: int) -> Station:
        def complain(key: str, cause: str) -> None:
            if not self._explained(index, key):
                self._problems[index, key] = cause

        return station_of(self._values[index], f"M{index + 1}", complain)

    def _explained(self, index: int, key: str) -> bool:
        """Whether a cell that this one depends on is already at fault."""
        related = [key]
        for names in (["processing"], ["uptime", "repair"]):
            keys = [k for name in names for each in TIME_COLUMNS[name].values() for k in each]
            related = keys if key in keys else related
        return any((index, each) in self._problems for each in related)

    def _blocking(self) -> str:
        chosen = None
        if not is_none(self._grid.blocking):
            try:
                chosen = read_word(self._grid.blocking, "blocking")
            except CellError as error:
                self._layout.problems.append((f"{self._grid.source}, blocking", str(error)))
        for index, values in enumerate(self._values):
            chosen = chosen or values.get("blocking")
            if values.get("blocking", chosen) != chosen:
                self._problems[index, "blocking"] = f"the whole line has one, and it is {chosen}."
        return chosen or "bas"

    def _validate(self, line: Line) -> list[tuple[str, str]]:
        """Run the services' own validation, and file what it finds under the cells."""
        of_line, found = [], {}
        for field, cause in line_violations(line_message(line)):
            if not (path := re.fullmatch(r"line\.stations\[(\d+)\]\.(\w+)\.?(\w*)", field)):
                of_line.append((self._grid.source, cause))
                continue
            index = int(path[1])
            keys: tuple[str, ...] = ("station" if path[2] == "name" else path[2],)
            if path[2] in TIME_COLUMNS:
                keys = TIME_COLUMNS[path[2]][path[3] or "mean"]
            key = next((each for each in keys if each in self._values[index]), keys[0])
            # A fault of scale may come from a stand-in for a cell that could not be read.
            if not (self._explained(index, key) or (self._problems and "Check the units" in cause)):
                found[index, key] = cause
        self._problems |= found
        return of_line


def _alone(cell: Any) -> list[Any]:
    return [cell]
