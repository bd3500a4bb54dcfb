"""EvaluatorService on the optimizer, so that a client needs only one address."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from bufferplan_api import first_release
from bufferplan_api.errors import ApiError
from bufferplan_api.v1 import evaluator_pb2_grpc
from bufferplan_api.v1.evaluator_pb2 import EvaluateRequest, EvaluateResponse
from bufferplan_theory.admission import Setup, check_evaluate
from optimizer_service.evaluators import EvaluatorPool
from service_runtime.memory import MIB, MemoryBudget

_MOST_CALLS = 64
_PATIENCE_SECONDS = 5
_ANSWERS_BYTES = 256 * MIB


class Relay(evaluator_pb2_grpc.EvaluatorServiceServicer):
    def __init__(self, evaluators: EvaluatorPool) -> None:
        self._evaluators = evaluators
        # Threads of its own: long evaluations must not hold up the calls about sessions.
        self._threads = ThreadPoolExecutor(_MOST_CALLS, "relay")
        self._memory = MemoryBudget(_ANSWERS_BYTES)
        self._calls = 0

    def close(self) -> None:
        self._threads.shutdown(wait=False)

    async def Evaluate(self, request: EvaluateRequest, context: Any = None) -> EvaluateResponse:
        if self._calls >= _MOST_CALLS:
            raise ApiError("RESOURCE_EXHAUSTED", "Too many evaluations are under way. Try again.")
        abandoned = threading.Event()
        self._calls += 1
        try:
            loop = asyncio.get_running_loop()
            setups = await loop.run_in_executor(self._threads, check_evaluate, request)
            async with self._memory.reserved(_answer_bytes(request, setups)):
                return await loop.run_in_executor(
                    self._threads, self._evaluate, request, setups, abandoned
                )
        finally:
            self._calls -= 1
            abandoned.set()

    def _evaluate(
        self, request: EvaluateRequest, setups: list[Setup], abandoned: threading.Event
    ) -> EvaluateResponse:
        work = sum(
            setup.work * max(setup.aim.most_replications / setup.aim.run.replications, 1)
            if setup.aim.precision
            else setup.work
            for setup in setups
        )
        failures: list[float] = []

        def interrupt() -> None:
            if abandoned.is_set():
                raise ApiError("CANCELLED", "The caller has gone.")

        def on_failure(error: ApiError) -> None:
            failures.append(time.monotonic())
            if failures[-1] - failures[0] < _PATIENCE_SECONDS:
                return
            if error.code in ("RESOURCE_EXHAUSTED", "FAILED_PRECONDITION"):
                raise error
            raise ApiError("UNAVAILABLE", f"No evaluator answers the optimizer: {error.message}")

        response = self._evaluators.evaluate(request, work, interrupt, on_failure)
        first_release.acknowledge(request, response)
        return response


def _answer_bytes(request: EvaluateRequest, setups: list[Setup]) -> int:
    """About the most memory that the answer takes here, with its conversion to JSON."""
    each_station = 1_500 if request.details else 60 if request.gradient else 0
    return sum(
        2_000
        + 60 * (setup.aim.most_replications if setup.aim.precision else setup.aim.run.replications)
        + each_station * len(setup.facts.stations)
        for setup in setups
    )
