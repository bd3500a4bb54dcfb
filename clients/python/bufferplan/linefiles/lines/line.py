"""Builds a line from a table, and reports each problem at the cell that causes it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from statistics import median_low
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.line import Crew, Line, Product, Station
from bufferplan.linefiles.grids.grid import is_blank
from bufferplan.linefiles.lines import counted_items, open_cells
from bufferplan.linefiles.lines.currency import currency_of
from bufferplan.linefiles.lines.distributions import StationValues
from bufferplan.linefiles.lines.machines import unlike_station
from bufferplan.linefiles.lines.places import cell_at, place_of
from bufferplan.linefiles.lines.stations import plain, route_of, station_of
from bufferplan.linefiles.tables.references import scrap_as_target
from bufferplan.linefiles.tables.table import Record, Table
from bufferplan.linefiles.values.cells import is_none, read_cell
from bufferplan.linefiles.values.numbers import CellError
from bufferplan.linefiles.values.questions import Question
from bufferplan.linefiles.values.times import Amount, amounts_in
from bufferplan.linefiles.words.columns import BY_PRODUCT, Column, field_of, product_of
from bufferplan.rpc.encode import line_message
from bufferplan_api.fields import Field
from bufferplan_api.line_fields import (
    BUFFER_FIELDS,
    FIELDS,
    LINE_FIELDS,
    PROCESSING,
    REPAIR,
    UPTIME,
)
from bufferplan_theory.admission import line_violations

_MOST_PROBLEMS = 200
#: What a missing route would cause.
_OF_THE_WHOLE_NETWORK = re.compile("in a circle|for ever|no part can reach|no way to an end|drift")
_OFTEN_FILLED_DOWN = ("slot_cost", "slot_step")
#: After a problem with one of these fields, further ones in its group are not reported.
_GROUPS = ((*PROCESSING.names, BY_PRODUCT), (*UPTIME.names, *REPAIR.names, "availability"))


class LineBuilder:
    def __init__(self, table: Table, settings: Mapping[str, Any]) -> None:
        self._table, self._settings, self._remarks = table, settings, table.remarks
        open_cells.settle(table)
        self._records = table.all_records
        self._indices = {record: index for index, record in enumerate(self._records)}
        self._problems: dict[tuple[int, str], str] = {}  # by record and field
        self._warned: dict[tuple[str, str], dict[str, None]] = {}  # the places, by field and text
        self._values: list[dict[str, Any]] = []
        for index, record in enumerate(self._records):
            entries = record.entries.items()
            self._values.append({key: e.value for key, e in entries if e.value is not None})
            self._problems |= {(index, key): e.problem for key, e in entries if e.problem}

    def line(self) -> Line:
        has_units = self._check_units()
        self._problems |= counted_items.mixed_items(self._table.records)
        self._check_buffers()
        by_record = dict(zip(self._records, self._values, strict=True))
        counted_items.count_in_cycles(self._table, by_record)
        settings = {field.name: self._setting(field) for field in LINE_FIELDS}
        lots, sizes = (
            settings.pop(key) or self._table.listed.get(key, {}) for key in ("products", "crews")
        )
        self._check_crew_names(sizes)
        stations = zip(self._table.records, self._table.names, strict=True)
        line = Line(
            [self._station(record, name, lots) for record, name in stations],
            time_unit="second" if has_units else None,
            products=[Product(name, lot) for name, lot in lots.items()],
            crews=[Crew(name, size) for name, size in sizes.items()],
            currency=currency_of(self._table, self._settings.get("currency")),
            **settings,
        )
        for (_, text), (place, *others) in self._warned.items():
            more = f" The same goes for {len(others):,} more." if others else ""
            self._remarks.warn(place, text + more)
        if problems := self.problems_of(line):
            raise InvalidInput(*problems)
        return line

    def problems_of(self, line: Line) -> list[tuple[str, str]]:
        """The place and cause of each problem, whether in a cell or found by validating `line`."""
        problems = [*self._remarks.problems, *self._validate(line)]
        problems += [(self._place(*at), cause) for at, cause in sorted(self._problems.items())]
        if len(problems) > _MOST_PROBLEMS:
            more = f"and {len(problems) - _MOST_PROBLEMS:,} more."
            problems[_MOST_PROBLEMS:] = [(self._table.grid.source, more)]
        return problems

    def _place(self, index: int, key: str) -> str:
        return place_of(self._records[index], key)

    def _warn(self, index: int, key: str, text: str) -> None:
        self._warned.setdefault((key, text), {})[self._place(index, key)] = None

    def _refuse(self, index: int, key: str, cause: str) -> None:
        if not self._is_explained(index, key):
            self._problems[index, key] = cause

    def _is_explained(self, index: int, key: str) -> bool:
        related = next((group for group in _GROUPS if key in group), (key,))
        if BY_PRODUCT in related:
            related = (*related, *filter(product_of, self._records[index].entries))
        return any((index, each) in self._problems for each in related)

    def _amounts(self) -> Iterator[tuple[int, str, Amount]]:
        for index, values in enumerate(self._values):
            for key, value in values.items():
                yield from ((index, key, amount) for amount in amounts_in(value))

    def _check_units(self) -> bool:
        """Whether the times have units. All of them must, or none."""
        named, bare = "", dict[str, int]()
        for index, key, amount in self._amounts():
            if amount.warning:
                self._warn(index, key, amount.warning)
            if amount.unit:
                named = named or self._records[index].entries[key].column.title
            elif amount.value and not amount.cycles:
                bare.setdefault(key, index)
        for key, index in bare.items() if named else ():
            self._problems[index, key] = (
                f"has no unit, but {named} has. Name one in the header, "
                f"as in {key} [{'1/h' if field_of(key).kind == 'rate' else 's'}], or in each cell."
            )
        return bool(named)

    def _check_crew_names(self, names: Iterable[str]) -> None:
        spelt: dict[str, str] = {}
        for name in names:
            if (first := spelt.setdefault(name.casefold(), name)) != name:
                cell = cell_at(self._table, "crews")
                self._remarks.refuse(
                    place_of(*cell) if cell else f"{self._table.grid.source}, crews",
                    f"{first!r} and {name!r} differ only in letter case, and a station can name "
                    "its crew in any case. Rename one.",
                )

    def _check_buffers(self) -> None:
        buffers = self._table.buffers
        buffered = {record for pair in buffers for record in pair}
        for station in self._table.records:
            if station not in buffered:
                self._drop_buffer(station)
            for route in (route for route in station.routes if route not in buffered):
                for key in _OFTEN_FILLED_DOWN:
                    self._values[self._indices[route]].pop(key, None)
        if not any("buffer" in self._values[self._indices[record]] for record in buffered):
            return
        given = [self._values[self._indices[record]].get("buffer") for _, record in buffers]
        sizes = [size for size in given if size is not None]
        for station, owner in buffers:
            if not (owner.has("buffer") or station.has("buffer")):
                self._values[self._indices[owner]]["buffer"] = self._unstated_buffer(owner, sizes)

    def _unstated_buffer(self, owner: Record, sizes: list[int]) -> int:
        """An empty cell means no slots. But beside a 0, it may mean that nobody has counted."""
        entry, warning = owner.entries.get("buffer"), "empty, and taken as 0 slots."
        if entry and not is_blank(entry.cell):
            return 0
        if not (entry and 0 in sizes and any(sizes)):
            self._warn(self._indices[owner], "buffer", warning)
            return 0
        usual = median_low(filter(None, sizes))
        text = "This cell is empty, while another says 0. Does it mean no slots too?"
        choices = {"zero": "it has no slots", "usual": f"it has {usual:,}, like the others"}
        question = Question("empty-buffer", text, choices, warning=warning)
        return usual if self._ask(owner, "buffer", question) == "usual" else 0

    def _drop_buffer(self, station: Record) -> None:
        """Take out what a station that ends the line says about a buffer after it."""
        index, is_last = self._indices[station], station is self._table.records[-1]
        values, first = self._values[index], self._values[0]
        who = "the last station" if is_last else "a station that ends the line"
        # A column that is empty at the top and filled at the bottom may be a row too low.
        may_be_shifted = is_last and index > 0 and not self._table.records[0].routes
        for key in _OFTEN_FILLED_DOWN:
            if values.pop(key, None) and may_be_shifted and key not in first:
                self._problems[index, key] = (
                    f"{who} has no buffer after it. If this column is for the slots before each "
                    "station, move it up a row."
                )
        for key in (key for key in BUFFER_FIELDS if FIELDS[key].kind == "count"):
            if not (entry := station.entries.get(key)):
                continue
            if entry.problem and "never fill" in entry.problem:
                del self._problems[index, key]  # it is indeed never blocked
            slots = plain(values.pop(key, 0))
            is_shifted = may_be_shifted and key == "buffer" and not first.get(key)
            if slots and (slots < 0 or (is_shifted and entry.column.before is None)):
                self._problems[index, key] = (
                    f"{who} has no buffer after it. If this column gives the slots before each "
                    f'station, move it up a row, or give --column "'
                    f'{entry.column.title[:60]}={key} before".'
                )
            elif slots:
                self._warn(index, key, f"ignored: {who} has no buffer after it.")

    def _station(self, record: Record, name: str, lots: Mapping[str, int]) -> Station:
        given = self._given(record)
        given.values["station"] = name
        if record.routes:
            given.values["next"] = [route_of(self._given(each).values) for each in record.routes]
        for machine in record.machines if record.value("hours") else ():
            if machine.has("hours") and not machine.value("hours"):
                cause = "cannot lift the station's hours. Give those to its other machines instead."
                self._refuse(self._indices[machine], "hours", cause)
        if record.machines:
            return unlike_station(given, list(map(self._given, record.machines)), lots)
        return station_of(given, lots)

    def _given(self, record: Record) -> StationValues:
        index = self._indices[record]
        refuse, warn = partial(self._refuse, index), partial(self._warn, index)
        modes = list(map(self._given, record.modes))
        return StationValues(self._values[index], refuse, warn, partial(self._ask, record), modes)

    def _ask(self, record: Record, key: str, question: Question) -> str:
        return open_cells.ask_about(self._remarks, record.label, record.entries[key], question)

    def _setting(self, field: Field) -> Any:
        """A value for the whole line, from a document's top level or from the rows that give it."""
        chosen, key = None, field.name
        if not is_none(cell := self._settings.get(key)):
            try:
                chosen = read_cell(cell, Column(key), self._table.numbers)
            except CellError as error:
                self._remarks.refuse(f"{self._table.grid.source}, {key}", str(error))
        for index, values in enumerate(self._values):
            chosen = values.get(key) if chosen is None else chosen
            if values.get(key, chosen) != chosen:
                self._problems[index, key] = (
                    f"the whole line has one value, already given as {chosen!s:.80}."
                )
        return field.default if chosen is None else plain(chosen)

    def _of_scrap(self, record: Record, key: str) -> str | None:
        target = record.value(key) if key in ("to", "next") else None
        return scrap_as_target(target) if target and target not in self._table.names else None

    def _validate(self, line: Line) -> list[tuple[str, str]]:
        """Run the services' own validation, and assign each violation to its cell."""
        of_line, found = [], {}
        has_problems = bool(self._problems or self._remarks.problems)
        unread = {key for _, key in self._problems}
        unread |= {place.rpartition(", ")[2] for place, _ in self._remarks.problems}
        for path, cause in line_violations(line_message(line)):
            # A violation may be due to the placeholder for a cell that could not be read.
            if (
                (has_problems and "Check the units" in cause)
                or ("products" in unread and re.search("no products|not a product", cause))
                or ("crews" in unread and "not a crew" in cause)
                or (self._remarks.problems and _OF_THE_WHOLE_NETWORK.search(cause))
                or ("share" in unread and path.endswith(".share"))
            ):
                continue
            if cell := cell_at(self._table, path.removeprefix("line.")):
                at = self._indices[cell[0]], cell[1]
                if not self._is_explained(*at):
                    found[at] = self._of_scrap(*cell) or cause
            else:
                key = re.match(r"line\.(\w*)", path)
                setting = f", {key[1]}" if key and key[1] in FIELDS else ""
                of_line.append((self._table.grid.source + setting, cause))
        self._problems |= found
        return of_line
