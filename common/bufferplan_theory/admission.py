"""Checks that a request is valid and small enough to simulate, and chooses its run settings.

Each `check_*` function raises INVALID_ARGUMENT.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain

from bufferplan_api import limits, validation
from bufferplan_api.errors import Violation, invalid, refuse
from bufferplan_api.machines import machines_of
from bufferplan_api.memo import once_per_line
from bufferplan_api.routes import todays_allocation
from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_theory.bounds import Unbalanced
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.lumping import lump_for_report
from bufferplan_theory.precision import Aim, given_aim, leaves_length_open, precise_aim
from bufferplan_theory.run_length import most_parts
from bufferplan_theory.stations import StationFacts
from bufferplan_theory.work import work_per_part


@once_per_line
def line_violations(line: line_pb2.Line) -> tuple[Violation, ...]:
    return tuple(validation.line_violations(line)) or tuple(_scale_violations(line, "line"))


def _scale_violations(line: line_pb2.Line, field: str) -> Iterator[Violation]:
    """Limits on the line as a whole, whose stations are each valid."""
    try:
        facts = LineFacts.of(line)
    except Unbalanced as error:
        yield Violation(f"{field}.{error.args[0]}", error.args[1])
        return
    if (machines := sum(s.machines for s in facts.stations)) > limits.MAX_LINE_MACHINES:
        description = (
            f"{machines:,} machines in all, and the limit is {limits.MAX_LINE_MACHINES:,}."
        )
        yield Violation(f"{field}.stations", description)
    if (slots := sum(buffer.today or 0 for buffer in facts.buffers)) > limits.MAX_ALLOCATION_SLOTS:
        description = f"{slots:,} slots in all, and the limit is {limits.MAX_ALLOCATION_SLOTS:,}."
        yield Violation(f"{field}.stations", description)
    if (clocks := sum(station.clocks for station in facts.stations)) > limits.MAX_LINE_CLOCKS:
        description = (
            f"{clocks:,} failure modes of machines, and the limit is {limits.MAX_LINE_CLOCKS:,}."
        )
        yield Violation(f"{field}.stations", description)
    yield from (
        list(_flow_violations(facts, field))
        or list(_stop_violations(line, facts, field))
        or _availability_violations(facts, field)
    )


def _flow_violations(facts: LineFacts, field: str) -> Iterator[Violation]:
    most = limits.MAX_CYCLE_RATIO
    for index in reversed(facts.network.order):
        parts = facts.stations[index].cycles * facts.stations[index].parts_out
        if max(parts.numerator, parts.denominator, facts.stations[index].cycles.denominator) > most:
            yield Violation(
                f"{field}.stations[{index}]",
                "the packs and quantities after it are too large: the ratio of its parts or cycles "
                f"to finished parts, in lowest terms, has a number above {most:,}.",
            )
            return
    share = min(y * float(s.cycles) for s, y in zip(facts.stations, facts.yields, strict=True))
    back = [n for n, buffer in enumerate(facts.buffers) if buffer.is_return]
    if share < limits.MIN_YIELD and (busy := [n for n in back if facts.flows[n] > 1 / share / 10]):
        yield Violation(
            f"{field}.{facts.buffers[busy[0]].target_field}",
            f"a part would go round this loop about {facts.flows[busy[0]]:.2g} times, and the "
            f"limit is {1 / limits.MIN_YIELD:,.0f}. Check the shares.",
        )
    elif share < limits.MIN_YIELD:
        worst = max(range(len(facts.stations)), key=lambda index: facts.stations[index].scrap)
        yield Violation(
            f"{field}.stations[{worst}].scrap",
            f"only {share:.2g} of all parts would leave the line, and the limit is "
            f"{limits.MIN_YIELD:g}.",
        )


def _stop_violations(line: line_pb2.Line, facts: LineFacts, field: str) -> Iterator[Violation]:
    for index, (given, station) in enumerate(zip(line.stations, facts.stations, strict=True)):
        places = []
        for number, machine in enumerate(machines_of(given)):
            at = f"machine_list[{number}]." if given.machine_list else ""
            places += [f"{at}uptime.mean"] if machine.HasField("uptime") else []
            places += [f"{at}failures[{n}].uptime.mean" for n in range(len(machine.failures))]
        counts = [facts.failures_per_part(index, mode) for mode in station.modes]
        counts.append(facts.failures_per_part(index) - sum(counts))
        for place, count in zip([*places, "hours"], counts, strict=True):
            stops = _for_one_machine(count, station)
            if stops > limits.MAX_FAILURES_PER_PART:
                yield Violation(
                    f"{field}.stations[{index}].{place}",
                    f"a machine would {'stop' if place == 'hours' else 'fail'} about {stops:.3g} "
                    "times for each part that the line makes, and the limit is "
                    f"{limits.MAX_FAILURES_PER_PART:,}. Check the units.",
                )


def _availability_violations(facts: LineFacts, field: str) -> Iterator[Violation]:
    """A simulation of a line that is almost never up would do little but draw stops.

    Where stops are long but rare, it takes no longer than usual, so such a line is allowed.
    """
    stops = max(
        _for_one_machine(facts.failures_per_part(index), station)
        for index, station in enumerate(facts.stations)
    )
    if stops <= 1:
        return
    for index, station in enumerate(facts.stations):
        availability = min(
            1 / ((1 + kind.wear) * math.prod(1 + m.loss for m in kind.modes if m.time_clock))
            for kind in station.kinds
        )
        if availability < limits.MIN_AVAILABILITY:
            yield Violation(
                f"{field}.stations[{index}]",
                f"{station.name} is almost never up: its MTBF and MTTR leave it "
                f"{100 * availability:.2g}% of the time, and the limit is "
                f"{limits.MIN_AVAILABILITY:.0%}. Check their units, and that they are not swapped.",
            )


def _for_one_machine(stops_per_part: float, station: StationFacts) -> float:
    """A station's stops per machine and per finished part, or per cycle if it has more cycles."""
    return stops_per_part / station.machines / max(float(station.cycles), 1)


def run_violations(facts: LineFacts, run: line_pb2.RunSettings) -> Iterator[Violation]:
    """Settings that do not apply to this line."""
    if run.lump > 1 and not facts.is_serial:
        cause = "assemblies, packs, conveyors, products or pallets is simulated part by part"
        if facts.is_network:
            cause = "routes, crews, or unlike or frozen machines is simulated part by part"
        yield Violation("run.lump", f"a line with {cause}. Leave it out.")
    if run.control_variates and facts.period:
        yield Violation(
            "run.control_variates", "do not apply to a line with hours. Leave them out."
        )


def fewest_slots_violations(
    facts: LineFacts, slots: Sequence[int], field: str, first: int = 0
) -> Iterator[Violation]:
    may_lack = facts.has_conveyors or facts.network.has_loops
    for buffer, size in zip(facts.buffers[first:] if may_lack else (), slots, strict=False):
        if buffer.fewest_slots and not size:
            what = "conveyor" if buffer.is_conveyor else "return"
            yield Violation(field, f"the {what} {buffer.place} needs at least one slot.")


def _candidate_violations(
    facts: LineFacts, request: evaluator_pb2.EvaluateRequest
) -> Iterator[Violation]:
    for index, candidate in enumerate(request.candidates):
        field, first = f"candidates[{index}]", candidate.sub_line.first_station
        if len(candidate.slots) < len(facts.buffers) and not facts.has_sub_lines:
            cause = "a line with an assembly, a split, a loop or pallets has no sub-lines."
            yield Violation(f"{field}.sub_line", cause)
        yield from fewest_slots_violations(facts, candidate.slots, f"{field}.slots", first)


def check_work(work: float, field: str) -> None:
    if work > limits.MAX_WORK:
        raise invalid(
            field,
            f"at least {work:.2g} units of work, and the limit is {limits.MAX_WORK:.0e}. "
            "Ask for fewer candidates, replications or parts.",
        )


@dataclass(frozen=True)
class Setup:
    """How one candidate is simulated. Candidates with equal setups can share their samples."""

    first_station: int
    facts: LineFacts
    aim: Aim
    work: float  # before any replications are added


def check_evaluate(request: evaluator_pb2.EvaluateRequest) -> list[Setup]:
    """Validate a request, and settle how each of its candidates is to be simulated.

    With another version of the line, that version's setup comes second.
    """
    if request.HasField("against"):
        return _check_versions(request)
    problems = line_violations(request.line)
    refuse(chain(problems, validation.request_violations(request, candidates=not problems)))
    whole = LineFacts.of(request.line)
    refuse(chain(run_violations(whole, request.run), _candidate_violations(whole, request)))
    sub_line = cache(whole.sub_line)
    simpy = request.engine == evaluator_pb2.ENGINE_SIMPY
    if request.gradient and (simpy or not whole.has_gradient):
        raise invalid(
            "gradient",
            "needs the vector engine, and either bas blocking without repairers, or bbs-po "
            "blocking with single machines in series. "
            "Use finite differences on this line.",
        )
    if request.gradient and (request.flow or request.sensitivities) and not whole.has_recursion:
        raise invalid("gradient", "with flow or sensitivities, it needs bas blocking.")

    precise = leaves_length_open(request.run) and not (simpy or request.gradient)
    batch = len(request.candidates)

    def costed(first: int, facts: LineFacts, aim: Aim) -> Setup:
        run = replace(aim.run, first_replication=request.first_replication)
        rate = most_parts(facts, run) * work_per_part(
            facts,
            simpy=simpy,
            details=request.details,
            gradient=request.gradient,
            flow=request.flow or request.sensitivities,
            lump=run.lump,
        )
        share = min(limits.MAX_BATCH_REPLICATIONS // batch, int(limits.MAX_WORK / batch / rate))
        aim = replace(aim, run=run, most_replications=min(aim.most_replications, share))
        return Setup(first, facts, aim, rate * run.replications)

    @cache
    def setup(first: int, count: int, slots: int, lump_limit: int) -> Setup:
        facts = sub_line(first, count)
        if not precise:
            return costed(first, facts, given_aim(facts, slots, request.run))
        aim = precise_aim(facts, slots, lump_limit, request.run)
        if (chosen := costed(first, facts, aim)).work * batch <= limits.MAX_WORK:
            return chosen
        # The caller did not ask for runs this long, so shorten them and do not refuse the batch.
        # The result will warn if it misses the precision.
        return costed(first, facts, replace(aim, run=given_aim(facts, slots, request.run).run))

    setups, work = [], 0.0
    for candidate in request.candidates:
        first = candidate.sub_line.first_station
        count = candidate.sub_line.station_count or len(whole.stations)
        lump_limit = lump_for_report(sub_line(first, count), candidate.slots) if precise else 1
        setups.append(setup(first, count, sum(candidate.slots), lump_limit))
        work += setups[-1].work
        check_work(work, "run" if len(setups) == 1 else "candidates")
    return setups


def both_versions(
    request: evaluator_pb2.EvaluateRequest,
) -> tuple[evaluator_pb2.EvaluateRequest, evaluator_pb2.EvaluateRequest]:
    """Split a request that has `against` into one request for each version of the line."""
    own = copy.deepcopy(request)
    own.ClearField("against")
    other = copy.deepcopy(own)
    other.line.CopyFrom(request.against)
    other.candidates[0].slots[:] = todays_allocation(request.against) or ()
    return own, other


def _check_versions(request: evaluator_pb2.EvaluateRequest) -> list[Setup]:
    """Give both versions the longer run and the smaller lump, so that they can be paired."""
    refuse(_version_violations(request))
    versions = both_versions(request)
    aims = [check_evaluate(version)[0].aim for version in versions]
    warmup = max(aim.run.warmup for aim in aims)
    measured = max(aim.run.parts - aim.run.warmup for aim in aims)
    run = replace(
        aims[0].run,
        warmup=warmup,
        parts=min(warmup + measured, limits.MAX_PARTS),
        lump=min(aim.run.lump for aim in aims),
        control_variates=all(aim.run.control_variates for aim in aims),
    )
    for version in versions:
        version.run.CopyFrom(run.to_proto())
    aim = replace(aims[0], run=run, most_replications=min(aim.most_replications for aim in aims))
    return [replace(check_evaluate(version)[0], aim=aim) for version in versions]


def _version_violations(request: evaluator_pb2.EvaluateRequest) -> Iterator[Violation]:
    other, candidates = request.against, request.candidates
    if problems := line_violations(other):
        yield from (
            Violation("against" + path.removeprefix("line"), text) for path, text in problems
        )
    elif request.gradient or len(candidates) != 1 or candidates[0].HasField("sub_line"):
        yield Violation("against", "needs one allocation of the whole line, and no gradient.")
    elif bool(other.time_unit) != bool(request.line.time_unit):
        yield Violation("against", "only one of the two lines has units. Give them to both.")
    elif (slots := todays_allocation(other)) is None:
        yield Violation("against", "must give today's slots for every buffer.")
    else:
        yield from fewest_slots_violations(LineFacts.of(other), slots, "against")
