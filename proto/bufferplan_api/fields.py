"""The classes that describe a field of a station or a line. line_fields.py lists the fields."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

#: A time, and each of several times, is in the line's unit, and a rate is per that unit.
#: "lots" and "product times" give a count and a time for each product, "pair times" a time for each
#: product before and after, and "sizes" a count for each crew.
Kind = Literal[
    "text", "word", "time", "times", "rate", "share", "count", "money", "hours", "lots",
    "product times", "pair times", "sizes", "names",
]  # fmt: skip


@dataclass(frozen=True)
class Field:
    #: The column of a table, the key in JSON and YAML, and the SDK's attribute.
    name: str
    kind: Kind
    help: str
    _: KW_ONLY
    #: Its path in the message, if that is not its name.
    proto: str = ""
    #: It is another way to give some other field, as a rate gives a cycle time. It is not stored.
    restates: bool = False
    #: It describes the buffer after the station.
    of_buffer: bool = False
    #: Its name is an everyday word, which a planner's file may use for something else.
    ambiguous: bool = False
    default: Any = None
    #: Both ends are allowed, except that a share stays below 1.
    limits: tuple[float, float] | None = None
    #: The heading of its column in `check` and in reports.
    title: str = ""
    #: The template's unit for it, and its cells there. Without cells, the template leaves it out.
    unit: str = ""
    example: tuple[Any, ...] = ()
    #: Other headers for it, separated by commas. `headers` are in languages with a decimal point,
    #: and `comma_headers` in those with a decimal comma. `fallback_headers` count only if no other
    #: column gives this field.
    headers: str = ""
    comma_headers: str = ""
    fallback_headers: str = ""

    @property
    def path(self) -> str:
        return self.proto or self.name

    @property
    def is_timed(self) -> bool:
        return self.kind in ("time", "times", "rate", "product times", "pair times")

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("text", "word", "hours", "lots", "sizes", "names")


class RandomTime(NamedTuple):
    """The names of the fields that together make one Distribution message."""

    proto: str
    mean: str
    rate: str
    kind: str
    cv: str
    deviation: str
    minimum: str
    mode: str
    maximum: str
    samples: str

    @property
    def names(self) -> tuple[str, ...]:
        return self[1:]
