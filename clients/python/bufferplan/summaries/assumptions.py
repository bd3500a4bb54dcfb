"""A line as it will be simulated, with its defaults filled in."""

import math
from collections.abc import Sequence
from typing import Any

from bufferplan.formatting import counted, number, significant
from bufferplan.line import Line
from bufferplan.rpc.encode import line_message
from bufferplan_api import plant
from bufferplan_api.fields import Field, RandomTime
from bufferplan_api.line_fields import FAILURE_TIMES, FIELDS, PLAIN_FIELDS, TIMES
from bufferplan_api.plant_fields import PLANT_FIELDS
from bufferplan_api.routes import buffers_of
from bufferplan_theory.distributions import Shape, shape
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import Mode

_RATE = "Isolated rate"
_BLOCKING = {
    "bas": "A machine holds a finished part until there is room for it",
    "bbs-po": "A machine takes its next part, but starts it only when there will be room for it",
    "bbs-pno": "A machine takes its next part only when there will be room for it",
}


class Inspection:
    """What can be said of a valid line without simulating it."""

    def __init__(self, line: Line) -> None:
        self.line, self._message = line, line_message(line)
        self.facts = LineFacts.of(self._message)
        self.buffers = buffers_of(self._message)

    def stations(self) -> list[dict[str, Any]]:
        """Each station's values, by the columns of a line file."""
        rows = []
        for index, (station, facts) in enumerate(
            zip(self.line.stations, self.facts.stations, strict=True)
        ):
            row: dict[str, Any] = {"name": facts.name, **_columns(TIMES, self._times(index))}
            if not plant.has_cycle_time(self._message.stations[index]):
                row["cycle_time"] = None
            row |= {field.name: getattr(station, field.name) for field in PLAIN_FIELDS}
            row["failures"] = [
                {"name": mode.name, "failure_clock": _clock(mode)}
                | _columns(FAILURE_TIMES, (mode.up, mode.repair))
                for mode in self._named_modes(index)
            ]
            stops = math.prod(1 + mode.loss for mode in facts.modes if mode.time_clock)
            row["availability"] = 1 / (1 + facts.wear) / stops
            rows.append(row | {"isolated_rate": self.facts.isolated_rates[index]})
        return rows

    def tables(self) -> list[list[list[str]]]:
        """The stations for people: one table, and a second for conveyors, shifts and the like."""
        rows = []
        for index, row in enumerate(self.stations()):
            cells = {"station": row["name"], "failure": ""}
            cells |= {n.mean: _described(t) for n, t in zip(TIMES, self._times(index), strict=True)}
            cells |= {field.name: _shown(field, row[field.name]) for field in PLAIN_FIELDS}
            if row["cycle_time"] is None:
                cells["cycle_time"] = f"by product, {cells['cycle_time'].partition(' ')[2]}"
            rows.append(cells | {_RATE: significant(row["isolated_rate"])})
            rows += [
                {
                    "failure": mode.name,
                    "mtbf": _described(mode.up),
                    "mttr": _described(mode.repair),
                    "failure_clock": _shown(FIELDS["failure_clock"], _clock(mode)),
                }
                for mode in self._named_modes(index)
            ]
        further = [field.name for field in PLANT_FIELDS]
        machines = self._table(rows, [key for key in rows[0] if key not in further])
        rows = [row for row in rows if any(map(row.get, further))]
        return [machines, self._table(rows, ["station", *further])] if rows else [machines]

    def _table(self, rows: list[dict[str, str]], keys: list[str]) -> list[list[str]]:
        """A header and rows, without the columns that are all defaults."""
        keys = [key for key in keys if any(row.get(key) for row in rows)]
        header = [self._title(FIELDS[key]) if key in FIELDS else key for key in keys]
        return [header, *([row.get(key, "") for key in keys] for row in rows)]

    def table_note(self) -> str:
        return (
            "A station's isolated rate is what the line would make if nothing else held it up, in "
            f"good {self.facts.throughput_unit}. Unless shown, a station has one machine and no "
            "scrap, and fails only while it works."
        )

    def blocking(self) -> str:
        return f"{_BLOCKING[self.line.blocking]} (blocking rule {self.line.blocking})."

    def upper_bound(self) -> str:
        facts = self.facts
        rate = f"{significant(facts.upper_bound)} {facts.throughput_unit}"
        text = f"Even with unlimited buffers, the line makes at most {rate}"
        if facts.reaches_bound:
            return f"{text}, the rate of its bottleneck, {facts.bottleneck.name}."
        return f"{text}, a limit set by {facts.bottleneck.name}. It may stay well below that."

    def structure(self) -> list[str]:
        """What the tables do not show at a glance, in sentences. Empty for a plain line."""
        line, facts, found = self.line, self.facts, []
        for station, feeders in zip(facts.stations, facts.network.feeders, strict=True):
            if len(feeders) > 1:
                parts = (f"{facts.takes(i):,} from {facts.stations[i].name}" for i in feeders)
                found.append(f"{station.name} is an assembly: a cycle takes {', '.join(parts)}.")
        if line.products:
            lots = ", then ".join(f"{each.lot:,} of {each.name}" for each in line.products)
            found.append(f"The line makes {lots}, and then starts the sequence again.")
        if line.pallets:
            pallets, first = counted(line.pallets, "pallet"), facts.stations[0].name
            found.append(f"The line has {pallets}, and {first} needs one to start a part.")
        if line.repairers:
            found.append(f"The machines share {counted(line.repairers, 'repairer')}.")
        if facts.has_conveyors:
            found.append("A buffer with a transfer time is a conveyor, which needs 1 slot or more.")
        if facts.has_packs:
            found.append(
                "A slot holds one part or pack, as it leaves the station that fills the buffer. "
                f"Throughput counts what leaves {facts.stations[-1].name}."
            )
        if facts.period:
            found.append("Rates are averages over all hours, including those outside the shifts.")
        return found

    def _times(self, index: int) -> tuple[Shape, Shape | None, Shape | None]:
        """A station's own processing, up and repair times."""
        station = self._message.stations[index]
        work = shape(plant.processing(station), processing=True)
        if not station.HasField("uptime"):
            return work, None, None
        own = self.facts.stations[index].modes[0]
        return work, own.up, own.repair

    def _named_modes(self, index: int) -> Sequence[Mode]:
        """Its failure modes apart from its own MTBF and MTTR, which come first."""
        modes = self.facts.stations[index].modes
        return modes[1:] if self._message.stations[index].HasField("uptime") else modes

    def _title(self, field: Field) -> str:
        unit = field.is_timed and self.line.time_unit and self.facts.time_unit
        unit = self.line.currency if field.kind == "money" else unit
        return (field.title or field.name) + (f" [{unit}]" if unit else "")


def _columns(times: Sequence[RandomTime], shapes: Sequence[Shape | None]) -> dict[str, Any]:
    return {
        getattr(names, part): time and getattr(time, part)
        for names, time in zip(times, shapes, strict=True)
        for part in ("mean", "kind", "cv")
    }


def _clock(mode: Mode) -> str:
    return "time" if mode.time_clock else "operating"


def _shown(field: Field, value: Any) -> str:
    if field.kind == "product times":
        return "; ".join(f"{name}: {number(time)}" for name, time in value.items())
    if value is None or value == field.default:
        return ""
    if field.kind == "share":
        return f"{value * 100:g}%"
    return number(value) if field.kind in ("time", "money") else str(value)


def _described(time: Shape | None) -> str:
    if time is None:
        return ""
    spread = "" if time.kind in ("deterministic", "exponential") else f", cv {time.cv:.3g}"
    return f"{number(time.mean)} {time.kind}{spread}"
