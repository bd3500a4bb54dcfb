"""Plausibility checks: values that are valid, but unlikely in a real line."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from statistics import median
from typing import NamedTuple

from bufferplan.formatting import number
from bufferplan.line import Line
from bufferplan.summaries.assumptions import Inspection
from bufferplan_theory.stations import Mode, StationFacts


class Doubt(NamedTuple):
    station: int  # its index
    key: str
    text: str
    #: Textbook lines have the milder ones on purpose, so only `check` shows those.
    serious: bool = True
    mode: int | None = None  # the index of a named failure mode


def doubts(line: Line) -> Iterator[Doubt]:
    inspection = Inspection(line)
    yield from _of_pace(inspection)
    yield from _of_repairs(inspection)
    yield from _of_likely_parallel(inspection)
    for index in range(len(line.stations)):
        yield from _of_station(inspection, index)
    counts = Counter(station.name for station in line.stations)
    for index, station in enumerate(line.stations):
        if (count := counts.pop(station.name, 1)) > 1:
            message = f"{count} stations in series have this name. If parallel, use machines."
            yield Doubt(index, "station", message)


def _pace(station: StationFacts) -> float:
    """A station's time per finished part. Its cycle time would mislead for an oven or a packer."""
    closed = sum(end - begin for begin, end in station.closed) / (station.period or 1)
    return station.work * float(station.cycles) / station.machines / (1 - closed)


def _of_pace(inspection: Inspection) -> Iterator[Doubt]:
    paces = list(map(_pace, inspection.facts.stations))
    usual = median(paces)
    for index, pace in enumerate(paces):
        # In a short line, the odd one out would move the median itself.
        others = paces[:index] + paces[index + 1 :] if 1 < len(paces) < 10 else [usual]
        ratio = pace / median(others)
        if ratio >= 20 or (ratio <= 1 / 20 and len(paces) > 2):
            size = number(round(ratio)) if ratio > 1 else f"1/{number(round(1 / ratio))}"
            message = f"its cycle time is {size} times the line's usual. Are the units right?"
            yield Doubt(index, "cycle_time", message, serious=not 1 / 30 < ratio < 1)


def _of_likely_parallel(inspection: Inspection) -> Iterator[Doubt]:
    """Lathe 1 and Lathe 2, each taking twice as long as the rest, are likely side by side."""
    stations = inspection.facts.stations
    stems = [re.sub(r"[\W_]*(\d+|(?<=[\d\W_])[A-Za-z])$", "", each.name) for each in stations]
    for (stem, _), run in groupby(range(len(stems)), lambda i: (stems[i], stations[i].cycle_time)):
        first, *rest = run
        if (
            rest
            and len(rest) + 1 == stems.count(stem) < len(stems)
            and stations[first].name != stem
        ):
            others = [_pace(s) for s, own in zip(stations, stems, strict=True) if own != stem]
            is_series = all(
                inspection.facts.network.targets(i) == [i + 1] for i in (first, *rest[:-1])
            )
            if is_series and _pace(stations[first]) > 1.5 * max(others):
                message = f"{len(rest) + 1} identical stations in series, far slower than the rest."
                yield Doubt(first, "station", f"{message} If parallel, use machines.")


def _modes(inspection: Inspection, index: int) -> Iterator[tuple[int | None, Mode]]:
    """A station's failure modes, each with its index in `failures`, or None for its own."""
    modes = inspection.facts.stations[index].modes
    own = len(modes) - len(inspection.line.stations[index].failures)
    return ((None if at < own else at - own, mode) for at, mode in enumerate(modes))


def _time_per_part(station: StationFacts) -> float:
    return station.cycle_time / max(station.parts_in, station.parts_out)


def _of_repairs(inspection: Inspection) -> Iterator[Doubt]:
    shares = {
        (index, at): mode.repair.mean / _time_per_part(station)
        for index, station in enumerate(inspection.facts.stations)
        for at, mode in _modes(inspection, index)
    }
    # Minutes beside seconds, in a file that names neither, make every repair look short.
    are_all_short = len(shares) > 1 and max(shares.values()) < 1 and median(shares.values()) < 0.5
    is_unitless = inspection.line.time_unit is None
    for (index, at), share in shares.items():
        if share < 1 / 20 or (are_all_short and is_unitless and share == min(shares.values())):
            station = inspection.facts.stations[index]
            share *= _time_per_part(station) / station.cycle_time
            message = f"a repair takes only {share:.2g} of one cycle. Are the units right?"
            yield Doubt(index, "mttr", message, mode=at)


def _of_station(inspection: Inspection, index: int) -> Iterator[Doubt]:
    station, facts = inspection.line.stations[index], inspection.facts.stations[index]
    for at, (_, up, repair, _) in _modes(inspection, index):
        if repair.mean > up.mean:
            share = up.mean / (up.mean + repair.mean)
            message = f"its MTTR is above its MTBF, so its availability is {share:.2%}."
            question = "Are they swapped, or in different units?"
            yield Doubt(index, "mtbf", f"{message} {question}", share < 0.25, at)
        if up.mean < facts.cycle_time:
            message = "its MTBF is below its cycle time. Are the units right?"
            yield Doubt(index, "mtbf", message, up.mean < facts.cycle_time / 10, at)
    if station.rework >= 0.5:
        message = f"it reworks {station.rework:.0%} of its attempts. Is that meant in percent?"
        yield Doubt(index, "rework", message)
    if facts.cycle_cv > 3:
        message = f"its cv is {facts.cycle_cv:g}. Is that a standard deviation or a percentage?"
        yield Doubt(index, "cv", message)
    if station.scrap >= 0.5:
        message = (
            f"it scraps {station.scrap:.0%} of its parts. Is that its yield, or meant in percent?"
        )
        yield Doubt(index, "scrap", message)
    today, most = station.buffer, station.max_buffer
    if today is not None and (
        today < (station.min_buffer or 0) or (most is not None and today > most)
    ):
        yield Doubt(index, "buffer", "today's buffer is outside its own limits.")
