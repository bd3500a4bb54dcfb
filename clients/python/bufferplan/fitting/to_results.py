"""Converts the estimates and the rows' fates into the public classes of results.py."""

from array import array
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bufferplan.fitting.cleaning import CleanedLog
from bufferplan.fitting.cleaning.reasons import KINDS, Reasons
from bufferplan.fitting.estimation import distributions, intervals
from bufferplan.fitting.estimation.intervals import Margins
from bufferplan.fitting.estimation.modes import Mode, in_unit
from bufferplan.fitting.logs.log import Fate, Log
from bufferplan.fitting.results import (
    FittedMode,
    FittedStation,
    Ledger,
    LoggedReason,
    LoggedStop,
    Range,
)

_POINTS = 60
_LONGEST = 5


def station(
    cleaned: CleanedLog,
    owner: int,
    modes: Sequence[Mode],
    working: float,
    operating: float,
    operating_margin: float,
    shortest: float,
) -> FittedStation:
    """`operating_margin` is the relative half-width of the operating time's interval."""
    name, resolution = cleaned.owners[owner].name, cleaned.period.resolution
    fitted = tuple(_mode(mode, operating, operating_margin, shortest, resolution) for mode in modes)
    mtbf, mttr = (fitted[0].mtbf, fitted[0].mttr) if fitted else (None, None)
    if len(modes) > 1:
        counts = np.array([mode.count for mode in modes])
        lengths = np.concatenate([mode.lengths for mode in modes])
        # The rates add up, and a longer MTBF is a lower rate.
        rates = np.expm1(np.array([mode.mtbf_margins for mode in modes]) * [1, -1])
        more, fewer = np.sqrt(((rates * counts[:, None]) ** 2).sum(axis=0)) / counts.sum()
        margins = intervals.combined(
            (np.log1p(more), -np.log1p(-fewer)), (operating_margin, operating_margin)
        )
        mtbf = _range(operating / counts.sum(), margins)
        own = intervals.of_mean(lengths, resolution, np.random.default_rng(0))
        # The more stops went unseen, the shorter both means are.
        unseen = margins if counts.sum() > sum(each.stops for each in fitted) else (0.0, 0.0)
        mttr = _range(lengths.mean(), intervals.combined(own, unseen))
    stops, down = sum(each.stops for each in fitted), sum(each.down for each in fitted)
    availability = max(1 - down / working, 0.0) if working > 0 else None
    longest = _longest_stops(cleaned, owner)
    return FittedStation(
        name, stops, working, operating, down, mtbf, mttr, fitted, availability, longest
    )


def _longest_stops(cleaned: CleanedLog, owner: int) -> tuple[LoggedStop, ...]:
    found = []
    for machine in (each for each in cleaned.machines if each.owner == owner):
        stops = machine.stops.where(cleaned.log.fates[machine.stops.row] == Fate.STOP)
        for index in np.argsort(-stops.length, kind="stable")[:_LONGEST]:
            found.append(_stop(cleaned, stops.row[index], float(stops.length[index])))
    return tuple(sorted(found, key=lambda stop: -stop.length)[:_LONGEST])


def _stop(cleaned: CleanedLog, row: int, length: float) -> LoggedStop:
    log, reasons = cleaned.log, cleaned.reasons
    start = log.zone.local_datetime(log.start[row])
    source, number = log.origin(row)
    return LoggedStop(
        length,
        start if log.has_times_of_day else start.date(),
        reasons.all[reasons.of_row[row]].name,
        number,
        source.partition(", sheet ")[2] if log.parts else None,
    )


def _mode(
    mode: Mode, operating: float, operating_margin: float, shortest: float, resolution: float
) -> FittedMode:
    sample, mtbf = mode.sample, operating / mode.count
    ordered = np.sort(sample.lengths)
    # Even steps through the body, and ever finer ones through the tail.
    ranks = np.r_[np.linspace(0, len(ordered), _POINTS), np.geomspace(1, len(ordered), _POINTS)]
    points = np.unique(ordered[np.clip(len(ordered) - ranks.astype(int), 0, len(ordered) - 1)])
    points = points[points > 0]
    seen = 1 - np.searchsorted(ordered, points) / len(ordered)
    fitted = (
        distributions.survival_of(mode.repair, points * 0.999 - resolution / 2)
        * mode.count
        / len(ordered)
    )
    return FittedMode(
        sample.name,
        tuple(sample.reasons),
        len(ordered),
        mode.count - len(ordered) if mode.unseen or not shortest else None,
        sample.lost,
        _range(mtbf, intervals.combined(mode.mtbf_margins, (operating_margin, operating_margin))),
        _range(mode.repair.mean or 0, mode.mttr_margins),
        in_unit(replace(mode.uptime, mean=mtbf), 1),
        in_unit(mode.repair, 1),
        tuple(zip(points.tolist(), seen.tolist(), np.minimum(fitted, 1).tolist(), strict=True)),
    )


def _range(mean: float, margins: Margins) -> Range:
    return Range(float(mean), float(mean * np.exp(-margins[0])), float(mean * np.exp(margins[1])))


def rows(cleaned: CleanedLog) -> dict[str, int]:
    counts = np.bincount(cleaned.log.fates, minlength=len(Fate))
    return {"stops" if f == Fate.STOP else f.name.lower(): int(counts[f]) for f in Fate}


def adjusted(cleaned: CleanedLog) -> dict[str, int]:
    stops = [m.stops.where(cleaned.log.fates[m.stops.row] == Fate.STOP) for m in cleaned.machines]
    return {
        "trimmed": sum(int((each.length < each.elapsed - 0.01).sum()) for each in stops),
        "began_before": sum(int(each.began_before.sum()) for each in stops),
        "went_on": sum(int(each.went_on.sum()) for each in stops),
    }


def reasons_and_ledger(log: Log, reasons: Reasons) -> tuple[tuple[LoggedReason, ...], Ledger]:
    is_read = ~np.isin(log.fates, (Fate.UNREADABLE, Fate.NOT_DATA))
    is_read &= (log.fates != Fate.IGNORED) | (reasons.kinds == Fate.IGNORED)
    counts = np.bincount(reasons.of_row[is_read], minlength=len(reasons.all))
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    rank = np.full(len(counts), -1, np.intc)
    rank[order] = np.arange(len(order))
    words = {fate: word for word, fate in KINDS.items()}
    listed = tuple(
        LoggedReason(each.name, words[each.kind], each.basis, int(counts[index]))
        for index in order.tolist()
        for each in [reasons.all[index]]
    )
    columns = log.numbers, log.fates, np.where(is_read, rank[reasons.of_row], -1)
    numbers, fates, ranks = (array("i", each.astype(np.intc).tobytes()) for each in columns)
    causes = {int(log.numbers[row]): cause for row, cause in log.causes.items()}
    return listed, Ledger(numbers, fates, ranks, causes)
