"""Starting allocations."""

import math
from collections.abc import Sequence

from bufferplan_api.routes import Route
from bufferplan_api.v1 import optimizer_pb2, options_pb2
from bufferplan_theory.facts import LineFacts
from optimizer_service.problem.space import Allocation, Space, round_shares


def starting_allocation(
    rule: int, facts: LineFacts, buffers: Sequence[Route], space: Space, criticality: int = 0
) -> Allocation:
    """The rule's allocation of the space's total, moved into the space if it lies outside."""
    count, total = len(buffers), space.total
    if count < 2:
        return (total,) * count
    if rule == optimizer_pb2.START_RULE_SEONG:
        share, rest = divmod(total, count - 1)
        slots = (*[share] * (count - 1), rest)
    else:
        weights, rates = [1.0] * count, facts.isolated_rates
        if rule == optimizer_pb2.START_RULE_CRITICALITY:
            weights = [_weight(rates[b.source], rates[b.target], criticality) for b in buffers]
        whole = math.fsum(weights)
        slots = round_shares([total * weight / whole for weight in weights], total)
    return slots if slots in space else space.fit(slots)


def _weight(p: float, q: float, criticality: int) -> float:
    if criticality == options_pb2.CRITICALITY_INVERSE_MIN:
        return 1 / min(p, q)
    if criticality == options_pb2.CRITICALITY_SUM_OF_INVERSES:
        return 1 / p + 1 / q
    return 1 / (p + q)
