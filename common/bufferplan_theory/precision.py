"""Sequential stopping: how many replications a figure needs to reach its precision.

docs/background/run-lengths.md gives the reasoning.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bufferplan_api import limits
from bufferplan_api.v1.line_pb2 import RunSettings
from bufferplan_theory import run_length
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.lumping import lump_for_report
from bufferplan_theory.patterns import pattern_bias
from bufferplan_theory.run_length import VECTOR, Run, choose_run, most_parts, whole_vectors
from bufferplan_theory.statistics import Interval, interval
from bufferplan_theory.work import cycles_per_part, work_per_part

DEFAULT_PRECISION = 0.002
_FIRST_REPLICATIONS = 2 * VECTOR
# The cap on work for one allocation, in cycles, where the precision was not asked for.
_VECTOR_CAP, _EVENT_CAP = 3.2e9, 2e8
_EXACT_CYCLES = 3e7  # a replication is lumped only if it would have more cycles than this
# Control variates pay off on a line whose `thesis_noise` is above this.
_NOISE_FOR_CONTROL_VARIATES = 0.01
_FEWEST_FAILURES = 4  # in a replication, for each mode that loses more than _NEGLIGIBLE_LOSS
_NEGLIGIBLE_LOSS = 2e-4


@dataclass(frozen=True)
class Aim:
    """A run and its stopping rule: replications are added until the interval is narrow enough."""

    run: Run
    precision: float | None = None
    most_replications: int = limits.MAX_REPLICATIONS
    asked: bool = True  # the caller chose the precision, and it is not our default

    def is_reached(self, values: Sequence[float]) -> bool:
        if not self.precision:
            return True
        estimate = interval(values)
        return estimate.half_width <= self.precision * estimate.mean

    def next_run(self, done: int) -> Run | None:
        """The next replications: a quarter more than `done`, or None at the limit.

        The steps are fixed, so that a result does not depend on the rest of its batch.
        """
        count = min(whole_vectors(done / 4), self.most_replications - done)
        first = self.run.first_replication + done
        return replace(self.run, first_replication=first, replications=count) if count > 0 else None

    def warnings(self, values: Sequence[float]) -> list[str]:
        if self.is_reached(values):
            return []
        aim, count = f"{(self.precision or 0) * 100:g}%", len(values)
        if self.asked:
            return [
                f"A precision of {aim} was not reached within the limit of {count:,} "
                "replications. Simulate more parts in each."
            ]
        return [
            f"The default precision of {aim} was not reached within the cap on work, "
            f"{count:,} replications here. Ask for a precision to go beyond the cap."
        ]


def reported(facts: LineFacts, run: Run, values: Sequence[float]) -> Interval:
    """The confidence interval to report, widened if need be to cover the run's possible bias."""
    mean, half_width = interval(values)
    bias = pattern_bias(facts, run.warmup, run.parts - run.warmup).share * mean
    return Interval(mean, max(half_width, bias))


def reported_throughput(facts: LineFacts, run: Run, values: Sequence[float]) -> Interval:
    """As `reported`, but capped at the line's upper bound, which a mean passes only by chance."""
    simulated, bound = interval(values), facts.upper_bound
    # Exactly at the bound, so there is no bias.
    if math.isclose(simulated.mean, bound, rel_tol=1e-10):
        return Interval(min(simulated.mean, bound), simulated.half_width)
    mean, half_width = reported(facts, run, values)
    return Interval(min(mean, bound), max(half_width, mean - bound))


def leaves_length_open(asked: RunSettings) -> bool:
    return not (asked.replications or asked.parts or asked.HasField("warmup"))


def given_aim(facts: LineFacts, slots: int, asked: RunSettings) -> Aim:
    """The settings in `asked`, completed by the rules of `choose_run`."""
    return _within_limits(facts, choose_run(facts, slots, asked), asked.precision or None)


def precise_aim(facts: LineFacts, slots: int, lump_limit: int, asked: RunSettings) -> Aim:
    """Settings that reach a precision, for a reported figure whose lengths were left open."""
    warmup, measured = run_length.needed_lengths(facts, slots, asked.lump or lump_limit)
    for index, station in enumerate(facts.stations):
        # A confidence interval cannot reflect failures that no replication has had.
        for mode in (mode for mode in station.modes if mode.loss > _NEGLIGIBLE_LOSS):
            measured = max(measured, _FEWEST_FAILURES / facts.failures_per_part(index, mode))
    cycles = (warmup + measured) * cycles_per_part(facts)
    lump = asked.lump or min(int(cycles / _EXACT_CYCLES) + 1, lump_limit)
    bias = min(asked.precision / 2 or 1, run_length.TOLERATED_BIAS)
    warmup, measured = run_length.affordable_lengths(facts, warmup, measured, lump, bias)
    can_correct = any(station.modes for station in facts.stations) and not facts.period
    noisy = can_correct and run_length.thesis_noise(facts) > _NOISE_FOR_CONTROL_VARIATES
    run = replace(
        choose_run(facts, slots, asked),
        replications=_FIRST_REPLICATIONS,
        parts=min(warmup + measured, limits.MAX_PARTS),
        warmup=warmup,
        lump=lump,
        control_variates=asked.control_variates if asked.HasField("control_variates") else noisy,
    )
    if asked.precision:
        return _within_limits(facts, run, asked.precision)
    return Aim(run, DEFAULT_PRECISION, affordable_replications(facts, run), asked=False)


def affordable_replications(facts: LineFacts, run: Run) -> int:
    """How many replications of this run fit within the default cap on work."""
    cap = _VECTOR_CAP if facts.is_recursive else _EVENT_CAP
    most = (
        int(cap * run.lump / (most_parts(facts, run) * cycles_per_part(facts))) // VECTOR * VECTOR
    )
    return min(most, limits.MAX_REPLICATIONS)


def reporting_aim(facts: LineFacts, batch: Sequence[Sequence[int]], asked: RunSettings) -> Aim:
    """Settings for reporting on the first allocation, with a lump that suits all in the batch."""
    if not leaves_length_open(asked):
        return given_aim(facts, sum(batch[0]), asked)
    lump_limit = min(lump_for_report(facts, slots) for slots in batch)
    return precise_aim(facts, sum(batch[0]), lump_limit, asked)


def _within_limits(facts: LineFacts, run: Run, precision: float | None) -> Aim:
    most = int(limits.MAX_WORK / (work_per_part(facts, lump=run.lump) * most_parts(facts, run)))
    return Aim(run, precision, min(most, limits.MAX_REPLICATIONS))
