"""Finds which of a station's parallel machines comes free next."""

import numpy as np

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import Lanes, maximum, minimum, splat, where
from evaluator_service.engines.compiler.structs import Time, either, nth
from evaluator_service.engines.recursion.extended.state import MIX, OWN_CLOCKS, Machine, Station
from evaluator_service.engines.recursion.extended.work import started


@inlined
def next_of_interchangeable(
    s: Station, taking: int, finish: Time, diverged: bool
) -> tuple[Time, int]:
    """The earliest finish, and the mask of the lanes in which it holds no good part.

    The other finishes are kept, in no order. The mask is set only at the start of a run, while some
    machines have not had a part yet.
    """
    first = s.machines
    for number in range(s.machine_count - 1):
        machine = nth(first, number)
        other = machine.finish
        if s.with_tape:
            later = taking & (finish.value > other.value)
            machine.finish, finish = either(later, finish, other), either(later, other, finish)
        else:
            kept = where(taking, maximum(finish.value, other.value), other.value)
            machine.finish = Time(kept, other.tag)
            finish = Time(minimum(finish.value, other.value), finish.tag)
    if diverged:
        return finish, started(s, diverged) < s.machine_count
    return finish, lanes.ALL if s.started < s.machine_count else 0


@inlined
def next_of_distinct(
    s: Station, stages: int, taking: int, finish: Time, to_scrap: int, entered: Lanes, room: Lanes
) -> tuple[Time, int, Lanes]:
    """The next machine's finish, the mask of the lanes that scrap its part, and its entry time.

    A machine whose part is scrapped needs no room, so it can come free before one that finished
    earlier and is still blocked.
    """
    never, first, own_clocks = splat(np.inf), s.machines, stages & OWN_CLOCKS
    good = bad = never
    for number in range(s.machine_count):
        machine = nth(first, number)
        mine = machine.chosen & taking
        machine.finish = own = either(mine, finish, machine.finish)
        machine.to_scrap = own_scrap = machine.to_scrap & ~mine | to_scrap & mine
        good = minimum(good, where(own_scrap, never, own.value))
        bad = minimum(bad, where(own_scrap, own.value, never))
        if s.with_flow:
            machine.entered = where(mine, entered, machine.entered)
        if stages & MIX:
            machine.product = where(mine, s.product, machine.product)
        if own_clocks:
            _copy_clocks(mine, s, machine)
    to_scrap = (bad <= good) | (bad < room)
    earliest, tag, unserved = where(to_scrap, bad, good), finish.tag, taking
    for number in range(s.machine_count):
        machine = nth(first, number)
        chosen = unserved & (machine.finish.value == earliest) & ~(machine.to_scrap ^ to_scrap)
        unserved ^= chosen
        machine.chosen = machine.chosen & ~taking | chosen
        tag = where(chosen, machine.finish.tag, tag)
        if s.with_flow:
            entered = where(chosen, machine.entered, entered)
        if stages & MIX:
            s.last_product = where(chosen, machine.product, s.last_product)
        if own_clocks:
            _copy_clocks(chosen, machine, s)
    return Time(earliest, tag), to_scrap, entered


@inlined
def earliest_kept(s: Station) -> Lanes:
    """The earliest finish of a good part among the machines that are still busy."""
    never = earliest = splat(np.inf)
    for number in range(s.machine_count):
        machine = nth(s.machines, number)
        finish = where(machine.chosen | machine.to_scrap, never, machine.finish.value)
        earliest = minimum(earliest, finish)
    return earliest


@inlined
def _copy_clocks(mask: int, source: Machine | Station, to: Machine | Station) -> None:
    to.work_to_failure = where(mask, source.work_to_failure, to.work_to_failure)
    to.next_stop = where(mask, source.next_stop, to.next_stop)
    to.clocks = where(mask, source.clocks, to.clocks)
