"""Buffers, failures or other columns in a table of their own, which names the stations."""

from dataclasses import replace
from itertools import groupby, pairwise

from bufferplan.linefiles.grids.grid import MAX_COLUMNS, Grid, Row, is_blank
from bufferplan.linefiles.remarks import Remarks, doubt_id
from bufferplan.linefiles.tables import (
    columns,
    listings,
    routes,
    second_tables,
    shifts,
    unread_columns,
)
from bufferplan.linefiles.tables.header import (
    CYCLE_KEYS,
    HEADER_WITHIN,
    Header,
    find_header,
    known_keys,
)
from bufferplan.linefiles.tables.layouts import (
    changeover_tables,
    failure_columns,
    line_hours,
    machine_modes,
    route_tables,
)
from bufferplan.linefiles.tables.layouts.failure_rows import split_mode
from bufferplan.linefiles.tables.links import Links
from bufferplan.linefiles.tables.references import Names
from bufferplan.linefiles.tables.second_tables import NOT_READ, JoinError
from bufferplan.linefiles.tables.table import Entry, Record, Table, note_of, text_of
from bufferplan.linefiles.values.cells import is_none
from bufferplan.linefiles.values.numbers import is_amount
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.columns import BY_PRODUCT, Column
from bufferplan.linefiles.words.folding import folded, words_of
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan_api.line_fields import MODE_FIELDS, REPAIR, UPTIME
from bufferplan_api.network_fields import CREW_FIELDS

_UNKNOWN = "it has no known column."


def split_off(grid: Grid, header: Header, vocabulary: Vocabulary) -> tuple[Grid, list[Grid]]:
    """The grid without the tables that stand under the stations', and those tables."""
    rows, starts = grid.rows, []
    for index in range(header.end + 1, len(rows) - 1) if not grid.keyed else ():
        above = rows[index - 1]
        has_title = len(above.filled) == 1 and above.number > rows[index - 2].number + 1
        start = index - 1 if has_title else index
        if rows[start].number > rows[start - 1].number + 1 and (
            _is_header(rows[index], vocabulary)
            or changeover_tables.begins(rows[start : index + 1])
            or changeover_tables.is_square(rows[index : index + 3])
            or _heads_shifts(rows[index], rows[index + 1], vocabulary)
        ):
            starts.append(start)
    first, *others = [
        replace(grid, rows=rows[start:end]) for start, end in pairwise([0, *starts, len(rows)])
    ]
    return first, others


def split_beside(grid: Grid, header: Header) -> tuple[Grid, list[str]]:
    """The grid without a block of labels and values beside the stations, and that as notes."""
    rows = grid.rows[header.main :]
    used = sorted({at for row in rows for at, cell in enumerate(row.cells) if not is_blank(cell)})
    runs = [[at for _, at in run] for _, run in groupby(enumerate(used), lambda p: p[1] - p[0])]
    named = next((at for at, c in enumerate(header.columns) if c and c.key == "station"), None)
    for run in runs if named is not None and not grid.keyed else ():
        block = [Row(row.number, row.cells[run[0] : run[-1] + 1]) for row in rows]
        block = [row for row in block if row.filled]
        is_listing = 1 < len(run) < 4 and not any(is_amount(row.at(0)) for row in block)
        is_known = any(header.columns[run[0] : run[-1] + 1]) and not is_amount(block[0].at(1))
        stations = [row.number for row in rows if not is_blank(row.at(named or 0))]
        is_apart = named not in run and [row.number for row in block] != stations
        if is_listing and is_apart and not is_known and any(is_amount(r.at(1)) for r in block):
            kept = [
                Row(number, [None if at in run else cell for at, cell in enumerate(cells)])
                for number, cells in rows
            ]
            kept = [*grid.rows[: header.main], *(row for row in kept if row.filled)]
            return replace(grid, rows=kept), [
                f"{row.at(0)}: {' '.join(map(str, row.filled[1:]))}" for row in block
            ]
    return grid, []


def split_twins(grid: Grid, vocabulary: Vocabulary, remarks: Remarks) -> tuple[Grid, list[Grid]]:
    """Of tables side by side that each name the stations: the line, and those that add to it."""
    for index, row in enumerate(grid.rows[:HEADER_WITHIN] if not grid.keyed else ()):
        first = next((cell for cell in row.cells if isinstance(cell, str) and cell.strip()), None)
        starts = [at for at, cell in enumerate(row.cells) if cell == first]
        if not first or len(starts) < 2 or any(map(is_amount, row.cells)):
            continue
        spans = list(pairwise([0, *starts[1:], MAX_COLUMNS]))
        keys = [known_keys(row.cells[left:right], vocabulary) for left, right in spans]
        if not all("station" in each for each in keys):
            continue
        parts = [_columns_of(grid, index, *span) for span in spans]
        if all(each & CYCLE_KEYS for each in keys):
            by_choice = {f"table-{number}": part for number, part in enumerate(parts, 1)}
            choices = {c: f"the line is {c.replace('-', ' ')} from the left" for c in by_choice}
            question = f"{len(parts)} tables of stations stand side by side. Which is the line?"
            place = grid.place(row.number)
            return by_choice[remarks.ask(doubt_id("tables", first), place, question, choices)], []
        are_level = all(len({str(r.at(at)) for at in starts}) == 1 for r in grid.rows[index:])
        if keys[0] & CYCLE_KEYS and not are_level:
            return parts[0], parts[1:]
    return grid, []


def _columns_of(grid: Grid, header: int, left: int, right: int) -> Grid:
    """A title over the first table stays with each, since it may give their units."""
    rows = [Row(number, [*[None] * left, *cells[left:right]]) for number, cells in grid.rows]
    rows[:header] = [
        r if r.filled else whole for r, whole in zip(rows[:header], grid.rows, strict=False)
    ]
    return replace(grid, rows=[row for row in rows if row.filled])


def _heads_shifts(row: Row, below: Row, vocabulary: Vocabulary) -> bool:
    return shifts.begins(row, below) and not known_keys(row.cells, vocabulary) & CYCLE_KEYS


def _is_header(row: Row, vocabulary: Vocabulary) -> bool:
    if len(row.filled) < 2 or any(map(is_amount, row.cells)):
        return False
    keys = known_keys(row.cells, vocabulary)
    has_size = any(words_of(cell) & names.SIZES for cell in row.filled)
    is_known = has_size or keys - {"station"} or listings.header_of(row) or route_tables.ends(row)
    return bool(is_known) and not keys & {"cycle_time", "rate"}


def is_related(grid: Grid, table: Table, vocabulary: Vocabulary) -> bool:
    """Whether a sheet has numbers, and names the stations, or buffers, or known columns."""
    if route_tables.find(grid, table) or changeover_tables.is_about(grid, vocabulary):
        return True
    if line_hours.is_about(grid, table, vocabulary):
        return True
    top = [known_keys(row.cells, vocabulary) for row in grid.rows[:HEADER_WITHIN]]
    if not any(is_amount(cell) for row in grid.rows for cell in row.cells):
        wordy = {"hours", "next", BY_PRODUCT, "changeovers", *(CREW_FIELDS if table.crews else ())}
        wordy |= {"split", "join"} if table.has_routes else set()
        return any("station" in keys and keys & wordy for keys in top)
    labels = {folded(record.label) for record in table.records} - {""}
    named = {folded(cell) for row in grid.rows for cell in row.filled if isinstance(cell, str)}
    titles = (cell for row in grid.rows[:3] for cell in row.filled)
    return (
        len(labels & named) >= min(len(labels), 2) > 0
        or names.speaks_of_buffers(grid.sheet)
        or (
            bool(labels & named)
            and any(failure_columns.names_a_mode(c, vocabulary) for c in titles)
        )
        or any(len(keys) > 1 or keys & {"buffer", "mtbf", "mttr"} for keys in top)
    )


def join(table: Table, grid: Grid, vocabulary: Vocabulary, must_fit: bool) -> None:
    """Add its columns to the stations, or say why not.

    With `must_fit`, a table that almost fits is an error. It is off if the user chose the sheet.
    """
    if line_hours.join(table, grid, vocabulary):
        return
    place, remarks = second_tables.place_of(table, grid), table.remarks.trial()
    try:
        added = route_tables.join(table, grid, vocabulary, remarks)
        if added is None:
            added = changeover_tables.join(table, grid, vocabulary, remarks)
        if added is None:
            added = _join_columns(table, grid, vocabulary, remarks)
    except JoinError as mismatch:
        id = second_tables.identity(table, grid)[0]
        if must_fit and mismatch.place and table.remarks.answer(id) != "ignore":
            cause = mismatch.cause
            if place == grid.source:
                cause += f" To skip this sheet, give --sheet {table.grid.sheet!r}."
            table.remarks.refuse(mismatch.place, cause)
        else:
            where = f" {mismatch.place}:" if mismatch.place else ""
            cause = f"{where} {mismatch.cause}"
            second_tables.ask_about(table, grid, cause.strip(), f"{NOT_READ}:{cause}")
        return
    table.remarks.problems += remarks.problems
    table.remarks.adopt(remarks)
    if keys := ", ".join(dict.fromkeys(added)):
        where = place.removeprefix(table.grid.source).rpartition(", ")[2]
        table.remarks.how_read.append(f"{keys} from {where}")
        if not must_fit:
            table.remarks.warn(place, f"read beside the chosen sheet, which lacks its {keys}.")
    if "next" in added:
        routes.expand(table, vocabulary)


def _join_columns(table: Table, grid: Grid, vocabulary: Vocabulary, remarks: Remarks) -> list[str]:
    """Returns the keys that the stations gain."""
    side = _side_table(table, grid, vocabulary, remarks)
    if not (side.columns or route_tables.find(grid, table)) and _has_a_row_for_each(table, side):
        unread_columns.report(side)  # the user can say what each holds
        warning = f"{second_tables.place_of(table, grid)}: {NOT_READ}: {_UNKNOWN}"
        remarks.warned = dict.fromkeys(remarks.doubts, warning)
        remarks.warnings = [warning] if remarks.doubts else []
        return []
    entries, modes = _entries(table, side)
    if not _may_override(table, grid, entries):
        return []
    for (record, key), entry in entries.items():
        if record.has(key):
            own = record.entries[key]
            kept = own if own.number == entry.number else entry
            entry = replace(kept, refs=own.refs + entry.refs)
        record.entries[key] = entry
    for record, mode in modes:
        record.modes.append(mode)
    unread_columns.report(side)
    added = [key for _, key in entries]
    return [*added, "failures"] if modes else added


def _has_a_row_for_each(table: Table, side: Table) -> bool:
    try:
        places = Links(table, side).places()
    except JoinError:
        return False
    return bool(side.unclaimed) and 0 < len(set(places)) == len(places)


def _may_override(table: Table, grid: Grid, entries: dict[tuple[Record, str], Entry]) -> bool:
    """Whether to read the table. The user is asked if it differs from the line's own."""
    for (station, key), entry in entries.items():
        if station.has(key) and station.number(key) != entry.number:
            cause = f"its {key} for {station.label} differs from the line's own."
            use = {"use": "it is read, and its values replace those in the stations' table"}
            return second_tables.ask_about(table, grid, cause, f"{NOT_READ}: {cause}", use) == "use"
    return True


def _name_modes(side: Table) -> None:
    """Where stations have several rows of failures, the text that tells those apart names them."""
    if "failure" in side.keys or not {UPTIME.mean, REPAIR.mean} <= side.keys:
        return
    stations = Names(side.station_names)
    texts = {at: list(map(text_of, side.cells(at))) for at in side.unclaimed}
    owners = next((each for each in texts.values() if any(map(stations.match, each))), [])
    for position, cells in texts.items() if len(set(owners)) < len(owners) or "" in owners else ():
        pairs = [pair for pair in zip(owners, cells, strict=True) if pair[0]]
        is_text = all(cells) and not any(is_amount(c) or names.names_a_version(c) for c in cells)
        title = side.unclaimed[position]
        is_other = cells is owners or names.names_machines(title) or names.names_products(title)
        if is_text and not is_other and len(set(pairs)) == len(pairs):
            side.take(position, Column("failure", title))
            return


def _side_table(table: Table, grid: Grid, vocabulary: Vocabulary, remarks: Remarks) -> Table:
    # Its header may have no known word in it, but it stands above its first numbers.
    rows = grid.rows[:HEADER_WITHIN]
    body = next((i for i, row in enumerate(rows) if i and any(map(is_amount, row.cells))), 1)
    main = max(
        range(1 if grid.keyed else body),
        key=lambda i: (len(rows[i].filled) > 1, len(known_keys(rows[i].cells, vocabulary))),
    )
    side = table.second(grid, find_header(grid, vocabulary, main), remarks)
    for position, column in enumerate(side.header.columns):
        cells = side.cells(position)
        has_names = not (any(map(is_amount, cells)) or all(map(is_none, cells)))
        if column and (column.key == "station" or (column.key == "buffer" and has_names)):
            side.header.columns[position] = None  # such as "Buffer" over B1, B2, ...
    modes = failure_columns.find(side, vocabulary)
    columns.choose(side)
    _name_modes(side)
    if _is_about_buffers(side, table):
        columns.take_sizes(side)
    side.make_records()
    failure_columns.add_to_stations(side, modes)
    second_tables.tidy(side)
    return side


def _is_about_buffers(side: Table, table: Table) -> bool:
    titles = [side.grid.sheet, *side.header.titles, *map(note_of, side.grid.rows[:1])]
    labels = {folded(record.label) for record in table.records} - {""}
    names_gaps = any(len(labels & set(map(folded, row.filled))) == 2 for row in side.rows)
    has_ends = {"from", "to"} <= {word for title in side.header.titles for word in words_of(title)}
    return names_gaps or has_ends or any(map(names.speaks_of_buffers, titles))


def _entries(
    table: Table, side: Table
) -> tuple[dict[tuple[Record, str], Entry], list[tuple[Record, Record]]]:
    """What the side table gives for each station: entries, and failure modes."""
    if not (side.columns and side.records):
        raise JoinError(_UNKNOWN)
    if side.header.keys & (CYCLE_KEYS - {BY_PRODUCT}):
        raise JoinError("it has times of its own.")
    found: dict[tuple[Record, str], Entry] = {}
    modes, links = [], Links(table, side)
    machines = machine_modes.take_column(table, side)
    for record, (index, is_gap) in links.places().items():
        modes += [(table.records[index], mode) for mode in record.modes if not is_gap]
        if record.has("failure") and not is_gap and not _repeats(record, table.records[index]):
            owner = machine_modes.owner(table.records[index], record, machines)
            modes.append((owner, split_mode(record)))
        record.entries.pop("failure", None)
        for key, entry in record.entries.items():
            if "failure" in side.keys and not record.has(key):
                continue
            at = index - 1 if entry.column.before and not is_gap else index
            if at < index and any(each.has("next") or each.routes for each in table.records):
                cause = "with `next`, a station can have several buffers before it."
                raise JoinError(
                    f"{cause} Give each buffer with the station that fills it.", entry.place
                )
            if is_gap and not entry.column.field.of_buffer:
                if record.has(key):
                    side.remarks.warn(entry.place, "ignored: a buffer has only a size.")
            elif at < 0:
                if entry.value:
                    message = "ignored: the first station has no buffer before it."
                    side.remarks.warn(entry.place, message)
            elif (station := links.records[at], key) in found:
                cause = f"a second row for {station.label}. Keep one."
                if key in MODE_FIELDS:
                    cause += " If they are failure modes, name them in a column `failure`."
                raise JoinError(cause, record.place if is_gap else "")
            elif record.has(key) or not station.has(key):
                found[station, key] = entry
    return found, modes


def _repeats(record: Record, station: Record) -> bool:
    """Whether a row only gives a name to the failures that the station's own row has."""
    keys = [key for key in MODE_FIELDS if record.has(key)]
    return bool(keys) and all(record.number(key) == station.number(key) for key in keys)
