"""A station whose machines differ."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

from bufferplan_api import plant
from bufferplan_theory.stations import Mode, StationFacts


@dataclass(frozen=True)
class UnlikeMachines(StationFacts):
    """Its figures are means over its machines, each weighted by the cycles that it can make.

    `modes` has every machine's, one machine after another. `kinds` has the machines themselves.
    """

    members: tuple[StationFacts, ...]

    @classmethod
    def named(cls, name: str, members: Sequence[StationFacts]) -> Self:
        fastest, shares = members[fastest_machine(members)], _shares(members)
        values = {field.name: getattr(fastest, field.name) for field in fields(StationFacts)}
        for key in ("scrap", "rework", "cycle_time", "cycle_cv", "manual_time"):
            values[key] = math.fsum(
                s * getattr(m, key) for s, m in zip(shares, members, strict=True)
            )
        for key in ("period", "changeover"):
            values[key] = max(getattr(member, key) for member in members)
        values["modes"] = tuple(_named(member, mode) for member in members for mode in member.modes)
        values["name"], values["machines"] = name, len(members)
        return cls(**values, members=tuple(members))

    @property
    def kinds(self) -> Sequence[StationFacts]:
        return self.members

    def with_mix(self, mix: tuple[float, ...]) -> StationFacts:
        return self.named(self.name, [member.with_mix(mix) for member in self.members])

    def stops_per_part(self, mode: Mode | None, good_parts: float, takt: float) -> float:
        if mode is None:
            return math.fsum(each.stops_per_part(None, good_parts, takt) for each in self.members)
        member, share = self._owners[mode.name]
        return member.stops_per_part(mode, good_parts / share, takt)

    @cached_property
    def has_product_times(self) -> bool:
        return any(member.has_product_times for member in self.members)

    @cached_property
    def work(self) -> float:
        return self._mean(lambda member: member.work)

    @cached_property
    def setup(self) -> float:
        return self._mean(lambda member: member.setup)

    @cached_property
    def wear(self) -> float:
        return self._mean(lambda member: member.work * member.wear) / self.work

    @cached_property
    def calendar_factor(self) -> float:
        return self.service_time / (self.work * (1 + self.wear) + self.setup + self.manual_time)

    @cached_property
    def service_time(self) -> float:
        return self._mean(lambda member: member.service_time)

    @cached_property
    def service_variance(self) -> float:
        scale = self.service_time**2
        return self._mean(lambda member: member.service_variance * scale / member.service_time**2)

    @cached_property
    def _owners(self) -> dict[str, tuple[StationFacts, float]]:
        pairs = zip(self.members, _shares(self.members), strict=True)
        return {_named(m, mode).name: (m, share) for m, share in pairs for mode in m.modes}

    def _mean(self, figure: Callable[[StationFacts], float]) -> float:
        pairs = zip(_shares(self.members), self.members, strict=True)
        return math.fsum(share * figure(member) for share, member in pairs)


def fastest_machine(members: Sequence[StationFacts]) -> int:
    """Its index. Of equals, it is the first."""
    return min(range(len(members)), key=lambda number: members[number].service_time)


def _shares(members: Sequence[StationFacts]) -> list[float]:
    total = math.fsum(1 / member.service_time for member in members)
    return [1 / member.service_time / total for member in members]


def _named(member: StationFacts, mode: Mode) -> Mode:
    is_own = mode.name == plant.OWN_MODE
    return mode._replace(name=member.name if is_own else f"{member.name}: {mode.name}")
