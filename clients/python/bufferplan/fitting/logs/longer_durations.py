"""Finds a column by which the stops lasted longer than from their start to their end."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bufferplan.fitting.logs.columns import LogColumn
from bufferplan.fitting.logs.durations import Durations, column_with
from bufferplan.fitting.logs.layout import Layout
from bufferplan.fitting.logs.timestamps import DAY, Dates
from bufferplan.linefiles.values.numbers import CellError
from bufferplan.linefiles.words.columns import Column

_ENOUGH = 10  # rows
_LONGER = 1.05  # in all


def take_longer_duration(layout: Layout, decimal: str | None, points_are_usual: bool) -> None:
    """Make it the duration, so that it is compared with the times, which may span only a repair."""
    found, most = layout.found, _LONGER
    if not {"start", "end"} <= set(found) or any(r.startswith(("unit", "added")) for r in found):
        return
    used = [found["duration"]] if "duration" in found else []
    if any(each.is_stated for each in used):
        return
    for column in used + layout.unused("number", "clock")[:30]:
        if column.heading.role != "duration" and not (column.is_unknown and column.is_measure):
            continue
        stated = column.heading.unit
        words = ["mm:ss", "h:mm"] if column.content == "clock" else ["s", "min", "h"]
        for unit in [stated] if stated.unit else [column_with([each]) for each in words]:
            reader = Durations(unit, column.sample, decimal, points_are_usual)
            if (factor := _factor(layout, column, reader)) is not None:
                if factor > most:
                    most, found["duration"] = factor, _in_unit(column, unit)
                break


def _in_unit(column: LogColumn, unit: Column) -> LogColumn:
    return replace(column, heading=column.heading._replace(unit=unit))


def _factor(layout: Layout, column: LogColumn, reader: Durations) -> float | None:
    """How many times longer it makes the stops. None if it makes some shorter, 1 if unrelated."""
    dates, pairs, start, end = Dates(), [], layout.found["start"], layout.found["end"]
    for first, last, cell in zip(start.cells, end.cells, column.cells, strict=True):
        with suppress(CellError):
            elapsed = dates.read(end.readable(last))[1] - dates.read(start.readable(first))[1]
            if elapsed == elapsed and (length := reader.read(cell)) and length < DAY:
                pairs.append((elapsed % DAY, length))
    if len(pairs) < _ENOUGH:
        return None
    spans, lengths = np.array(pairs).T
    if (lengths < spans - 61).mean() > 0.02 or lengths.sum() < 0.9 * spans.sum():
        return None
    if not (spans.std() and lengths.std()):
        return 1.0
    factor, link = lengths.sum() / spans.sum(), np.corrcoef(spans, lengths)[0, 1]
    if column.heading.role == "duration":  # a unit alone may also head the time between stops
        is_related = column.heading.rank < 10 or factor < 4 or link > 0.3
    else:  # lost parts and costs are in proportion to the time
        is_related = (
            factor < 10
            and max(0.3, 3 / len(pairs) ** 0.5) < link
            and (lengths / np.maximum(spans, 1)).std() > 0.1 * factor
        )
    return float(factor) if is_related and (lengths - spans > 61).mean() > 0.1 else 1.0
