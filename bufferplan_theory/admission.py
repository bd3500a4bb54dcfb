"""Whether a request is valid, and within what a simulation can get through.

Each `check_*` function raises INVALID_ARGUMENT.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain

from bufferplan_api import limits, validation
from bufferplan_api.errors import Violation, invalid, refuse
from bufferplan_api.memo import once_per_line
from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.lumping import lump_for_report
from bufferplan_theory.precision import Aim, given_aim, leaves_length_open, precise_aim
from bufferplan_theory.work import work_per_part


@once_per_line
def line_violations(line: line_pb2.Line) -> tuple[Violation, ...]:
    return tuple(validation.line_violations(line)) or tuple(_scale_violations(line, "line"))


def _scale_violations(line: line_pb2.Line, field: str) -> Iterator[Violation]:
    """Stations that are each valid, but that no simulation would get through."""
    facts = LineFacts.of(line)
    if (machines := sum(s.machines for s in facts.stations)) > limits.MAX_LINE_MACHINES:
        description = (
            f"{machines:,} machines in all, and the limit is {limits.MAX_LINE_MACHINES:,}."
        )
        yield Violation(f"{field}.stations", description)
    if (slots := sum(s.buffer for s in line.stations)) > limits.MAX_ALLOCATION_SLOTS:
        description = f"{slots:,} slots in all, and the limit is {limits.MAX_ALLOCATION_SLOTS:,}."
        yield Violation(f"{field}.stations", description)
    if facts.yields[0] < limits.MIN_YIELD:
        worst = max(range(len(facts.stations)), key=lambda index: facts.stations[index].scrap)
        yield Violation(
            f"{field}.stations[{worst}].scrap",
            f"only {facts.yields[0]:.2g} of all parts would leave the line, and the limit is "
            f"{limits.MIN_YIELD:g}.",
        )
        return
    for index, station in enumerate(facts.stations):
        failures = facts.failures_per_part(index) / station.machines
        if failures > limits.MAX_FAILURES_PER_PART:
            yield Violation(
                f"{field}.stations[{index}].uptime.mean",
                f"a machine would fail about {failures:.3g} times for each part that the line "
                f"makes, and the limit is {limits.MAX_FAILURES_PER_PART:,}. Check the units.",
            )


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
    """Validate a request, and settle how each of its candidates is to be simulated."""
    faults = line_violations(request.line)
    refuse(chain(faults, validation.request_violations(request, candidates=not faults)))
    whole = LineFacts.of(request.line)
    sub_line = cache(whole.sub_line)
    simpy = request.engine == evaluator_pb2.ENGINE_SIMPY
    if request.gradient and (simpy or not whole.has_gradient):
        raise invalid(
            "gradient",
            "needs the vector engine, and bas; or bbs-po with single machines, no scrap and the "
            "operating clock. Use finite differences on this line.",
        )

    precise = leaves_length_open(request.run) and not (simpy or request.gradient)
    batch = len(request.candidates)

    def costed(first: int, facts: LineFacts, aim: Aim) -> Setup:
        run = replace(aim.run, first_replication=request.first_replication)
        rate = run.parts * work_per_part(
            facts, simpy=simpy, details=request.details, gradient=request.gradient, lump=run.lump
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
        # A default is no reason to refuse a batch: its result will say what precision it missed.
        return costed(first, facts, replace(aim, run=given_aim(facts, slots, request.run).run))

    setups, work = [], 0.0
    for candidate in request.candidates:
        first, count = candidate.sub_line.first_station, len(candidate.slots) + 1
        lump_limit = lump_for_report(sub_line(first, count), candidate.slots) if precise else 1
        setups.append(setup(first, count, sum(candidate.slots), lump_limit))
        work += setups[-1].work
        check_work(work, "run" if len(setups) == 1 else "candidates")
    return setups
