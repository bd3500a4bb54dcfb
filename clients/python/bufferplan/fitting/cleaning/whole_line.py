"""Tells the name under which a log books stops of the whole line from a station's name."""

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.cleaning.spans import Spans
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.linefiles.words.folding import folded, word_set
from bufferplan.linefiles.words.headers import spaced

_EVERYTHING = word_set(
    "all line plant factory alle linie gesamt gesamtlinie gesamtanlage tous toutes ligne usine "
    "todos todas línea planta tutti tutte linha fábrica lijn linia wszystkie линия все 全线 整线 "
    "全ライン ライン全体 전체"
)
_WHOLE = word_set(
    "whole entire complete full the wide production machines stations ganze gesamte komplette "
    "maschinen anlagen toute entière complète la les toda completa entera las máquinas intera "
    "tutta le macchine inteira hele cała вся"
)
_EVIDENCE = 5  # the failures of others that would begin by chance during a name's rows
_SAME, _ENOUGH = 0.85, 10  # a share of the lost time, and a count of rows


def names_whole_line(name: str) -> bool:
    words = set(folded(spaced(name)).split())
    return bool(words & _EVERYTHING) and words <= _EVERYTHING | _WHOLE


def stops_the_others(log: Log, kinds: Array, own: Array) -> bool | None:
    """Whether no other machine fails during these rows. None if they are too short to show it."""
    rows = log.remaining
    others = rows[(kinds[rows] == Fate.STOP) & ~np.isin(log.name[rows], log.name[own])]
    starts = np.sort(np.fmin(log.start, log.end)[others])
    if len(starts) < 2 or not log.has_times_of_day:
        return None
    spans = Spans(log.start[own] + 60, log.start[own] + log.lengths()[own])
    # Nights and weekends, in which nothing fails anyway, show nothing.
    gaps = np.diff(starts)
    active = Spans(starts[:-1], starts[:-1] + np.minimum(gaps, 10 * np.median(gaps)))
    expected = len(starts) * (spans & active).total / (active.total or 1)
    seen = int(spans.holds(starts).sum())
    if seen > max(1, 0.15 * expected):
        return False
    return True if expected >= _EVIDENCE else None


def repeating_name(log: Log, kinds: Array) -> str | None:
    """The name whose failures are just those of several others, as a line's own signal gives."""
    rows = log.remaining[kinds[log.remaining] == Fate.STOP]
    names, of_name = np.unique([each.station for each in log.names], return_inverse=True)
    station, ends = of_name[log.name[rows]], log.start + log.lengths()
    lost = np.bincount(station, np.nan_to_num(ends - log.start)[rows])
    if np.count_nonzero(lost) < 3 or not log.has_times_of_day:
        return None
    own, others = rows[station == lost.argmax()], rows[station != lost.argmax()]
    down, rest = (Spans(log.start[each], ends[each]) for each in (own, others))
    shared, span = (down & rest).total, np.ptp(np.r_[down.starts, down.ends])
    is_same = shared > _SAME * max(down.total, rest.total) and rest.total < span / 2
    # Stations that always stop together have the same rows too, but none has the most.
    is_sum = len(own) >= _ENOUGH and lost.max() > 1.2 * np.sort(lost)[-2]
    return str(names[lost.argmax()]) if is_same and is_sum else None
