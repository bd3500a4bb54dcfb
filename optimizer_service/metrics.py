"""The optimizer's Prometheus metrics. No session's name is ever a label."""

from collections.abc import Callable, Iterator, Mapping

from prometheus_client import Counter, Gauge
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from bufferplan_api import enums
from bufferplan_api.errors import ApiError
from bufferplan_api.v1.optimizer_pb2 import SessionState
from optimizer_service.algorithms import ALGORITHMS
from service_runtime.metrics import REGISTRY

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
EVALUATOR_RETRIES.labels("UNAVAILABLE")


class StoreCollector(Collector):
    """Counts from the database at each scrape, so every replica reports the same."""

    def __init__(self, count_by_state: Callable[[], Mapping[int, int]]) -> None:
        self._count_by_state = count_by_state

    def collect(self) -> Iterator[GaugeMetricFamily]:
        sessions = GaugeMetricFamily("bufferplan_sessions", "Stored sessions.", labels=["state"])
        try:
            counts = self._count_by_state()
        except ApiError:
            counts = None
        if counts is not None:
            for word, state in enums.words(SessionState.DESCRIPTOR).items():
                sessions.add_metric([word], counts.get(state, 0))
        yield sessions
        yield GaugeMetricFamily(
            "bufferplan_database_up", "The database answers.", counts is not None
        )
