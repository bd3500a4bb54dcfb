"""Run settings that suit a line. docs/background/run-lengths.md gives the reasoning."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

from bufferplan_api import limits
from bufferplan_api.v1.line_pb2 import RunSettings
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.work import cycles_per_part

DEFAULT_SEED = 1
#: The replications that the vector engine runs for the price of one.
VECTOR = 8
# The settings of Selvi (2002), which are the least that we choose.
DEFAULT_REPLICATIONS = 10
_LEAST_WARMUP = 5_000
_LEAST_MEASURED = 40_000

# One replication's relative standard deviation: what is let pass, and what is then aimed for.
_TOLERATED_NOISE = 0.02
_AIMED_NOISE = 0.0125
_MOST_WARMUP = 1_000_000
# The most cycles that we choose for one replication, unasked.
_MOST_VECTOR_CYCLES = 2e8
_MOST_EVENT_CYCLES = 3e7


@dataclass(frozen=True)
class Run:
    """Run settings with nothing left open."""

    replications: int
    parts: int
    warmup: int
    seed: int
    first_replication: int = 0
    lump: int = 1
    control_variates: bool = False

    def to_proto(self) -> RunSettings:
        return RunSettings(
            replications=self.replications,
            parts=self.parts,
            warmup=self.warmup,
            seed=self.seed,
            lump=self.lump if self.lump > 1 else None,
            control_variates=self.control_variates or None,
        )


def whole_vectors(replications: float) -> int:
    return VECTOR * math.ceil(replications / VECTOR)


def choose_run(facts: LineFacts, slots: int, asked: RunSettings) -> Run:
    """Fill in what `asked` leaves open.

    It takes the total of slots, not an allocation, so that all allocations of one total are
    simulated alike and can be compared in pairs.
    """
    settled = asked.HasField("warmup") and asked.HasField("parts")
    warmup, measured, lump = 0, 0, asked.lump or 1
    if not settled:
        warmup, measured = affordable_lengths(facts, *needed_lengths(facts, slots, lump), lump)
    if asked.HasField("warmup"):
        warmup = asked.warmup
    elif asked.HasField("parts"):
        warmup = min(warmup, asked.parts // 2)
    return Run(
        replications=asked.replications or DEFAULT_REPLICATIONS,
        parts=asked.parts or min(warmup + measured, limits.MAX_PARTS),
        warmup=warmup,
        seed=asked.seed if asked.HasField("seed") else DEFAULT_SEED,
        lump=lump,
        control_variates=asked.control_variates,
    )


def run_warnings(facts: LineFacts, slots: int, run: Run) -> list[str]:
    """Why a run is too short for the line, if it is."""
    warnings = []
    measured = run.parts - run.warmup
    variability = _variability(facts)
    needed = max(variability) / _TOLERATED_NOISE**2
    if measured < needed:
        index = variability.index(max(variability))
        failures = facts.failures_per_part(index) * measured
        cause = (
            f"fails only about {failures:.2g} times in one"
            if 0 < failures < 100
            else "varies too much to average out in one"
        )
        warnings.append(
            f"A run of {measured:,} parts after warm-up is too short: "
            f"{facts.stations[index].name} {cause}, so the estimate may be far off. "
            f"It needs about {_round_up(needed + run.warmup):,} parts."
        )
    filling = filling_time(facts, slots)
    if run.warmup < filling:
        warnings.append(
            f"A warm-up of {run.warmup:,} parts is too short: the line starts empty, and its "
            f"{slots:,} slots take about {_round_up(filling):,} parts to settle. Throughput and "
            "WIP may come out low. Set a longer warmup."
        )
    return warnings


def in_lumps(facts: LineFacts, slots: int, asked: RunSettings, most: int) -> Run:
    """`choose_run`, with lumps of up to so many parts where it is longer than the thesis's."""
    lumped = RunSettings()
    lumped.CopyFrom(asked)
    lumped.lump = most
    run = choose_run(facts, slots, lumped)
    return replace(run, lump=min(most, max(run.parts // (_LEAST_WARMUP + _LEAST_MEASURED), 1)))


def thesis_noise(facts: LineFacts) -> float:
    """About the relative standard deviation of one replication of the thesis's length."""
    return math.sqrt(max(_variability(facts)) / _LEAST_MEASURED)


def needed_lengths(facts: LineFacts, slots: int, lump: int) -> tuple[float, float]:
    """The warm-up, and the parts to measure after it."""
    filling = filling_time(facts, slots)
    warmup = min(2 * filling, _MOST_WARMUP * lump) if filling > _LEAST_WARMUP else 0.0
    measured = 2 * warmup
    variability = max(_variability(facts))
    if variability / _TOLERATED_NOISE**2 > _LEAST_MEASURED:
        measured = max(measured, variability / _AIMED_NOISE**2)
        warmup = max(warmup, measured / 8)
    return warmup, measured


def affordable_lengths(
    facts: LineFacts, warmup: float, measured: float, lump: int
) -> tuple[int, int]:
    """These, cut to the most that we choose unasked, but no shorter than the thesis's."""
    most = _MOST_VECTOR_CYCLES if facts.is_recursive else _MOST_EVENT_CYCLES
    parts = min(most * lump / cycles_per_part(facts), limits.MAX_PARTS)
    scale = min(1.0, parts / max(warmup + measured, 1))
    return (
        _round_up(max(warmup * scale, _LEAST_WARMUP)),
        _round_up(max(measured * scale, _LEAST_MEASURED)),
    )


def _variability(facts: LineFacts) -> list[float]:
    """Each station's variance of time per good part, over the square of the line's takt."""
    return [
        (station.stay_variance + station.scrap * station.stay**2)
        / (share * (station.machines * facts.takt) ** 2)
        for station, share in zip(facts.stations, facts.yields, strict=True)
    ]


def filling_time(facts: LineFacts, slots: int) -> float:
    """About how many parts pass before evenly split buffers forget that they started empty.

    A buffer's level is a random walk. It crosses K slots in K^2 / variance parts by chance, or in
    K / drift where one side of the line is slower, whichever comes first.
    """
    rates, variability = facts.isolated_rates, _variability(facts)
    upstream = list(accumulate(rates, min))
    downstream = list(accumulate(reversed(rates), min))[::-1]
    size = slots / max(len(rates) - 1, 1)
    typical = sum(variability) / len(variability)
    total = 0.0
    for index in range(len(rates) - 1):
        variance = max(variability[index] + variability[index + 1], typical)
        drift = (upstream[index] - downstream[index + 1]) / facts.upper_bound
        by_chance = size**2 / variance if variance else math.inf
        if drift > 1e-9:
            total += min(by_chance, size / drift)
        elif drift < -1e-9:  # it stays nearly empty, at about variance / drift parts
            total += min(by_chance, variance / drift**2)
        elif variance:
            total += by_chance
    return total


def _round_up(value: float) -> int:
    """Up to two significant digits."""
    unit: int = 10 ** max(len(str(int(value))) - 2, 0)
    return math.ceil(value / unit) * unit
