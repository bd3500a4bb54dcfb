"""The best allocation for a number of slots, a target, a budget or a profit."""

from dataclasses import replace
from itertools import islice

from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import (
    STOP_REASON_CONVERGED,
    STOP_REASON_TIME_BUDGET,
    Result,
    StopReason,
)
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.search import Outcome, Probe, Problem, Search, Step, shown
from optimizer_service.goals import deadlocks, scale, target
from optimizer_service.goals.check import Found, final_check
from optimizer_service.goals.requests import Batch, Best, Goal, SearchStopped
from optimizer_service.goals.supervisor import Supervisor
from optimizer_service.problem.objective import THROUGHPUT, Limit, Objective
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Allocation, Space

_NEAREST_EFFORT = 0.5


def optimize(question: Question) -> Goal[Result]:
    has_target = question.goal == "target_throughput"
    if has_target:
        yield from target.refuse_beyond_limits(question)
    found = yield from solve_or_fail(question, question.objective)
    result = yield from final_check(question, found)
    if found.cut_short and has_target:
        less = "a lower cost" if question.money.has_costs else "fewer slots"
        result.warnings.append(f"The search was stopped before it ended: {less} may do.")
    return result


def solve_or_fail(question: Question, objective: Objective, effort: float = 1.0) -> Goal[Found]:
    """Raises OUT_OF_RANGE, with the nearest that can be had, if no allocation keeps the limits."""
    found, supervisor = yield from _solve(question, question.space, objective, effort=effort)
    if found.deadlock:
        raise deadlocks.always_locked(found.allocation, found.deadlock)
    if (limit := found.broken) is None:
        return found
    if not (question.searches_each_total or target.is_at_bound(question)):
        if (known := (yield from supervisor.best_so_far())) is not None:
            return replace(found, allocation=known, tied=(), broken=None, is_fallback=True)
        others = [each for each in objective.limits if each != limit]
        towards = Objective.of({limit.figure: -limit.sign}, others)
        found = yield from solve_or_fail(question, towards, _NEAREST_EFFORT)
    verdict = yield from supervisor.check(found.allocation)
    if verdict.keeps_limits:  # hardly any allocation does, but this one does
        return replace(found, tied=(), fresh=supervisor.fresh, is_fallback=True)
    if found.cut_short:
        raise _stopped_too_soon(question, found.stop_reason)
    slots, mean = found.allocation, supervisor.problem.figures(found.allocation, verdict.measure)
    estimate = mean[limit.figure], verdict.measure.half_widths[limit.figure]
    if objective.limits == (limit,) and limit.figure == THROUGHPUT:
        raise target.unconfirmed(question, slots, *estimate)
    raise _no_allocation(question, slots, limit, *estimate)


def solve(
    question: Question, space: Space, neighbour: Allocation | None, run: Run | None, effort: float
) -> Goal[Found]:
    """One of several problems, which starts from the answer to the one before, if there is one."""
    return (yield from _solve(question, space, question.objective, neighbour, run, effort))[0]


def _solve(
    question: Question,
    space: Space,
    objective: Objective,
    neighbour: Allocation | None = None,
    run: Run | None = None,
    effort: float = 1.0,
) -> Goal[tuple[Found, Supervisor]]:
    if not space.exact:
        objective = scale.with_slot_penalty(question, objective)
    if neighbour is not None:
        start = space.fit_from(neighbour)
    else:
        start = question.start(space.total) if space.exact else scale.first_guess(question, space)
    run, options = run or question.run(sum(start)), question.problem.options
    problem = Problem(
        question.facts, space, start, run, options, bool(neighbour), effort, objective
    )
    supervisor, reason = Supervisor(question, problem), STOP_REASON_CONVERGED
    try:
        if neighbour is None and not space.exact:
            start = yield from supervisor.run(scale.find_scale(question, problem))
            question.refuse_unsearchable(sum(start))
            problem = supervisor.problem = replace(
                problem, start=start, run=question.run(sum(start))
            )
        if question.facts.can_lock:
            start = yield from deadlocks.running_start(question, problem)
            problem = supervisor.problem = replace(problem, start=start)
        outcome = yield from supervisor.run(_search(question, problem))
    except SearchStopped as stopped:
        reason, best = stopped.reason, (yield from supervisor.best_so_far())
        if best is None and neighbour is None:
            raise _stopped_too_soon(question, reason) from None
        outcome = Outcome(start if best is None else best)
    is_first = space.exact and neighbour is None and space.total > sum(space.lower)
    if is_first and not objective.limits:
        # A neighbour's allocation was itself chosen on the session's seeds, which now flatter it.
        outcome = yield from _no_worse_than_start(problem, outcome)
    broken, deadlock = None, ""
    if question.facts.can_lock:
        outcome, deadlock = yield from deadlocks.running_answer(supervisor, outcome)
    if objective.limits:
        figures = (yield from supervisor.check(outcome.allocation)).figures
        # A limit on WIP or lead time is named before a target.
        broken = next((each for each in reversed(objective.limits) if each.excess(figures)), None)
    slots, tied = outcome
    found = Found(slots, start, problem.run, reason, tied, supervisor.fresh, broken)
    return replace(found, deadlock=deadlock), supervisor


def _search(question: Question, problem: Problem) -> Search[Outcome]:
    if len(list(islice(problem.space.allocations(), 2))) == 1:
        yield Step(f"There is only one allocation of {sum(problem.start):,} slots.", problem.start)
        return Outcome(problem.start)
    if question.goal == "target_throughput":
        if (yield from target.is_hopeless(question, problem)):
            return Outcome(problem.start)
        if question.searches_each_total:
            return (yield from target.search_each_total(question, problem))
    return (yield from question.algorithm.search(problem))


def _no_worse_than_start(problem: Problem, outcome: Outcome) -> Goal[Outcome]:
    """An algorithm that judges on runs of its own could end below its start on the session's."""
    start, (allocation, tied) = problem.start, outcome
    probes = [Probe(each, problem.run, flow=problem.needs_flow) for each in (start, allocation)]
    first, last = yield Batch(probes, check=True)
    figures = problem.figures(start, first), problem.figures(allocation, last)
    before, after = map(problem.objective.value, figures)
    if before - after > 1e-11 * abs(after):
        yield Step("The start does better on the session's own seeds, and stays.", start, first)
        tied = (allocation, *(slots for slots in tied if slots != start)) if start in tied else ()
        allocation, last = start, first
    yield Best(allocation, last.mean)
    return Outcome(allocation, tied)


def _stopped_too_soon(question: Question, reason: "StopReason.ValueType") -> ApiError:
    limit = "time" if reason == STOP_REASON_TIME_BUDGET else "iterations"
    needed = "keeps the other limits" if question.money.flow_limits else "reaches the target"
    return ApiError(
        "DEADLINE_EXCEEDED",
        f"The limit on {limit} ended the search before it had an allocation that {needed}. "
        "Allow it more.",
    )


def _no_allocation(
    question: Question, slots: Allocation, limit: Limit, mean: float, half_width: float
) -> ApiError:
    money, space = question.money, question.space
    cost = f" that cost {space.cost(slots):,.10g}" if money.has_costs else ""
    hint = " Fewer slots may keep it." if space.exact and space.total > sum(space.lower) else ""
    return ApiError(
        "OUT_OF_RANGE",
        "No allocation was found that keeps the limits. The nearest has "
        f"{money.against_limit(limit, mean, half_width)}, with {sum(slots):,} slots "
        f"({shown(slots)}){cost}.{hint}",
    )
