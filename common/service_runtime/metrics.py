"""The process's Prometheus registry, and the metrics of every RPC."""

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector

# Our own, so that embedded services add nothing to the metrics of the program around them.
REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)

RPCS = Counter(
    "bufferplan_rpcs",
    "Calls answered, over gRPC or HTTP, by gRPC status.",
    ["service", "method", "code"],
    registry=REGISTRY,
)
RPC_SECONDS = Histogram(
    "bufferplan_rpc_duration_seconds",
    "The time taken to answer a call.",
    ["service", "method"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300),
    registry=REGISTRY,
)
