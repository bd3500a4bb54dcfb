"""A line as it will be simulated, with its defaults filled in."""

from typing import Any

from bufferplan.formatting import number
from bufferplan.line import Line
from bufferplan.rpc.encode import line_message
from bufferplan_api.fields import Field
from bufferplan_api.line_fields import FIELDS, PLAIN_FIELDS, TIMES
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
            for names, time in zip(TIMES, self.times(index), strict=True):
                row[names.mean] = time and time.mean
                row[names.kind] = time and time.kind
                row[names.cv] = time and time.cv
            row |= {field.name: getattr(station, field.name) for field in PLAIN_FIELDS}
            row["availability"] = facts.cycle_time / facts.stay
            rows.append(row | {"isolated_rate": self.facts.isolated_rates[index]})
        return rows

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The same for people: a header and rows, without the columns that are all defaults."""
        rows = []
        for index, row in enumerate(self.stations()):
            cells = {self._title(FIELDS["station"]): row["name"]}
            for names, time in zip(TIMES, self.times(index), strict=True):
                cells[self._title(FIELDS[names.mean])] = _described(time)
            cells |= {self._title(field): _shown(field, row[field.name]) for field in PLAIN_FIELDS}
            rows.append(cells | {"Isolated rate": number(row["isolated_rate"])})
        header = [title for title in rows[0] if any(row[title] for row in rows)]
        return header, [[row[title] for title in header] for row in rows]

    def _title(self, field: Field) -> str:
        has_unit = field.kind == "time" and self.line.time_unit
        return (field.title or field.name) + (f" [{self.facts.time_unit}]" if has_unit else "")


def _shown(field: Field, value: Any) -> str:
    if value is None or value == field.default:
        return ""
    if field.kind == "share":
        return f"{value * 100:g}%"
    return number(value) if field.kind == "time" else str(value)


def _described(time: Shape | None) -> str:
    if time is None:
        return ""
    spread = "" if time.kind in ("deterministic", "exponential") else f", cv {time.cv:.3g}"
    return f"{number(time.mean)} {time.kind}{spread}"
