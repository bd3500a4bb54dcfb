"""Checks that rates and times count the same items as the table's packs and batches do."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from bufferplan.linefiles.tables.table import Record
from bufferplan.linefiles.values.times import amounts_in
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.headers import split
from bufferplan_api.line_fields import PROCESSING


def mixed_items(stations: Sequence[Record]) -> dict[tuple[int, str], str]:
    """Find rates that count different items, such as a filler's bottles and a packer's cases.

    The item may change only where parts are packed, unpacked or assembled.
    """
    counted: list[tuple[int, int, str, str]] = []
    section, problems = 0, {}
    for index, station in enumerate(stations):
        values = {key: e.value for key, e in station.entries.items() if e.value is not None}
        if values.get("parts_in", 1) != values.get("parts_out", 1):
            section += 1
        for key, value in values.items():
            counted += [(section, index, key, a.item) for a in amounts_in(value) if a.item]
        if values.get("quantity", 1) > 1 or "next" in values or station.routes:
            section += 1
    for _, run in groupby(counted, lambda each: each[0]):
        alike = list(run)
        usual = Counter(item for *_, item in alike).most_common(1)[0][0]
        for _, index, key, item in alike:
            if item != usual:
                problems[index, key] = (
                    f"counts by the {item}, and others by the {usual}. Give every rate in one. "
                    "Or say how many go into a pack, with parts_in."
                )
    return problems


def timed_per_part(records: Sequence[Record]) -> Iterator[int]:
    """The stations that work on several parts at once, under a header such as "s/part"."""
    for index, record in enumerate(records):
        parts = max(record.value(key) or 1 for key in ("batch", "parts_in", "parts_out"))
        if parts > 1 and record.has(PROCESSING.mean):
            name, brackets = split(record.entries[PROCESSING.mean].column.title)
            if any(map(units.is_time_per_part, [name, *brackets])) or "per part" in name:
                yield index
