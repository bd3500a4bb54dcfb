"""Chooses the warm-up and run length for a line. docs/background/run-lengths.md has the reasons.

"The thesis" is Selvi (2002), whose fixed settings are the shortest that we choose.
"""

import math
from dataclasses import dataclass, replace

from bufferplan_api import limits
from bufferplan_api.v1.line_pb2 import RunSettings
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.patterns import common_period, pattern_bias
from bufferplan_theory.work import cycles_per_part, work_per_part

DEFAULT_SEED = 1
#: The replications that the vector engine runs for the price of one.
VECTOR = 8
# The settings of Selvi (2002), which are the least that we choose.
DEFAULT_REPLICATIONS = 10
_LEAST_WARMUP = 5_000
_LEAST_MEASURED = 40_000

# One replication's relative standard deviation. Above the first, a run is lengthened to the second.
_TOLERATED_NOISE = 0.02
_AIMED_NOISE = 0.0125
_FEWEST_MEASURED = 400  # finished parts, however many smaller ones each is packed from
TOLERATED_BIAS = 0.001  # half of the default precision
_MOST_WARMUP = 1_000_000
# The most cycles in one replication, unless the caller asks for more.
_MOST_VECTOR_CYCLES = 2e8
_MOST_EVENT_CYCLES = 3e7
_MOST_WORK_AGAINST_BIAS = 2e9  # in the units of work.py


@dataclass(frozen=True)
class Run:
    """Run settings with all defaults filled in."""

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
    variability = facts.variability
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
    bias = pattern_bias(facts, run.warmup, measured)
    if bias.share > TOLERATED_BIAS:
        warmup, enough = _lengthened(facts, run.warmup, measured, TOLERATED_BIAS, math.inf)
        warnings.append(
            f"A run of {measured:,} parts after warm-up is too short to average out {bias.cause}, "
            f"so the estimate may be off by {bias.share:.1%}. It needs {warmup + enough:,} parts, "
            f"with a warm-up of {warmup:,}."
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
    """As `choose_run`, but a run longer than the thesis's uses lumps of up to `most` parts."""
    lumped = RunSettings()
    lumped.CopyFrom(asked)
    lumped.lump = most
    run = choose_run(facts, slots, lumped)
    return replace(run, lump=min(most, max(run.parts // (_LEAST_WARMUP + _LEAST_MEASURED), 1)))


def whole_periods(facts: LineFacts, run: Run) -> tuple[float, float]:
    """For a line with hours: the start and end of the measurement, in whole days or weeks.

    Any other interval would have the wrong share of time outside working hours.
    """
    each = facts.period / facts.takt
    warmup, measured = math.ceil(run.warmup / each), math.ceil((run.parts - run.warmup) / each)
    return warmup * facts.period, (warmup + measured) * facts.period


def most_parts(facts: LineFacts, run: Run) -> float:
    """The most good parts that one replication can make."""
    return whole_periods(facts, run)[1] / facts.takt if facts.period else run.parts


def thesis_noise(facts: LineFacts) -> float:
    """About the relative standard deviation of one replication of the thesis's length."""
    return math.sqrt(max(facts.variability) / _least_lengths(facts)[1])


def needed_lengths(facts: LineFacts, slots: int, lump: int) -> tuple[float, float]:
    """The warm-up that the line needs, and the parts to measure after it."""
    filling = filling_time(facts, slots)
    least_warmup, least_measured = _least_lengths(facts)
    warmup = min(2 * filling, _MOST_WARMUP * lump) if filling > least_warmup else 0.0
    measured = 2 * warmup
    variability = max(facts.variability)
    if variability / _TOLERATED_NOISE**2 > least_measured:
        measured = max(measured, variability / _AIMED_NOISE**2)
        warmup = max(warmup, measured / 8)
    # At least a whole day or week, and the whole sequence of lots.
    lots = sum(facts.stations[0].lots) if facts.has_mix else 0
    pattern = max(facts.period / facts.takt, lots)
    return max(warmup, pattern), max(measured, pattern)


def affordable_lengths(
    facts: LineFacts, warmup: float, measured: float, lump: int, bias: float = TOLERATED_BIAS
) -> tuple[int, int]:
    """Cut the lengths to the default cap on work, but not below the thesis's.

    They are then lengthened again if the line's periodic patterns could bias them by more than
    `bias`.
    """
    most = _MOST_VECTOR_CYCLES if facts.is_recursive else _MOST_EVENT_CYCLES
    parts = min(most * lump / cycles_per_part(facts), limits.MAX_PARTS)
    scale = min(1.0, parts / max(warmup + measured, 1))
    least_warmup, least_measured = _least_lengths(facts)
    kept = _round_up(max(measured * scale, least_measured))
    # Lots and packs repeat, and a run that ends part of the way through them has a bias.
    lots = sum(facts.stations[0].lots) if facts.has_mix else 1
    pattern = math.lcm(lots, *(station.cycles.denominator for station in facts.stations))
    pattern = next((each for each in (pattern, lots) if each <= kept), 1)
    kept, discarded = math.ceil(kept / pattern) * pattern, max(warmup * scale, least_warmup)
    affordable = min(_MOST_WORK_AGAINST_BIAS / work_per_part(facts, lump=lump), limits.MAX_PARTS)
    return _lengthened(facts, _round_up(discarded), kept, bias, affordable)


def _lengthened(
    facts: LineFacts, warmup: int, measured: int, bias: float, most: float
) -> tuple[int, int]:
    """Lengthen the warm-up and measured parts until the bias is below `bias`, up to `most`."""
    period = common_period(facts)
    while pattern_bias(facts, warmup, measured).share > bias:
        longer = _round_up(1.5 * measured)
        settling = max(warmup, _round_up(longer / 8))
        if period <= longer:
            longer, settling = math.ceil(longer / period) * period, max(settling, period)
        if settling + longer > most:
            break
        warmup, measured = settling, longer
    return warmup, measured


def _least_lengths(facts: LineFacts) -> tuple[float, float]:
    """The thesis's warm-up and measured parts. With packs, they count the smallest parts."""
    packed = max(float(station.cycles) * station.parts_out for station in facts.stations)
    share = max(1 / packed, _FEWEST_MEASURED / _LEAST_MEASURED)
    return _LEAST_WARMUP * share, _LEAST_MEASURED * share


def filling_time(facts: LineFacts, slots: int) -> float:
    """About how many parts pass before evenly split buffers forget that they started empty.

    A buffer's level is a random walk. It crosses K slots in K^2 / variance parts by chance, or in
    K / drift where one side of the line is slower, whichever comes first.
    """
    rates, variability = facts.isolated_rates, facts.variability
    upstream, downstream = list(rates), list(rates)
    ranks = {station: rank for rank, station in enumerate(facts.network.order)}
    onward = sorted((b for b in facts.buffers if not b.is_return), key=lambda b: ranks[b.source])
    for buffer in onward:
        upstream[buffer.target] = min(upstream[buffer.target], upstream[buffer.source])
    for buffer in reversed(onward):
        downstream[buffer.source] = min(downstream[buffer.source], downstream[buffer.target])
    even = min(slots / max(len(facts.buffers), 1), facts.pallets or math.inf)
    typical = sum(variability) / len(variability)
    total = 0.0
    for number, buffer in enumerate(facts.buffers):
        # The machines at both ends hold parts too, and with large packs more than the buffer does.
        index, fed, station = buffer.source, buffer.target, facts.stations[buffer.source]
        held = (station.parts_out - 1) * station.machines + facts.takes(number) - 1
        size = (even + held) * _unpacked(facts, number)
        variance = max(variability[index] + variability[fed], typical)
        drift = (upstream[index] - downstream[fed]) / facts.upper_bound
        by_chance = size**2 / variance if variance else math.inf
        if drift > 1e-9:
            total += min(by_chance, size / drift)
        elif drift < -1e-9:  # it stays nearly empty, at about variance / drift parts
            total += min(by_chance, variance / drift**2)
        elif variance:
            total += by_chance
    return total


def shortest_warmup(facts: LineFacts, slots: int, run: Run) -> int:
    """A warm-up for a search's short runs. Few slots settle long before the full one ends."""
    return min(run.warmup, round(2 * filling_time(facts, slots)) + 500)


def network_warmup(facts: LineFacts, slots: int, run: Run) -> int:
    """A warm-up for the many very short runs on a network, which are only compared in pairs."""
    return math.ceil(shortest_warmup(facts, slots, run) / 4)


def _unpacked(facts: LineFacts, buffer: int) -> float:
    """The finished parts that one slot stands for. In a tree, they are counted before scrap."""
    if not facts.network.is_tree:
        return 1 / flow if (flow := facts.flows[buffer]) > 1e-9 else 0.0
    station = facts.stations[buffer]
    return 1 / (float(station.cycles) * station.parts_out)


def _round_up(value: float) -> int:
    """Round up to two significant digits."""
    unit: int = 10 ** max(len(str(int(value))) - 2, 0)
    return math.ceil(value / unit) * unit
