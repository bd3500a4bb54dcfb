"""Networks: the throughputs of the examples, and the search against enumeration."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import bufferplan
from benchmarks.search import gap
from benchmarks.tables import Row
from bufferplan.rpc.encode import line_message
from bufferplan_theory.facts import LineFacts
from tests.support.lines import NETWORKS, network
from tests.support.servers import Servers

#: Totals with over 120 allocations. With fewer, the search would try them all too.
_TOTALS = {
    "repair-loop": 8,
    "two-lanes": 6,
    "by-product": 11,
    "audit-bypass": 20,
    "doors-off": 9,
    "u-cell": 9,
    "two-trades": 18,
    "two-packers": 20,
}


def throughputs(servers: Servers) -> Iterator[Row]:
    yield "Line", "bufferplan, parts/h", "A separate simulator, parts/h"
    with bufferplan.connect(evaluator=servers.evaluator().target) as client:
        for name, known in NETWORKS.items():
            ours = client.evaluate(network(name), precision=0.001).throughput
            theirs = f"{known['throughput']:.2f} ± {known['half_width']:.2f}"
            yield name, f"{ours.mean:.2f} ± {ours.half_width:.2f}", theirs


def small_searches(servers: Servers) -> Iterator[Row]:
    yield "Line", "Slots", "Allocations", "Throughput against enumeration"
    with bufferplan.connect(servers.both().target) as client:
        for name, slots in _TOTALS.items():
            line = network(name)
            best, plan = (
                client.optimize(line, slots, algorithm="enumerate"),
                client.optimize(line, slots),
            )
            outcome = "The same allocation"
            if plan.allocation != best.allocation:
                outcome = gap(
                    client, line, plan.allocation, best.allocation, asdict(plan.check_run)
                )
            fewest = LineFacts.of(line_message(line)).fewest_slots
            count = math.comb(slots - sum(fewest) + len(fewest) - 1, len(fewest) - 1)
            yield name, slots, count, outcome


TABLES = {"network throughputs": throughputs, "small networks": small_searches}
