"""A column for each station, and the headers down the side."""

from dataclasses import replace

from bufferplan.linefiles.grids.grid import MAX_COLUMNS, Grid, Merge, Row, is_blank
from bufferplan.linefiles.tables.header import CYCLE_KEYS, HEADER_WITHIN, known_keys
from bufferplan.linefiles.tables.table import note_of, text_of
from bufferplan.linefiles.values.numbers import is_amount
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.names import UNIT_HEADERS, names_products
from bufferplan.linefiles.words.vocabulary import Vocabulary

_SIDE_WITHIN = 5  # columns


def transpose_if_needed(grid: Grid, vocabulary: Vocabulary) -> tuple[Grid, list[str]]:
    """The grid with a row for each station, and any notes that transposing it left out."""
    side = None if grid.keyed else _side(grid, vocabulary)
    if side is None:
        return grid, []
    known = [row for row in grid.rows if vocabulary.named(row.at(side))]
    names = None
    if "station" not in known_keys([row.at(side) for row in known], vocabulary):
        width = max(len(row.filled) for row in known) - 2
        above = [row for row in grid.rows if row.number < known[0].number]
        names = next((row for row in reversed(above) if len(row.filled) >= max(width, 1)), None)
        names = names if names and any(names.cells[side + 1 :]) else None
    full = (row for row in grid.rows if len(row.filled) >= len(known[0].filled) > 2)
    products = [row for row in full if names_products(text_of(row.at(side)))]
    first = min(row.number for row in (names or known[0], *products))
    notes = [
        row
        for row in grid.rows
        if row.number < first or (len(row.filled) == 1 and row not in known and row is not names)
    ]
    by_number = {row.number: row for row in grid.rows if row not in notes}
    columns = [
        [
            by_number[n].at(at) if n in by_number else None
            for n in range(1, grid.rows[-1].number + 1)
        ]
        for at in range(max(len(row.cells) for row in by_number.values()))
    ]
    if names:
        columns[side][names.number - 1] = "station"
    rows = [Row(n, cells) for n, cells in enumerate(columns, 1) if not all(map(is_blank, cells))]
    # Move a column of units directly under the headers, wherever it stands.
    for row in [row for row in rows if row.number > side + 1]:
        if folded(row.at(first - 1)) in UNIT_HEADERS:
            columns[row.number - 1][first - 1] = None
            rows.remove(row)
            rows.insert(sum(each.number <= side + 1 for each in rows), row)
    transposed = replace(
        grid,
        rows=rows,
        merges=[Merge(m.left + 1, m.top - 1, m.right + 1, m.bottom - 1) for m in grid.merges],
        hidden_rows={position + 1 for position in grid.hidden_columns},
        hidden_columns={number - 1 for number in grid.hidden_rows},
        transposed=True,
    )
    return transposed, list(map(note_of, notes))


def _side(grid: Grid, vocabulary: Vocabulary) -> int | None:
    """The column of headers, if there is one that does better than any row."""
    if not grid.rows or grid.rows[-1].number > MAX_COLUMNS:
        return None
    top = grid.rows[:HEADER_WITHIN]
    across = [
        known_keys(row.cells, vocabulary) for row in top if not any(map(is_amount, row.cells))
    ]
    if any(keys & CYCLE_KEYS and len(keys) > 1 for keys in across):
        return None
    best, most = None, max((len(keys) for keys in across if keys & CYCLE_KEYS), default=0)
    for side in range(_SIDE_WITHIN):
        valued = [row for row in top if any(map(is_amount, row.cells[side + 1 :]))]
        keys = known_keys([row.at(side) for row in valued], vocabulary)
        if keys & CYCLE_KEYS and len(keys) > most:
            best, most = side, len(keys)
    # A row of headers with a stray number in it, under a title such as "Takt: 60".
    is_outdone = any(len(known_keys(row.cells, vocabulary)) > most + 1 for row in top)
    return None if is_outdone else best
