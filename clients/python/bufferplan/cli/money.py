"""The flags for prices, for limits on the flow, and for the sizes of improvements."""

import re
from dataclasses import dataclass
from typing import Annotated

from bufferplan.cli.options import flag, share
from bufferplan.errors import InvalidInput
from bufferplan.line import Line
from bufferplan.linefiles.words import units
from bufferplan.linefiles.words.folding import folded
from bufferplan.rpc.encode import Changes, Economics, FlowLimits

Budget = Annotated[float | None, flag("budget", "The most that all the slots may cost.", "MONEY")]


@dataclass(frozen=True)
class Prices:
    margin: Annotated[
        float | None,
        flag("margin", "What one good part earns. A search then maximises profit.", "MONEY"),
    ] = None
    holding_cost: Annotated[
        float | None,
        flag("holding-cost", "What it costs to keep one part in the line for an hour.", "MONEY"),
    ] = None
    payback_hours: Annotated[
        float | None,
        flag("payback-hours", "The time in which a slot must earn back its cost.", "HOURS"),
    ] = None

    def settings(self) -> Economics:
        return Economics(
            margin=self.margin, holding_cost=self.holding_cost, payback_hours=self.payback_hours
        )


@dataclass(frozen=True)
class Limits:
    max_wip: Annotated[
        float | None, flag("max-wip", "The most parts in the line, on average.", "PARTS")
    ] = None
    max_lead_time: Annotated[
        str | None,
        flag(
            "max-lead-time",
            "The longest mean lead time. Without a unit, it is in seconds.",
            "45min",
        ),
    ] = None

    def settings(self, line: Line) -> FlowLimits:
        given = self.max_lead_time
        time = None if given is None else _seconds(given, line)
        return FlowLimits(max_wip=self.max_wip, max_lead_time=time)


def _seconds(text: str, line: Line) -> float:
    """A file's times are in seconds, if they have units at all."""
    found = re.fullmatch(r"([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\s*(\w*)", text.strip())
    unit = units.time_unit(folded(found[2])) if found and found[2] else 1
    if not (found and unit):
        raise InvalidInput(("--max-lead-time", f"{text!r:.60} is not a time, such as 45min."))
    if found[2] and not line.time_unit:
        raise InvalidInput(
            ("--max-lead-time", "the line's times have no unit. Give a bare number.")
        )
    return float(found[1]) * float(unit)


def _size(name: str, what: str, default: str) -> object:
    return flag(
        name, f"{what} 0 skips this. [default: {default}]", "SHARE" if "%" in default else "N"
    )


@dataclass(frozen=True)
class Sizes:
    faster: Annotated[str | None, _size("faster", "Try each station this much faster.", "5%")] = (
        None
    )
    shorter_repairs: Annotated[
        str | None, _size("shorter-repairs", "Try repairs that are this much shorter.", "20%")
    ] = None
    rarer_failures: Annotated[
        str | None, _size("rarer-failures", "Try failures that are this much rarer.", "20%")
    ] = None
    shorter_changeovers: Annotated[
        str | None,
        _size("shorter-changeovers", "Try changeovers that are this much shorter.", "50%"),
    ] = None
    more_machines: Annotated[
        int | None, _size("more-machines", "Try this many more machines at each station.", "1")
    ] = None
    more_pallets: Annotated[
        int | None, _size("more-pallets", "Try this many more pallets.", "1")
    ] = None
    more_repairers: Annotated[
        int | None, _size("more-repairers", "Try this many more repairers.", "1")
    ] = None
    more_crew: Annotated[
        int | None, _size("more-crew", "Try this many more members in each crew.", "1")
    ] = None
    top: Annotated[
        int | None,
        flag("top", "How many changes to list. The best of each kind is added. [default: 10]", "N"),
    ] = None

    def settings(self) -> Changes:
        def given(name: str) -> float | None:
            text, place = getattr(self, name), f"--{name.replace('_', '-')}"
            return None if text is None else share(text, place, "20%", bare_below=1)

        return Changes(
            faster=given("faster"),
            shorter_repairs=given("shorter_repairs"),
            rarer_failures=given("rarer_failures"),
            shorter_changeovers=given("shorter_changeovers"),
            more_machines=self.more_machines,
            more_pallets=self.more_pallets,
            more_repairers=self.more_repairers,
            more_crew=self.more_crew,
            top=self.top,
        )
