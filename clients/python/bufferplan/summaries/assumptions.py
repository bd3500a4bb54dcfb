"""A line as it will be simulated, with its defaults filled in, and what looks like a slip in it."""

from collections import Counter
from collections.abc import Iterator
from statistics import median
from typing import Any

from bufferplan.formatting import number
from bufferplan.line import Line
from bufferplan.rpc.encode import line_message
from bufferplan_theory.distributions import Shape, shape
from bufferplan_theory.facts import LineFacts


class Inspection:
    """Of a valid line."""

    def __init__(self, line: Line) -> None:
        self.line, self._message = line, line_message(line)
        self.facts = LineFacts.of(self._message)

    def times(self, index: int) -> tuple[Shape, Shape | None, Shape | None]:
        """A station's processing, up and repair times."""
        station = self._message.stations[index]
        work = shape(station.processing, processing=True)
        if not station.HasField("uptime"):
            return work, None, None
        return (
            work,
            shape(station.uptime, processing=False),
            shape(station.repair, processing=False),
        )

    def stations(self) -> list[dict[str, Any]]:
        """Each station's columns."""
        rows = []
        for index, (station, facts) in enumerate(
            zip(self.line.stations, self.facts.stations, strict=True)
        ):
            row: dict[str, Any] = {"name": facts.name}
            names = (("cycle_time", ""), ("mtbf", "uptime_"), ("mttr", "repair_"))
            for (mean, prefix), time in zip(names, self.times(index), strict=True):
                row[mean] = time and time.mean
                row[f"{prefix}distribution"] = time and time.kind
                row[f"{prefix}cv"] = time and time.cv
            for key in ("failure_clock", "machines", "scrap", "buffer", "min_buffer", "max_buffer"):
                row[key] = getattr(station, key)
            row["availability"] = facts.cycle_time / facts.stay
            rows.append(row | {"isolated_rate": self.facts.isolated_rates[index]})
        return rows

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The same for people: a header and rows, without the columns that are all defaults."""
        unit = f" [{self.facts.time_unit}]" if self.line.time_unit else ""
        rows = []
        for index, row in enumerate(self.stations()):
            work, up, repair = self.times(index)
            low, high = row["min_buffer"], row["max_buffer"]
            rows.append(
                {
                    "Station": row["name"],
                    f"Cycle time{unit}": _described(work),
                    f"MTBF{unit}": _described(up),
                    f"MTTR{unit}": _described(repair),
                    "Clock": "time" if up and row["failure_clock"] == "time" else "",
                    "Machines": str(row["machines"]) * (row["machines"] > 1),
                    "Scrap": f"{row['scrap'] * 100:g}%" * bool(row["scrap"]),
                    "Buffer": "" if row["buffer"] is None else str(row["buffer"]),
                    "Limits": f"{low or 0} to {'any' if high is None else high}"
                    * bool(low or high is not None),
                    "Isolated rate": number(row["isolated_rate"]),
                }
            )
        header = [title for title in rows[0] if any(row[title] for row in rows)]
        return header, [[row[title] for title in header] for row in rows]

    def slips(self) -> Iterator[str]:
        typical = median(s.cycle_time / s.machines for s in self.facts.stations)
        for index, (station, facts) in enumerate(
            zip(self.line.stations, self.facts.stations, strict=True)
        ):
            work, up, repair = self.times(index)
            ratio, today = facts.cycle_time / facts.machines / typical, station.buffer
            doubts = {
                "its MTTR is above its MTBF, so it is down more than up. Are they swapped?": (
                    up and repair and repair.mean > up.mean
                ),
                "its MTBF is below its cycle time. Are the units right?": up
                and up.mean < work.mean,
                f"its cycle time is {ratio:.2g} times the line's usual. Are the units right?": (
                    not 1 / 20 < ratio < 20
                ),
                f"its cv is {work.cv:g}. Is that a standard deviation or a percentage?": work.cv
                > 3,
                f"it scraps {station.scrap:.0%} of its parts. Is that its yield?": station.scrap
                >= 0.5,
                "today's buffer is outside its own limits.": today is not None
                and not (station.min_buffer or 0)
                <= today
                <= (today if station.max_buffer is None else station.max_buffer),
            }
            yield from (f"{facts.name}: {text}" for text, applies in doubts.items() if applies)
        for name, count in Counter(s.name for s in self.facts.stations).items():
            if count > 1:
                yield (
                    f"{name}: {count} stations in series have this name. If parallel, use machines."
                )


def _described(time: Shape | None) -> str:
    if time is None:
        return ""
    spread = "" if time.kind in ("deterministic", "exponential") else f", cv {time.cv:.3g}"
    return f"{number(time.mean)} {time.kind}{spread}"
