"""The extended recursion's derivatives: a forward pass writes a tape, a backward pass reads it."""

from collections.abc import Generator

import numpy as np

from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import Run
from bufferplan_theory.work import most_tape_entries, sweeps_per_part
from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.lanes import LANES, Floats, Integers
from evaluator_service.engines.recursion.extended import sweep
from evaluator_service.engines.recursion.extended.batch import Batch
from evaluator_service.engines.recursion.extended.tape import WIP_TERM, Tape, play_back
from evaluator_service.engines.sampling.model import Model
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
    """Differentiate the run's duration by each buffer's size.

    With `flow`, also differentiate the integral of WIP. With `times`, also differentiate the
    duration by each station's times.

    A run that is too long for one tape is cut into segments. When the backward pass reaches a
    segment, that is run again from a checkpoint to write its tape.
    """
    milestones, facts, count = [run.warmup, run.parts], model.facts, len(model)
    batch = Batch(
        model,
        run.seed,
        first_replication,
        slots[np.newaxis],
        milestones,
        "with_tape",
        records_stops=times,
    )
    batch.widen(fractions)
    rows, size = len(batch.memory), batch.windows.size
    state = (batch.memory, batch.windows.memory, *batch.windows.sampler.progress)
    expected = 1.02 * run.parts * sweeps_per_part(facts) + 2 * size
    # Where rings are long, longer segments keep the checkpoints from outgrowing the tape.
    usual = (2 * count if times else count) + (2 if flow else 0)  # entries in one sweep
    sweeps = min(max(tape_entries / usual, (expected * rows / count) ** 0.5), expected)
    rounds = int(sweeps / size) + 1
    earlier, remainder = divmod(int(expected / size), rounds)
    time_rows = sum(2 + len(station.modes) for station in facts.stations) if times else 0
    tape = Tape.of(rows, rounds * size * (most_tape_entries(facts) + time_rows))
    wip_terms = np.empty(rounds * size * _most_wip_terms(facts) if flow else 0, WIP_TERM)
    tags, tag_rows = batch.memory.view(int), batch.tag_rows()

    def record(rounds: int) -> Generator[None, None, None]:
        tags[tag_rows] = tag_rows[:, np.newaxis]
        batch.lines["tape"], batch.lines["entries"] = lanes.address(tape.entries), 0
        batch.lines["wip_terms"] = lanes.address(wip_terms) if flow else 0
        yield from sweep(model, batch, "with_tape", rounds)

    segments: list[tuple[int, list[Floats | Integers]]] = []
    while batch.lines["passed"].min() < len(milestones):
        length = rounds if segments or not earlier else remainder + 1
        segments.append((length, [array.copy() for array in state]))
        is_on_tape = len(segments) > earlier
        variant = "with_flow" if flow else "bare"
        yield from record(length) if is_on_tape else sweep(model, batch, variant, length)

    [snapshots], signs = batch.snapshots, np.array([[-1.0], [1.0]])
    span, part_time = ((signs * snapshots[name]).sum(axis=0) for name in ("time", "part_time"))
    # One backward pass for the span, and one for the integral of WIP.
    weights = np.zeros((2, rows, LANES))
    weights[0, batch.rows(snapshots, "time_tag")] = signs
    weights[1, batch.rows(snapshots, "time_tag")] = signs * snapshots["wip"]
    derivatives = np.zeros((2, count + time_rows, LANES))
    parts = np.concatenate([batch.stations["fraction"][0], np.zeros(time_rows)])
    while segments:
        length, saved = segments.pop()
        if not is_on_tape:
            for array, copy in zip(state, saved, strict=True):
                array[...] = copy
            yield from record(length)
        play_back(tape, wip_terms[:0], tags, weights[0], parts, derivatives[0])
        if flow:
            recorded = (batch.lines["wip_terms"][0] - lanes.address(wip_terms)) // WIP_TERM.itemsize
            play_back(tape, wip_terms[:recorded], tags, weights[1], parts, derivatives[1])
        is_on_tape = False
    return Derivatives(
        span,
        derivatives[0, : count - 1],
        part_time if flow else None,
        derivatives[1, : count - 1] if flow else None,
        derivatives[0, count:] if times else None,
    )


def _most_wip_terms(facts: LineFacts) -> int:
    """The most changes of WIP in a sweep: parts enter, are packed, are scrapped, and leave."""
    entering = len(facts.network.starts)
    packed = 0 if facts.is_serial else len(facts.stations)
    scrapped = sum(station.scrap > 0 for station in facts.stations)
    leaving = 1 + min(facts.stations[-1].machines, LANES) if facts.pallets else 1
    return entering + packed + scrapped + leaving
