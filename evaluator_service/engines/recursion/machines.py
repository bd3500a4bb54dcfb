"""Which of a station's parallel machines comes free next, in the general recursion."""

import numpy as np

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import Time, either, nth
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import Lanes, maximum, minimum, splat, where
from evaluator_service.engines.recursion.state import MIX, OWN_CLOCKS, Machine, Station
from evaluator_service.engines.recursion.work import started


@inlined
def next_of_alike(s: Station, taking: int, finish: Time, ragged: bool) -> tuple[Time, int]:
    """The earliest finish, and where it is doomed. The others are kept, in no order."""
    first = s.machines
    for number in range(s.machine_count - 1):
        machine = nth(first, number)
        other = machine.finish
        if s.taped:
            later = taking & (finish.value > other.value)
            machine.finish, finish = either(later, finish, other), either(later, other, finish)
        else:
            kept = where(taking, maximum(finish.value, other.value), other.value)
            machine.finish = Time(kept, other.tag)
            finish = Time(minimum(finish.value, other.value), finish.tag)
    if ragged:
        return finish, started(s, ragged) < s.machine_count
    return finish, lanes.ALL if s.started < s.machine_count else 0


@inlined
def next_of_distinct(
    s: Station, stages: int, taking: int, finish: Time, doomed: int, entered: Lanes, room: Lanes
) -> tuple[Time, int, Lanes]:
    """The next machine's finish, where that is doomed, and when its part entered the line.

    A doomed part's machine comes free before one that finished earlier and is still blocked.
    """
    never, first, own_clocks = splat(np.inf), s.machines, stages & OWN_CLOCKS
    good = bad = never
    for number in range(s.machine_count):
        machine = nth(first, number)
        mine = machine.chosen & taking
        machine.finish = own = either(mine, finish, machine.finish)
        machine.doomed = own_doom = machine.doomed & ~mine | doomed & mine
        good = minimum(good, where(own_doom, never, own.value))
        bad = minimum(bad, where(own_doom, own.value, never))
        if s.counted:
            machine.entered = where(mine, entered, machine.entered)
        if stages & MIX:
            machine.product = where(mine, s.product, machine.product)
        if own_clocks:
            _copy_clocks(mine, s, machine)
    doomed = (bad <= good) | (bad < room)
    earliest, tag, unserved = where(doomed, bad, good), finish.tag, taking
    for number in range(s.machine_count):
        machine = nth(first, number)
        chosen = unserved & (machine.finish.value == earliest) & ~(machine.doomed ^ doomed)
        unserved ^= chosen
        machine.chosen = machine.chosen & ~taking | chosen
        tag = where(chosen, machine.finish.tag, tag)
        if s.counted:
            entered = where(chosen, machine.entered, entered)
        if stages & MIX:
            s.last_product = where(chosen, machine.product, s.last_product)
        if own_clocks:
            _copy_clocks(chosen, machine, s)
    return Time(earliest, tag), doomed, entered


@inlined
def earliest_kept(s: Station) -> Lanes:
    """The earliest finish of a good part, on the distinct machines that are not free."""
    never = earliest = splat(np.inf)
    for number in range(s.machine_count):
        machine = nth(s.machines, number)
        finish = where(machine.chosen | machine.doomed, never, machine.finish.value)
        earliest = minimum(earliest, finish)
    return earliest


@inlined
def _copy_clocks(mask: int, source: Machine | Station, to: Machine | Station) -> None:
    to.budget = where(mask, source.budget, to.budget)
    to.alarm = where(mask, source.alarm, to.alarm)
    to.clocks = where(mask, source.clocks, to.clocks)
