"""The last net: what a valid line can say, but a real one seldom does."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from statistics import median
from typing import NamedTuple

from bufferplan.formatting import number
from bufferplan.line import Line
from bufferplan.summaries.assumptions import Inspection


class Doubt(NamedTuple):
    station: int  # its index
    key: str
    text: str
    #: Textbook lines have the milder ones on purpose, so only `check` shows those.
    grave: bool = True


def doubts(line: Line) -> Iterator[Doubt]:
    inspection = Inspection(line)
    yield from _of_pace(inspection)
    yield from _of_repairs(inspection)
    yield from _of_twins(inspection)
    for index in range(len(line.stations)):
        yield from _of_station(inspection, index)
    counts = Counter(station.name for station in line.stations)
    for index, station in enumerate(line.stations):
        if (count := counts.pop(station.name, 1)) > 1:
            said = f"{count} stations in series have this name. If parallel, use machines."
            yield Doubt(index, "station", said)


def _of_pace(inspection: Inspection) -> Iterator[Doubt]:
    paces = [each.cycle_time / each.machines for each in inspection.facts.stations]
    usual = median(paces)
    for index, pace in enumerate(paces):
        # In a short line, the odd one out would move the median itself.
        others = paces[:index] + paces[index + 1 :] if 1 < len(paces) < 10 else [usual]
        ratio = pace / median(others)
        if ratio >= 20 or (ratio <= 1 / 20 and len(paces) > 2):
            size = number(round(ratio)) if ratio > 1 else f"1/{number(round(1 / ratio))}"
            said = f"its cycle time is {size} times the line's usual. Are the units right?"
            yield Doubt(index, "cycle_time", said, grave=not 1 / 30 < ratio < 1)


def _of_twins(inspection: Inspection) -> Iterator[Doubt]:
    """Lathe 1 and Lathe 2, each taking twice as long as the rest, are likely side by side."""
    stations = inspection.facts.stations
    stems = [re.sub(r"[\W_]*(\d+|(?<=[\d\W_])[A-Za-z])$", "", each.name) for each in stations]
    for (stem, time), run in groupby(
        range(len(stems)), lambda i: (stems[i], stations[i].cycle_time)
    ):
        first, *rest = run
        if (
            rest
            and len(rest) + 1 == stems.count(stem) < len(stems)
            and stations[first].name != stem
        ):
            others = [
                s.cycle_time / s.machines
                for s, own in zip(stations, stems, strict=True)
                if own != stem
            ]
            if time / stations[first].machines > 1.5 * max(others):
                said = f"{len(rest) + 1} like stations in series, far slower than the rest."
                yield Doubt(first, "station", f"{said} If parallel, use machines.")


def _of_repairs(inspection: Inspection) -> Iterator[Doubt]:
    times = map(inspection.times, range(len(inspection.line.stations)))
    shares = {i: repair.mean / work.mean for i, (work, _, repair) in enumerate(times) if repair}
    # Minutes beside seconds, in a file that names neither, make every repair look short.
    are_all_short = len(shares) > 1 and max(shares.values()) < 1 and median(shares.values()) < 0.5
    is_unitless = inspection.line.time_unit is None
    for index, share in shares.items():
        if share < 1 / 20 or (are_all_short and is_unitless and share == min(shares.values())):
            said = f"a repair takes only {share:.2g} of one cycle. Are the units right?"
            yield Doubt(index, "mttr", said)


def _of_station(inspection: Inspection, index: int) -> Iterator[Doubt]:
    station, (work, up, repair) = inspection.line.stations[index], inspection.times(index)
    if up and repair and repair.mean > up.mean:
        share = up.mean / (up.mean + repair.mean)
        said = f"its MTTR is above its MTBF, so its availability is {share:.2%}."
        question = "Are they swapped, or in different units?"
        yield Doubt(index, "mtbf", f"{said} {question}", grave=share < 0.25)
    if up and up.mean < work.mean:
        said = "its MTBF is below its cycle time. Are the units right?"
        yield Doubt(index, "mtbf", said, grave=up.mean < work.mean / 10)
    if work.cv > 3:
        said = f"its cv is {work.cv:g}. Is that a standard deviation or a percentage?"
        yield Doubt(index, "cv", said)
    if station.scrap >= 0.5:
        said = (
            f"it scraps {station.scrap:.0%} of its parts. Is that its yield, or meant in percent?"
        )
        yield Doubt(index, "scrap", said)
    today, most = station.buffer, station.max_buffer
    if today is not None and (
        today < (station.min_buffer or 0) or (most is not None and today > most)
    ):
        yield Doubt(index, "buffer", "today's buffer is outside its own limits.")
