"""Sets aside totals that have a date or times, and so could pass for stops."""

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.summary import duration
from bufferplan.formatting import counted
from bufferplan.linefiles.words.names import is_totals

_FEWEST = 5  # the rows that a total must add up
_ROUNDING = 5e-4


def set_aside_totals(log: Log, durations: Array, remarks: LogRemarks) -> None:
    for of_row, texts in ((log.name, log.names), (log.label, log.labels)):
        named = [n for n, each in enumerate(texts) if each[0] and is_totals(each[0])]
        rows = log.remaining
        rows = rows[np.isin(of_row[rows], named)]
        if len(rows) < len(log.remaining) and _are_totals(log, rows, of_row is log.name):
            log.fates[rows] = Fate.NOT_DATA
    rows = log.remaining
    if log.is_states or len(rows) <= _FEWEST:
        return
    lengths = np.nan_to_num(np.where(np.isnan(durations), log.end - log.start, durations))
    if not len(found := _sums(log, rows, lengths)):
        return
    choice = remarks.ask(
        "total",
        log.place(found[0]),
        f"{'This row lasts' if len(found) == 1 else 'The rows like this one last'} as long as all "
        "the others together. Is it a total?",
        {"total": "it is left out as a total", "stop": "it is a stop"},
        effect=f"{counted(len(found), 'row')} would add {duration(lengths[found].sum())} of stops.",
    )
    if choice == "total":
        log.fates[found] = Fate.NOT_DATA


def _are_totals(log: Log, rows: Array, are_names: bool) -> bool:
    """A reason such as "Mean" or "Sum" may be a fault's name, unless its rows name no station."""
    unnamed = [n for n, each in enumerate(log.names) if not each.station]
    return are_names or len(rows) == 1 or bool(np.isin(log.name[rows], unnamed).all())


def _sums(log: Log, rows: Array, lengths: Array) -> Array:
    """The first or the last row, or all of one name or reason, if it equals the sum of the rest."""
    half = lengths[rows].sum() / 2
    for own, rest in ((rows[-1:], rows[:-1]), (rows[:1], rows[1:])):
        spans_all = log.start[own] <= np.nanmin(log.start[rest], initial=np.inf)
        spans_all &= log.end[own] >= np.nanmax(log.end[rest], initial=-np.inf)
        is_unlike = (
            not (log.name[rest] == log.name[own]).any() or log.label[own] not in log.label[rest]
        )
        if abs(lengths[own[0]] - half) < _ROUNDING * half or (spans_all[0] and is_unlike):
            return own
    for of_row in () if log.fills_time else (log.name[rows], log.label[rows]):
        is_sum = np.abs(np.bincount(of_row, lengths[rows]) - half) < _ROUNDING * half / 5
        for index in np.flatnonzero(is_sum & (3 * np.bincount(of_row) < len(rows))):
            return np.asarray(rows[of_row == index])
    return rows[:0]
