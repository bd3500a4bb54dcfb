"""Counts the good parts that leave the line, and takes a snapshot at each milestone."""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import Lanes, splat, where
from evaluator_service.engines.compiler.structs import Time, either, nth
from evaluator_service.engines.recursion.extended import state_times, wip
from evaluator_service.engines.recursion.extended.state import Line


@inlined
def count(line: Line, good: int, left: Time, entered: Lanes) -> None:
    """Count a part that leaves the line at the time `left`, in the lanes of the mask `good`."""
    while line.by_time and good & (left.value > line.milestone):
        _take_snapshot(
            line,
            good & (left.value > line.milestone),
            Time(line.finished, left.tag),
            line.milestone,
        )
    wip.change(line, good, -1, left)
    if line.with_flow:
        line.lead_time += where(good, left.value - entered, splat(0.0))
    line.finished = where(good, line.finished + 1, line.finished)
    while not line.by_time and line.finished == line.milestone:
        _take_snapshot(line, line.finished == line.milestone, left, left.value)


@inlined
def _take_snapshot(line: Line, reached: int, value: Time, now: Lanes) -> None:
    """Take a snapshot in the lowest lane of the mask `reached`, and set its next milestone."""
    lane = lanes.lowest_bit(reached)
    passed = lanes.lane_of(line.passed, lane)
    snapshot = nth(line.snapshots, passed)
    snapshot.time = either(1 << lane, value, snapshot.time)
    if line.with_flow or line.with_tape:
        snapshot.wip = where(1 << lane, line.wip, snapshot.wip)
        snapshot.part_time = where(
            1 << lane, line.wip * now - line.weighted_changes, snapshot.part_time
        )
        snapshot.lead_time = where(1 << lane, line.lead_time, snapshot.lead_time)
    line.passed = lanes.with_lane(line.passed, lane, passed + 1)
    following = lanes.as_float(lanes.peek(line.milestones + 8 * (passed + 1)))
    line.milestone = lanes.with_lane(line.milestone, lane, following)


@inlined
def unreached(line: Line) -> int:
    """The mask of the lanes that have further to go."""
    going: int = line.passed < line.milestone_count
    return going | state_times.incomplete(line) if line.with_details else going
