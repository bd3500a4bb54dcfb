"""Groups a station's stops into failure modes: one per frequent reason, and one for the rest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bufferplan.fitting.arrays import Array, groups
from bufferplan.fitting.cleaning import CleanedLog, MachineHistory
from bufferplan.fitting.estimation import distributions, intervals, truncation
from bufferplan.fitting.estimation.intervals import Margins
from bufferplan.fitting.logs.log import Fate
from bufferplan.line import Distribution, FailureMode
from bufferplan.linefiles.words.folding import folded
from bufferplan_api import limits

POOL = "Other"
_MOST_MODES = limits.MAX_FAILURE_MODES - 2  # beside the pool, and planned stops
_MOST_SAMPLES = 1_500  # as many as a workbook's cell holds


@dataclass
class Sample:
    """One mode's stops. Times are in seconds."""

    owner: int
    name: str
    reasons: list[str]
    #: Of the stops that began in the period. One that went on after it has its expected length.
    lengths: Array
    lost: float  # within the period
    gaps: Array  # from each to the next on the same machine, without stops and logged waiting
    logged_share: float  # of its owner's working time


@dataclass
class Mode:
    """The estimates for one mode. Its MTBF comes later, when the operating time is known."""

    sample: Sample
    unseen: truncation.Unseen | None
    uptime: Distribution  # with a mean of 1
    gap_cv: float
    repair: Distribution
    mtbf_margins: Margins
    mttr_margins: Margins

    @property
    def count(self) -> int:
        return len(self.lengths)

    @cached_property
    def lengths(self) -> Array:
        """The lengths of all stops, with estimates for those that were too short to be logged."""
        return np.append(self.sample.lengths, self.unseen.lengths if self.unseen else [])

    def failure(self, operating: float, unit: float = 1.0) -> FailureMode:
        """The mode for this much operating time. `unit` is the line's unit of time, in seconds."""
        mtbf = operating * self.sample.logged_share / self.count
        return FailureMode(
            self.sample.name,
            in_unit(replace(self.uptime, mean=mtbf), unit),
            in_unit(self.repair, unit),
        )


def in_unit(distribution: Distribution, unit: float) -> Distribution:
    return Distribution(
        distributions.rounded((distribution.mean or 0) / unit),
        distribution.kind,
        cv=distribution.cv and distributions.rounded(distribution.cv, 3),
        samples=[distributions.rounded(each / unit, 4) for each in distribution.samples],
    )


def samples_of(cleaned: CleanedLog, fewest: int) -> list[Sample]:
    by_owner: dict[int, list[MachineHistory]] = {}
    for machine in cleaned.machines:
        by_owner.setdefault(machine.owner, []).append(machine)
    return [
        sample
        for owner, machines in sorted(by_owner.items())
        for sample in _samples(cleaned, owner, machines, fewest)
    ]


def _samples(
    cleaned: CleanedLog, owner: int, machines: list[MachineHistory], fewest: int
) -> list[Sample]:
    row, length, _, began_before, went_on = map(
        np.concatenate, zip(*(each.stops for each in machines), strict=True)
    )
    ages = np.concatenate([each.ages for each in machines])
    unit = np.repeat(np.arange(len(machines)), [len(each.ages) for each in machines])
    reason, names = cleaned.reasons.of_row[row], [each.name for each in cleaned.reasons.all]
    size = len(names)
    lost = np.bincount(reason, length, size)
    counts = np.bincount(reason, ~began_before & (lost[reason] > 0), size)
    ranked = [each for each in np.argsort(-lost, kind="stable").tolist() if lost[each]]
    # A machine needs room for one more mode, with which its share of the parts is measured.
    most = _MOST_MODES if cleaned.owners[owner].machine is None else _MOST_MODES - 1
    own = [each for each in ranked if counts[each] >= fewest][:most]
    if len(own) < len(ranked):
        own = [each for each in own if folded(names[each]) != folded(POOL)]
    mode = np.full(size, len(own))
    mode[own] = np.arange(len(own))
    cleaned.log.fates[row[lost[reason] == 0]] = Fate.TOO_SHORT
    found = []
    for index, stops in groups(mode[reason], np.flatnonzero(lost[reason] > 0)):
        held = [names[each] for each in ranked if mode[each] == index]
        begun = stops[~began_before[stops]]
        if not length[begun].any():  # only the end of a stop from before the period
            cleaned.log.fates[row[stops]] = Fate.OUTSIDE_PERIOD
            continue
        gaps = np.diff(ages[begun])[np.diff(unit[begun]) == 0]
        found.append(
            Sample(
                owner,
                held[0] if len(held) == 1 else POOL,
                held,
                _completed(length[begun], went_on[begun]),
                float(length[stops].sum()),
                gaps if machines[0].machines == 1 and cleaned.log.has_times_of_day else np.empty(0),
                cleaned.logged_share(owner),
            )
        )
    return found


def _completed(lengths: Array, went_on: Array) -> Array:
    """Estimate the full length of each stop that the period's end cut off (right-censored).

    It gets the mean of the longer stops. If there are none, the mean of all is added to it.
    """
    whole, lengths = lengths[~went_on], lengths.copy()
    for index in np.flatnonzero(went_on):
        longer = whole[whole > lengths[index]]
        more = whole.mean() if len(whole) else lengths[index]
        lengths[index] = longer.mean() if len(longer) else lengths[index] + more
    return lengths


def estimated(cleaned: CleanedLog, samples: list[Sample], shortest: float, seed: int) -> list[Mode]:
    resolution = cleaned.period.resolution
    edge = truncation.lower_edge(shortest, resolution)
    copies = sum(cleaned.owners[sample.owner].copies for sample in samples)
    most = max(min(_MOST_SAMPLES, limits.MAX_SAMPLES // 2 // copies), 1)
    modes = []
    for index, sample in enumerate(samples):
        random, lengths = np.random.default_rng([seed, index]), sample.lengths
        unseen = truncation.unseen(lengths, edge, random) if edge else None
        everything = np.r_[lengths, unseen.lengths] if unseen else lengths
        has_idle = len(cleaned.owners) > 1 and not cleaned.log.is_states
        # Where many stops are unseen, the gaps between the rest say little of the up times.
        gaps = sample.gaps if len(everything) < 1.15 * len(lengths) else np.empty(0)
        uptime = distributions.fit_up_times(gaps, has_idle)
        gap_cv = 1.0 if uptime.kind == "exponential" else distributions.cv_of(gaps)
        mtbf = intervals.of_mean_gap(len(lengths), gap_cv)
        mttr = intervals.of_mean(lengths, resolution, random)
        if unseen:
            factors, factor = unseen.factors, len(everything) / len(lengths)
            means = (lengths.mean() + (factors - 1) * unseen.means) / factors
            mtbf = intervals.combined(mtbf, _margins(factor / factors))
            mttr = intervals.combined(mttr, _margins(means / everything.mean()))
        repair = distributions.fit_repair_times(everything, resolution, most)
        modes.append(Mode(sample, unseen, uptime, gap_cv, repair, mtbf, mttr))
    return modes


def _margins(ratios: Array) -> Margins:
    low, high = np.log(np.quantile(ratios, [0.025, 0.975]))
    return max(-low, 0), max(high, 0)
