"""Estimates the computing work of a simulation.

The unit is one station's cycle on the plain recursion in a batch: about 0.2 ns on one core.
"""

from bufferplan_theory.facts import LineFacts

# Extended recursion; scrap and a line that is not serial each add as much again.
_RECURSION_CYCLE = 4
_EVENT_CYCLE = 100
_SIMPY_CYCLE = 10_000
_VECTOR_FAILURE = 10  # it really costs more, but is sampled once for many candidates
_GRADIENT_CYCLE = 8
_DETAILS_CYCLE = 30
_LANES = 8
#: The most stations that are sped up, one at a time, to rank the bottlenecks.
BOTTLENECK_TRIALS = 32


def cycles_per_part(facts: LineFacts) -> float:
    """Cycles for each good part: one at every station, and more for the parts that are scrapped."""
    return sum(1 / share for share in facts.yields)


def sweeps_per_part(facts: LineFacts) -> float:
    """About how often the extended recursion visits every station, for each good part."""
    takes = [max(map(facts.takes, feeders), default=1) for feeders in facts.network.feeders]
    return max(
        (taken + station.parts_out - 1) / share
        for taken, station, share in zip(takes, facts.stations, facts.yields, strict=True)
    )


def most_tape_entries(facts: LineFacts) -> int:
    """The most entries that one sweep writes for a gradient: for room, repairs and so on."""
    stations = facts.stations
    entries = len(stations) + sum(s.time_clock for s in stations)
    entries += sum(buffer.is_conveyor for buffer in facts.buffers)
    if facts.pallets:
        entries += sum(min(s.machines, _LANES) for s in stations)
    return entries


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
    work = for_details = (cycles + 2 * failures) * (_SIMPY_CYCLE if simpy else _EVENT_CYCLE)
    if facts.is_recursive and not simpy:
        is_plain = facts.is_plain and not (gradient and flow)
        work = cycles * (1 if is_plain else _extended_cycle(facts))
        if gradient:
            work += cycles * (_GRADIENT_CYCLE - 1) * (2 if flow else 1)
        work += failures * (_VECTOR_FAILURE if facts.is_plain else _EVENT_CYCLE)
        if facts.has_recursion:
            for_details = min(for_details, work + cycles * _DETAILS_CYCLE)
    if details:
        return work * (1 + min(len(facts.stations), BOTTLENECK_TRIALS)) + for_details
    return work


def _extended_cycle(facts: LineFacts) -> float:
    machines = sum(station.machines for station in facts.stations) / len(facts.stations)
    cost = _RECURSION_CYCLE
    if any(station.scrap for station in facts.stations):
        cost += _RECURSION_CYCLE
    if not facts.is_serial:
        cost += _RECURSION_CYCLE
    return min(cost + machines / 2, _EVENT_CYCLE)
