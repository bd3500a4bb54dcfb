"""What else than buffers would raise throughput: screen every change, and confirm the leaders."""

from dataclasses import replace

from bufferplan_api import plant
from bufferplan_api.v1 import optimizer_pb2
from bufferplan_api.v1.optimizer_pb2 import STOP_REASON_CONVERGED, Improvement, Result
from bufferplan_theory.changes import Change, before_and_after, changes_of
from bufferplan_theory.stations import StationFacts
from bufferplan_theory.statistics import paired
from bufferplan_theory.unlike import fastest_machine
from optimizer_service.algorithms.search import Measure, Probe
from optimizer_service.goals.check import Found, check_aim, final_check
from optimizer_service.goals.fresh_seeds import FreshSeeds
from optimizer_service.goals.improve.screening import Screening
from optimizer_service.goals.improve.slot_curve import SlotCurve
from optimizer_service.goals.requests import Batch, Best, Goal, SearchStopped
from optimizer_service.goals.stock_and_money import earnings, money_unit
from optimizer_service.problem.question import Question

_TOP = 10
_MOST_REPLICATIONS = 64  # unasked: a paired gain needs fewer than a throughput does


def improve(question: Question) -> Goal[Result]:
    problem, today, run = question.problem, question.today or (), question.run(question.slots)
    yield Best(today, None, is_feasible=True)
    changes = list(changes_of(problem.line, problem.improve))
    screening = Screening(question, changes, problem.improve.top or _TOP)
    reason = STOP_REASON_CONVERGED
    try:
        yield from screening.run(run)
    except SearchStopped as stopped:
        reason = stopped.reason
    fresh = FreshSeeds(check_aim(question, today, today), question.money.needs_flow)
    result = yield from final_check(question, Found(today, today, run, fresh=fresh))

    check, leaders = fresh.run(today), screening.leaders()
    if not fresh.aim.asked:
        check = replace(check, replications=min(check.replications, _MOST_REPLICATIONS))
    [base] = yield from fresh.measure([today], 0)
    probes = [Probe(today, check, flow=fresh.flow, change=change) for change in leaders]
    measures: list[Measure] = yield Batch(probes, check=True)
    rows = [_row(question, *each, base) for each in zip(leaders, measures, strict=True)]
    curve = SlotCurve(question, fresh)
    try:
        yield from curve.trace([row.gain.mean for row in rows], run)
    except SearchStopped as stopped:
        reason = stopped.reason
    for row in rows:
        if (slots := curve.slots_for(row.gain.mean)) is not None:
            row.equivalent_slots = slots
    result.improvements.extend(sorted(rows, key=lambda row: -row.gain.mean))
    result.changes_screened, result.stop_reason = len(changes), reason
    return result


def _row(question: Question, change: Change, measure: Measure, base: Measure) -> Improvement:
    facts = question.facts
    before, after = before_and_after(question.problem.line, change)
    row = Improvement(
        kind=optimizer_pb2.ImprovementKind.Value(f"IMPROVEMENT_KIND_{change.kind.upper()}"),
        before=before,
        after=after,
        gain=paired(measure.values, base.values).to_proto(facts.throughput_unit),
    )
    if change.station is not None:
        row.station = facts.stations[change.station].name
        if change.kind in ("shorter_repairs", "rarer_failures"):
            row.failure = facts.stations[change.station].modes[change.mode].name
    elif change.kind == "more_crew":
        row.crew = question.problem.line.crews[change.mode].name
    row.description = _described(change, row, facts.stations[change.station or 0])
    if question.money.has_margin:
        more = paired(earnings(question, measure), earnings(question, base))
        row.earnings.CopyFrom(more.to_proto(money_unit(question)))
    return row


def _described(change: Change, row: Improvement, station: StationFacts) -> str:
    share, count = f"{change.size * 100:g}%", int(change.size)
    more, plural = (f"{count:,} more", "s") if count > 1 else ("One more", "")
    where = row.station if row.failure in ("", plant.OWN_MODE) else f"{row.station} ({row.failure})"
    kinds = station.kinds
    like = f" like {kinds[fastest_machine(kinds)].name}" if len(kinds) > 1 else ""
    return {
        "faster": f"{where} {share} faster",
        "shorter_repairs": f"Repairs {share} shorter at {where}",
        "rarer_failures": f"Failures {share} rarer at {where}",
        "shorter_changeovers": f"Changeovers {share} shorter at {where}",
        "more_machines": f"{more} machine{plural}{like} at {where}",
        "more_pallets": f"{more} pallet{plural}",
        "more_repairers": f"{more} repairer{plural}",
        "more_crew": f"{more} member{plural} of {row.crew}",
    }[change.kind]
