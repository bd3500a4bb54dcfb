"""The evaluator's Prometheus metrics."""

from prometheus_client import Counter, Gauge, Histogram

from service_runtime.metrics import REGISTRY

EVALUATIONS = Counter(
    "bufferplan_evaluations",
    "Allocations evaluated, of a whole line or of a sub-line.",
    ["scope"],
    registry=REGISTRY,
)
CYCLES = Counter(
    "bufferplan_simulated_cycles",
    "Parts times stations simulated.",
    ["engine"],
    registry=REGISTRY,
)
BATCH_SIZE = Histogram(
    "bufferplan_batch_size",
    "Allocations in a request.",
    buckets=(1, 2, 4, 8, 16, 32, 64, 128, 256, 1024, 4096, 10_000),
    registry=REGISTRY,
)
QUEUE = Gauge(
    "bufferplan_queued_requests", "Requests being evaluated or waiting.", registry=REGISTRY
)
RESERVED_BYTES = Gauge(
    "bufferplan_reserved_bytes", "Memory set aside for the requests under way.", registry=REGISTRY
)
CACHE_LOOKUPS = Counter(
    "bufferplan_cache_lookups",
    "Lookups of one station's sampled times in the cache.",
    ["result"],
    registry=REGISTRY,
)
CACHE_BYTES = Gauge(
    "bufferplan_cache_bytes", "Bytes of sampled times in the cache.", registry=REGISTRY
)

for _scope in ("line", "subline"):
    EVALUATIONS.labels(_scope)
for _engine in ("vector", "general", "simpy"):
    CYCLES.labels(_engine)
for _result in ("hit", "miss"):
    CACHE_LOOKUPS.labels(_result)
