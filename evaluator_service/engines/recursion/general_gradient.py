"""The general recursion's derivatives: forward onto a tape, and back along it."""

from collections.abc import Generator

import numpy as np

from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import Run
from bufferplan_theory.work import sweeps_per_part
from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.recursion.batch import Batch
from evaluator_service.engines.recursion.general import sweep
from evaluator_service.engines.recursion.tape import SEED, Tape, play_back
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.totals import Derivatives

TAPE_ENTRIES = 1_000_000  # about 110 bytes each


def differentiate(
    model: Model,
    run: Run,
    first_replication: int,
    slots: Integers,
    fractions: Floats,
    tape_entries: int = TAPE_ENTRIES,
    *,
    flow: bool = False,
    times: bool = False,
) -> Generator[None, None, Derivatives]:
    """With `flow`, those of WIP too. With `times`, those by each station's times too.

    A run too long for one tape is cut into segments. Each but the last is run again from a
    checkpoint when the weights have come back to its end.
    """
    goals, facts, count = [run.warmup, run.parts], model.facts, len(model)
    batch = Batch(
        model, run.seed, first_replication, slots[np.newaxis], goals, "taped", books_stops=times
    )
    batch.widen(fractions)
    rows, size = len(batch.memory), batch.windows.size
    state = (batch.memory, batch.windows.memory, *batch.windows.stays.progress)
    expected = 1.02 * run.parts * sweeps_per_part(facts) + 2 * size
    # Where rings are long, longer segments keep the checkpoints from outgrowing the tape.
    usual = count * (1 + times) + 2 * flow
    sweeps = min(max(tape_entries / usual, (expected * rows / count) ** 0.5), expected)
    rounds = int(sweeps / size) + 1
    earlier, remainder = divmod(int(expected / size), rounds)
    time_rows = sum(2 + len(station.modes) for station in facts.stations) * times
    tape = Tape.of(rows, rounds * size * (_most_entries(facts) + time_rows))
    seeds = np.empty(rounds * size * _most_seeds(facts) * flow, SEED)
    tags, tag_rows = batch.memory.view(int), batch.tag_rows()

    def record(rounds: int) -> Generator[None, None, None]:
        tags[tag_rows] = tag_rows[:, np.newaxis]
        batch.lines["tape"], batch.lines["entries"] = lanes.address(tape.entries), 0
        batch.lines["seeds"] = lanes.address(seeds) * flow
        yield from sweep(model, batch, "taped", rounds)

    segments: list[tuple[int, list[Floats | Integers]]] = []
    while batch.lines["passed"].min() < len(goals):
        length = rounds if segments or not earlier else remainder + 1
        segments.append((length, [array.copy() for array in state]))
        taped = len(segments) > earlier
        untaped = "counted" if flow else "bare"
        yield from record(length) if taped else sweep(model, batch, untaped, length)

    [marks], signs = batch.marks, np.array([[-1.0], [1.0]])
    span, part_time = ((signs * marks[name]).sum(axis=0) for name in ("time", "part_time"))
    # One backward pass for the span, and one for the integral of WIP.
    weights = np.zeros((2, rows, LANES))
    weights[0, batch.rows(marks, "time_tag")] = signs
    weights[1, batch.rows(marks, "time_tag")] = signs * marks["inside"]
    derivatives = np.zeros((2, count + time_rows, LANES))
    parts = np.concatenate([batch.stations["fraction"][0], np.zeros(time_rows)])
    while segments:
        length, saved = segments.pop()
        if not taped:
            for array, copy in zip(state, saved, strict=True):
                array[...] = copy
            yield from record(length)
        play_back(tape, seeds[:0], tags, weights[0], parts, derivatives[0])
        if flow:
            sown = (batch.lines["seeds"][0] - lanes.address(seeds)) // SEED.itemsize
            play_back(tape, seeds[:sown], tags, weights[1], parts, derivatives[1])
        taped = False
    return Derivatives(
        span,
        derivatives[0, : count - 1],
        part_time if flow else None,
        derivatives[1, : count - 1] if flow else None,
        derivatives[0, count:] if times else None,
    )


def _most_entries(facts: LineFacts) -> int:
    """In a sweep, a station writes for room, for a repair, for a conveyor and for its pallets."""
    return sum(
        1 + s.time_clock + s.is_conveyor + min(s.machines, LANES) * bool(facts.pallets)
        for s in facts.stations
    )


def _most_seeds(facts: LineFacts) -> int:
    """In a sweep, parts enter at a station, are packed or assembled, are scrapped, and leave."""
    leaving = 1 + min(facts.stations[-1].machines, LANES) * bool(facts.pallets)
    return leaving + sum(
        (not feeders) + (not facts.is_serial) + (station.scrap > 0)
        for station, feeders in zip(facts.stations, facts.feeders, strict=True)
    )
