"""The optimizer's Prometheus metrics. No session's name is ever a label."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from prometheus_client import Counter, Gauge
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from bufferplan_api import enums
from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import SessionState
from optimizer_service.algorithms import ALGORITHMS
from service_runtime.metrics import REGISTRY

_PATIENCE_SECONDS = 3  # for the database, well within the 10 after which Prometheus gives up

ITERATIONS = Counter(
    "bufferplan_iterations",
    "Distinct evaluations of the whole line that searches asked for.",
    ["algorithm"],
    registry=REGISTRY,
)
SESSIONS_ENDED = Counter(
    "bufferplan_sessions_ended",
    "Sessions that this replica ran to their end.",
    ["state"],
    registry=REGISTRY,
)
SESSIONS_RESUMED = Counter(
    "bufferplan_sessions_resumed", "Sessions taken over from an earlier run.", registry=REGISTRY
)
SESSIONS_WAITING = Gauge(
    "bufferplan_sessions_waiting",
    "This replica's sessions that are waiting for an evaluator or the database.",
    registry=REGISTRY,
)
EVALUATOR_RETRIES = Counter(
    "bufferplan_evaluator_retries", "Calls to evaluators made again.", ["code"], registry=REGISTRY
)

for _algorithm in ALGORITHMS:
    ITERATIONS.labels(_algorithm)
for _state in ("succeeded", "failed"):
    SESSIONS_ENDED.labels(_state)


class StoreCollector(Collector):
    """Counts from the database at each scrape, so every replica reports the same."""

    def __init__(
        self,
        count_by_state: Callable[[], Mapping[int, int]],
        check_writable: Callable[[], None] = lambda: None,
    ) -> None:
        self._count_by_state, self._check_writable = count_by_state, check_writable
        self._lock = threading.Lock()
        self._look: _Look | None = None

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._lock:  # one at a time, however long the database keeps it waiting
            if not (self._look and self._look.is_alive()):
                self._look = _Look(self._count_by_state, self._check_writable)
                self._look.start()
            look = self._look
        look.join(_PATIENCE_SECONDS)
        sessions = GaugeMetricFamily("bufferplan_sessions", "Stored sessions.", labels=["state"])
        if look.counts is not None:
            for word, state in enums.words(SessionState.DESCRIPTOR).items():
                sessions.add_metric([word], look.counts.get(state, 0))
        yield sessions
        yield GaugeMetricFamily(
            "bufferplan_database_up", "The database answers, and takes writes.", look.is_up
        )


class _Look(threading.Thread):
    def __init__(self, count: Callable[[], Mapping[int, int]], check: Callable[[], None]) -> None:
        super().__init__(name="metrics", daemon=True)
        self._count, self._check = count, check
        self.counts: Mapping[int, int] | None = None
        self.is_up = False

    def run(self) -> None:
        with suppress(ApiError):
            self.counts = self._count()
            self._check()
            self.is_up = True
