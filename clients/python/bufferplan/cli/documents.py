"""What --json prints. Programs read these keys: add to them, and never change one."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from bufferplan.results import Contender, Evaluation, Plan, Session
from bufferplan.summaries import losses
from bufferplan.summaries.answers import best_evaluation

Document = dict[str, Any]


def evaluations(results: Sequence[Evaluation]) -> Document:
    best = best_evaluation(results)
    entries = []
    for result in results:
        entry = _fields(result, "line", "details", "warnings")
        entry["approximation"] = result.run.approximation
        if len(results) > 1:
            entry["difference"] = asdict(result.gain_over(best))
        if result.details:
            entry |= asdict(result.details)
            keys = losses.attributes(result.line)
            entry["stations"] = [{key: each[key] for key in keys} for each in entry["stations"]]
        entries.append(entry)
    return {"results": entries, "warnings": best.warnings}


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
    }
    return document | (_plan(of.plan) if of.plan else {})


def comparison(contenders: Sequence[Contender], sessions: Sequence[Session]) -> Document:
    return {
        "results": [
            session(of) | {"difference": asdict(each.difference), "verdict": each.verdict}
            for each, of in zip(contenders, sessions, strict=True)
        ]
    }


def _plan(plan: Plan) -> Document:
    derived = {"slots": plan.slots, "approximation": plan.check_run.approximation}
    return _fields(plan, "line", *["points"] * (not plan.points)) | derived


def _fields(result: Any, *omitted: str) -> Document:
    return {name: _plain(value) for name, value in vars(result).items() if name not in omitted}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if hasattr(value, "__dataclass_fields__") else value
