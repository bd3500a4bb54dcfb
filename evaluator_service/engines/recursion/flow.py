"""The parts in the line, integrated over time, in the general recursion.

Up to a time T that is the sum of n (T - t), over every change of n parts at a time t. A sweep's
changes are not in the order of time, so the sum at a mark is off by the parts then under way. That
is alike at both marks, and cancels in the mean.
"""

from evaluator_service.engines.compiler.frames import Time
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import splat, where
from evaluator_service.engines.recursion import tape
from evaluator_service.engines.recursion.state import Line


@inlined
def change(line: Line, mask: int, parts: int, time: Time) -> None:
    """From this time on, the line holds so many parts more."""
    if (line.seeds != 0 if line.taped else line.counted and not line.observed) and mask and parts:
        more = where(mask, splat(1.0) * parts, splat(0.0))
        line.inside += more
        line.changes += more * time.value
        if line.taped:
            tape.record_seed(line, time.tag, where(line.passed == 1, more * -1.0, splat(0.0)))
