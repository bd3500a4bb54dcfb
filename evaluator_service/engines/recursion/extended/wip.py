"""The integral of WIP over time.

Up to a time T it is the sum of n (T - t), over every change of n parts at a time t. A sweep does
not meet the changes in order of time, so the sum at a snapshot is off by the parts that are then
under way. The error has the same mean at both ends of a run, so it cancels on average.
"""

from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import splat, where
from evaluator_service.engines.compiler.structs import Time
from evaluator_service.engines.recursion.extended import tape
from evaluator_service.engines.recursion.extended.state import Line


@inlined
def change(line: Line, mask: int, parts: int, time: Time) -> None:
    """Record that the line holds `parts` more parts from this time on."""
    if (
        (line.wip_terms != 0 if line.with_tape else line.with_flow and not line.with_details)
        and mask
        and parts
    ):
        more = where(mask, splat(1.0) * parts, splat(0.0))
        line.wip += more
        line.weighted_changes += more * time.value
        if line.with_tape:
            tape.record_wip_term(line, time.tag, where(line.passed == 1, more * -1.0, splat(0.0)))
