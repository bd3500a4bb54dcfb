"""EvaluatorService."""

import asyncio
import uuid
from typing import TYPE_CHECKING, Any

from bufferplan_api.errors import ApiError
from bufferplan_api.v1 import evaluator_pb2, evaluator_pb2_grpc
from bufferplan_theory.admission import check_evaluate
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.streams import stream_version
from evaluator_service import metrics
from evaluator_service.scheduler import Scheduler

if TYPE_CHECKING:
    from evaluator_service.simulator import Simulator


class Evaluator(evaluator_pb2_grpc.EvaluatorServiceServicer):
    def __init__(self, threads: int, cache_bytes: int, max_queue: int) -> None:
        self._scheduler = Scheduler(threads)
        self._cache_bytes, self._max_queue = cache_bytes, max_queue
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
        setups = await asyncio.to_thread(check_evaluate, request)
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
        response = await evaluate(self._simulator, request, setups)
        response.stream_version, response.replica = streams, self._replica
        return response

    def close(self) -> None:
        self._scheduler.close()
