"""Starting allocations."""

import math
from itertools import pairwise

from bufferplan_api.v1 import optimizer_pb2, options_pb2
from bufferplan_theory.facts import LineFacts
from optimizer_service.algorithms.space import Allocation, Space, round_shares


def starting_allocation(
    rule: int, facts: LineFacts, space: Space, criticality: int = 0
) -> Allocation:
    """The rule's allocation, moved within the buffers' limits if it breaks them."""
    buffers, total = len(space), space.total
    if buffers < 2:
        return (total,) * buffers
    if rule == optimizer_pb2.START_RULE_SEONG:
        share, rest = divmod(total, buffers - 1)
        slots = (*[share] * (buffers - 1), rest)
    else:
        weights = [1.0] * buffers
        if rule == optimizer_pb2.START_RULE_CRITICALITY:
            weights = [_weight(p, q, criticality) for p, q in pairwise(facts.isolated_rates)]
        whole = math.fsum(weights)
        slots = round_shares([total * weight / whole for weight in weights], total)
    return slots if slots in space else space.fit(slots)


def _weight(p: float, q: float, criticality: int) -> float:
    if criticality == options_pb2.CRITICALITY_INVERSE_MIN:
        return 1 / min(p, q)
    if criticality == options_pb2.CRITICALITY_SUM_OF_INVERSES:
        return 1 / p + 1 / q
    return 1 / (p + q)
