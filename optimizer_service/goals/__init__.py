"""What a session does with its algorithm: allocate, reach a target, trace a frontier, improve."""

from bufferplan_api.v1.optimizer_pb2 import Result
from optimizer_service.goals.allocate import allocate
from optimizer_service.goals.check import final_check
from optimizer_service.goals.frontier import trace_frontier
from optimizer_service.goals.improve import improve
from optimizer_service.goals.plan import Plan
from optimizer_service.goals.priced import answers
from optimizer_service.goals.target import reach_target
from optimizer_service.question import Question


def answer(question: Question) -> Plan[Result]:
    if question.goal == "improve":
        return (yield from improve(question))
    if question.money.obstacle:
        is_frontier = question.goal.startswith("frontier")
        return (yield from (answers.frontier if is_frontier else answers.best_allocation)(question))
    if question.goal == "target_throughput":
        return (yield from reach_target(question))
    if question.goal == "frontier_max_slots":
        return (yield from trace_frontier(question))
    found = yield from allocate(question, question.slots)
    return (yield from final_check(question, found))
