"""The one driver of every session: it removes repeats, counts, evaluates and stores.

Evaluations are deterministic, so a session resumes by running its goal again from the top. What was
stored is then answered from memory, and the counts and the trace come out the same.
"""

import hashlib
import time
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Protocol

from bufferplan_api import limits
from bufferplan_api.v1 import evaluator_pb2, optimizer_pb2
from bufferplan_theory.changes import Change, changed_line
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import most_parts
from bufferplan_theory.statistics import Interval, interval
from bufferplan_theory.streams import stream_version
from bufferplan_theory.work import work_per_part
from optimizer_service.algorithms.search import Measure, Probe, Step
from optimizer_service.goals import answer
from optimizer_service.goals.requests import Batch, Best, SearchStopped
from optimizer_service.problem.question import Question

KEY_BYTES = 16
# What is evaluated between two writes to the store, and so the most that a crash can lose.
_CHUNK_WORK = 1e10
_CHUNK_CELLS = 1_000_000


@dataclass
class Entry:
    """What has happened since the last write."""

    progress: optimizer_pb2.Progress
    steps: list[optimizer_pb2.Step]
    evaluations: dict[bytes, evaluator_pb2.Evaluation] = field(default_factory=dict)
    result: optimizer_pb2.Result | None = None


class Environment(Protocol):
    """The evaluators and the store."""

    def evaluate(
        self, request: evaluator_pb2.EvaluateRequest, work: float, interrupt: Callable[[], None]
    ) -> evaluator_pb2.EvaluateResponse:
        """Evaluate, calling `interrupt` often while it takes. That may raise, to abandon it."""

    def write(self, entry: Entry) -> None: ...


class _OutOfTime(Exception):
    pass


class Driver:
    def __init__(
        self,
        question: Question,
        environment: Environment,
        stored: Mapping[bytes, evaluator_pb2.Evaluation],
        progress: optimizer_pb2.Progress,
    ) -> None:
        """`stored` and `progress` are what earlier runs of the session wrote."""
        self._question, self._environment, self._stored = question, environment, stored
        self._progress = optimizer_pb2.Progress(
            initial_allocation=progress.initial_allocation,
            stream_version=progress.stream_version,
            search_version=progress.search_version,
            restarts=progress.restarts,
            restart_reason=progress.restart_reason,
        )
        self._stored_steps = progress.steps
        self._started = time.monotonic() - progress.elapsed_seconds
        self._measures: dict[bytes, Measure] = {}
        self._steps: list[optimizer_pb2.Step] = []
        self._has_feasible = False
        self._work_per_part = cache(partial(work_per_part, question.facts))

    def run(self) -> optimizer_pb2.Result:
        if restart := self._progress.restart_reason:
            self._note(Step(restart, tuple(self._progress.initial_allocation.slots)))
        goal = answer(self._question)
        try:
            request = next(goal)
            while True:
                try:
                    reply = self._serve(request)
                except SearchStopped as stopped:
                    request = goal.throw(stopped)
                else:
                    request = goal.send(reply)
        except StopIteration as end:
            result: optimizer_pb2.Result = end.value
        if (
            result.stop_reason == optimizer_pb2.STOP_REASON_TIME_BUDGET
            and not self._progress.iterations
        ):
            result.warnings.append(
                "The time limit stopped the search before it had taken a step, so this is its "
                "start. Allow it more time."
            )
        if deadlock := next((m.deadlock for m in self._measures.values() if m.deadlock), None):
            result.warnings.append(
                "Some allocations lock, and count as making nothing. The answer did not lock in "
                f"its final check, but a longer run still might. Under one of them, {deadlock}"
            )
        if restart:
            result.warnings.append(restart)
        if self._progress.best_allocation != result.allocation:
            self._serve(Best(tuple(result.allocation.slots), None, is_feasible=True))
        self._progress.initial_allocation.CopyFrom(result.start.allocation)
        self._write(Entry(self._progress, self._steps, result=result))
        return result

    def _serve(self, request: Batch | Step | Best) -> list[Measure] | None:
        if isinstance(request, Batch):
            return self._measure(request)
        if isinstance(request, Step):
            self._note(request)
        elif request.is_feasible or not self._has_feasible:
            self._has_feasible = request.is_feasible
            self._progress.best_allocation.slots[:] = request.allocation
            self._progress.ClearField("best_throughput")
            if request.throughput is not None:
                self._progress.best_throughput = request.throughput
        return None

    def _measure(self, batch: Batch) -> list[Measure]:
        keys = [_key(probe) for probe in batch.probes]
        new = {k: p for k, p in zip(keys, batch.probes, strict=True) if k not in self._measures}
        budget, buffers = self._question.problem.budget, len(self._question.buffers)
        counted = [
            key
            for key, probe in new.items()
            if not batch.check and len(probe.slots) == buffers and probe != batch.start
        ]
        stop_reason = None
        left = budget.max_iterations - self._progress.iterations
        if budget.HasField("max_iterations") and len(counted) > left:
            stop_reason = optimizer_pb2.STOP_REASON_ITERATION_BUDGET
            for key in counted[left:]:
                del new[key]
        try:
            self._obtain(new, set(counted), timed=not batch.check)
        except _OutOfTime:
            stop_reason = optimizer_pb2.STOP_REASON_TIME_BUDGET
        if stop_reason:
            raise SearchStopped(stop_reason, [self._measures.get(key) for key in keys])
        return [self._measures[key] for key in keys]

    def _obtain(self, probes: dict[bytes, Probe], counted: set[bytes], timed: bool) -> None:
        missing = {}
        for key, probe in probes.items():
            if key in self._stored:
                self._accept(key, self._stored[key], key in counted)
            else:
                missing[key] = probe
        seconds = self._question.problem.budget.max_seconds

        def interrupt() -> None:
            if timed and seconds and time.monotonic() - self._started >= seconds:
                raise _OutOfTime

        for keys, work in self._chunks(missing):
            interrupt()
            request = self._request([missing[key] for key in keys])
            response = self._environment.evaluate(request, work, interrupt)
            evaluations = dict(zip(keys, response.evaluations, strict=True))
            for key, evaluation in evaluations.items():
                self._accept(key, evaluation, key in counted)
            self._write(Entry(self._progress, self._steps, evaluations))

    def _accept(self, key: bytes, evaluation: evaluator_pb2.Evaluation, counts: bool) -> None:
        flow = evaluation.flow
        self._measures[key] = Measure(
            array("d", evaluation.replications),
            tuple(evaluation.gradient),
            tuple(flow.wip_replications),
            tuple(flow.lead_time_replications),
            tuple(flow.wip_gradient),
            tuple(evaluation.sensitivities),
            evaluation.deadlock,
        )
        if counts:
            self._progress.iterations += 1
        self._progress.simulated_cycles += evaluation.simulated_cycles

    def _chunks(self, probes: dict[bytes, Probe]) -> Iterator[tuple[list[bytes], float]]:
        """Keys that can share a request, and the most work that it is."""
        groups = defaultdict(list)
        for key, probe in probes.items():
            groups[probe.run, probe.fractions is not None, *_extras(probe)].append(key)
        for (run, gradient, flow, *_), keys in groups.items():
            work = (
                self._work_per_part(gradient=gradient, flow=flow, lump=run.lump)
                * most_parts(self._question.facts, run)
                * run.replications
            )
            cells = len(self._question.facts.stations) + run.replications * (3 if flow else 1)
            size = min(max(int(_CHUNK_WORK / work), 16), int(limits.MAX_WORK / work))
            size = max(min(size, _CHUNK_CELLS // cells, limits.MAX_BATCH), 1)
            for first in range(0, len(keys), size):
                chunk = keys[first : first + size]
                yield chunk, work * len(chunk)

    def _request(self, probes: Sequence[Probe]) -> evaluator_pb2.EvaluateRequest:
        line, first = self._question.problem.line, probes[0]
        request = evaluator_pb2.EvaluateRequest(
            line=changed_line(line, first.change) if first.change else line,
            run=first.run.to_proto(),
            first_replication=first.run.first_replication,
            gradient=first.fractions is not None,
            flow=first.flow,
            sensitivities=first.sensitivities,
            stream_version=self._progress.stream_version,
            allow_deadlock=self._question.facts.can_lock,
        )
        # Only the recursion has a gradient, so it is taken on a line that the recursion can run.
        is_simplified = request.gradient and (first.sensitivities or self._question.facts.repairers)
        if is_simplified:
            request.line.ClearField("repairers")
            request.line.ClearField("blocking")
        if is_simplified or first.change:
            request.stream_version = stream_version(LineFacts.of(request.line))
        for probe in probes:
            candidate = request.candidates.add(slots=probe.slots, fractions=probe.fractions)
            if len(probe.slots) < len(self._question.buffers):
                candidate.sub_line.first_station = probe.first_station
                candidate.sub_line.station_count = len(probe.slots) + 1
        return request

    def _note(self, step: Step) -> None:
        self._progress.steps += 1
        if self._progress.steps <= self._stored_steps:
            return
        entry = optimizer_pb2.Step(
            number=self._progress.steps,
            iterations=self._progress.iterations,
            text=step.text,
            moved=step.moved,
        )
        entry.allocation.slots.extend(step.allocation)
        if step.measure:
            unit = self._question.facts.throughput_unit
            mean, half_width = interval(step.measure.values)
            mean = min(mean, self._question.facts.upper_bound)
            entry.throughput.CopyFrom(Interval(mean, half_width).to_proto(unit))
        for name in ("main_buffer", "giver", "receiver"):
            if (buffer := getattr(step, name)) is not None:
                setattr(entry, name, buffer + 1)
        self._steps.append(entry)

    def _write(self, entry: Entry) -> None:
        self._progress.elapsed_seconds = time.monotonic() - self._started
        self._environment.write(entry)
        self._steps = []


def _extras(probe: Probe) -> tuple[bool, bool, Change | None]:
    return probe.flow, probe.sensitivities, probe.change


def _key(probe: Probe) -> bytes:
    """Stored evaluations are filed under this, so it can change only with the search version."""
    run = tuple(vars(probe.run).values())
    content = (probe.slots, probe.first_station, run, probe.fractions, *_extras(probe))
    return hashlib.blake2b(repr(content).encode(), digest_size=KEY_BYTES).digest()
