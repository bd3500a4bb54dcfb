"""The changes to a line, other than buffers, that `improve` tries."""

import copy
from collections.abc import Iterator
from typing import NamedTuple

from bufferplan_api import limits, plant
from bufferplan_api.v1 import line_pb2
from bufferplan_api.v1.optimizer_pb2 import ImproveOptions
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import failure_modes

#: Each kind, by its field in ImproveOptions: its default size, and the largest allowed.
SIZES = {
    "faster": (0.05, 10),
    "shorter_repairs": (0.2, 0.99),
    "rarer_failures": (0.2, 0.99),
    "shorter_changeovers": (0.5, 0.99),
    "more_machines": (1, 100),
    "more_pallets": (1, 10_000),
    "more_repairers": (1, 100),
}


class Change(NamedTuple):
    kind: str
    size: float
    station: int | None = None  # its index
    mode: int = 0  # among the station's failure modes, its own first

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
    if change.kind == "faster":
        scale_cycle_times(station, change.factor)
    elif change.kind == "shorter_repairs":
        scale(failure_modes(station)[change.mode].repair, change.factor)
    elif change.kind == "rarer_failures":
        scale(failure_modes(station)[change.mode].uptime, change.factor)
    elif change.kind == "shorter_changeovers":
        station.changeover *= change.factor
    elif change.kind == "more_machines":
        station.machines = (station.machines or 1) + int(change.size)
    elif change.kind == "more_pallets":
        changed.pallets += int(change.size)
    else:
        changed.repairers += int(change.size)
    return changed


def before_and_after(line: line_pb2.Line, change: Change) -> tuple[float, float]:
    """The mean time or the count that a change affects, before and after it."""
    station = LineFacts.of(line).stations[change.station or 0]
    counts = {
        "more_machines": station.machines,
        "more_pallets": line.pallets,
        "more_repairers": line.repairers,
    }
    if change.kind in counts:
        return counts[change.kind], counts[change.kind] + change.size
    if change.kind in ("shorter_repairs", "rarer_failures"):
        mode = station.modes[change.mode]
        time = (mode.repair if change.kind == "shorter_repairs" else mode.up).mean
    else:
        time = station.cycle_time if change.kind == "faster" else station.changeover
    return time, time * change.factor


def scale_cycle_times(station: line_pb2.Station, factor: float) -> None:
    station.processing.CopyFrom(copy.deepcopy(plant.processing(station)))
    scale(station.processing, factor)
    for product in list(station.cycle_times):
        station.cycle_times[product] *= factor


def scale(time: line_pb2.Distribution, factor: float) -> None:
    """Change a distribution in place, so that every draw is multiplied by `factor`."""
    if time.kind == line_pb2.DISTRIBUTION_KIND_GEOMETRIC and not time.HasField("cv"):
        time.cv = (1 - 1 / time.mean) ** 0.5
    time.samples[:] = [sample * factor for sample in time.samples]
    for name in ("mean", "minimum", "maximum"):
        if getattr(time, name):
            setattr(time, name, getattr(time, name) * factor)
