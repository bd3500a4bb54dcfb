"""One cycle of a machine: its service time, changeover, scrap and stops."""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import BYTES, IntLanes, Lanes, splat, where
from evaluator_service.engines.compiler.structs import Time
from evaluator_service.engines.recursion.extended import state_times, tape
from evaluator_service.engines.recursion.extended.state import (
    IDLING,
    SCRAP,
    SETUP,
    STOPS,
    Line,
    Station,
)
from evaluator_service.engines.sampling.variates import bits_of, uniform


@inlined
def started(s: Station, diverged: bool) -> IntLanes:
    return s.started_each if diverged else lanes.splat_int(s.started)


@inlined
def process(
    line: Line, s: Station, stages: int, taking: int, loaded: Time, diverged: bool
) -> tuple[Time, int]:
    """When the station's next part finishes, and the mask of the lanes in which it is scrapped."""
    number, start, to_scrap, down = started(s, diverged), loaded.value, 0, 0
    service = _next_service_time(s, taking, diverged)
    finish, tag, setup = start + service, loaded.tag, splat(0.0)
    if stages & (SCRAP | IDLING | STOPS | SETUP):
        if stages & SCRAP:
            to_scrap = taking & is_scrap(s, number)
        if stages & IDLING:
            start = _after_idling(line, s, taking, start, bits_of(s.idle_key, number))
            down = start > loaded.value
        if stages & SETUP:
            if (s.product == s.factor_product) != lanes.ALL:  # rare, with lots
                line.places, s.factor_product = s.product * 8, s.product
                s.factor = lanes.gather(line.places_at, s.factors)
            service = service * s.factor
            same = (s.product == s.last_product) | (s.last_product < 0)
            setup = where(same, setup, splat(s.changeover))
        finish, stopped = start + setup + service, 0
        if stages & STOPS:
            stopped = taking & ((service > s.work_to_failure) | (finish > s.next_stop))
            s.work_to_failure = where(
                taking ^ stopped, s.work_to_failure - service, s.work_to_failure
            )
        if line.with_details:
            state_times.change_over(line, s, taking ^ stopped, start, start + setup)
        if stopped:
            line.moment, line.setup, line.work = start, setup, service
            down |= lanes.call(line.interrupted, line.address, s.address, stopped)
            finish = where(stopped, line.moment, finish)
        if line.with_tape and down:
            tag = where(down, tape.record_idling(line, s, loaded), tag)
    if line.with_tape and line.records_stops:
        tag = tape.record_times(
            line, s, tag, service, setup, finish - loaded.value - service - setup
        )
    if line.with_details:
        state_times.work(line, s, taking, loaded.value, finish)
    return Time(finish, tag), to_scrap


@inlined
def is_scrap(s: Station, number: IntLanes) -> int:
    mask: int = uniform(bits_of(s.scrap_key, number)) < s.scrap
    return mask


@inlined
def _next_service_time(s: Station, taking: int, diverged: bool) -> Lanes:
    if not diverged:
        number = s.started
        s.started = number + 1
        return lanes.load(s.window + (number & s.window_mask) * BYTES)
    service = lanes.gather(s.service_each_at, 0)
    numbers = s.started_each = where(taking, s.started_each + 1, s.started_each)
    s.service_each = s.window_each + (numbers & s.window_mask) * 8
    return service


@inlined
def _after_idling(line: Line, s: Station, taking: int, loaded: Lanes, idle_bits: IntLanes) -> Lanes:
    # The up time is proportional to -log(u). 1 - u is a cheap lower bound on that, which rules out
    # a failure in most lanes.
    maybe_failed = taking & (
        loaded - s.finish.value > (splat(1.0) - uniform(idle_bits)) * s.idle_life
    )
    if not maybe_failed:
        return loaded
    line.moment, line.idle_bits = loaded, idle_bits
    lanes.call(line.after_idling, line.address, s.address, maybe_failed)
    return line.moment
