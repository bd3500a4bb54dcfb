"""Settles the shortest stop that the logger keeps."""

import math

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.cleaning import CleanedLog
from bufferplan.fitting.estimation import truncation
from bufferplan.fitting.estimation.modes import samples_of
from bufferplan.fitting.logs.log import Fate
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.fitting.summary import duration

_MEANINGS = {
    "add": "shorter stops were not logged, and an estimate of them is added",
    "none": "there were no shorter stops, and none are added",
}


def shortest_stop(
    cleaned: CleanedLog, stated: float | None, fewest: int, remarks: LogRemarks
) -> float:
    """In seconds, or 0 if the logger keeps all. Stops under a `stated` length are set aside."""
    log, resolution, least = cleaned.log, cleaned.period.resolution, math.inf
    for machine in cleaned.machines:
        is_whole = ~(machine.stops.began_before | machine.stops.went_on)
        is_short = is_whole & (machine.stops.elapsed < 0.99 * (stated or 0))
        log.fates[machine.stops.row[is_short]] = Fate.TOO_SHORT
        least = min(least, machine.stops.elapsed[is_whole].min(initial=math.inf))
        machine.stops, machine.ages = machine.stops.where(~is_short), machine.ages[~is_short]
    if not (samples := samples_of(cleaned, fewest)):
        raise InvalidInput((log.source, "has no failure of any length that began in its period."))
    if stated is not None:
        return stated
    lengths = [sample.lengths for sample in samples]
    if not (shortest := truncation.shortest_logged(lengths, round(least, 3), resolution)):
        return 0.0
    edge, random = truncation.lower_edge(shortest, resolution), np.random.default_rng(0)
    estimates = (truncation.unseen(each, edge, random) for each in lengths)
    unseen = sum(len(each.lengths) for each in estimates if each)
    finding = f"stops last just over {duration(shortest)} and none is shorter"
    warning = (
        f"many {finding}, so the logger seems to leave out shorter ones. If it does not, give "
        "--shortest 0."
    )
    choices = _MEANINGS
    if resolution >= 60:  # people round a short stop up, and that looks the same
        choices = dict(reversed(choices.items()))
        warning = f"many {finding}, so the logger may leave out shorter ones. None were added."
    if not unseen:
        if resolution < 60:
            remarks.warn(log.source, warning)
        return shortest if resolution < 60 else 0.0
    choice = remarks.ask(
        "short-stops",
        log.source,
        f"Many {finding}. Does the logger leave out shorter ones?",
        choices,
        effect=f"The estimate is about {unseen:,} stops, beside the {sum(map(len, lengths)):,} "
        "that were logged.",
        warning=warning,
    )
    return shortest if choice == "add" else 0.0
