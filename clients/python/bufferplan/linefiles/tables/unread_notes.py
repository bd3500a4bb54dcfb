"""Accounts for titles, footnotes and other sheets: each is mere text, or else a doubt."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any

from bufferplan.linefiles.grids.grid import Grid, Row
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables import contents
from bufferplan.linefiles.tables.table import Entry, Table, note_of, text_of
from bufferplan.linefiles.tables.unread_columns import LEFT_OUT
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded, word_set, words_of
from bufferplan.linefiles.words.headers import NAMES

_SETTINGS = {"pallets": "pallets circulate in the line", "repairers": "repairs can run at once"}
#: Labels whose number says which document this is, and nothing about the line.
_OF_THE_DOCUMENT = word_set(
    "line plant site area cell hall version rev revision issue page sheet date year week no nr id "
    "schema format project doc document phone tel linie werk halle stand seite blatt datum kw "
    "ligne usine línea planta fecha linea data"
)
_LABELLED = re.compile(r"([^\W\d][^:=;,\d]*?)\s*[:=]\s*([^\s;,]*\d[^;]*?)(?=[;,] |\.? *$)")
_AMOUNT = re.compile(r"(?<![\w.,:/-])(\d+(?:[.,]\d+)?) ?(%|/?[^\W\d]+(?:/\w+)?)")
_TIME_RANGE = re.compile(r"\d[:.h]\d\d ?\W ?\d\d?[:.h]\d\d")
_MOST_ASKED = 10
_MOST_KEYS = 200
_IF_IT_MATTERS = "If it describes the line, move its data to columns beside the stations."


def report(table: Table, others: Iterable[Grid], keys: Mapping[str, Any]) -> None:
    """`others` are the visible sheets that nothing was read from, and `keys` a document's."""
    grid = table.grid
    rows = {note_of(row): row for row in [*grid.rows[: table.header.start], *grid.rows[-50:]]}
    found = []
    for note in dict.fromkeys(table.notes) if not grid.keyed else ():
        row = rows.get(note) or Row(0, [note])
        found += [(grid.place(row.number), note, *each) for each in _figures(table, row)]
    for row in islice(_rows_of(keys), _MOST_KEYS):
        found += [(grid.source, note_of(row), *each) for each in islice(_figures(table, row), 1)]
    for place, note, label, cell in found[:_MOST_ASKED]:
        _ask_of_figure(table, place, note, label, cell)
    for other in others:
        _account_for_sheet(table, other)


def _rows_of(keys: Mapping[Any, Any], depth: int = 0) -> Iterator[Row]:
    """Each key with its value, as a note has a label with its number."""
    for key, value in keys.items():
        items = value[:_MOST_ASKED] if isinstance(value, list | tuple) else [value]
        if plain := [each for each in items if isinstance(each, str | int | float)]:
            yield Row(0, [str(key).replace("_", " "), *plain])
        for inner in (each for each in items if isinstance(each, Mapping) and depth < 3):
            yield from _rows_of(inner, depth + 1)


def _figures(table: Table, row: Row) -> Iterator[tuple[str, Any]]:
    """Each number in a note that may describe the line, with its label."""
    cells = row.filled
    pairs = [(a, b) for a, b in pairwise(cells) if isinstance(a, str) and _is_figure(b)]
    pairs = [(label, cell) for label, cell in pairs if not contents.is_quantity(label)]
    for text in (cell[:300] for cell in cells if isinstance(cell, str) and not pairs):
        if not (labelled := _LABELLED.findall(text)):
            named = re.fullmatch(r"(\D+) (\d+)", text)
            labelled = [named.groups()] if named and _setting_named(named[1]) else []
        pairs += [(label, value) for label, value in labelled if _is_figure(value)]
        if not pairs and (amount := _amount_in(text)):
            pairs.append((re.sub(r"[\d:.,]+", " ", text), amount))
    if not pairs and sum(map(_is_figure, cells)) > 1:
        pairs.append((f"above {table.header.titles[0]}", next(filter(_is_figure, cells))))
    for label, cell in pairs:
        number = contents.number_in(cell, table.numbers)
        is_label = contents.is_bare(cell) and number is not None and contents.are_labels([number])
        if not (is_label or words_of(label) <= _OF_THE_DOCUMENT):
            yield label.strip(" :="), cell


def _is_figure(cell: Any) -> bool:
    return contents.is_quantity(cell) or bool(_TIME_RANGE.search(str(cell)[:100]))


def _amount_in(text: str) -> str | None:
    """A share, a time, a rate or a count of something that we model, within a sentence."""
    if found := _TIME_RANGE.search(text):
        return found[0]
    for number, word in _AMOUNT.findall(text):
        unit = folded(word)
        is_time = units.time_unit(unit) and (len(unit) > 1 or word in "sh")
        is_counted = unit in NAMES and NAMES[unit].key != "station"
        if word == "%" or is_time or units.rate_unit(unit):
            return f"{number} {word}"
        if is_counted or re.match(rf"\W*{re.escape(number)} \w", text):
            return str(number)
    return None


def _setting_named(label: str) -> str | None:
    column = NAMES.get(folded(label).replace(" ", "").rstrip(":"))
    key = column and {"repair_crew": "repairers"}.get(column.key, column.key)
    return key if key in _SETTINGS else None


def _ask_of_figure(table: Table, place: str, note: str, label: str, cell: Any) -> None:
    named, number = _setting_named(label), contents.number_in(cell, table.numbers)
    if named and any(record.number(named) == number for record in table.records):
        return
    choices, warning = dict(LEFT_OUT), ""
    is_count = number and number.denominator == 1 and contents.is_bare(cell)
    for key in [named] if named else _SETTINGS if is_count else ():
        if key not in table.keys:
            choices[key] = f"{number} {_SETTINGS[key]}"
    if named:
        remedy = f"To use it, give the stations a column {named}, filled in one row."
        warning = f"{shown(note)} was not read. {remedy}"
    question = f"{shown(note)} was not read. Does its number describe the line?"
    id = doubt_id("note", label)
    effect = "" if len(choices) > 1 else _IF_IT_MATTERS
    choice = table.remarks.ask(id, place, question, choices, effect=effect, warning=warning)
    if choice in _SETTINGS and table.records:
        table.records[0].entries[choice] = Entry(
            cell, Column(choice, label), table.numbers, place, ()
        )


def _account_for_sheet(table: Table, grid: Grid) -> None:
    """A short list of labels and numbers is asked about row by row, and any other sheet as one."""
    rows = [row for row in grid.rows if any(_figures(table, row)) or _is_unlabelled(table, row)]
    if _has_only_numbering(table, rows):
        rows = []
    what = "has numbers" if rows else "names pairs of stations"
    names = set(map(folded, table.names))
    rows = rows or [row for row in grid.rows if len(names & set(map(folded, row.filled))) == 2]
    figures = [(row, *each) for row in rows for each in _figures(table, row)]
    for row, label, cell in (each for each in figures if _setting_named(each[1])):
        _ask_of_figure(table, grid.place(row.number), note_of(row), label, cell)
        rows = [each for each in rows if each is not row]
    if rows:
        example = shown(", ".join(map(text_of, rows[0].filled[:4])))
        question = (
            f"The sheet {shown(grid.sheet)} {what}, as in {example}, and was not read. "
            "Can it be left out?"
        )
        id = doubt_id("sheet", grid.sheet)
        table.remarks.ask(id, grid.source, question, LEFT_OUT, effect=_IF_IT_MATTERS)


def _is_unlabelled(table: Table, row: Row) -> bool:
    """Whether it begins with a figure, as under a header in a list without names."""
    first = row.filled[0]
    number = contents.number_in(first, table.numbers) if contents.is_bare(first) else None
    return _is_figure(first) and not (number is not None and contents.are_labels([number]))


def _has_only_numbering(table: Table, rows: Sequence[Row]) -> bool:
    """As a list of revisions or of remarks has."""
    positions = {at for row in rows for at, cell in enumerate(row.cells) if _is_figure(cell)}
    if len(positions) != 1 or len(rows) < 2:
        return not rows
    [position] = positions
    values = [contents.number_in(row.at(position), table.numbers) or 0 for row in rows]
    return values == list(range(1, len(rows) + 1))
