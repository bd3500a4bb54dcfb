"""The event loop's random draws, and the sequence of products."""

import numpy as np

from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import floats_at, peek
from evaluator_service.engines.compiler.structs import nth
from evaluator_service.engines.events.loop.state import (
    DRAWS,
    HOURS,
    Line,
    Machine,
    MachineKind,
    Mode,
    Station,
    line_at,
)
from evaluator_service.engines.sampling.variates import (
    MODE_STEP,
    PROCESSING,
    REPAIR,
    REWORK,
    ROUTE,
    SCRAP,
    UPTIME,
    bits_of,
    draw,
    draw_run,
    stream_key,
    uniform,
    with_rework,
)

_DISTRIBUTION = 4  # the doubles that describe one distribution


@kernel
def seed_streams(address: int, seed: int, replication: int, first_station: int) -> None:
    """Give each random stream its key, and draw each failure mode's first up time."""
    line = line_at(address)
    samples = floats_at(line.samples, line.sample_count)
    position = first_station - 1
    for rank in range(line.machine_count):
        machine = nth(line.machines, rank)
        kind, number = machine.kind, machine.number
        if not number:
            position += 1
            machine.station.route_key = stream_key(seed, replication, position, number, ROUTE)
        if not number or kind.address != nth(machine, -1).kind.address:
            kind.work_key = stream_key(seed, replication, position, number, PROCESSING)
            kind.scrap_key = stream_key(seed, replication, position, number, SCRAP)
            kind.rework_key = stream_key(seed, replication, position, number, REWORK)
        for index in range(kind.wear_count + kind.clock_count):
            mode = nth(machine.wear, index)
            if mode.kind == HOURS:
                mode.due = floats_at(kind.shift_changes, 1)[0]
                continue
            step = mode.number * MODE_STEP
            mode.uptime_key = stream_key(seed, replication, position, number, UPTIME + step)
            mode.repair_key = stream_key(seed, replication, position, number, REPAIR + step)
            bits = bits_of(mode.uptime_key, mode.count)
            mode.due = mode.life = draw(floats_at(mode.distributions, _DISTRIBUTION), samples, bits)
        machine.change = np.inf
        for index in range(kind.clock_count):
            machine.change = min(machine.change, nth(machine.clocks, index).due)


@inlined
def draw_work(line: Line, kind: MachineKind, machine: Machine) -> float:
    """The processing time of the cycle that the machine has just started, with any rework."""
    distribution, samples = (
        floats_at(kind.distribution, _DISTRIBUTION),
        floats_at(line.samples, line.sample_count),
    )
    draws, cycle = floats_at(kind.draws, DRAWS), machine.cycle
    if not cycle & (DRAWS - 1):
        bits = floats_at(line.bits, DRAWS).view(np.int64)
        draw_run(distribution, samples, kind.work_key, cycle, bits, draws)
    work: float = draws[cycle & (DRAWS - 1)]
    if kind.rework:
        work = with_rework(
            distribution, samples, kind.rework, bits_of(kind.rework_key, cycle), work
        )
    if kind.factors:
        work *= floats_at(kind.factors, line.products)[machine.product]
    return work


@inlined
def draw_failure(line: Line, mode: Mode) -> None:
    """Draw the repair time of a mode that fails now, and the up time that follows."""
    samples = floats_at(line.samples, line.sample_count)
    up, repair = (
        floats_at(mode.distributions, _DISTRIBUTION),
        floats_at(mode.distributions + 8 * _DISTRIBUTION, _DISTRIBUTION),
    )
    mode.repair = draw(repair, samples, bits_of(mode.repair_key, mode.count))
    mode.count += 1
    mode.life = draw(up, samples, bits_of(mode.uptime_key, mode.count))


@inlined
def is_scrapped(station: Station, machine: Machine) -> bool:
    """Draw whether a part is scrapped.

    The draw is numbered by the cycle if that gives one part, and otherwise by the order in which
    parts leave the station.
    """
    kind = machine.kind
    number = machine.cycle if station.parts_out == 1 else kind.given
    kind.given += 1
    return uniform(bits_of(kind.scrap_key, number)) < kind.scrap


@inlined
def next_product(line: Line, station: Station) -> int:
    """The product of the next cycle, at a station that starts parts."""
    round_length = peek(line.lot_ends + 8 * (line.products - 1))
    if station.place >= round_length:
        station.place, station.product = station.place % round_length, 0
    while station.place >= peek(line.lot_ends + 8 * station.product):
        station.product += 1
    station.place += station.stride
    station.remainder += station.stride_remainder
    if station.remainder >= station.denominator:
        station.remainder -= station.denominator
        station.place += 1
    return station.product
