"""Estimates the peak memory of a request, before any of it is simulated.

The figures follow the engines' layouts, and tests hold them to what is really allocated.
"""

import math
from collections import Counter
from dataclasses import astuple, dataclass

from bufferplan_api.v1.evaluator_pb2 import ENGINE_SIMPY, EvaluateRequest
from bufferplan_theory.admission import Setup, both_versions
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import VECTOR, whole_vectors
from bufferplan_theory.stations import StationFacts
from bufferplan_theory.work import BOTTLENECK_TRIALS, most_tape_entries, sweeps_per_part

ROW = 64  # bytes: a time in each lane
#: The most allocations and rows in one task. A single allocation may have more rows.
CHUNK_ALLOCATIONS, CHUNK_ROWS = 64, 2**19
_PLAIN_TAPE, _EXTENDED_TAPE = 2_000_000, 1_000_000  # entries, unless the rings are long
_DRAWN_AHEAD, _WINDOW = 4_400, 9_000  # bytes for each station
_FLOOR = 2**20


@dataclass(frozen=True)
class MemoryEstimate:
    held: int  # bytes held from the request's start to its end
    task: int  # bytes for each running task
    tasks: int  # the most tasks in one job
    jobs: int  # the jobs that run side by side

    def at(self, width: int) -> int:
        """The peak in bytes, if each job has at most `width` tasks running."""
        return self.held + self.jobs * min(width, self.tasks) * self.task


def estimate_memory(request: EvaluateRequest, setups: list[Setup]) -> MemoryEstimate:
    if request.HasField("against"):  # one after the other
        needs = map(estimate_memory, both_versions(request), ([setup] for setup in setups))
        return MemoryEstimate(*map(max, *map(astuple, needs)))
    groups, slots = Counter(setups), dict.fromkeys(setups, 0)
    for setup, candidate in zip(setups, request.candidates, strict=True):
        slots[setup] = max(slots[setup], sum(candidate.slots))
    simpy = request.engine == ENGINE_SIMPY
    held, details, task, tasks = _FLOOR + 8 * request.line.ByteSize(), 0, 0, 0
    for setup, batch in groups.items():
        facts, aim, count = setup.facts, setup.aim, len(setup.facts.stations)
        most = max(aim.run.replications, aim.most_replications if aim.precision else 0)
        rows, parts = slots[setup] // aim.run.lump + 2 * count, aim.run.parts // aim.run.lump + 1
        values = whole_vectors(most) * (3 if request.flow else 1)
        held += batch * (2_000 + 32 * count + 100 * values) + 300 * count
        is_vector = facts.is_recursive and not simpy
        if request.gradient:
            derivatives = 3 * count + _modes(facts) if request.sensitivities else count
            held += batch * derivatives * (100 + 40 * whole_vectors(most))
            task = max(task, _gradient(facts, rows, parts, request.flow, request.sensitivities))
        elif is_vector and facts.is_plain:
            task = max(task, _plain(count, rows, batch, aim.run.control_variates))
        elif is_vector:
            task = max(task, _extended(facts, rows, batch))
        else:
            task = max(task, _events(facts, rows, simpy))
        if request.details:
            held += batch * 1_000 * (count + _modes(facts))
            details = max(details, whole_vectors(most) * (2_000 + 100 * count + 8 * _modes(facts)))
            task = max(task, _with_details(facts, rows), _events(facts, rows, simpy))
        by_vectors = is_vector and not request.details
        tasks = max(tasks, batch * (math.ceil(most / VECTOR) + 1 if by_vectors else most))
    jobs, whole = min(len(groups), 2), LineFacts.of(request.line)
    model = 3_000 * (len(whole.stations) + _modes(whole))
    # Each bottleneck trial has its own copy of the model.
    trials = min(len(whole.stations), BOTTLENECK_TRIALS) if request.details else 0
    held += model * (1 + trials) + jobs * details
    return MemoryEstimate(held, task + _FLOOR, tasks, jobs)


def struct_rows(facts: LineFacts) -> int:
    """The rows of the extended recursion's structs for one allocation, without its rings."""
    machines = sum(station.machines for station in facts.stations if station.machines > 1)
    return 256 + 42 * len(facts.stations) + 8 * machines + 5 * _clocks(facts) + facts.pallets


def _modes(facts: LineFacts) -> int:
    return sum(len(station.modes) for station in facts.stations)


def _clocks(facts: LineFacts) -> int:
    def sets(station: StationFacts) -> int:
        memoryless = all(mode.up.kind == "exponential" for mode in station.modes)
        can_pool = facts.has_recursion and not (station.period or station.time_clock)
        return 1 if memoryless and can_pool and not station.has_product_times else station.machines

    return sum(sets(s) * (len(s.modes) + (1 if s.period else 0)) for s in facts.stations)


def _setting_up(facts: LineFacts) -> int:
    """The extended recursion's samples for one task, and the scratch space to set up its clocks."""
    return len(facts.stations) * (_WINDOW + 2 * _DRAWN_AHEAD) + 600 * _clocks(facts)


def _chunk(rows: int, batch: int) -> int:
    return ROW * min(rows * min(batch, CHUNK_ALLOCATIONS), max(rows, CHUNK_ROWS))


def _plain(count: int, rows: int, batch: int, in_sections: bool) -> int:
    snapshots = min(batch, CHUNK_ALLOCATIONS) * ROW * (38 if in_sections else 6)
    return _chunk(rows, batch) + count * (2 * _DRAWN_AHEAD + snapshots)


def _extended(facts: LineFacts, rows: int, batch: int) -> int:
    return _chunk(rows + struct_rows(facts), batch) * 5 // 4 + _setting_up(facts)


def _with_details(facts: LineFacts, rows: int) -> int:
    return _extended(facts, rows, 1) + 2_000 * len(facts.stations) + 2 * ROW * _modes(facts)


def _events(facts: LineFacts, rows: int, simpy: bool) -> int:
    objects = sum(1 + 2 * (s.machines + s.clocks) + 3 * (len(s.kinds) - 1) for s in facts.stations)
    objects += len(facts.network.routes) - len(facts.stations)
    for station, feeders in zip(facts.stations, facts.network.feeders, strict=True):
        tables = station.machines * len(feeders) + sum(
            len(k.changeovers) ** 2 for k in station.kinds
        )
        objects += tables // 30
    return objects * 6_000 + rows * 200 if simpy else objects * 300 + rows * 24


def _gradient(facts: LineFacts, rows: int, parts: int, flow: bool, times: bool) -> int:
    """The rings and their weights, a tape, and a checkpoint for each length of the tape."""
    count = len(facts.stations)
    if facts.is_plain and not (flow or times):
        span = min(max(_PLAIN_TAPE / count, (2 * parts * rows / count) ** 0.5), parts)
        state = ROW * rows + count * _DRAWN_AHEAD
        return int(34 * span * count + (parts / span + 4) * state)
    rows = 2 * (rows + facts.pallets) + struct_rows(facts)
    sweeps = 1.02 * parts * sweeps_per_part(facts) + 256
    on_one_tape = _EXTENDED_TAPE / count / (2 if times else 1)
    span = min(max(on_one_tape, (sweeps * rows / count) ** 0.5), sweeps)
    writes = most_tape_entries(facts)
    state = ROW * rows + count * (_WINDOW + _DRAWN_AHEAD)
    if times:
        writes += 2 * count + _modes(facts)
        state += 1_000 * count
    wip_terms = 0
    if flow:
        packing = 0 if facts.is_serial else 2 * count
        wip_terms = 9 + packing + sum(s.scrap > 0 for s in facts.stations)
    tape = (span + 128) * (113 * writes + 72 * wip_terms)
    return int(tape + (sweeps / span + 5) * state) + _setting_up(facts)
