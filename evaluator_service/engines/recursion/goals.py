"""Counts the good parts that leave, in the general recursion, and marks its goals."""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import Time, either, nth
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import Lanes, splat, where
from evaluator_service.engines.recursion import accounts, flow
from evaluator_service.engines.recursion.state import Line


@inlined
def count(line: Line, good: int, left: Time, entered: Lanes) -> None:
    while line.by_time and good & (left.value > line.goal):
        _mark(line, good & (left.value > line.goal), Time(line.finished, left.tag), line.goal)
    flow.change(line, good, -1, left)
    if line.counted:
        line.lead_time += where(good, left.value - entered, splat(0.0))
    line.finished = where(good, line.finished + 1, line.finished)
    while not line.by_time and line.finished == line.goal:
        _mark(line, line.finished == line.goal, left, left.value)


@inlined
def _mark(line: Line, reached: int, value: Time, now: Lanes) -> None:
    """In one of the lanes that have reached their goal."""
    lane = lanes.lowest_bit(reached)
    passed = lanes.lane_of(line.passed, lane)
    mark = nth(line.marks, passed)
    mark.time = either(1 << lane, value, mark.time)
    if line.counted or line.taped:
        mark.inside = where(1 << lane, line.inside, mark.inside)
        mark.part_time = where(1 << lane, line.inside * now - line.changes, mark.part_time)
        mark.lead_time = where(1 << lane, line.lead_time, mark.lead_time)
    line.passed = lanes.with_lane(line.passed, lane, passed + 1)
    following = lanes.as_float(lanes.peek(line.goals + 8 * (passed + 1)))
    line.goal = lanes.with_lane(line.goal, lane, following)


@inlined
def unreached(line: Line) -> int:
    """The mask of the lanes that have further to go."""
    going: int = line.passed < line.goal_count
    return going | accounts.incomplete(line) if line.observed else going
