"""Which of a grid's columns mean what, and which of its rows are stations."""

import re
from dataclasses import replace
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.linefiles.cells import is_none
from bufferplan.linefiles.columns import IGNORE, KINDS, Column, Vocabulary, nearest
from bufferplan.linefiles.grid import Grid, Row, is_blank
from bufferplan.linefiles.numbers import shown
from bufferplan.linefiles.units import folded, time_unit
from bufferplan_api import limits

_TOTALS = re.compile(
    r"(grand |line |sub ?)?"
    r"(totals?|sum|summe|gesamt|gesamtsumme|insgesamt|somme|totaux|suma|totales|\u03c3"
    r"|average|mean|mittelwert|durchschnitt|moyenne|promedio)"
    r"( line| general| linie)? ?:?"
)


class Layout:
    def __init__(self, grid: Grid, vocabulary: Vocabulary) -> None:
        self._grid = grid
        self.problems: list[tuple[str, str]] = []
        self.columns: dict[str, Column] = {}
        self._positions: dict[str, int] = {}
        self.rows = [row for row in grid.rows if not self._is_comment(row)]
        self._headers = [
            "" if is_blank(cell) else " ".join(str(cell).split()) for cell in grid.header.cells
        ]
        self._take_second_header_row(vocabulary)
        for position, header in enumerate(self._headers):
            self._assign(position, header, vocabulary)
        self.problems += [
            (grid.source, f"has no column {header!r} to map.")
            for header in vocabulary.mapped
            if header not in vocabulary.used
        ]
        self._apply_default_unit()
        if not {"cycle_time", "rate", "samples"} & self.columns.keys():
            found = ", ".join(shown(header) for header in self._headers[:12] if header) or "none"
            cause = (
                f"no column gives the cycle time or the rate. The headers found: {found}. Name one "
                'cycle_time, or map it with --column "HEADER=cycle_time".'
            )
            raise InvalidInput(*self.problems, (self._header_place(), cause))
        self._drop_totals()
        self._check_unnamed_cells()
        if not 1 <= len(self.rows) <= limits.MAX_STATIONS:
            cause = f"a line has 1 to {limits.MAX_STATIONS:,} stations, not {len(self.rows):,}."
            raise InvalidInput(*self.problems, (grid.source, cause))

    def cell(self, row: Row, key: str) -> Any:
        return _at(row, self._positions[key]) if key in self._positions else None

    def title(self, key: str) -> str:
        """A column's header as the file has it, or that of the column that stands in for it."""
        if key == "cycle_time" and key not in self._positions and "rate" in self._positions:
            key = "rate"
        return printable(self._headers[self._positions[key]]) if key in self._positions else key

    def _header_place(self) -> str:
        number = self._grid.header.number
        return self._grid.source + (f", row {number}" if number else "")

    def _row_place(self, row: Row) -> str:
        return f"{self._grid.source}, {self._grid.row_word} {row.number}"

    def _is_comment(self, row: Row) -> bool:
        """A remark after a #, a row of dashes, or the header again on a new page."""
        first, *rest = [cell for cell in row.cells if not is_blank(cell)] or [""]
        remark = isinstance(first, str) and not rest and first.lstrip().startswith("# ")
        return (
            remark
            or all(map(is_none, row.cells))
            or list(row.cells) == list(self._grid.header.cells)
        )

    def _take_second_header_row(self, vocabulary: Vocabulary) -> None:
        """A row under the header that holds only units."""
        if not self.rows or not self._grid.header.number:
            return
        headers, has_unit = list(self._headers), False
        for position, header in enumerate(self._headers):
            unit, column = _at(self.rows[0], position), vocabulary.column(header)
            if column and column.key != IGNORE and not is_blank(unit) and unit not in (header, "-"):
                written = f"[{str(unit).strip('()[] ')}]"
                if vocabulary.column(f"{column.key} {written}") != replace(column, foreign=False):
                    headers[position] = f"{header} {written}"  # unless it only repeats the header's
                stated = vocabulary.column(headers[position])
                if not stated or stated.fault:
                    return
                has_unit = has_unit or bool(stated.seconds or stated.percent or stated.clock)
        if has_unit:
            self._headers, self.rows = headers, self.rows[1:]

    def _assign(self, position: int, header: str, vocabulary: Vocabulary) -> None:
        place, column = (
            f"{self._header_place()}, {printable(header[:60])}",
            vocabulary.column(header),
        )
        if column is None:
            if header:
                self._grid.warnings.append(
                    f"{place}: not a known column, and ignored. The nearest known is "
                    f'{nearest(header)}. To use it, give --column "{printable(header[:60])}=NAME".'
                )
        elif column.key in self.columns:
            self.problems.append(
                (
                    place,
                    f"a second column for {column.key}, beside {self.title(column.key)}. Remove "
                    'one, or give --column "HEADER=ignore".',
                )
            )
        elif column.key != IGNORE:
            self.columns[column.key], self._positions[column.key] = column, position
            if column.fault:
                self.problems.append((place, column.fault))
                self.columns[column.key] = replace(column, seconds=time_unit("s"))

    def _apply_default_unit(self) -> None:
        if is_blank(self._grid.time_unit):
            return
        if not (seconds := time_unit(folded(str(self._grid.time_unit)[:100]))):
            cause = f"{shown(self._grid.time_unit)} is not known. Use s, min or h."
            self.problems.append((f"{self._grid.source}, time_unit", cause))
        for key, column in self.columns.items():
            if KINDS[key] in ("time", "times", "rate"):
                self.columns[key] = replace(column, seconds=column.seconds or seconds)

    def _drop_totals(self) -> None:
        def is_totals(row: Row) -> bool:
            label = self.cell(row, "station")
            label = (
                next((c for c in row.cells if not is_blank(c)), "") if is_blank(label) else label
            )
            return isinstance(label, str) and bool(_TOTALS.fullmatch(folded(label[:100])))

        while len(self.rows) > 1 and is_totals(self.rows[-1]):
            place = self._row_place(self.rows.pop())
            self._grid.warnings.append(f"{place}: taken for a totals row, and passed over.")
        cause = "looks like a totals row among the stations. Remove it, or rename the station."
        self.problems += [(self._row_place(row), cause) for row in self.rows[:-1] if is_totals(row)]

    def _check_unnamed_cells(self) -> None:
        warned = set()
        for row in self.rows:
            for position, cell in enumerate(row.cells):
                if is_blank(cell) or any(self._headers[position : position + 1]):
                    continue
                place = f"{self._row_place(row)}, column {position + 1}"
                if self._grid.separator and position >= len(self._headers):
                    hint = " Put a number with a comma in quotes." * (self._grid.separator == ",")
                    self.problems.append((place, f"the row has more cells than the header.{hint}"))
                    break
                if position not in warned:
                    warned.add(position)
                    self._grid.warnings.append(
                        f"{place}: this column has no header, and is ignored."
                    )


def _at(row: Row, position: int) -> Any:
    return row.cells[position] if position < len(row.cells) else None
