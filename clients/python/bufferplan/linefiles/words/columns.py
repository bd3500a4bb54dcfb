"""What a column holds, and in which unit."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.currencies import is_currency_unit
from bufferplan.linefiles.words.folding import word_set
from bufferplan_api.fields import Field
from bufferplan_api.line_fields import FIELDS, PROCESSING, REPAIR, UNLIKE_FIELDS, UPTIME
from bufferplan_api.network_fields import OPEN_TO, SHARE, TO

IGNORE = "ignore"
#: A column for one product's times has this key, a colon, and the product's name.
BY_PRODUCT = "cycle_times"
_ONE_PRODUCT = replace(FIELDS[BY_PRODUCT], kind="time")
_FIELDS = FIELDS | {field.name: field for field in (TO, SHARE, OPEN_TO)}

_COUNTED = word_set("slots places positions platze # no n nr count qty anzahl number")
_PARTS_OF_ONE = {
    **dict.fromkeys(("%", "percent", "pct", "prozent", "perc"), Fraction(1, 100)),
    "ppm": Fraction(1, 10**6),
}


@dataclass(frozen=True)
class Column:
    key: str  # a field's name, a product's key, or IGNORE
    title: str = ""  # as the file has it
    decimal_comma: bool = False  # its header is in a language of decimal commas
    mapped: bool = False  # by the user
    weak_match: bool = False  # its header is only a fair guess, so any better match wins
    before: bool | None = None  # of a buffer: on which side of the station, if it says
    seconds: Fraction | None = None  # in its unit of time
    cycles: bool = False  # its times are counted in the station's cycles
    item: str = ""  # what its unit counts, such as bottles or strokes
    clock: str | None = None  # how its times are written, such as "mm:ss"
    scale: Fraction | None = None  # of a share: 1/100 for percent
    problem: str | None = None  # what is wrong with its unit

    @property
    def field(self) -> Field:
        return field_of(self.key)

    @property
    def name(self) -> str:
        """Its key without the product."""
        return self.key.partition(":")[0]

    @property
    def unit(self) -> str:
        """Its unit, for messages. Empty if it has none."""
        per = "1/" if self.key != IGNORE and self.field.kind == "rate" else ""
        if self.seconds or self.cycles:
            return per + (units.symbol(self.seconds) if self.seconds else "cycles")
        return self.clock or next((w for w, s in _PARTS_OF_ONE.items() if s == self.scale), "")

    @property
    def lacks_unit(self) -> bool:
        return self.key != IGNORE and self.field.is_timed and not self.unit

    def with_unit(self, unit: str) -> "Column":
        """A copy with this folded text as its unit, or with a `problem` if that does not fit."""
        if not unit or self.key == IGNORE or not self.field.is_numeric:
            return self
        if (stated := self._stating(unit)) is None:
            example = {"rate": "parts/h", "share": "%", "count": "a plain count"}
            example["money"] = "a currency, such as € or USD"
            remedy = example.get(self.field.kind, "s, min or h")
            if self.field.of_buffer and self.field.kind == "count":
                remedy = "a plain count of the parts that fit, and not a time or a length"
            written = unit.replace(" / ", "/")
            problem = f"the unit {written!r} is not known for {self.key}. Use {remedy}."
            return replace(self, problem=problem)
        if self.unit and stated.unit != self.unit:
            return replace(self, problem=f"names two units, {self.unit} and {unit}. Keep one.")
        return stated

    def _stating(self, unit: str) -> "Column | None":
        kind = self.field.kind
        if kind == "share":
            if scale := _PARTS_OF_ONE.get(re.sub("^(in|en) ", "", unit)):
                return replace(self, scale=scale)
            return self if unit in ("0 1", "share", "fraction", "ratio") else None
        if kind == "count":
            if unit in units.PACKS and self.field.of_buffer:
                return replace(self, item=unit)
            return self if is_count_unit(unit) else None
        if kind == "money":
            return self if is_currency_unit(unit) else None
        item = units.item_in(unit) or self.item
        if self.key == PROCESSING.rate and units.is_time_per_part(unit):
            return replace(self, key=PROCESSING.mean, seconds=units.time_unit(unit), item=item)
        if seconds := units.time_unit(unit) or (
            units.stated_rate_unit(unit) if kind == "rate" else None
        ):
            return replace(self, seconds=seconds, item=item)
        if kind != "rate" and (clock := units.clock_form(unit)):
            return replace(self, clock=clock)
        is_cycles = units.is_per_cycle if kind == "rate" else units.is_cycles
        if self.takes_cycles and is_cycles(unit):
            return replace(self, cycles=True, item=item)
        return None

    @property
    def takes_cycles(self) -> bool:
        return self.key in UPTIME.names + REPAIR.names


def product_key(product: str) -> str:
    return f"{BY_PRODUCT}:{product}"


def product_of(key: str) -> str:
    return key.partition(":")[2]


def field_of(key: str) -> Field:
    return _ONE_PRODUCT if product_of(key) else _FIELDS[key]


def is_of_machine(key: str) -> bool:
    """Whether each of a station's machines can have a value of its own."""
    return key in UNLIKE_FIELDS or bool(product_of(key))


def is_count_unit(unit: str) -> bool:
    return unit in _COUNTED or (unit != "1" and unit in units.PARTS | units.GOODS)


def is_exact(column: Column) -> bool:
    """Whether it is mapped, or its header is spelt as in the manual.

    A document's `manual_time: {mean: 30}` has the header "manual_time mean".
    """
    name = re.split(r" ?[\[(]", column.title)[0]
    return column.mapped or re.sub("[ _](mean|value)$", "", name) == column.key
