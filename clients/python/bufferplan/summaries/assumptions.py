"""A line as it will be simulated, with its defaults filled in."""

import math
from collections.abc import Sequence
from typing import Any

from bufferplan.formatting import counted, number
from bufferplan.line import Line
from bufferplan.rpc.encode import line_message
from bufferplan_api import plant
from bufferplan_api.fields import Field, RandomTime
from bufferplan_api.line_fields import FAILURE_TIMES, FIELDS, PLAIN_FIELDS, TIMES
from bufferplan_api.plant_fields import PLANT_FIELDS
from bufferplan_theory.distributions import Shape, shape
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.stations import Mode

_RATE = "Isolated rate"


class Inspection:
    """Of a valid line."""

    def __init__(self, line: Line) -> None:
        self.line, self._message = line, line_message(line)
        self.facts = LineFacts.of(self._message)

    def stations(self) -> list[dict[str, Any]]:
        """Each station's columns."""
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
        """The same for people: the machines, and what else the plant has, if anything."""
        rows = []
        for index, row in enumerate(self.stations()):
            cells = {"station": row["name"], "failure": ""}
            cells |= {n.mean: _described(t) for n, t in zip(TIMES, self._times(index), strict=True)}
            cells |= {field.name: _shown(field, row[field.name]) for field in PLAIN_FIELDS}
            if row["cycle_time"] is None:
                cells["cycle_time"] = f"by product, {cells['cycle_time'].partition(' ')[2]}"
            rows.append(cells | {_RATE: number(row["isolated_rate"])})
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

    def structure(self) -> list[str]:
        """What the table does not show at a glance, in sentences. None for a plain line."""
        line, facts, found = self.line, self.facts, []
        for station, feeders in zip(facts.stations, facts.feeders, strict=True):
            if len(feeders) > 1:
                parts = (f"{facts.takes(i):,} from {facts.stations[i].name}" for i in feeders)
                found.append(f"{station.name} is an assembly: a cycle takes {', '.join(parts)}.")
        if line.products:
            lots = ", ".join(f"{product.lot:,} of {product.name}" for product in line.products)
            found.append(f"The line makes {lots}, round and round.")
        if line.pallets:
            first = facts.stations[0].name
            found.append(
                f"It has {counted(line.pallets, 'pallet')}, and {first} needs one to start a part."
            )
        if line.repairers:
            found.append(f"Its machines share {counted(line.repairers, 'repairer')}.")
        if facts.has_conveyors:
            found.append("A buffer with a transfer time is a conveyor, which needs 1 slot or more.")
        if facts.has_packs:
            last = facts.stations[-1].name
            found.append(f"A buffer counts what its station gives, and rates what {last} gives.")
        if facts.period:
            found.append("Rates are per calendar hour, closed hours included.")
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
        return self.facts.stations[index].modes[self._message.stations[index].HasField("uptime") :]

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
