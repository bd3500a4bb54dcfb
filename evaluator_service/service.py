"""The gRPC servicer: limits the queue and the memory in use, and hands requests to `evaluate`."""

import asyncio
import sys
import uuid
from typing import TYPE_CHECKING, Any

from bufferplan_api import first_release
from bufferplan_api.errors import ApiError, invalid
from bufferplan_api.v1 import evaluator_pb2, evaluator_pb2_grpc
from bufferplan_theory.admission import Setup, check_evaluate
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.streams import stream_version
from evaluator_service import metrics
from evaluator_service.memory import MemoryEstimate, estimate_memory
from evaluator_service.scheduler import MAX_RUNNING_TASKS, Scheduler
from service_runtime.memory import MIB, MemoryBudget

if TYPE_CHECKING:
    from evaluator_service.simulator import Simulator

_ENOUGH_FOR_A_THREAD = 400 * MIB  # more tasks under way would take memory, and be no faster


class Evaluator(evaluator_pb2_grpc.EvaluatorServiceServicer):
    def __init__(self, threads: int, cache_bytes: int, max_queue: int, room: int | None) -> None:
        """`room` is the most bytes that requests can have, if there is a limit."""
        self._scheduler = Scheduler(threads)
        self._cache_bytes, self._max_queue = cache_bytes, max_queue
        self._room = room
        self._memory = MemoryBudget(
            min(max(threads, 2) * _ENOUGH_FOR_A_THREAD, room or sys.maxsize)
        )
        self._queued = 0
        self._replica = uuid.uuid4().hex[:12]
        self._simulator: Simulator | None = None

    async def Evaluate(
        self, request: evaluator_pb2.EvaluateRequest, context: Any = None
    ) -> evaluator_pb2.EvaluateResponse:
        if self._queued >= self._max_queue:
            message = f"The evaluator is overloaded, with {self._queued} requests. Try again."
            raise ApiError("RESOURCE_EXHAUSTED", message)
        self._queued += 1
        try:
            with metrics.QUEUE.track_inprogress():
                return await self._evaluate(request)
        finally:
            self._queued -= 1

    async def _evaluate(
        self, request: evaluator_pb2.EvaluateRequest
    ) -> evaluator_pb2.EvaluateResponse:
        setups, peak = await asyncio.to_thread(self._check, request)
        streams = stream_version(LineFacts.of(request.line))
        if request.stream_version not in ("", streams):
            raise ApiError(
                "FAILED_PRECONDITION",
                f"stream_version: this evaluator's random streams are {streams}, not "
                f"{request.stream_version[:40]}.",
            )
        metrics.BATCH_SIZE.observe(len(setups))
        # Imported on first use, so that a command that simulates nothing does not wait for numba.
        from evaluator_service.evaluation import evaluate
        from evaluator_service.simulator import Simulator

        self._simulator = self._simulator or Simulator(self._scheduler, self._cache_bytes)
        widths = range(self._scheduler.threads, 0, -1)
        width = next((each for each in widths if peak.at(each) <= self._memory.capacity), 1)
        MAX_RUNNING_TASKS.set(width)
        async with self._memory.reserved(peak.at(width)):
            metrics.RESERVED_BYTES.inc(peak.at(width))
            try:
                response = await evaluate(self._simulator, request, setups)
            finally:
                metrics.RESERVED_BYTES.dec(peak.at(width))
        response.stream_version, response.replica = streams, self._replica
        first_release.acknowledge(request, response)
        return response

    def _check(self, request: evaluator_pb2.EvaluateRequest) -> tuple[list[Setup], MemoryEstimate]:
        setups = check_evaluate(request)
        peak = estimate_memory(request, setups)
        if self._room and peak.at(1) > self._room:
            raise invalid(
                "request",
                f"needs about {peak.at(1) // MIB:,} MiB, and the evaluator has "
                f"{self._room // MIB:,} MiB for requests. Ask for fewer parts, replications or "
                "allocations, or give it more memory.",
            )
        return setups, peak

    def close(self) -> None:
        self._scheduler.close()
