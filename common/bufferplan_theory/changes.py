"""The changes to a line, other than buffers, that `improve` tries."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

from bufferplan_api import limits, plant
from bufferplan_api.distributions import scale
from bufferplan_api.machines import spell_out
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import ImproveOptions
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import StationFacts, failure_modes
from bufferplan_theory.unlike import fastest_machine

#: Each kind, by its field in ImproveOptions: its default size, and the largest allowed.
SIZES = {
    "faster": (0.05, 10),
    "shorter_repairs": (0.2, 0.99),
    "rarer_failures": (0.2, 0.99),
    "shorter_changeovers": (0.5, 0.99),
    "more_machines": (1, 100),
    "more_pallets": (1, 10_000),
    "more_repairers": (1, 100),
    "more_crew": (1, 100),
}


class Change(NamedTuple):
    kind: str
    size: float
    station: int | None = None  # its index
    mode: int = 0  # among the station's failure modes, its own first; or among the line's crews

    @property
    def factor(self) -> float:
        """The factor by which the change multiplies the times that it affects."""
        if self.kind == "faster":
            return 1 / (1 + self.size)
        return 1 / (1 - self.size) if self.kind == "rarer_failures" else 1 - self.size


def changes_of(line: line_pb2.Line, options: ImproveOptions) -> Iterator[Change]:
    """Every change that applies to this line."""
    facts = LineFacts.of(line)
    for kind, (usual, _) in SIZES.items():
        size = getattr(options, kind) if options.HasField(kind) else usual  # type: ignore[arg-type]
        if not size:
            continue
        if kind == "more_pallets":
            if 0 < line.pallets <= limits.MAX_PALLETS - size:
                yield Change(kind, size)
        elif kind == "more_repairers":
            if facts.repairers:
                yield Change(kind, size)
        elif kind == "more_crew":
            yield from (Change(kind, size, None, number) for number in range(len(line.crews)))
        else:
            for index, station in enumerate(facts.stations):
                if kind in ("shorter_repairs", "rarer_failures"):
                    yield from (Change(kind, size, index, n) for n in range(len(station.modes)))
                elif (
                    kind == "faster"
                    or (kind == "shorter_changeovers" and station.changeover)
                    or (kind == "more_machines" and station.machines + size <= limits.MAX_MACHINES)
                ):
                    yield Change(kind, size, index)


def changed_line(line: line_pb2.Line, change: Change) -> line_pb2.Line:
    changed = copy.deepcopy(line)
    station = changed.stations[change.station or 0]
    if change.kind == "more_pallets":
        changed.pallets += int(change.size)
    elif change.kind == "more_repairers":
        changed.repairers += int(change.size)
    elif change.kind == "more_crew":
        changed.crews[change.mode].size += int(change.size)
    elif change.kind == "more_machines":
        _add_machines(station, LineFacts.of(line).stations[change.station or 0], int(change.size))
    elif change.kind in ("shorter_repairs", "rarer_failures"):
        mode = [mode for each in spell_out(station) for mode in failure_modes(each)][change.mode]
        scale(mode.repair if change.kind == "shorter_repairs" else mode.uptime, change.factor)
    else:
        for machine in spell_out(station):
            scaled = scale_cycle_times if change.kind == "faster" else scale_changeovers
            scaled(machine, change.factor)
    return changed


def _add_machines(station: line_pb2.Station, facts: StationFacts, count: int) -> None:
    if not station.machine_list:
        station.machines = facts.machines + count
        return
    station.ClearField("machines")
    fastest = station.machine_list[fastest_machine(facts.kinds)]
    for number in range(count):
        station.machine_list.append(copy.deepcopy(fastest))
        station.machine_list[-1].name = f"Added machine {number + 1}"


def before_and_after(line: line_pb2.Line, change: Change) -> tuple[float, float]:
    """The mean time or the count that a change affects, before and after it."""
    station = LineFacts.of(line).stations[change.station or 0]
    counts = {
        "more_machines": station.machines,
        "more_pallets": line.pallets,
        "more_repairers": line.repairers,
    }
    if change.kind == "more_crew":
        counts[change.kind] = line.crews[change.mode].size
    if change.kind in counts:
        return counts[change.kind], counts[change.kind] + change.size
    if change.kind in ("shorter_repairs", "rarer_failures"):
        mode = station.modes[change.mode]
        time = (mode.repair if change.kind == "shorter_repairs" else mode.up).mean
    else:
        time = station.cycle_time if change.kind == "faster" else station.changeover
    return time, time * change.factor


def scale_cycle_times(machine: Any, factor: float) -> None:
    """`machine` is one of those that `spell_out` gives."""
    machine.processing.CopyFrom(copy.deepcopy(plant.processing(machine)))
    scale(machine.processing, factor)
    for product in list(machine.cycle_times):
        machine.cycle_times[product] *= factor


def scale_changeovers(machine: Any, factor: float) -> None:
    machine.changeover *= factor
    for pair in machine.changeovers:
        pair.time *= factor
