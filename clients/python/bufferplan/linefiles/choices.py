"""The user's options for reading a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Choices:
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    #: By a doubt's id. One that is given now must fit the file, while a saved one may be outdated.
    answers: Mapping[str, str] = field(default_factory=dict)
    saved_answers: Mapping[str, str] = field(default_factory=dict)
    #: Refuse the file while a doubt is open.
    strict: bool = False
