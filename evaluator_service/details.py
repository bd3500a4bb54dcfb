"""Why a line loses output: shares of time, buffer levels, WIP, lead time and bottlenecks."""

import asyncio
import copy
from dataclasses import replace
from itertools import islice

import numpy as np

from bufferplan_api.distributions import scale
from bufferplan_api.machines import spell_out
from bufferplan_api.routes import END
from bufferplan_api.v1 import evaluator_pb2, line_pb2
from bufferplan_theory import statistics
from bufferplan_theory.bounds import REPAIRERS
from bufferplan_theory.changes import scale_changeovers, scale_cycle_times
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.precision import reported
from bufferplan_theory.run_length import Run
from bufferplan_theory.stations import StationFacts, failure_modes
from bufferplan_theory.work import BOTTLENECK_TRIALS
from evaluator_service.engines.compiler.lanes import Integers
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import (
    BLOCKED,
    CHANGEOVER,
    DOWN,
    FOR_OPERATOR,
    OFF,
    STARVED,
    WORKING,
    Totals,
)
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
    working = iter(
        np.sum([total.working_time / total.time for total in totals], axis=0) / len(totals)
    )
    levels = np.sum([total.buffer_time / total.time for total in totals], axis=0) / len(totals)
    wip = reported(facts, run, [total.part_time * run.lump / total.time for total in totals])
    lead = reported(facts, run, [total.lead_time / total.finished for total in totals])

    gains, run = {}, replace(run, replications=len(throughputs))
    busiest = np.argsort(shares[:, STARVED] + shares[:, BLOCKED], kind="stable")
    for index in busiest[: BOTTLENECK_TRIALS if throughputs else 0].tolist():
        faster = await asyncio.to_thread(_with_faster_station, line, model, index)
        locks: dict[int, str] = {}
        [[trial]] = await simulator.figures(faster, run, batch, simpy, False, locks)
        if not locks:
            gains[index] = statistics.paired(trial.tolist(), throughputs)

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
                waiting_for_operator=share[FOR_OPERATOR],
                failures=_failures(given, station, [next(losses) for _ in station.modes]),
                machines=_machines(given, list(islice(working, len(station.kinds)))),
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
        routes=_routes(facts, run, totals),
        crews=[
            evaluator_pb2.CrewDetails(
                name="Repairers" if name == REPAIRERS else name,
                size=size,
                load=statistics.mean(
                    [each.crew_time[number] / each.time / size for each in totals]
                ),
            )
            for number, (name, size) in enumerate(facts.crews.items())
        ],
    )


def _routes(facts: LineFacts, run: Run, totals: list[Totals]) -> list[evaluator_pb2.RouteDetails]:
    """In a tree, each route's flow follows from the throughput."""
    routes, scale = [], run.lump * facts.throughput_scale
    for index, route in enumerate(facts.network.routes):
        parts = [
            each.route_parts[index] if facts.is_network else each.finished * facts.flows[index]
            for each in totals
        ]
        rates = [scale * count / each.time for count, each in zip(parts, totals, strict=True)]
        routes.append(
            evaluator_pb2.RouteDetails(
                source=route.source,
                target=None if route.target == END else route.target,
                flow=reported(facts, run, rates).to_proto(facts.throughput_unit),
            )
        )
    return routes


def _machines(given: line_pb2.Station, working: list[float]) -> list[evaluator_pb2.MachineDetails]:
    pairs = zip(given.machine_list, working, strict=False)
    return [evaluator_pb2.MachineDetails(name=each.name, working=share) for each, share in pairs]


def _failures(
    given: line_pb2.Station, station: StationFacts, losses: list[float]
) -> list[evaluator_pb2.FailureDetails]:
    return [
        evaluator_pb2.FailureDetails(name=mode.name, down=loss / station.machines)
        for mode, loss in zip(station.modes, losses, strict=True)
        if given.failures or given.machine_list
    ]


def _with_faster_station(line: line_pb2.Line, model: Model, index: int) -> Model:
    """The model with one station's isolated rate raised, and its failures where they were.

    On the operating clock that means scaling up and repair times too. Failures then strike the
    same parts as before, so the paired difference carries almost no noise.
    """
    faster = copy.deepcopy(line)
    for machine in spell_out(faster.stations[model.first_station + index]):
        scale_cycle_times(machine, 1 / SPEED_UP)
        scale_changeovers(machine, 1 / SPEED_UP)
        machine.manual_time /= SPEED_UP
        for mode in failure_modes(machine):
            if mode.failure_clock != line_pb2.FAILURE_CLOCK_TIME:
                scale(mode.uptime, 1 / SPEED_UP)
                scale(mode.repair, 1 / SPEED_UP)
    return Model.of(faster).sub_line(model.first_station, len(model))
