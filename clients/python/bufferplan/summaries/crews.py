"""Who operates and who repairs each of a line's stations."""

from collections.abc import Iterator
from typing import Any

from bufferplan.formatting import counted, joined
from bufferplan.line import Crew, Line
from bufferplan_theory.facts import LineFacts


def duties(line: Line) -> list[dict[str, Any]]:
    """Each crew, with the stations that name it."""
    return [
        {
            "name": crew.name,
            "size": crew.size,
            "operates": [each.name for each in line.stations if each.operator == crew.name],
            "repairs": [each.name for each in line.stations if each.repair_crew == crew.name],
        }
        for crew in line.crews
    ]


def sentences(line: Line, facts: LineFacts) -> Iterator[str]:
    for crew in line.crews:
        work = [f"It {verb} {joined(names)}." for verb, names in _work(crew, facts) if names]
        size = f"The crew {crew.name} has {counted(crew.size, 'member')}"
        yield f"{size}. {' '.join(work)}" if work else f"{size}, but no station names it."
    if line.repairers:
        has_others = any(station.repair_crew for station in line.stations)
        machines = "The stations without a repair crew" if has_others else "The machines"
        yield f"{machines} share {counted(line.repairers, 'repairer')}."


def _work(crew: Crew, facts: LineFacts) -> Iterator[tuple[str, list[str]]]:
    operated = [station for station in facts.stations if station.operator == crew.name]
    yield (
        "does the manual time at",
        [s.name for s in operated if any(kind.manual_time for kind in s.kinds)],
    )
    yield (
        "does the processing at",
        [s.name for s in operated if not all(kind.manual_time for kind in s.kinds)],
    )
    yield "does the changeovers at", [s.name for s in operated if s.changeover]
    yield "repairs", [s.name for s in facts.stations if s.repair_crew == crew.name]
