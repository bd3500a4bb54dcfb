"""Asks about a logger that ends every stop at one longest length."""

import numpy as np

from bufferplan.fitting.cleaning import CleanedLog
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.summary import duration

_ENOUGH = 4  # stops of the longest length, and stops of over half of it
_SLACK = 1.001  # seconds
_MEANINGS = {
    "exact": "they lasted just that long",
    "longer": "they lasted longer, and an estimate of the rest is added",
}


def ask_about_cut_stops(cleaned: CleanedLog, remarks: LogRemarks) -> None:
    stops = [machine.stops for machine in cleaned.machines]
    if not any(len(each.row) for each in stops):
        return
    rows = np.concatenate([each.row for each in stops])
    lengths = np.concatenate([np.minimum(each.elapsed, each.length) for each in stops])
    if len(lengths) < 3 * _ENOUGH:
        return
    top = np.sort(lengths)[-_ENOUGH]  # a stop or two may have been joined, or corrected by hand
    is_cut, reasons = np.abs(lengths - top) <= _SLACK, cleaned.reasons.of_row[rows]
    below = lengths[(lengths < top - _SLACK) & (lengths > top / 2)]
    # Rounded lengths repeat below the longest too, and some reasons always take the same time.
    repeats = np.unique(below.round(), return_counts=True)[1].max(initial=1)
    is_fixed = is_cut[np.isin(reasons, reasons[is_cut])].mean() > 0.8
    count, longer = int(is_cut.sum()), int((lengths > top + _SLACK).sum())
    if is_fixed or len(below) < _ENOUGH or count < max(_ENOUGH, 1.5 * repeats, 8 * longer):
        return
    # The mean of an exponential tail, from all the time that stops spent beyond half the limit.
    rest = min(((below - top / 2).sum() + count * top / 2) / len(below), 3 * top)
    choice = remarks.ask(
        "cut-stops",
        cleaned.log.place(rows[is_cut].min()),
        f"{count:,} of the longest stops last exactly {duration(top)}. Does the logger cut them "
        "off there?",
        _MEANINGS,
        effect=f"If it does, about {count * rest / lengths.sum():.0%} more time was lost, and in "
        "the stops that matter most for buffers.",
    )
    for machine in cleaned.machines if choice == "longer" else ():
        length = machine.stops.length.copy()
        is_own = np.isin(machine.stops.row, rows[is_cut]) & ~machine.stops.began_before
        if len(own := np.flatnonzero(is_own)):
            shape = -np.log((np.arange(len(own)) + 0.5) / len(own))
            room = max(machine.working - machine.waiting - length.sum(), 0) / 2
            length[own] += shape / shape.sum() * min(rest * len(own), room)
            machine.stops = machine.stops._replace(length=length)
