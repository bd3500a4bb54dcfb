"""The general recursion for lines with assemblies, packs, conveyors, products or pallets.

The times are those of serial.py. But a station may need several parts before it starts, and give
several after, so each sweep only takes it one part further, in the lanes that are ready for that. A
part that has been put down waits with its feeder, which goes on once the next station has taken it.
"""

import math

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import Time, either, later, nth
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import ALL, Lanes, Wholes, splat_whole, where
from evaluator_service.engines.recursion import (
    accounts,
    buffers,
    flow,
    goals,
    machines,
    pallets,
    tape,
    work,
)
from evaluator_service.engines.recursion.routines import routines
from evaluator_service.engines.recursion.state import (
    ALIKE,
    CONVEYOR,
    DISTINCT,
    MIX,
    ON_PALLETS,
    PACKS_OUT,
    RAGGED,
    Line,
    Station,
)

_PATIENCE = 2  # sweeps


@inlined
def _sweep(line: Line) -> None:
    s = line.head
    ragged = s.stages & RAGGED != 0
    starting = _settle_pallets(line) if line.pallets.address else ALL
    while s.address:
        stages = s.stages
        if s.loading:
            if s.first_feeder.address:
                full = _take(line, s, ragged)
            else:
                full = _draw_on_stock(line, s, starting if stages & ON_PALLETS else ALL)
            if full:
                _start(line, s, stages, full, ragged)
        choosing = 0 if stages & PACKS_OUT and _awaits_other_lanes(s) else s.full & s.open
        if choosing | s.giving & s.open:
            _give(line, s, stages, choosing, ragged)
        s = s.following


@inlined
def _awaits_other_lanes(s: Station) -> bool:
    """Lanes that unload together leave whole visits with nothing to do, which cost next to nothing.

    It changes no time. The wait is short, because those lanes may be waiting for these.
    """
    waits = 0 < s.full < ALL and s.waited < _PATIENCE + s.parts_in // 16
    s.waited = s.waited + waits if s.full else 0
    return waits


@inlined
def _take(line: Line, s: Station, ragged: bool) -> int:
    """Take what the feeders have put down. Gives the mask of the lanes where that was all."""
    feeder, full = s.first_feeder, s.loading
    while feeder.address:
        taking = feeder.waiting
        if taking:
            arrival = feeder.put
            if feeder.stages & CONVEYOR:
                grows = line.taped and feeder.transfer_per_slot > 0
                tag = tape.record_transfer(line, feeder) if grows else arrival.tag
                arrival = Time(arrival.value + feeder.transfer, tag)
            taken = later(arrival, s.ready)
            s.loaded = either(taking, later(taken, s.loaded), s.loaded)
            if (line.counted or s.stages & MIX) and feeder.address == s.first_feeder.address:
                leading = taking & (feeder.needed == feeder.takes)
                s.product = where(leading, feeder.put_product, s.product)
                if line.counted:
                    s.entered = where(leading, feeder.put_entered, s.entered)
            if line.observed:
                accounts.take(line, feeder, taking, feeder.put.value, taken.value)
                accounts.hold(line, s, taking, 1, taken.value)
            more = 0
            if feeder.takes > 1:
                more = taking & (feeder.needed > 1)
                fewer = where(more, feeder.needed - 1, splat_whole(feeder.takes))
                feeder.needed = where(taking, fewer, feeder.needed)
            feeder.waiting, feeder.short = 0, feeder.short ^ taking | more
            feeder.open |= more
            # A part holds its slot on a conveyor until it is taken.
            offering = taking if feeder.stages & CONVEYOR else more
            if offering:
                buffers.offer(
                    feeder, offering, taken if feeder.stages & CONVEYOR else s.ready, ragged
                )
        full &= ~feeder.short
        feeder = feeder.sibling
    return full


@inlined
def _draw_on_stock(line: Line, s: Station, allowed: int) -> int:
    """Load a machine that nothing feeds. Gives the mask of the lanes where that was done."""
    full = s.loading & allowed
    if s.stages & ON_PALLETS:
        s.loaded = either(full, later(pallets.take(line.pallets, full), s.loaded), s.loaded)
    flow.change(line, full, s.parts_in, s.loaded)
    if line.counted:
        s.entered = where(full, s.loaded.value, s.entered)
    if line.observed:
        accounts.hold(line, s, full, s.parts_in, s.loaded.value)
    if s.stages & MIX:
        ended = full & (s.lot_left < 1)
        while ended:
            s.product = where(ended, s.product + 1, s.product)
            s.product = where(s.product == s.product_count, splat_whole(0), s.product)
            line.places = s.product * 8
            lot = lanes.gather_wholes(line.places_at, s.lot_steps)
            s.lot_left = where(ended, s.lot_left + lot, s.lot_left)
            ended &= s.lot_left < 1
        s.lot_left = where(full, s.lot_left - s.cycle_steps, s.lot_left)
    return full


@inlined
def _start(line: Line, s: Station, stages: int, full: int, ragged: bool) -> None:
    finish, doomed = work.process(line, s, stages, full, s.loaded, ragged)
    flow.change(line, full, s.parts_out - s.parts_in, finish)
    flow.change(line, doomed, -1, finish)
    if line.observed:
        accounts.hold(line, s, full, s.parts_out - s.parts_in, finish.value)
        accounts.hold(line, s, doomed, -1, finish.value)
    if doomed and stages & ON_PALLETS:
        pallets.release(line.pallets, doomed, finish)
    s.finish, s.doomed = either(full, finish, s.finish), s.doomed & ~full | doomed
    s.loading ^= full
    s.full |= full


@inlined
def _give(line: Line, s: Station, stages: int, choosing: int, ragged: bool) -> None:
    """One part, of the machine that is unloading or else of the next to come free."""
    room, giving = buffers.room(s, stages), choosing | s.giving & s.open
    finish, doomed = s.finish, s.doomed
    if choosing:
        s.full ^= choosing
        if stages & (ALIKE | DISTINCT):
            entered = s.entered
            if stages & ALIKE:
                chosen, doomed = machines.next_of_alike(s, choosing, finish, ragged)
            else:
                chosen, doomed, entered = machines.next_of_distinct(
                    s, stages, choosing, finish, doomed, entered, room
                )
            finish = s.finish = either(choosing, chosen, finish)
            doomed = s.doomed = s.doomed & ~choosing | doomed & choosing
            if line.counted:
                s.entered = where(choosing, entered, s.entered)
        elif stages & MIX:
            s.last_product = where(choosing, s.product, s.last_product)
    done, scrapped, turn = giving, doomed, finish
    if stages & PACKS_OUT:
        real, turn = giving & ~doomed, later(s.free, finish)
        if s.scrap > 0:
            scrapped |= work.is_scrap(s, s.given)
            s.given = where(real, s.given + 1, s.given)
        s.left = where(choosing, splat_whole(s.parts_out), s.left)
        s.left = where(giving, s.left - 1, s.left)
        done &= doomed | (s.left == 0)
        s.giving = (s.giving | giving) ^ done
    good = giving & ~scrapped
    left = buffers.put(line, s, good, scrapped, turn, room)
    flow.change(line, giving & scrapped & ~doomed, -1, left)
    _pass_on(line, s, good, left, s.entered, s.last_product)
    if line.observed:
        accounts.hold(line, s, giving & ~doomed, -1, left.value)
        accounts.unblock(line, s, done, done & ~doomed, finish.value, left.value)
        accounts.free(s, done, left.value)
    s.free = either(giving, left, s.free)
    if done:
        _begin_loading(s, done, left, ragged)


@inlined
def _pass_on(
    line: Line, s: Station, good: int, left: Time, entered: Lanes, product: Wholes
) -> None:
    if not s.next.address:
        goals.count(line, good, left, entered)
        if s.stages & ON_PALLETS:
            pallets.release(line.pallets, good, left)
        return
    s.put = either(good, left, s.put)
    s.waiting |= good
    s.open ^= good
    if line.counted:
        s.put_entered = where(good, entered, s.put_entered)
    if s.stages & MIX:
        s.put_product = where(good, product, s.put_product)


@inlined
def _settle_pallets(line: Line) -> int:
    """The mask of the lanes where the first station may take the next pallet.

    Parallel machines keep their parts until more arrive, and one of those parts might free its
    pallet sooner. Where that cannot be ruled out, no arrival can come before the earliest of them
    finishes, so that one is let go instead.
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
                finish, kept = machine.finish, stuck & ~(machine.chosen | machine.doomed)
                leaving = kept & (finish.value == earliest)
                if not leaving:
                    continue
                left = buffers.put(line, s, leaving, 0, finish, buffers.room(s, s.stages))
                _pass_on(line, s, leaving, left, machine.entered, machine.product)
                if line.observed:
                    accounts.hold(line, s, leaving, -1, left.value)
                    accounts.unblock(line, s, leaving, leaving, finish.value, left.value)
                # It waits its turn for a part, as one does whose part is scrapped.
                machine.finish, machine.doomed = (
                    either(leaving, left, finish),
                    machine.doomed | leaving,
                )
                stuck ^= leaving
        s = s.next
    return int(starting)


@inlined
def _begin_loading(s: Station, free: int, time: Time, ragged: bool) -> None:
    ready = later(s.loaded, time)  # not before the machine ahead of it is full
    s.ready, s.loaded = either(free, ready, s.ready), either(free, ready, s.loaded)
    s.loading |= free
    feeder = s.first_feeder
    while feeder.address:
        feeder.open |= free
        feeder.short |= free
        if not feeder.stages & CONVEYOR:
            buffers.offer(feeder, free, ready, ragged)
        feeder = feeder.sibling


SWEEPS = routines(_sweep, "network")
