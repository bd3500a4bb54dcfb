"""What a rate or a time counts, such as bottles or strokes, where a cycle handles several."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

from bufferplan.linefiles.lines.open_cells import ask_about
from bufferplan.linefiles.tables.table import Entry, Record, Table, scaled
from bufferplan.linefiles.values.amounts import Amount, amounts_in
from bufferplan.linefiles.values.numbers import shown
from bufferplan.linefiles.values.questions import Question
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.columns import field_of
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import split
from bufferplan_api.line_fields import PROCESSING

_UNLIKELY = 6  # an imbalance: 6 times faster than the next station, or 2.4 times slower
#: Headers that say what is counted, outside their unit.
_NAMED_ITEMS = (
    ("per part", "part"),
    *((name, "cycles") for name in ("stroke rate", "cycle rate", "hubzahl", "taktzahl")),
)
_PER_PART = "its header says per part, but it is read as the time of a whole cycle."


class _Cycle(NamedTuple):
    """The parts that one cycle of a station takes and gives."""

    taken: int
    given: int

    @classmethod
    def of(cls, station: Record) -> "_Cycle":
        batch = station.value("batch")
        return cls(*(max(station.value(key) or batch or 1, 1) for key in ("parts_in", "parts_out")))


def mixed_items(stations: Sequence[Record]) -> dict[tuple[int, str], str]:
    """Find rates that count different items, such as a filler's bottles and a packer's cases.

    The item may change only where parts are packed, unpacked or assembled.
    """
    counted: list[tuple[int, int, str]] = []
    section, problems = 0, {}
    for index, station in enumerate(stations):
        cycle, rate = _Cycle.of(station), station.value(PROCESSING.rate)
        if cycle.taken != cycle.given:
            section += 1
        elif rate and _names_goods(station.entries[PROCESSING.rate]):
            counted.append((section, index, rate.item.rstrip("s")))
        if (station.value("quantity") or 1) > 1 or station.value("next") or station.routes:
            section += 1
    for _, run in groupby(counted, lambda each: each[0]):
        alike = list(run)
        usual = Counter(item for *_, item in alike).most_common(1)[0][0]
        for _, index, item in alike:
            if item != usual:
                problems[index, PROCESSING.rate] = (
                    f"counts by the {item}, and others by the {usual}. Give every rate in one. "
                    "Or say how many go into a pack, with parts_in."
                )
    return problems


def _names_goods(rate: Entry) -> bool:
    """Whether the cell spells them out. The b of bpm is used for cans too."""
    item = rate.value.item
    return bool(item) and item not in units.PARTS and item in folded(rate.cell)


def count_in_cycles(table: Table, values: Mapping[Record, dict[str, Any]]) -> None:
    """Restate in whole cycles each record's values that count parts."""
    for index, (station, packed) in enumerate(_packed(table.records)):
        if _Cycle.of(station) == (1, 1) and packed == 1:
            continue
        counter = _Counter(table, index, packed)
        for record in (station, *station.parts()):
            own = values[record]
            if rate := own.get(PROCESSING.rate):
                own[PROCESSING.rate] = scaled(rate, 1 / counter.of_pace(record, PROCESSING.rate))
            times = [key for key in own if _is_cycle_time(record, key)]
            if per_part := [key for key in times if _item(record.entries[key])]:
                parts = counter.of_pace(record, per_part[0])
                own |= {key: scaled(own[key], parts) for key in times}
            for key in [key for key in own if any(each.cycles for each in amounts_in(own[key]))]:
                parts = counter.of_wear(record.entries[key])
                own[key] = scaled(own[key], parts if field_of(key).kind == "rate" else 1 / parts)


def _packed(stations: Sequence[Record]) -> Iterator[tuple[Record, Fraction]]:
    """Each station, and the single parts in each pack that reaches it along a plain line."""
    packed = Fraction(1)
    for station in stations:
        yield station, packed
        cycle = _Cycle.of(station)
        packed = max(packed * cycle.taken / cycle.given, Fraction(1))
        if station.value("next") or station.routes:
            packed = Fraction(1)


def _is_cycle_time(record: Record, key: str) -> bool:
    column = record.entries[key].column if key in record.entries else None
    is_own = column and column.name in (*PROCESSING.names, "cycle_times")
    return bool(column and is_own and column.field.is_timed and key != PROCESSING.rate)


def _item(entry: Entry | None) -> str:
    """What a cell or else its header counts, or ""."""
    if not (entry and (amounts := amounts_in(entry.value))):
        return ""
    name = split(entry.column.title)[0]
    named = next((item for words, item in _NAMED_ITEMS if words in name), "")
    return amounts[0].item or entry.column.item or named


def _pace_entry(station: Record) -> Entry | None:
    return next(iter(station.cycle_entries), None)


def _parts_per_second(entry: Entry | None, station: Record) -> Fraction | None:
    """Of all a station's machines, if the cell counts single parts."""
    if not (entry and isinstance(entry.value, Amount) and entry.value.value):
        return None
    value, machines = entry.value.value, max(station.value("machines") or 1, 1)
    return machines * (value if entry.column.key == PROCESSING.rate else 1 / value)


class _Counter:
    """Works out how many of the things that a cell counts make one cycle of its station."""

    def __init__(self, table: Table, index: int, packed: Fraction) -> None:
        self._remarks, self._station, self._packed = table.remarks, table.records[index], packed
        self._cycle = _Cycle.of(self._station)
        self._before = table.records[index - 1] if index else None
        self._after = next(iter(table.records[index + 1 : index + 2]), None)

    def of_pace(self, record: Record, key: str) -> Fraction:
        """For a rate, or a time per part."""
        entry, (taken, given) = record.entries[key], self._cycle
        item, is_time = _item(entry), key != PROCESSING.rate
        if item in units.CYCLES:
            return Fraction(1)
        is_ours = not is_time and split(entry.column.title)[0] == PROCESSING.rate
        if is_ours and (not item or item in units.PARTS):
            return Fraction(given)
        counts = {"out": Fraction(given), "in": Fraction(taken)}
        stated = self._side(item)
        if taken == given:
            counts, stated = {"parts": Fraction(given)}, "parts" if item else None
        if self._packed > 1 and item in units.CONTAINERS and not self._differs(item, self._before):
            counts["singles"], stated = self._packed * taken, "singles"
        if not item or is_time:
            counts["cycles"] = Fraction(1)
        # The planner's unit wins, and is questioned only if it puts the line out of balance.
        first, imbalance = stated or next(iter(counts)), self._imbalance(entry, counts)
        if imbalance[first] > (_UNLIKELY if stated else _UNLIKELY / 2):
            first = min(counts, key=imbalance.__getitem__)
        if first == stated:
            return counts[first]
        return self._asked(entry, {first: counts[first]} | counts, is_time)

    def of_wear(self, entry: Entry) -> Fraction:
        """For an up time or a repair time that is counted in cycles or parts."""
        item, (taken, given) = _item(entry), self._cycle
        if not item or item in units.CYCLES:
            return Fraction(1)
        counts = {"in": Fraction(taken), "out": Fraction(given)}
        if self._packed > 1 and item in units.CONTAINERS:
            return self._packed * taken
        if taken != given and (side := self._side(item)):
            return counts[side]
        return self._asked(entry, counts)

    @staticmethod
    def _differs(item: str, neighbour: Record | None) -> bool:
        """Whether a neighbour counts other things. Bottles and cans are much the same thing."""
        beside = _item(_pace_entry(neighbour)) if neighbour else ""
        if not beside or beside in units.PARTS or {item, beside} <= units.CONTAINERS:
            return False
        return beside.rstrip("s") != item.rstrip("s")

    def _side(self, item: str) -> str | None:
        """Whether a packer's or an unpacker's item is what goes "in" or what comes "out"."""
        packs = self._cycle.taken > self._cycle.given
        loose, packed = ("in", "out") if packs else ("out", "in")
        neighbour = self._before if packs else self._after
        if not item or item in units.PARTS:
            return None
        if self._differs(item, neighbour):
            return packed
        if item in units.PACKS:
            return loose if packs and self._packed > 1 and self._is_shared(item) else packed
        return loose if item in units.CONTAINERS or self._is_shared(item) else None

    def _is_shared(self, item: str) -> bool:
        return bool(self._before and _item(_pace_entry(self._before)) == item)

    def _imbalance(self, entry: Entry, counts: dict[str, Fraction]) -> dict[str, Fraction]:
        """How far each reading is from a neighbour's pace. Too slow weighs more than too fast."""
        own = _parts_per_second(entry, self._station)
        for neighbour, parts in zip((self._before, self._after), self._cycle, strict=True):
            if not (own and neighbour):
                continue
            theirs, is_before = _pace_entry(neighbour), neighbour is self._before
            counts_singles = _item(theirs) in units.CONTAINERS and is_before
            pace = _parts_per_second(theirs, neighbour)
            if pace and (counts_singles or _Cycle.of(neighbour) == (1, 1)):
                pace /= self._packed if counts_singles else 1
                ratios = {key: own / count * parts / pace for key, count in counts.items()}
                return {key: max(ratio, 1 / ratio**2) for key, ratio in ratios.items()}
        return dict.fromkeys(counts, Fraction(1))

    def _asked(self, entry: Entry, counts: dict[str, Fraction], is_time: bool = False) -> Fraction:
        taken, given = self._cycle
        meanings = {
            "in": f"it counts what goes in, {taken} to a cycle",
            "out": f"it counts what comes out, {given} to a cycle",
            "parts": f"it counts parts, {given} to a cycle" if given > 1 else "it counts packs",
            "singles": f"it counts single parts, {self._packed * taken} to a cycle",
            "cycles": "it counts whole cycles",
        }
        choices: dict[str, str] = {}
        for key, count in counts.items():
            if all(counts[other] != count for other in choices):
                choices[key] = meanings[key]
        choice = next(iter(choices))
        if len(choices) > 1:
            text = f"One cycle handles several parts here. What does {shown(entry.cell)} count?"
            warning = _PER_PART if is_time and counts[choice] == 1 else ""
            question = Question("counts", text, choices, "row", warning)
            choice = ask_about(self._remarks, self._station.label, entry, question)
        return counts[choice]
