"""Which cells of the planner's file take new failure modes, and which old cells are emptied.

The modes go into the file's own table of failure modes, if it has one that can grow, or else into
a new one. A station's old MTBF would count as one more mode, so it cannot stay.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, count
from typing import Any

from bufferplan.line import Line
from bufferplan.linefiles.grids.grid import CellRef, Grid, Row, is_blank
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.tables.table import Record, text_of
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.writing import failures, keys
from bufferplan.linefiles.writing.edits import Edits, NewTable, Value
from bufferplan.linefiles.writing.failures import Change
from bufferplan.linefiles.writing.new_files import number_text
from bufferplan_api.line_fields import FIELDS, MODE_FIELDS

_SHEET = "Failures"
_NAMES = ("station", "machine", "failure")
_ORDER = (*_NAMES, "mtbf", "mttr", *(key for key in MODE_FIELDS if key not in ("mtbf", "mttr")))


@dataclass
class _OwnTable:
    """The planner's table of failure modes, or the one that an earlier fit added."""

    grid: Grid
    header: Row
    positions: dict[str, int]
    columns: dict[str, Column]


class FailurePlacement:
    def __init__(self, reading: Reading, line: Line, edits: Edits) -> None:
        self._reading, self._line, self._edits = reading, line, edits
        self._table, self._main_rows = reading.table, set(map(id, reading.table.rows))
        self._changes = failures.changes(reading, line)
        self._labels = {r: r.label or f"M{n}" for n, r in enumerate(self._table.records, 1)}
        self._mark = edits.decimal_mark = _decimal_mark(reading)
        #: The cells that the line is still read from, and whose rows must therefore stay.
        self._needed = {
            entry.refs[0]
            for record in self._table.records
            for owner in (record, *record.machines, *record.routes)
            for key, entry in owner.entries.items()
            if entry.refs and owner.has(key) and key not in MODE_FIELDS
        }

    def place(self, put: Callable[[Record, str, Any], None]) -> None:
        """`put` writes a value into a station's or a machine's own row."""
        for change in self._changes:
            for entry in failures.own_entries(change.record):
                self._empty(entry.refs)
            for key, value in change.own_keys.items():
                old = change.record.entries.get(key)
                put(change.record, key, self._cell(key, value, old.column if old else None))
        rows = [
            (change, self._names(change) | {"failure": keys.plain(mode.name)} | keys.of_mode(mode))
            for change in self._changes
            for mode in change.new.failures
        ]
        for change in self._changes:
            for mode in change.record.modes:
                self._remove(mode)
        if rows and (own := self._own_table()):
            self._fill(own, rows)
        elif rows:
            self._add_table([row for _, row in rows])

    def _names(self, change: Change) -> keys.Keys:
        names = {"station": self._labels[change.station]}
        return names | {"machine": change.machine.label} if change.machine else names

    def _empty(self, refs: Iterable[CellRef]) -> None:
        self._edits.values |= dict.fromkeys(refs)

    def _remove(self, mode: Record) -> None:
        """Empty its whole row, unless the row also describes a station or other modes."""
        if self._has_own_row(mode):
            self._empty(self._refs_in_row(mode))
        self._empty(ref for key, e in mode.entries.items() if mode.has(key) for ref in e.refs)

    def _has_own_row(self, mode: Record) -> bool:
        return _is_named_in_row(mode) and self._needed.isdisjoint(self._refs_in_row(mode))

    def _refs_in_row(self, mode: Record) -> list[CellRef]:
        filled = [at for at, cell in enumerate(mode.row.cells) if not is_blank(cell)]
        if id(mode.row) in self._main_rows:
            return [self._table.grid.ref(mode.row.number, at) for at in filled]
        return [_ref_of(mode)._replace(position=at) for at in filled]

    def _own_table(self) -> _OwnTable | None:
        modes = [
            (station, mode)
            for station in self._table.records
            for owner in (station, *station.machines)
            for mode in owner.modes
            if id(mode.row) not in self._main_rows and _is_named_in_row(mode)
        ]
        if not modes:
            return None
        station, last = max(modes, key=lambda each: _ref_of(each[1]))
        sheet, _, position = _ref_of(last)
        grid = next(each for each in self._reading.book.sheets if each.name == sheet).read(None)
        first = min(mode.row.number for _, mode in modes if _ref_of(mode).sheet == sheet)
        above = [row for row in grid.rows if row.number < first and not is_blank(row.at(position))]
        names = [folded(text_of(cell)) for cell in last.row.cells]
        label = folded(self._labels[station])
        if grid.rows[-1].number > last.row.number or label not in names:
            return None
        positions = {key: entry.refs[0].position for key, entry in last.entries.items()}
        positions["station"] = names.index(label)
        if "machine" in above[-1].cells and above[-1].at(positions["station"]) != "machine":
            positions["machine"] = above[-1].cells.index("machine")
        return _OwnTable(grid, above[-1], positions, {k: e.column for k, e in last.entries.items()})

    def _fill(self, own: _OwnTable, rows: list[tuple[Change, keys.Keys]]) -> None:
        values, sheet = self._edits.values, own.grid.sheet
        body = [row for row in own.grid.rows if row.number >= own.header.number]
        free = 1 + max(at for r in body for at, cell in enumerate(r.cells) if not is_blank(cell))
        for position, (key, column) in enumerate(
            self._columns([row for _, row in rows], without=own.positions).items(), free
        ):
            own.positions[key], own.columns[key] = position, column
            values[ref := CellRef(sheet, own.header.number, position)] = column.title
            if self._reading.book.form != "text":
                self._edits.neighbours[ref] = ref._replace(position=free - 1)
        for number, (_, row) in zip(self._row_numbers(own, rows), rows, strict=True):
            for key, value in row.items():
                cell = self._cell(key, value, own.columns.get(key))
                values[CellRef(sheet, number, own.positions[key])] = cell

    def _row_numbers(self, own: _OwnTable, rows: list[tuple[Change, keys.Keys]]) -> list[int]:
        """The rows of the replaced modes, and then those below the table.

        Where the planner has further cells beside a mode, it keeps its row, and they stay.
        """
        old = {
            (change.record, folded(mode.label)): mode
            for change in self._changes
            for mode in change.record.modes
            if self._has_own_row(mode) and mode.row.number > own.header.number
            if _ref_of(mode).sheet == own.grid.sheet
        }
        kept = {}
        for index, (change, row) in enumerate(rows):
            if mode := old.get(name := (change.record, folded(row["failure"]))):
                refs = self._refs_in_row(mode)
                for ref in (ref for ref in refs if ref.position not in own.positions.values()):
                    del self._edits.values[ref]
                    kept[index] = mode.row.number
                if index in kept:
                    del old[name]
        freed = sorted(mode.row.number for mode in old.values())
        free = chain(freed, count(own.grid.rows[-1].number + 1))
        return [kept.get(index) or next(free) for index in range(len(rows))]

    def _add_table(self, rows: list[keys.Keys]) -> None:
        columns = self._columns(rows)
        cells: list[list[Value]] = [[column.title for column in columns.values()]]
        for row in rows:
            cells.append(
                [self._cell(k, row[k], c) if k in row else None for k, c in columns.items()]
            )
        taken = {sheet.name.casefold() for sheet in self._reading.book.sheets}
        names = (f"{_SHEET} {number}" if number > 1 else _SHEET for number in count(1))
        grid, header = self._table.grid, self._table.header
        self._edits.new_table = NewTable(
            next(name for name in names if name.casefold() not in taken),
            cells,
            grid.ref(grid.rows[header.main].number, min(self._table.columns)),
        )

    def _columns(self, rows: list[keys.Keys], without: Iterable[str] = ()) -> dict[str, Column]:
        columns = {}
        for key in (key for key in _ORDER if key not in without):
            if given := [row[key] for row in rows if key in row]:
                unit, seconds = failures.unit_for(key, given, self._line)
                title = failures.title_of(key, unit)
                columns[key] = Column(key, title, seconds=Fraction(seconds) if unit else None)
        return columns

    def _cell(self, key: str, value: Any, column: Column | None) -> Value:
        if key in _NAMES or not FIELDS[key].is_timed:
            return value  # type: ignore[no-any-return]
        if isinstance(value, list):
            times = (self._time(each, column) for each in value)
            return "; ".join(each if isinstance(each, str) else self._text(each) for each in times)
        return self._time(value, column)

    def _time(self, seconds: float, column: Column | None) -> int | float | str:
        """A number in the column's unit if that is exact, or else a text with its own unit."""
        unit = column.seconds if column and not column.clock else None
        if self._line.time_unit is None:
            return seconds
        if unit and (number := failures.in_unit(seconds, unit)) is not None:
            return number
        minutes = failures.in_unit(seconds, 60)
        return f"{self._text(seconds)} s" if minutes is None else f"{self._text(minutes)} min"

    def _text(self, number: float) -> str:
        return number_text(number, self._mark)


def _is_named_in_row(mode: Record) -> bool:
    """And not in a header, such as MTBF Jam."""
    return bool(mode.entries["failure"].refs)


def _ref_of(mode: Record) -> CellRef:
    return mode.entries["failure"].refs[0]


def _decimal_mark(reading: Reading) -> str:
    """The mark with which the planner writes numbers as text."""
    grid = reading.table.grid
    if reading.choices.decimal or grid.separator in (",", None):
        return reading.choices.decimal or "."
    cells = [cell for row in grid.rows for cell in row.filled]
    for mark in ",.":
        if any(re.fullmatch(rf"\d+[{mark}](\d\d?|\d{{4,}})\D*", cell.strip()) for cell in cells):
            return mark
    return "," if grid.separator == ";" else "."
