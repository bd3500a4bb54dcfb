"""What chance and the order of lots hold for a cycle, and for a failure mode."""

import numpy as np

from evaluator_service.engines.compiler.frames import nth
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import floats_at, peek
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

_LAW = 4  # numbers


@kernel
def seed_streams(address: int, seed: int, replication: int, first_station: int) -> None:
    """Give each stream its key, and each mode its first life."""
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
                mode.due = floats_at(station.edges, 1)[0]
                continue
            step = mode.number * MODE_STEP
            mode.uptime_key = stream_key(seed, replication, position, number, UPTIME + step)
            mode.repair_key = stream_key(seed, replication, position, number, REPAIR + step)
            bits = bits_of(mode.uptime_key, mode.count)
            mode.due = mode.life = draw(floats_at(mode.laws, _LAW), samples, bits)
        machine.change = np.inf
        for index in range(station.clock_count):
            machine.change = min(machine.change, nth(machine.clocks, index).due)


@inlined
def draw_work(line: Line, station: Station, machine: Machine) -> float:
    """That of the machine's cycle, which is the station's newest."""
    law, samples = floats_at(station.law, _LAW), floats_at(line.samples, line.sample_count)
    draws, cycle = floats_at(station.draws, DRAWS), machine.cycle
    if not cycle & (DRAWS - 1):
        bits = floats_at(line.bits, DRAWS).view(np.int64)
        draw_run(law, samples, station.work_key, cycle, bits, draws)
    work: float = draws[cycle & (DRAWS - 1)]
    if station.rework:
        work = with_rework(law, samples, station.rework, bits_of(station.rework_key, cycle), work)
    if station.factors:
        work *= floats_at(station.factors, line.products)[machine.product]
    return work


@inlined
def draw_failure(line: Line, mode: Mode) -> None:
    """The repair of a mode that fails now, and its life after that."""
    samples = floats_at(line.samples, line.sample_count)
    up, repair = floats_at(mode.laws, _LAW), floats_at(mode.laws + 8 * _LAW, _LAW)
    mode.repair = draw(repair, samples, bits_of(mode.repair_key, mode.count))
    mode.count += 1
    mode.life = draw(up, samples, bits_of(mode.uptime_key, mode.count))


@inlined
def is_scrapped(station: Station, machine: Machine) -> bool:
    """A cycle's only part has its fate by the order of starts; several, as they come out."""
    number = machine.cycle if station.parts_out == 1 else station.given
    station.given += 1
    return uniform(bits_of(station.scrap_key, number)) < station.scrap


@inlined
def next_product(line: Line, station: Station) -> int:
    """That of the next cycle, at a station that nothing feeds."""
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
