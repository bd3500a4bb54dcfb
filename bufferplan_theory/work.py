"""What a simulation costs, in cycles of the vector engine: about 0.2 ns each on one core."""

from bufferplan_theory.facts import LineFacts

_GENERAL_CYCLE = 100
_SIMPY_CYCLE = 10_000
_VECTOR_FAILURE = 10  # dearer than this, but sampled once for many candidates
_GRADIENT_CYCLE = 8
#: The most stations that are tried for the ranking of bottlenecks.
BOTTLENECK_TRIALS = 32


def cycles_per_part(facts: LineFacts) -> float:
    """Cycles for each good part: one at every station, and more for the parts that are scrapped."""
    return sum(1 / share for share in facts.yields)


def work_per_part(
    facts: LineFacts, *, simpy: bool = False, details: bool = False, gradient: bool = False
) -> float:
    """The cost of one good part in one replication of one candidate."""
    cycles = cycles_per_part(facts)
    failures = sum(map(facts.failures_per_part, range(len(facts.stations))))
    by_events = (cycles + 2 * failures) * (_SIMPY_CYCLE if simpy else _GENERAL_CYCLE)
    if facts.is_recursive and not simpy:
        work = cycles * (_GRADIENT_CYCLE if gradient else 1) + failures * _VECTOR_FAILURE
    else:
        work = by_events
    if details:
        return work * (1 + min(len(facts.stations), BOTTLENECK_TRIALS)) + by_events
    return work
