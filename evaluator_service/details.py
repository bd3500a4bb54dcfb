"""Why a line loses output: shares of time, buffer levels, WIP, lead time and bottlenecks."""

import asyncio
import copy
from dataclasses import replace

import numpy as np

from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_theory import statistics
from bufferplan_theory.run_length import Run
from bufferplan_theory.work import BOTTLENECK_TRIALS
from evaluator_service.engines.compiler.lanes import Integers
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.totals import BLOCKED, DOWN, STARVED, WORKING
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
    """The details of one allocation, whose first replications gave `throughputs`."""
    facts, batch = model.facts, slots[np.newaxis]
    totals = await simulator.observe(model, run, slots, simpy)
    machine_time = sum(total.machine_time / total.time for total in totals)
    shares = machine_time / np.sum(machine_time, axis=1, keepdims=True)
    levels = np.sum([total.buffer_time / total.time for total in totals], axis=0) / len(totals)
    wip = statistics.interval([total.part_time * run.lump / total.time for total in totals])
    lead = statistics.interval([total.lead_time / (run.parts - run.warmup) for total in totals])

    gains, run = {}, replace(run, replications=len(throughputs))
    busiest = np.argsort(-(shares[:, WORKING] + shares[:, DOWN]), kind="stable")
    for index in busiest[:BOTTLENECK_TRIALS].tolist():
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
            )
            for station, share in zip(facts.stations, shares, strict=True)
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


def _with_faster_station(line: line_pb2.Line, model: Model, index: int) -> Model:
    """The model with one station's isolated rate raised, and its failures where they were.

    On the operating clock that means scaling up and repair times too. Failures then strike the
    same parts as before, so the paired difference carries almost no noise.
    """
    faster = copy.deepcopy(line)
    station = faster.stations[model.first_station + index]
    times = [station.processing]
    if station.HasField("uptime") and station.failure_clock != line_pb2.FAILURE_CLOCK_TIME:
        times += [station.uptime, station.repair]
    for time in times:
        if time.kind == line_pb2.DISTRIBUTION_KIND_GEOMETRIC and not time.HasField("cv"):
            time.cv = (1 - 1 / time.mean) ** 0.5
        time.samples[:] = [sample / SPEED_UP for sample in time.samples]
        for name in ("mean", "minimum", "maximum"):
            if getattr(time, name):
                setattr(time, name, getattr(time, name) / SPEED_UP)
    return Model.of(faster).sub_line(model.first_station, len(model))
