"""What a simulation costs, in cycles of a plain line in a batch: about 0.2 ns each on one core."""

from bufferplan_theory.facts import LineFacts

_RECURSION_CYCLE = 4  # on a line that is not plain, and as much again for scrap, and for a network
_EVENT_CYCLE = 100
_SIMPY_CYCLE = 10_000
_VECTOR_FAILURE = 10  # dearer than this, but sampled once for many candidates
_GRADIENT_CYCLE = 8
_OBSERVED_CYCLE = 30
#: The most stations that are tried for the ranking of bottlenecks.
BOTTLENECK_TRIALS = 32


def cycles_per_part(facts: LineFacts) -> float:
    """Cycles for each good part: one at every station, and more for the parts that are scrapped."""
    return sum(1 / share for share in facts.yields)


def sweeps_per_part(facts: LineFacts) -> float:
    """About how often the general recursion visits every station, for each good part."""
    takes = [max(map(facts.takes, feeders), default=1) for feeders in facts.feeders]
    return max(
        (taken + station.parts_out - 1) / share
        for taken, station, share in zip(takes, facts.stations, facts.yields, strict=True)
    )


def work_per_part(
    facts: LineFacts,
    *,
    simpy: bool = False,
    details: bool = False,
    gradient: bool = False,
    flow: bool = False,
    lump: int = 1,
) -> float:
    """The cost of one good part in one replication of one candidate."""
    # With packs, the parts that are handed on cost more than the cycles.
    cycles = sum(s.parts_out / y for s, y in zip(facts.stations, facts.yields, strict=True)) / lump
    failures = sum(map(facts.failures_per_part, range(len(facts.stations))))
    work = observing = (cycles + 2 * failures) * (_SIMPY_CYCLE if simpy else _EVENT_CYCLE)
    if facts.is_recursive and not simpy:
        is_plain = facts.is_plain and not (gradient and flow)
        work = cycles * (1 if is_plain else _cycle(facts))
        work += cycles * (_GRADIENT_CYCLE - 1) * gradient * (1 + flow)
        work += failures * (_VECTOR_FAILURE if facts.is_plain else _EVENT_CYCLE)
        if facts.has_recursion:
            observing = min(observing, work + cycles * _OBSERVED_CYCLE)
    if details:
        return work * (1 + min(len(facts.stations), BOTTLENECK_TRIALS)) + observing
    return work


def _cycle(facts: LineFacts) -> float:
    machines = sum(station.machines for station in facts.stations) / len(facts.stations)
    return min(
        _RECURSION_CYCLE * (1 + any(s.scrap for s in facts.stations) + (not facts.is_serial))
        + machines / 2,
        _EVENT_CYCLE,
    )
