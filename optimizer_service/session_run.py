"""One replica's run of one session, from claiming it to finishing it or letting it go."""

import copy
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn, TypeVar

from bufferplan_api import wire
from bufferplan_api.errors import ApiError
from bufferplan_api.v1.evaluator_pb2 import EvaluateRequest, EvaluateResponse
from bufferplan_api.v1.optimizer_pb2 import Progress
from optimizer_service import metrics, versions
from optimizer_service.driver import Driver, Entry
from optimizer_service.evaluators import EvaluatorPool
from optimizer_service.problem.question import Question
from optimizer_service.store.database import DatabaseUnavailable
from optimizer_service.store.leases import Lease, LeaseLost, LeaseStore

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


_FROM_LATER_RELEASE = (
    "Waiting for a newer optimizer: the session belongs to a later release. To run it on this one, "
    "submit it again."
)


class _Stopped(Exception):
    pass


class SessionRun:
    def __init__(self, lease: Lease, store: LeaseStore, evaluators: EvaluatorPool) -> None:
        self.lease, self._store, self._evaluators = lease, store, evaluators
        #: The session belongs to a later release, so this replica should not claim it again.
        self.declined = False
        self._stop = threading.Event()
        self._counted = lease.session.progress.iterations
        self._batches, self._needs_flow = 0, True
        self._waiting_since: float | None = None
        self._fields = {"session": lease.session.name, "algorithm": lease.session.problem.algorithm}

    def stop(self) -> None:
        """Ask the run to end soon, and hand the session back if it is still ours."""
        self._stop.set()

    def run(self) -> None:
        _log.info("session started", extra=self._fields | {"epoch": self.lease.epoch})
        if self.lease.epoch > 1:
            metrics.SESSIONS_RESUMED.inc()
        try:
            state = self._search()
            metrics.SESSIONS_ENDED.labels(state).inc()
            _log.info(f"session {state}", extra=self._fields | {"iterations": self._counted})
        except (_Stopped, LeaseLost):
            with suppress(LeaseLost, DatabaseUnavailable):  # the lease then runs out by itself
                self._store.release(self.lease, _FROM_LATER_RELEASE if self.declined else "")
            _log.info("session let go", extra=self._fields)
        finally:
            self._stop_waiting()

    def _search(self) -> str:
        try:
            if wire.discard_unknown(copy.deepcopy(self.lease.session.problem)):
                self._decline()
            question = Question(self.lease.session.problem)
            self._needs_flow = question.money.needs_flow
            progress = self._usable_progress(question)
            stored, self._batches = self._retrying(lambda: self._store.evaluations(self.lease))
            Driver(question, self, stored, progress).run()
            return "succeeded"
        except (_Stopped, LeaseLost):
            raise
        except ApiError as error:
            message = error.message
        except Exception:
            _log.exception("session failed unexpectedly", extra=self._fields)
            message = "The optimizer failed unexpectedly. Its log has the cause."
        self._retrying(lambda: self._store.fail(self.lease, message))
        return "failed"

    def _usable_progress(self, question: Question) -> Progress:
        """The stored progress, or a new start if this release cannot build on it."""
        stored = self.lease.session.progress
        if versions.is_from_later_release(stored, question):
            self._decline()
        fresh = versions.restarted(stored, question)
        if fresh is None:
            return stored
        self._retrying(lambda: self._store.restart(self.lease, fresh))
        self._counted = 0
        if fresh.restarts > stored.restarts:
            _log.warning("session restarted", extra=self._fields | {"reason": fresh.restart_reason})
        return fresh

    def _decline(self) -> NoReturn:
        _log.warning("session belongs to a later release", extra=self._fields)
        self.declined = True
        raise _Stopped

    def evaluate(
        self, request: EvaluateRequest, work: float, interrupt: Callable[[], None]
    ) -> EvaluateResponse:
        def check() -> None:
            if self._stop.is_set():
                raise _Stopped
            interrupt()

        def on_failure(error: ApiError) -> None:
            message = f"Waiting for an evaluator at {self._evaluators.target}: {error.message}"
            if self._start_waiting(message, logging.WARNING):
                self._retrying(lambda: self._store.say(self.lease, message))

        return self._evaluators.evaluate(request, work, check, on_failure, self._needs_flow)

    def write(self, entry: Entry) -> None:
        self._retrying(lambda: self._store.write(self.lease, entry, self._batches))
        self._batches += 1
        self._stop_waiting()
        # Counted once stored, so that neither a retry nor a replay counts twice.
        added = max(entry.progress.iterations - self._counted, 0)
        metrics.ITERATIONS.labels(self._fields["algorithm"]).inc(added)
        self._counted += added

    def _retrying(self, operation: Callable[[], _T]) -> _T:
        while True:
            try:
                return operation()
            except DatabaseUnavailable as error:
                # Logged as an error, so that embedded runs show it. It cannot be stored.
                self._start_waiting(error.message, logging.ERROR)
                if self._stop.wait(0.25):
                    raise _Stopped from None

    def _start_waiting(self, reason: str, level: int) -> bool:
        """Log the reason, unless one was just logged. Returns whether it was."""
        if self._waiting_since is None:
            metrics.SESSIONS_WAITING.inc()
        elif time.monotonic() - self._waiting_since < 10:
            return False
        self._waiting_since = time.monotonic()
        _log.log(level, "session waiting: %s", reason, extra=self._fields)
        return True

    def _stop_waiting(self) -> None:
        if self._waiting_since is not None:
            metrics.SESSIONS_WAITING.dec()
            self._waiting_since = None
