"""Drives searches from a table or a formula, with no simulation."""

from bufferplan.rpc.encode import create_request, line_message
from bufferplan_api.v1 import evaluator_pb2, optimizer_pb2
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.search import Measure, Problem, Step
from optimizer_service.driver import Driver
from optimizer_service.problem.question import Question
from optimizer_service.problem.space import Space
from tests.support.lines import fixed


def unlimited(total, buffers):
    return Space(total, (0,) * buffers, (total,) * buffers)


def problem_from(start, **settings):
    facts = LineFacts.of(line_message(fixed(*[1] * (len(start) + 1))))
    return Problem(
        facts, unlimited(sum(start), len(start)), start, Run(2, 45_000, 5_000, 1), **settings
    )


def drive(search, objective):
    """A generator's result, each batch of probes that it asked for, and its steps."""
    batches, steps, reply = [], [], None
    while True:
        try:
            request = search.send(reply)
        except StopIteration as end:
            return end.value, batches, steps
        if isinstance(request, Step):
            steps.append(request)
            reply = None
        else:
            batches.append(request)
            reply = [Measure([objective(probe)] * 2) for probe in request]


class Formula:
    """A session's environment, in which objective(slots, first station, replication) evaluates."""

    def __init__(self, objective):
        self._objective = objective
        self.requests, self.steps, self.stored = [], [], {}
        self.progress = optimizer_pb2.Progress()

    def solve(self, line, goal, **settings):
        question = Question(create_request(line, goal, settings).session.problem)
        return Driver(question, self, dict(self.stored), self.progress).run()

    def evaluate(self, request, work, interrupt):
        self.requests.append(request)
        response = evaluator_pb2.EvaluateResponse()
        run = request.run
        for candidate in request.candidates:
            slots, first = tuple(candidate.slots), candidate.sub_line.first_station
            numbers = range(request.first_replication, request.first_replication + run.replications)
            values = [self._objective(slots, first, (run.seed, run.parts, n)) for n in numbers]
            response.evaluations.add(replications=values, simulated_cycles=1)
        return response

    def write(self, entry):
        self.stored |= entry.evaluations
        self.steps += entry.steps
        self.progress = optimizer_pb2.Progress.FromString(entry.progress.SerializeToString())
