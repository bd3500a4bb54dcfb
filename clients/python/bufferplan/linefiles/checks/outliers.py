"""Columns are alike. A value far off the others in its column suggests a unit or a separator."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from bufferplan.formatting import number
from bufferplan.linefiles.checks.finding import (
    Finding,
    Option,
    Subject,
    other_scales,
    rescale,
    size_of,
)
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.tables.table import Record
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.words.columns import field_of, product_of
from bufferplan_api.line_fields import REPAIR, TIMES, UPTIME

#: By field, the least gap to the nearest other value. Cycle times are left to `balance`.
_GAPS = {
    **dict.fromkeys((UPTIME.mean, UPTIME.rate, REPAIR.mean, REPAIR.rate), 15),
    **dict.fromkeys(("changeover", "transfer_time", "manual_time"), 25),
    **dict.fromkeys(("slot_cost", "buffer", "max_buffer"), 100),
}
_OF_PRODUCT = 15
_PARTNERS = {UPTIME.mean: REPAIR.mean, UPTIME.rate: REPAIR.rate}
_PARTNERS |= {second: first for first, second in _PARTNERS.items()}
_MOST_ASKED = 5  # in one column


class _Cell(NamedTuple):
    size: Fraction
    names: tuple[str, ...]  # its station's, and its mode's or machine's
    record: Record


def findings(subject: Subject) -> Iterator[Finding]:
    columns: dict[tuple[str, str], list[_Cell]] = defaultdict(list)
    for station, name in zip(subject.table.records, subject.table.names, strict=True):
        for record in (station, *station.parts()):
            mode = record.value("failure") or ""
            part = () if record is station else (mode or record.value("to") or record.label,)
            for key, entry in record.entries.items():
                is_in_cycles = getattr(entry.value, "cycles", False)
                if (key in _GAPS or product_of(key)) and size_of(entry) and not is_in_cycles:
                    columns[key, mode].append(_Cell(size_of(entry), (name, *part), record))
    asked = subject.table.remarks.asked_at  # such as a decimal mark, which would explain the gap
    for (key, _), cells in columns.items():
        is_asked = any(cell.record.entries[key].place in asked for cell in cells)
        is_of_packs = subject.facts.has_packs and (field_of(key).of_buffer or product_of(key))
        if not (is_asked or is_of_packs):
            yield from _of_column(key, sorted(cells, key=lambda cell: cell.size))


def _of_column(key: str, cells: Sequence[_Cell]) -> Iterator[Finding]:
    gaps = [second.size / first.size for first, second in pairwise(cells)]
    least = _GAPS.get(key, _OF_PRODUCT)
    if len(cells) == 2:  # too few to show what is usual
        least *= 2 if key in _PARTNERS else 3
    if not gaps or max(gaps) < least:
        return
    cut = gaps.index(max(gaps)) + 1
    odd, usual = sorted((cells[cut:], cells[:cut]), key=len)
    if usual[-1].size / usual[0].size > max(gaps) or (len(odd) > 1 and 2 * len(odd) > len(usual)):
        return
    for cell in odd[:_MOST_ASKED]:
        nearest = usual[0] if cell.size < usual[0].size else usual[-1]
        if not _is_another_kind_of_stop(key, cell, cell.size / nearest.size, usual):
            yield _finding(key, cell, nearest, usual)
            if len(usual) == 1:  # either could be the odd one
                yield _finding(key, nearest, cell, odd)


def _is_another_kind_of_stop(
    key: str, cell: _Cell, ratio: Fraction, usual: Sequence[_Cell]
) -> bool:
    """Rare stops are long, and frequent ones short."""
    partner = _PARTNERS.get(key, "")
    own = cell.record.number(partner)
    others = [size for each in usual if (size := each.record.number(partner))]
    if not (own and others and 1 / 40 < ratio < 40):
        return False
    return bool(own > 3 * median(others) if ratio > 1 else 3 * own < median(others))


def _finding(key: str, cell: _Cell, nearest: _Cell, usual: Sequence[_Cell]) -> Finding:
    entry, ratio = cell.record.entries[key], cell.size / nearest.size
    keys = [key, *(each for time in TIMES if key in time.names[:2] for each in time.names[2:])]
    options = {
        choice: Option(f"it is {words}", partial(rescale, [cell.record], keys, factor))
        for choice, (factor, words, _) in other_scales(entry).items()
        if usual[0].size / 4 <= cell.size * factor <= usual[-1].size * 4
    }
    size = f"{number(round(ratio))} times" if ratio > 1 else f"1/{number(round(1 / ratio))} of"
    question = (
        f"{shown(entry.cell)} is {size} the nearest other value in its column, that of "
        f"{nearest.names[0]}. Is its unit or its decimal mark wrong?"
    )
    return Finding(entry.place, "", doubt_id("value", *cell.names, key), question, options)
