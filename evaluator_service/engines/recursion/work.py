"""A part's time on its machine, in the general recursion."""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import Time
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import BYTES, Lanes, Wholes, splat, where
from evaluator_service.engines.recursion import accounts, tape
from evaluator_service.engines.recursion.state import AGEING, IDLING, SCRAP, SETUP, Line, Station
from evaluator_service.engines.sampling.variates import bits_of, uniform


@inlined
def started(s: Station, ragged: bool) -> Wholes:
    return s.started_each if ragged else lanes.splat_whole(s.started)


@inlined
def process(
    line: Line, s: Station, stages: int, taking: int, loaded: Time, ragged: bool
) -> tuple[Time, int]:
    """When the station's next part finishes, and the mask of the lanes where it is doomed."""
    number, start, doomed, down = started(s, ragged), loaded.value, 0, 0
    stay = _next_stay(s, taking, ragged)
    finish, tag, setup = start + stay, loaded.tag, splat(0.0)
    if stages & (SCRAP | IDLING | AGEING | SETUP):
        if stages & SCRAP:
            doomed = taking & is_scrap(s, number)
        if stages & IDLING:
            start = _after_idling(line, s, taking, start, bits_of(s.idle_key, number))
            down = start > loaded.value
        if stages & SETUP:
            if (s.product == s.factor_product) != lanes.ALL:  # rare, with lots
                line.places, s.factor_product = s.product * 8, s.product
                s.factor = lanes.gather(line.places_at, s.factors)
            stay = stay * s.factor
            same = (s.product == s.last_product) | (s.last_product < 0)
            setup = where(same, setup, splat(s.changeover))
        finish, stopped = start + setup + stay, 0
        if stages & AGEING:
            stopped = taking & ((stay > s.budget) | (finish > s.alarm))
            s.budget = where(taking ^ stopped, s.budget - stay, s.budget)
        if line.observed:
            accounts.change_over(line, s, taking ^ stopped, start, start + setup)
        if stopped:
            line.moment, line.setup, line.work = start, setup, stay
            down |= lanes.call(line.interrupted, line.address, s.address, stopped)
            finish = where(stopped, line.moment, finish)
        if line.taped and down:
            tag = where(down, tape.record_idling(line, s, loaded), tag)
    if line.taped and line.observing:
        tag = tape.record_times(line, s, tag, stay, setup, finish - loaded.value - stay - setup)
    if line.observed:
        accounts.work(line, s, taking, loaded.value, finish)
    return Time(finish, tag), doomed


@inlined
def is_scrap(s: Station, number: Wholes) -> int:
    mask: int = uniform(bits_of(s.scrap_key, number)) < s.scrap
    return mask


@inlined
def _next_stay(s: Station, taking: int, ragged: bool) -> Lanes:
    if not ragged:
        number = s.started
        s.started = number + 1
        return lanes.load(s.window + (number & s.window_mask) * BYTES)
    stay = lanes.gather(s.stay_each_at, 0)
    numbers = s.started_each = where(taking, s.started_each + 1, s.started_each)
    s.stay_each = s.window_each + (numbers & s.window_mask) * 8
    return stay


@inlined
def _after_idling(line: Line, s: Station, taking: int, loaded: Lanes, luck: Wholes) -> Lanes:
    # 1 - u is a little less than the -log(u) that an exponential time is made from.
    suspects = taking & (loaded - s.finish.value > (splat(1.0) - uniform(luck)) * s.idle_life)
    if not suspects:
        return loaded
    line.moment, line.luck = loaded, luck
    lanes.call(line.after_idling, line.address, s.address, suspects)
    return line.moment
