"""The sweep for lines with assemblies, packs, conveyors, products or pallets.

The formulas are those of serial.py. But a station may need several parts before it starts, and may
give several afterwards. So a sweep moves each station on by one part, and only in the lanes where
it is ready. A part that has been put down is held in its feeder's struct, and the feeder cannot
give another until the next station has taken it.
"""

import math

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import ALL, IntLanes, Lanes, splat_int, where
from evaluator_service.engines.compiler.structs import Time, either, later, nth
from evaluator_service.engines.recursion.extended import (
    buffers,
    machines,
    milestones,
    pallets,
    state_times,
    tape,
    wip,
    work,
)
from evaluator_service.engines.recursion.extended.routines import routines
from evaluator_service.engines.recursion.extended.state import (
    CONVEYOR,
    DISTINCT,
    DIVERGED,
    INTERCHANGEABLE,
    MIX,
    ON_PALLETS,
    PACKS_OUT,
    Line,
    Station,
)

_PATIENCE = 2  # sweeps


@inlined
def _sweep(line: Line) -> None:
    s = line.head
    diverged = s.stages & DIVERGED != 0
    starting = _lanes_with_next_pallet(line) if line.pallets.address else ALL
    while s.address:
        stages = s.stages
        if s.loading:
            if s.first_feeder.address:
                full = _take(line, s, diverged)
            else:
                full = _load_raw_parts(line, s, starting if stages & ON_PALLETS else ALL)
            if full:
                _start(line, s, stages, full, diverged)
        choosing = 0 if stages & PACKS_OUT and _awaits_other_lanes(s) else s.full & s.open
        if choosing | s.giving & s.open:
            _give(line, s, stages, choosing, diverged)
        s = s.following


@inlined
def _awaits_other_lanes(s: Station) -> bool:
    """Whether to put off unloading a pack until the other lanes are ready too.

    This is only for speed, and changes no simulated time. If lanes unload together, later visits
    have nothing to do and cost almost nothing. The wait is short, because the other lanes may be
    waiting for these.
    """
    waits = 0 < s.full < ALL and s.waited < _PATIENCE + s.parts_in // 16
    s.waited = s.waited + waits if s.full else 0
    return waits


@inlined
def _take(line: Line, s: Station, diverged: bool) -> int:
    """Take what the feeders have put down. Returns the mask of the lanes that are fully loaded."""
    feeder, full = s.first_feeder, s.loading
    while feeder.address:
        taking = feeder.waiting
        if taking:
            arrival = feeder.put
            if feeder.stages & CONVEYOR:
                grows = line.with_tape and feeder.transfer_per_slot > 0
                tag = tape.record_transfer(line, feeder) if grows else arrival.tag
                arrival = Time(arrival.value + feeder.transfer, tag)
            taken = later(arrival, s.ready)
            s.loaded = either(taking, later(taken, s.loaded), s.loaded)
            if (line.with_flow or s.stages & MIX) and feeder.address == s.first_feeder.address:
                leading = taking & (feeder.needed == feeder.takes)
                s.product = where(leading, feeder.put_product, s.product)
                if line.with_flow:
                    s.entered = where(leading, feeder.put_entered, s.entered)
            if line.with_details:
                state_times.take(line, feeder, taking, feeder.put.value, taken.value)
                state_times.hold(line, s, taking, 1, taken.value)
            more = 0
            if feeder.takes > 1:
                more = taking & (feeder.needed > 1)
                fewer = where(more, feeder.needed - 1, splat_int(feeder.takes))
                feeder.needed = where(taking, fewer, feeder.needed)
            feeder.waiting, feeder.short = 0, feeder.short ^ taking | more
            feeder.open |= more
            # A part holds its slot on a conveyor until it is taken.
            offering = taking if feeder.stages & CONVEYOR else more
            if offering:
                buffers.offer(
                    feeder, offering, taken if feeder.stages & CONVEYOR else s.ready, diverged
                )
        full &= ~feeder.short
        feeder = feeder.sibling
    return full


@inlined
def _load_raw_parts(line: Line, s: Station, allowed: int) -> int:
    """Load a machine that nothing feeds. Returns the mask of the lanes that were loaded."""
    full = s.loading & allowed
    if s.stages & ON_PALLETS:
        s.loaded = either(full, later(pallets.take(line.pallets, full), s.loaded), s.loaded)
    wip.change(line, full, s.parts_in, s.loaded)
    if line.with_flow:
        s.entered = where(full, s.loaded.value, s.entered)
    if line.with_details:
        state_times.hold(line, s, full, s.parts_in, s.loaded.value)
    if s.stages & MIX:
        ended = full & (s.lot_left < 1)
        while ended:
            s.product = where(ended, s.product + 1, s.product)
            s.product = where(s.product == s.product_count, splat_int(0), s.product)
            line.places = s.product * 8
            lot = lanes.gather_ints(line.places_at, s.lot_steps)
            s.lot_left = where(ended, s.lot_left + lot, s.lot_left)
            ended &= s.lot_left < 1
        s.lot_left = where(full, s.lot_left - s.cycle_steps, s.lot_left)
    return full


@inlined
def _start(line: Line, s: Station, stages: int, full: int, diverged: bool) -> None:
    finish, to_scrap = work.process(line, s, stages, full, s.loaded, diverged)
    wip.change(line, full, s.parts_out - s.parts_in, finish)
    wip.change(line, to_scrap, -1, finish)
    if line.with_details:
        state_times.hold(line, s, full, s.parts_out - s.parts_in, finish.value)
        state_times.hold(line, s, to_scrap, -1, finish.value)
    if to_scrap and stages & ON_PALLETS:
        pallets.release(line.pallets, to_scrap, finish)
    s.finish, s.to_scrap = either(full, finish, s.finish), s.to_scrap & ~full | to_scrap
    s.loading ^= full
    s.full |= full


@inlined
def _give(line: Line, s: Station, stages: int, choosing: int, diverged: bool) -> None:
    """Pass on one part, from the machine that is unloading or else from the next to finish."""
    room, giving = buffers.room(s, stages), choosing | s.giving & s.open
    finish, to_scrap = s.finish, s.to_scrap
    if choosing:
        s.full ^= choosing
        if stages & (INTERCHANGEABLE | DISTINCT):
            entered = s.entered
            if stages & INTERCHANGEABLE:
                chosen, to_scrap = machines.next_of_interchangeable(s, choosing, finish, diverged)
            else:
                chosen, to_scrap, entered = machines.next_of_distinct(
                    s, stages, choosing, finish, to_scrap, entered, room
                )
            finish = s.finish = either(choosing, chosen, finish)
            to_scrap = s.to_scrap = s.to_scrap & ~choosing | to_scrap & choosing
            if line.with_flow:
                s.entered = where(choosing, entered, s.entered)
        elif stages & MIX:
            s.last_product = where(choosing, s.product, s.last_product)
    done, scrapped, turn = giving, to_scrap, finish
    if stages & PACKS_OUT:
        real, turn = giving & ~to_scrap, later(s.free, finish)
        if s.scrap > 0:
            scrapped |= work.is_scrap(s, s.given)
            s.given = where(real, s.given + 1, s.given)
        s.left = where(choosing, splat_int(s.parts_out), s.left)
        s.left = where(giving, s.left - 1, s.left)
        done &= to_scrap | (s.left == 0)
        s.giving = (s.giving | giving) ^ done
    good = giving & ~scrapped
    left = buffers.put(line, s, good, scrapped, turn, room)
    wip.change(line, giving & scrapped & ~to_scrap, -1, left)
    _pass_on(line, s, good, left, s.entered, s.last_product)
    if line.with_details:
        state_times.hold(line, s, giving & ~to_scrap, -1, left.value)
        state_times.unblock(line, s, done, done & ~to_scrap, finish.value, left.value)
        state_times.free(s, done, left.value)
    s.free = either(giving, left, s.free)
    if done:
        _begin_loading(s, done, left, diverged)


@inlined
def _pass_on(
    line: Line, s: Station, good: int, left: Time, entered: Lanes, product: IntLanes
) -> None:
    if not s.next.address:
        milestones.count(line, good, left, entered)
        if s.stages & ON_PALLETS:
            pallets.release(line.pallets, good, left)
        return
    s.put = either(good, left, s.put)
    s.waiting |= good
    s.open ^= good
    if line.with_flow:
        s.put_entered = where(good, entered, s.put_entered)
    if s.stages & MIX:
        s.put_product = where(good, product, s.put_product)


@inlined
def _lanes_with_next_pallet(line: Line) -> int:
    """The mask of the lanes in which it is certain which pallet the first station gets next.

    A station with parallel machines releases a part only when the next one arrives, so it may still
    hold a part that frees its pallet before the first one in the queue. In such a lane no new part
    can arrive before the earliest of the held parts finishes, so that part is released here
    instead.
    """
    source = s = line.stations
    settled, earliest = source.loading, lanes.splat(math.inf)
    while s.address:
        settled &= s.open
        if s.stages & DISTINCT:
            earliest = lanes.minimum(earliest, machines.earliest_kept(s))
        s = s.next
    known = lanes.maximum(earliest, source.ready.value)
    starting = settled & (pallets.soonest(line.pallets) <= known)
    stuck, s = settled ^ starting, source
    while stuck and s.address:
        if s.stages & DISTINCT:
            for number in range(s.machine_count):
                machine = nth(s.machines, number)
                finish, kept = machine.finish, stuck & ~(machine.chosen | machine.to_scrap)
                leaving = kept & (finish.value == earliest)
                if not leaving:
                    continue
                left = buffers.put(line, s, leaving, 0, finish, buffers.room(s, s.stages))
                _pass_on(line, s, leaving, left, machine.entered, machine.product)
                if line.with_details:
                    state_times.hold(line, s, leaving, -1, left.value)
                    state_times.unblock(line, s, leaving, leaving, finish.value, left.value)
                # The machine is now empty. Marking it as scrap makes it wait its turn for a part.
                machine.finish, machine.to_scrap = (
                    either(leaving, left, finish),
                    machine.to_scrap | leaving,
                )
                stuck ^= leaving
        s = s.next
    return int(starting)


@inlined
def _begin_loading(s: Station, free: int, time: Time, diverged: bool) -> None:
    ready = later(s.loaded, time)  # machines load one after another
    s.ready, s.loaded = either(free, ready, s.ready), either(free, ready, s.loaded)
    s.loading |= free
    feeder = s.first_feeder
    while feeder.address:
        feeder.open |= free
        feeder.short |= free
        if not feeder.stages & CONVEYOR:
            buffers.offer(feeder, free, ready, diverged)
        feeder = feeder.sibling


SWEEPS = routines(_sweep, "nonserial")
