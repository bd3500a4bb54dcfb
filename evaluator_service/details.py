"""Why a line loses output: shares of time, buffer levels, WIP, lead time and bottlenecks."""

import asyncio
import copy
from dataclasses import replace

import numpy as np

from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_theory import statistics
from bufferplan_theory.changes import scale, scale_cycle_times
from bufferplan_theory.precision import reported
from bufferplan_theory.run_length import Run
from bufferplan_theory.stations import StationFacts, failure_modes
from bufferplan_theory.work import BOTTLENECK_TRIALS
from evaluator_service.engines.compiler.lanes import Integers
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import BLOCKED, CHANGEOVER, DOWN, OFF, STARVED, WORKING
from evaluator_service.simulator import Simulator

SPEED_UP = 1.05


async def describe(
    simulator: Simulator,
    line: line_pb2.Line,
    model: Model,
    run: Run,
    slots: Integers,
    throughputs: list[float],
    simpy: bool,
) -> evaluator_pb2.Details:
    """The details of one allocation.

    `throughputs` are those of its first replications, with which the bottleneck trials are paired.
    If it is empty, the bottlenecks are left out.
    """
    facts, batch = model.facts, slots[np.newaxis]
    totals = await simulator.observe(model, run, slots, simpy)
    machine_time = sum(total.machine_time / total.time for total in totals)
    shares = machine_time / np.sum(machine_time, axis=1, keepdims=True)
    machines = np.array([station.machines for station in facts.stations])
    waits = sum(total.repairer_time / total.time for total in totals) / machines / len(totals)
    losses = iter(np.sum([total.mode_time / total.time for total in totals], axis=0) / len(totals))
    levels = np.sum([total.buffer_time / total.time for total in totals], axis=0) / len(totals)
    wip = reported(facts, run, [total.part_time * run.lump / total.time for total in totals])
    lead = reported(facts, run, [total.lead_time / total.finished for total in totals])

    gains, run = {}, replace(run, replications=len(throughputs))
    busiest = np.argsort(shares[:, STARVED] + shares[:, BLOCKED], kind="stable")
    for index in busiest[: BOTTLENECK_TRIALS if throughputs else 0].tolist():
        faster = await asyncio.to_thread(_with_faster_station, line, model, index)
        trial = await simulator.throughputs(faster, run, batch, simpy)
        gains[index] = statistics.paired(trial[0].tolist(), throughputs)

    return evaluator_pb2.Details(
        stations=[
            evaluator_pb2.StationDetails(
                name=station.name,
                working=share[WORKING],
                starved=share[STARVED],
                blocked=share[BLOCKED],
                down=share[DOWN],
                off=share[OFF],
                changeover=share[CHANGEOVER],
                waiting_for_repairer=wait,
                failures=_failures(given, station, [next(losses) for _ in station.modes]),
            )
            for given, station, share, wait in zip(
                line.stations[model.first_station :], facts.stations, shares, waits, strict=False
            )
        ],
        buffers=[
            evaluator_pb2.BufferDetails(
                mean_level=level * run.lump, full=min(full, 1), empty=min(empty, 1)
            )
            for level, full, empty in levels
        ],
        wip=wip.to_proto("parts"),
        lead_time=lead.to_proto(facts.time_unit),
        bottlenecks=[
            evaluator_pb2.Bottleneck(
                station=model.first_station + index,
                name=facts.stations[index].name,
                gain=gains[index].to_proto(facts.throughput_unit),
            )
            for index in sorted(gains, key=lambda index: -gains[index].mean)
        ],
    )


def _failures(
    given: line_pb2.Station, station: StationFacts, losses: list[float]
) -> list[evaluator_pb2.FailureDetails]:
    return [
        evaluator_pb2.FailureDetails(name=mode.name, down=loss / station.machines)
        for mode, loss in zip(station.modes, losses, strict=True)
        if given.failures
    ]


def _with_faster_station(line: line_pb2.Line, model: Model, index: int) -> Model:
    """The model with one station's isolated rate raised, and its failures where they were.

    On the operating clock that means scaling up and repair times too. Failures then strike the
    same parts as before, so the paired difference carries almost no noise.
    """
    faster = copy.deepcopy(line)
    station = faster.stations[model.first_station + index]
    scale_cycle_times(station, 1 / SPEED_UP)
    station.changeover /= SPEED_UP
    for mode in failure_modes(station):
        if mode.failure_clock != line_pb2.FAILURE_CLOCK_TIME:
            scale(mode.uptime, 1 / SPEED_UP)
            scale(mode.repair, 1 / SPEED_UP)
    return Model.of(faster).sub_line(model.first_station, len(model))
