"""What a session does with its algorithm: find one allocation, trace a frontier, or improve."""

from bufferplan_api.v1.optimizer_pb2 import Result
from optimizer_service.goals.frontier import trace_frontier
from optimizer_service.goals.improve import improve
from optimizer_service.goals.optimize import optimize
from optimizer_service.goals.requests import Goal
from optimizer_service.problem.question import Question


def answer(question: Question) -> Goal[Result]:
    if question.goal == "improve":
        return improve(question)
    return trace_frontier(question) if question.goal.startswith("frontier") else optimize(question)
