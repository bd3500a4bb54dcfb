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
    Mode,
    Station,
    line_at,
)
from evaluator_service.engines.sampling.variates import (
    MODE_STEP,
    PROCESSING,
    REPAIR,
    REWORK,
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
        station, number = machine.station, machine.number
        if not number:
            position += 1
            station.work_key = stream_key(seed, replication, position, number, PROCESSING)
            station.scrap_key = stream_key(seed, replication, position, number, SCRAP)
            station.rework_key = stream_key(seed, replication, position, number, REWORK)
        for index in range(station.wear_count + station.clock_count):
            mode = nth(machine.wear, index)
            if mode.kind == HOURS:
                mode.due = floats_at(station.shift_changes, 1)[0]
                continue
            step = mode.number * MODE_STEP
            mode.uptime_key = stream_key(seed, replication, position, number, UPTIME + step)
            mode.repair_key = stream_key(seed, replication, position, number, REPAIR + step)
            bits = bits_of(mode.uptime_key, mode.count)
            mode.due = mode.life = draw(floats_at(mode.distributions, _DISTRIBUTION), samples, bits)
        machine.change = np.inf
        for index in range(station.clock_count):
            machine.change = min(machine.change, nth(machine.clocks, index).due)


@inlined
def draw_work(line: Line, station: Station, machine: Machine) -> float:
    """The processing time of the cycle that the machine has just started, with any rework."""
    distribution, samples = (
        floats_at(station.distribution, _DISTRIBUTION),
        floats_at(line.samples, line.sample_count),
    )
    draws, cycle = floats_at(station.draws, DRAWS), machine.cycle
    if not cycle & (DRAWS - 1):
        bits = floats_at(line.bits, DRAWS).view(np.int64)
        draw_run(distribution, samples, station.work_key, cycle, bits, draws)
    work: float = draws[cycle & (DRAWS - 1)]
    if station.rework:
        work = with_rework(
            distribution, samples, station.rework, bits_of(station.rework_key, cycle), work
        )
    if station.factors:
        work *= floats_at(station.factors, line.products)[machine.product]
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
    number = machine.cycle if station.parts_out == 1 else station.given
    station.given += 1
    return uniform(bits_of(station.scrap_key, number)) < station.scrap


@inlined
def next_product(line: Line, station: Station) -> int:
    """The product of the next cycle, at a station that nothing feeds."""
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
