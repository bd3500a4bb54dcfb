"""Claims sessions up to a limit, runs each in a thread, and keeps their leases alive."""

import logging
import threading
import time

from optimizer_service.evaluators import EvaluatorPool
from optimizer_service.session_run import SessionRun
from optimizer_service.store.database import DatabaseUnavailable
from optimizer_service.store.leases import LeaseStore

_log = logging.getLogger(__name__)
_HANDOVER_SECONDS = 10


class Runner:
    def __init__(
        self, store: LeaseStore, evaluators: EvaluatorPool, max_sessions: int, only_invited: bool
    ) -> None:
        """With `only_invited`, it leaves alone every session that it was not asked to run."""
        self._store, self._evaluators, self._max_sessions = store, evaluators, max_sessions
        self._invited: set[str] | None = set() if only_invited else None
        self._runs: dict[SessionRun, threading.Thread] = {}
        self._declined: set[int] = set()
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._stopping = False
        self._renewed = 0.0
        self._thread = threading.Thread(target=self._loop, name="runner", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def invite(self, name: str) -> None:
        """Take this session up as soon as it is free and there is room."""
        with self._lock:
            if self._invited is not None:
                self._invited.add(name)
        self._wake.set()

    def drop(self, name: str) -> None:
        """Stop work on a session that has ended, without waiting for the next renewal."""
        with self._lock:
            if self._invited:
                self._invited.discard(name)
            for run in self._runs:
                if run.lease.session.name == name:
                    run.stop()

    def stop(self) -> None:
        """Hand every session back."""
        self._stopping = True
        self._wake.set()
        deadline = time.monotonic() + _HANDOVER_SECONDS
        self._thread.join(_HANDOVER_SECONDS)
        with self._lock:
            runs = dict(self._runs)
        for run in runs:
            run.stop()
        for thread in runs.values():
            thread.join(max(deadline - time.monotonic(), 0))

    def _loop(self) -> None:
        # Far more often than the lease needs: a renewal is also how a cancel elsewhere is noticed.
        interval = min(self._store.seconds / 4, 0.5)
        reason = None
        while not self._stopping:
            self._wake.clear()
            try:
                self._tick(interval)
                reason = None
            except DatabaseUnavailable as error:
                if error.message != reason:  # a failover first drops connections, and then refuses
                    _log.warning("database unavailable", extra={"reason": error.message})
                reason = error.message
            except Exception:  # this thread must outlive anything
                _log.exception("runner failed")
            self._wake.wait(interval)

    def _tick(self, interval: float) -> None:
        with self._lock:
            runs = {run.lease: run for run in self._runs}
            passed_over = self._declined | {lease.id for lease in runs}
            invited = None if self._invited is None else set(self._invited)
        if runs and time.monotonic() - self._renewed >= interval:
            self._renewed = time.monotonic()
            for lost in self._store.renew(runs):
                runs[lost].stop()
        room = self._max_sessions - len(runs)
        if room > 0 and invited != set():
            for lease in self._store.claim(room, passed_over, invited):
                run = SessionRun(lease, self._store, self._evaluators)
                thread = threading.Thread(target=self._run, args=(run,), daemon=True)
                with self._lock:
                    self._runs[run] = thread
                    if self._invited:
                        self._invited.discard(lease.session.name)
                thread.start()

    def _run(self, run: SessionRun) -> None:
        try:
            run.run()
        finally:
            with self._lock:
                del self._runs[run]
                if run.declined:
                    self._declined.add(run.lease.id)
            self._wake.set()
