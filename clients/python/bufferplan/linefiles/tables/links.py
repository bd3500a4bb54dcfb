"""Which station each row of a second table is for."""

import difflib
import re
from collections.abc import Iterator
from typing import NamedTuple

from bufferplan.linefiles.remarks import doubt_id, slug
from bufferplan.linefiles.tables import totals
from bufferplan.linefiles.tables.second_tables import JoinError
from bufferplan.linefiles.tables.table import Record, Table, text_of
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.folding import folded, word_set, words_of
from bufferplan.linefiles.words.headers import BEFORE

# A buffer's upstream station is the one that it comes after.
_FOLLOWING = (BEFORE - word_set("upstream amont previous preceding input anterior")) | word_set(
    "to downstream aval target destination feeds next successor zu bis vers hacia"
)
_MOST_CHOICES = 4
_NEARLY = 0.75  # the share of letters that a misspelt name has in common with the right one


class _Gap(NamedTuple):
    """The stations on both sides of a buffer, and the station or route that describes it."""

    feeder: int
    fed: int
    owner: int


class Links:
    """Matches rows to stations by their cells, so the headers can be in any language."""

    def __init__(self, table: Table, side: Table) -> None:
        self._side, self._above = side, ""
        self._labels = [folded(r.label or f"M{n}") for n, r in enumerate(table.records, 1)]
        self._index: dict[str, int] = {}
        for position, title in table.unclaimed.items():  # a station may be referred to by its code
            codes = [folded(text_of(record.row.at(position))) for record in table.records]
            if names.identifies(title) and all(codes) and len(set(codes)) == len(codes):
                self._index |= {code: index for index, code in enumerate(codes)}
        self._index |= {label: index for index, label in enumerate(self._labels)}
        #: The stations, and then their routes. `places` gives indices into these.
        self.records = [*table.records, *(route for r in table.records for route in r.routes)]
        self._gaps = list(self._gaps_of(table))

    def _gaps_of(self, table: Table) -> Iterator[_Gap]:
        indices = {record: index for index, record in enumerate(self.records)}
        for index, station in enumerate(table.records):
            for owner in station.routes or [station]:
                name = folded(owner.value("to" if station.routes else "next"))
                fed = self._index.get(name, len(self._labels) if name in names.SINKS else index + 1)
                if fed < len(self._labels):
                    yield _Gap(index, fed, indices[owner])

    def places(self) -> dict[Record, tuple[int, bool]]:
        """For each row that is read: a station's index, and whether it is for the gap after it."""
        side = self._side
        links = [at for at in side.unclaimed if self._names_stations(at)][:2]
        pairs = [
            at
            for at in side.unclaimed
            if any(self._pair(cell) is not None for cell in side.cells(at))
        ]
        if (links or pairs) and len(set(self._labels)) < len(self._labels):
            raise JoinError("some stations share a name.")
        if links:
            named = {record: self._names_in(record, links) for record in self._rows(links)}
            found = {r: self._by_names(r, texts, links) for r, texts in named.items() if texts}
        elif pairs:
            found = {record: self._by_pair(record, pairs[0]) for record in side.records}
        else:
            found = dict(zip(side.records, self._by_order(), strict=True))
        for position, title in list(side.unclaimed.items()):
            is_name = names.speaks_of_buffers(title) or folded(title) in ("id", "name", "station")
            if position in (links or pairs[:1]) or is_name:
                del side.unclaimed[position]
        return found

    def _names_stations(self, position: int) -> bool:
        texts = [folded(text_of(record.row.at(position))) for record in self._side.records]
        known = sum(text in self._index for text in texts)
        is_counting = texts == [str(n) for n in range(1, len(texts) + 1)]
        is_row_number = is_counting and folded(self._side.unclaimed[position]) in (
            "#",
            "no",
            "nr",
            "id",
        )
        return 2 * known >= len(list(filter(None, texts))) and known > 0 and not is_row_number

    def _rows(self, links: list[int]) -> list[Record]:
        """Without a last row that names no station and adds up the others."""
        *others, last = records = self._side.records
        is_named = any(folded(text_of(last.row.at(at))) in self._index for at in links)
        if is_named or last.has("failure") or not totals.summarises(last, others):
            return records
        question = f"Is {shown(last.label)} a total? It names no station, and sums up the others."
        id, choices = doubt_id("total", last.label), {"total": "it is left out"}
        self._side.remarks.ask(id, last.place, question, choices)
        return others

    def _names_in(self, record: Record, links: list[int]) -> list[str]:
        """The names that a row gives, folded. There are none if it is left out."""
        texts = [folded(text_of(record.row.at(position))) for position in links]
        if len(links) == 1 and record.has("failure"):  # a station's further modes
            self._above = texts[0] = texts[0] or self._above
        for index, position in enumerate(links):
            if texts[index] and texts[index] not in self._index and texts[index] not in names.ENDS:
                if (meant := self._ask_about_name(record, position)) is None:
                    return []
                texts[index] = meant
        return texts

    def _ask_about_name(self, record: Record, position: int) -> str | None:
        """The best reading is a station that has no row, and whose name is nearly the same."""
        cell, side = record.row.at(position), self._side
        text, given = folded(text_of(cell)), {folded(text_of(c)) for c in side.cells(position)}
        free = [label for label in self._labels if label not in given]
        ranked = difflib.get_close_matches(text, free, _MOST_CHOICES, 0)
        stations = {slug(label): label for label in ranked}
        choices = {"ignore": "its row is left out"}
        choices |= {
            key: f"it means {self.records[self._index[n]].label}" for key, n in stations.items()
        }
        for near in difflib.get_close_matches(text, free, 1, _NEARLY):
            if re.findall(r"\d+|\b\w\b", near) == re.findall(r"\d+|\b\w\b", text):
                choices = {slug(near): choices[slug(near)]} | choices
        choice = side.remarks.ask(
            doubt_id("name", text_of(cell)),
            f"{record.place}, {side.header.titles[position]}",
            f"{shown(cell)} is not the name of a station in the line. Which does it mean?",
            choices,
        )
        return stations.get(choice)

    def _by_names(self, record: Record, texts: list[str], links: list[int]) -> tuple[int, bool]:
        inside = [self._index[text] for text in texts if text in self._index]
        is_at_an_end = any(text in names.ENDS or not text for text in texts)
        if is_at_an_end and inside in ([0], [len(self._labels) - 1]):
            return inside[0] or -1, True
        indices = []
        for position, text in zip(links, texts, strict=True):
            cell, title = record.row.at(position), self._side.header.titles[position]
            if text not in self._index:
                cause = f"{shown(cell or '')} is not the name of a station in the line."
                raise JoinError(cause, f"{record.place}, {title}")
            indices.append(self._index[text])
        if len(indices) == 2 and indices[0] != indices[1]:
            for ends in (indices, indices[::-1]):
                for gap in self._gaps:
                    if [gap.feeder, gap.fed] == ends:
                        return gap.owner, True
            raise JoinError("these stations are not neighbours in the line.", record.place)
        if not words_of(self._side.header.titles[links[0]]) & _FOLLOWING:
            return indices[0], False
        feeders = [gap.owner for gap in self._gaps if gap.fed == indices[0]]
        if len(feeders) > 1:
            raise JoinError(
                "an assembly has several buffers before it. Name the feeder.", record.place
            )
        return (feeders or [-1])[0], True

    def _pair(self, cell: object) -> int | None:
        """The gap that "Saw - Lathe" or "between Saw and Lathe" names."""
        text = folded(cell) if isinstance(cell, str) else ""
        gaps = self._gaps
        if len(self.records) == len(self._labels):
            gaps = [_Gap(index, index + 1, index) for index in range(len(self._labels) - 1)]
        for feeder, fed, index in gaps:
            first, second = self._labels[feeder], self._labels[fed]
            if first in text and re.search(
                rf"(?<!\w){re.escape(first)}[ /](\S+ )?{re.escape(second)}(?!\w)", text
            ):
                return index
        return None

    def _by_pair(self, record: Record, position: int) -> tuple[int, bool]:
        if (index := self._pair(cell := record.row.at(position))) is None:
            cause = f"{shown(cell or '')} does not name two neighbouring stations."
            cause += " For an assembly or a split, give the table the columns From and To."
            raise JoinError(cause, f"{record.place}, {self._side.header.titles[position]}")
        return index, True

    def _by_order(self) -> list[tuple[int, bool]]:
        side, gaps = self._side, len(self._gaps)
        is_plain = all(not r.label or names.is_buffer_name(r.label) for r in side.records)
        if not (is_plain and all(column.field.of_buffer for column in side.columns.values())):
            raise JoinError("no column of it has the stations' names.")
        numbers = [int(n[:9]) for r in side.records for n in re.findall(r"\d+", r.label)[:1]]
        if numbers != sorted(numbers):
            raise JoinError(
                "its buffers are out of order, and it names no stations.", side.grid.source
            )
        if len(side.records) != gaps:
            cause = f"it has {len(side.records):,} buffers, and the line has {gaps:,}."
            raise JoinError(cause, side.grid.source)
        if not side.grid.keyed:
            message = "it names no stations, so its buffers were taken in the order of the line."
            side.remarks.warn(side.grid.source, message)
        return [(gap.owner, True) for gap in self._gaps]
