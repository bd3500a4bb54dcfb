"""The user's options for reading a log and fitting it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, Self

from bufferplan.errors import InvalidInput
from bufferplan.linefiles import choices
from bufferplan.rpc.encode import RunOptions

MAX_RESAMPLES = 10_000
FEWEST_RESAMPLES = 40  # below that, no resample lies beyond a 95% interval
DATE_ORDERS = ("dmy", "mdy", "ymd")


class FitOptions(RunOptions, total=False):
    """docs/reference/stop-logs.md describes each."""

    sheet: str | None
    columns: Mapping[str, str] | None
    encoding: str | None
    decimal: str | None
    date_order: str | None
    timezone: str | None
    log_timezone: str | None
    only: Mapping[str, str] | None
    stations: Mapping[str, str] | None
    reasons: Mapping[str, str] | None
    since: str | date | None
    until: str | date | None
    hours: str | None
    monitored: str | os.PathLike[str] | None
    shortest: float | str | None
    min_stops: int | None
    resamples: int | None
    answers: Mapping[str, str] | None
    strict: bool | None


@dataclass(frozen=True)
class Choices(choices.Choices):
    date_order: str | None = None
    timezone: str | None = None
    log_timezone: str | None = None
    only: Mapping[str, str] = field(default_factory=dict)
    stations: Mapping[str, str] = field(default_factory=dict)
    reasons: Mapping[str, str] = field(default_factory=dict)
    since: str | date | None = None
    until: str | date | None = None
    hours: str | None = None
    monitored: str | os.PathLike[str] | None = None
    shortest: float | str | None = None
    min_stops: int = 10
    resamples: int = 200
    run: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        own = {each.name for each in fields(cls)} - {"run"}
        if unknown := sorted(set(options) - own - set(RunOptions.__annotations__)):
            raise InvalidInput((unknown[0], f"not known. Choose from {', '.join(sorted(own))}."))
        given = {name: value for name, value in options.items() if value is not None}
        run = {name: given.pop(name) for name in set(given) - own}
        return cls(**given, run=run)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InvalidInput(("decimal", f"must be . or , and not {self.decimal!r}."))
        if self.date_order not in (None, *DATE_ORDERS):
            raise InvalidInput(("date_order", f"must be dmy, mdy or ymd, not {self.date_order!r}."))
        if not isinstance(self.min_stops, int) or self.min_stops < 1:
            raise InvalidInput(("min_stops", f"must be 1 or more, not {self.min_stops!r}."))
        if self.resamples != 0 and self.resamples not in range(FEWEST_RESAMPLES, MAX_RESAMPLES + 1):
            allowed = f"from {FEWEST_RESAMPLES} to {MAX_RESAMPLES:,}"
            raise InvalidInput(("resamples", f"must be 0, or {allowed}, not {self.resamples!r}."))
        for name in ("columns", "only", "stations", "reasons", "answers"):
            pairs = getattr(self, name)
            if not isinstance(pairs, Mapping) or not all(
                isinstance(text, str) for pair in pairs.items() for text in pair
            ):
                raise InvalidInput((name, "expected a dict of texts."))
