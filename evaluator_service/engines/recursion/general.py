"""Runs the general recursion: for departure times, for their derivatives, or for the details."""

from collections.abc import Generator, Sequence

import numpy as np

from bufferplan_theory.run_length import Run
from bufferplan_theory.work import sweeps_per_part, work_per_part
from evaluator_service.engines import totals
from evaluator_service.engines.compiler import frames, lanes
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.recursion import network, serial
from evaluator_service.engines.recursion.batch import Batch
from evaluator_service.engines.recursion.tape import Tape, play_back
from evaluator_service.engines.recursion.windows import advance
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.totals import Totals

TAPE_ENTRIES = 1_000_000  # about 110 bytes each
_SLICE_WORK = 1.5e8  # about 30 ms
_SAMPLING = 2  # costs about as much as so many allocations


class _Stuck(Exception):
    """Allocations of a batch have drifted too far apart to share their windows."""


def departures(
    model: Model,
    seed: int,
    first_replication: int,
    slots: Integers,
    goals: Sequence[float],
    by_time: bool = False,
) -> Generator[None, None, Floats]:
    """When so many good parts have left, or how many have by these times. The goals rise.

    By [allocation, goal, lane].
    """
    batch = Batch(model, seed, first_replication, slots, goals, "bare", by_time)
    try:
        yield from _run(model, batch, "bare")
    except _Stuck:
        alone = []
        for row in slots[:, np.newaxis]:
            marks = yield from departures(model, seed, first_replication, row, goals, by_time)
            alone.append(marks)
        return np.concatenate(alone)
    return batch.marks["time"].copy()


def observe(
    model: Model,
    seed: int,
    first_replication: int,
    slots: Integers,
    goals: Sequence[float],
    marks: Floats,
    by_time: bool = False,
) -> Generator[None, None, list[Totals]]:
    """All that happened in each lane between two goals, given their `departures`."""
    batch = Batch(model, seed, first_replication, slots[np.newaxis], goals, "observed", by_time)
    given = np.repeat(np.array(goals, float)[:, np.newaxis], LANES, axis=1)
    (since, until), counts = (given, marks) if by_time else (marks, given)
    batch.lines["since"], batch.lines["until"] = since, until
    yield from _run(model, batch, "observed")

    [books], losses, time = batch.accounts, batch.losses["down"][0], until - since
    machine_time = np.zeros((len(model), len(totals.STATES), LANES))
    machine_time[:, totals.WORKING] = books["working"] - books["changeover"]
    for name in ("starved", "blocked", "off", "changeover"):
        machine_time[:, getattr(totals, name.upper())] = books[name]
    modes = [len(station.modes) for station in model.facts.stations]
    np.add.at(machine_time[:, totals.DOWN], np.repeat(np.arange(len(model)), modes), losses)
    buffer_time = np.stack([books[name][:-1] for name in ("level", "full", "empty")], 1)
    buffer_time[slots == 0, 1:] = time
    part_time = (books["held"] + books["level"]).cumsum(axis=0)[-1]
    return [
        Totals(
            time[lane],
            int(counts[1, lane] - counts[0, lane]),
            machine_time[..., lane].clip(0),  # stops are subtracted, which leaves a rounding
            losses[:, lane].clip(0),
            np.zeros(len(model)),
            buffer_time[..., lane],
            part_time[lane],
            batch.lines["lead_time"][0, lane],
        )
        for lane in range(LANES)
    ]


def differentiate(
    model: Model,
    run: Run,
    first_replication: int,
    slots: Integers,
    fractions: Floats,
    tape_entries: int = TAPE_ENTRIES,
) -> Generator[None, None, tuple[Floats, Floats]]:
    """The time after warm-up by [lane], and its derivative by [buffer, lane].

    A run too long for one tape is cut into segments. Each but the last is run again from a
    checkpoint when the weights have come back to its end.
    """
    batch = Batch(
        model, run.seed, first_replication, slots[np.newaxis], [run.warmup, run.parts], "taped"
    )
    batch.widen(fractions)
    facts, count, rows, size = model.facts, len(model), len(batch.memory), batch.windows.size
    state = (batch.memory, batch.windows.memory, *batch.windows.stays.progress)
    expected = 1.02 * run.parts * sweeps_per_part(facts) + 2 * size
    # Where rings are long, longer segments keep the checkpoints from outgrowing the tape.
    sweeps = min(max(tape_entries / count, (expected * rows / count) ** 0.5), expected)
    rounds = int(sweeps / size) + 1
    earlier, remainder = divmod(int(expected / size), rounds)
    # In a sweep, a station writes for room, for a repair, for a conveyor and for its pallets.
    writes = sum(
        1 + s.time_clock + s.is_conveyor + min(s.machines, LANES) * bool(facts.pallets)
        for s in facts.stations
    )
    tape, tag_rows = Tape.of(rows, rounds * size * writes), batch.tag_rows()
    tags = batch.memory.view(int)

    def record(rounds: int) -> Generator[None, None, None]:
        tags[tag_rows] = tag_rows[:, np.newaxis]
        batch.lines["tape"], batch.lines["entries"] = lanes.address(tape.entries), 0
        yield from _run(model, batch, "taped", rounds)

    segments: list[tuple[int, list[Floats | Integers]]] = []
    while len(_unfinished(batch)):
        length = rounds if segments or not earlier else remainder + 1
        segments.append((length, [array.copy() for array in state]))
        taped = len(segments) > earlier
        yield from record(length) if taped else _run(model, batch, "bare", length)

    [marks], weights = batch.marks, np.zeros((rows, LANES))
    signs = np.array([[-1.0], [1.0]])
    span = (signs * marks["time"]).sum(axis=0)
    weights[batch.rows(marks, "time_tag")] = signs
    derivatives = np.zeros((count, LANES))
    while segments:
        length, saved = segments.pop()
        if not taped:
            for array, copy in zip(state, saved, strict=True):
                array[...] = copy
            yield from record(length)
        play_back(tape, tags, weights, batch.stations["fraction"][0].copy(), derivatives)
        taped = False
    return span, derivatives[:-1]


def _unfinished(batch: Batch) -> Integers:
    lines = batch.lines
    going: Integers = frames.addresses(lines)[lines["passed"].min(axis=1) < lines["goal_count"]]
    return going


def _run(
    model: Model, batch: Batch, variant: str, most: int = 2**62
) -> Generator[None, None, None]:
    """To the end, or for so many rounds of one window each."""
    lines = frames.addresses(batch.lines)
    sweeps = (serial if model.facts.is_serial else network).SWEEPS[variant].address
    work = work_per_part(model.facts) / sweeps_per_part(model.facts) * LANES * batch.windows.size
    step = max(int(_SLICE_WORK / work / (len(lines) + _SAMPLING)), 1)
    while most > 0 and (going := advance(batch.windows, lines, sweeps, min(step, most))):
        if going < 0:
            raise _Stuck
        lines, most = lines[:going], most - step
        yield
