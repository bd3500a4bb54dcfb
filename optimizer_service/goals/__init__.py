"""What a session does with its algorithm: allocate a total, reach a target, or trace a frontier."""

from bufferplan_api.v1.optimizer_pb2 import Result
from optimizer_service.goals.allocate import allocate
from optimizer_service.goals.check import check_aim, final_check
from optimizer_service.goals.frontier import trace_frontier
from optimizer_service.goals.plan import Plan
from optimizer_service.goals.target import reach_target
from optimizer_service.question import Question


def answer(question: Question) -> Plan[Result]:
    if question.goal == "target_throughput":
        return (yield from reach_target(question))
    if question.goal == "frontier_max_slots":
        return (yield from trace_frontier(question))
    found = yield from allocate(question, question.slots)
    return (yield from final_check(question, found, check_aim(question, found)))
