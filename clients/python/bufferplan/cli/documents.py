"""What --json prints. Programs read these keys: add to them, and never change one."""

from collections.abc import Sequence
from dataclasses import asdict, fields, is_dataclass
from typing import Any

from bufferplan.line import Line
from bufferplan.results import Contender, Difference, Evaluation, Plan, RunSettings, Session
from bufferplan.summaries import losses
from bufferplan.summaries.answers import best_evaluation

Document = dict[str, Any]


def doubts(*lines: Line) -> list[Document]:
    return list(map(asdict, dict.fromkeys(doubt for line in lines for doubt in line.doubts)))


def evaluations(results: Sequence[Evaluation]) -> Document:
    best = best_evaluation(results)
    entries = list(map(_evaluation, results))
    if len(results) > 1:
        for entry, result in zip(entries, results, strict=True):
            entry["difference"] = asdict(result.gain_over(best))
    return {"results": entries, "warnings": best.warnings, "doubts": doubts(best.line)}


def difference(of: Difference) -> Document:
    changes = _fields(of, "evaluation", "against")
    return evaluations([of.evaluation]) | {
        "against": _evaluation(of.against),
        "difference": changes,
        "doubts": doubts(of.evaluation.line, of.against.line),
    }


def _evaluation(result: Evaluation) -> Document:
    entry = _fields(result, "line", "details", "warnings")
    entry["approximation"] = result.run.approximation
    if result.details:
        entry = asdict(result.details) | entry
        keys = losses.attributes(result.line)
        entry["stations"] = [{key: each[key] for key in keys} for each in entry["stations"]]
    return entry


def session(of: Session) -> Document:
    document = {
        "session": of.name,
        "state": of.state,
        "message": of.message,
        "labels": of.labels,
        "created": of.created.isoformat(timespec="milliseconds"),
        "algorithm": of.algorithm,
        "initial_allocation": of.initial_allocation,
        "allocation": of.best_allocation,
        "throughput": None,  # until there is an estimate from fresh seeds
        "search_throughput": of.best_throughput,
        "iterations": of.iterations,
        "simulated_cycles": of.simulated_cycles,
        "seconds": of.seconds,
        "doubts": doubts(of.line),
    }
    return document | (_plan(of.plan) if of.plan else {})


def comparison(contenders: Sequence[Contender], sessions: Sequence[Session]) -> Document:
    return {
        "results": [
            session(of) | {"difference": asdict(each.difference), "verdict": each.verdict}
            for each, of in zip(contenders, sessions, strict=True)
        ],
        "doubts": doubts(contenders[0].plan.line),
    }


def _plan(plan: Plan) -> Document:
    derived = {"slots": plan.slots, "approximation": plan.check_run.approximation}
    omitted = ["line"] if plan.points else ["line", "points"]
    return _fields(plan, *omitted) | derived


def _fields(result: Any, *omitted: str) -> Document:
    """A result's fields. Optional ones that this question did not fill are left out."""
    return {
        field.name: _plain(value)
        for field in fields(result)
        if field.name not in omitted
        and (
            (value := getattr(result, field.name)) != field.default
            or isinstance(result, RunSettings)
        )
    }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return _fields(value) if is_dataclass(value) else value
