"""How a figure is brought to a precision. docs/background/run-lengths.md gives the reasoning."""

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
_EXACT_CYCLES = 3e7  # in a replication: only what would be longer is lumped
_NOISY = 0.01  # one replication of the thesis's length; from here on, control variates pay
_FAILURES_SEEN = 4  # in a replication, of each station that is down for as much as _MATTERS
_MATTERS = 2e-4


@dataclass(frozen=True)
class Aim:
    """A run, to which replications are added until the interval is narrow enough."""

    run: Run
    precision: float | None = None
    most_replications: int = limits.MAX_REPLICATIONS
    asked: bool = True

    def is_reached(self, values: Sequence[float]) -> bool:
        if not self.precision:
            return True
        estimate = interval(values)
        return estimate.half_width <= self.precision * estimate.mean

    def next_run(self, done: int) -> Run | None:
        """A quarter more. The steps are fixed, so a result does not depend on its batch."""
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
    """The interval of these replications, or of the bias that they share, if that is wider."""
    mean, half_width = interval(values)
    bias = pattern_bias(facts, run.warmup, run.parts - run.warmup).share * mean
    return Interval(mean, max(half_width, bias))


def reported_throughput(facts: LineFacts, run: Run, values: Sequence[float]) -> Interval:
    """A mean above the line's bound is luck, so the bound is nearer to the truth."""
    simulated, bound = interval(values), facts.upper_bound
    if math.isclose(simulated.mean, bound, rel_tol=1e-10):  # no pattern was cut, then
        return Interval(min(simulated.mean, bound), simulated.half_width)
    mean, half_width = reported(facts, run, values)
    return Interval(min(mean, bound), max(half_width, mean - bound))


def leaves_length_open(asked: RunSettings) -> bool:
    return not (asked.replications or asked.parts or asked.HasField("warmup"))


def given_aim(facts: LineFacts, slots: int, asked: RunSettings) -> Aim:
    """The thesis's settings, for whatever `asked` leaves open."""
    return _within_limits(facts, choose_run(facts, slots, asked), asked.precision or None)


def precise_aim(facts: LineFacts, slots: int, lump_limit: int, asked: RunSettings) -> Aim:
    """For a figure that is reported, where `asked` gives no lengths."""
    warmup, measured = run_length.needed_lengths(facts, slots, asked.lump or lump_limit)
    for index, station in enumerate(facts.stations):
        # An interval knows nothing of failures that no replication has had.
        for mode in (mode for mode in station.modes if mode.loss > _MATTERS):
            measured = max(measured, _FAILURES_SEEN / facts.failures_per_part(index, mode))
    cycles = (warmup + measured) * cycles_per_part(facts)
    lump = asked.lump or min(int(cycles / _EXACT_CYCLES) + 1, lump_limit)
    bias = min(asked.precision / 2 or 1, run_length.TOLERATED_BIAS)
    warmup, measured = run_length.affordable_lengths(facts, warmup, measured, lump, bias)
    noisy = run_length.thesis_noise(facts) > _NOISY and any(s.modes for s in facts.stations)
    noisy &= not facts.period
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
    """How many of this run's the cap on work allows."""
    cap = _VECTOR_CAP if facts.is_recursive else _EVENT_CAP
    most = (
        int(cap * run.lump / (most_parts(facts, run) * cycles_per_part(facts))) // VECTOR * VECTOR
    )
    return min(most, limits.MAX_REPLICATIONS)


def reporting_aim(facts: LineFacts, batch: Sequence[Sequence[int]], asked: RunSettings) -> Aim:
    """For the first of these allocations, with lumps that suit them all."""
    if not leaves_length_open(asked):
        return given_aim(facts, sum(batch[0]), asked)
    lump_limit = min(lump_for_report(facts, slots) for slots in batch)
    return precise_aim(facts, sum(batch[0]), lump_limit, asked)


def _within_limits(facts: LineFacts, run: Run, precision: float | None) -> Aim:
    most = int(limits.MAX_WORK / (work_per_part(facts, lump=run.lump) * most_parts(facts, run)))
    return Aim(run, precision, min(most, limits.MAX_REPLICATIONS))
