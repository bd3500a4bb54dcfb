"""Exact exchanges of slots between buffers, to mend what rounding lost.

Each round screens many exchanges on short runs with new seeds. The most promising, alone and
combined, are then judged on longer runs whose seeds stay fixed, so the search cannot go round in
circles and is not led by the noise of the screening.
"""

import heapq
import math
from dataclasses import replace
from itertools import permutations

from bufferplan_api.run_length import Run
from optimizer_service.algorithms.search import Measure, Problem, Search, Step, reseeded
from optimizer_service.algorithms.space import Allocation, changed

Move = tuple[int, int]  # giver, receiver

_WORTHWHILE = 1e-4  # the share of throughput that a round must gain to earn another
_TRY_ALL_UP_TO = 110  # moves
_FINALISTS = 4


def exchange(problem: Problem, starts: list[Allocation], effort: float) -> Search[list[Allocation]]:
    """The best few allocations found, the best first."""
    space, base = problem.space, reseeded(problem.run, "exchange")
    judging = replace(base, replications=max(base.replications, _lanes(24 * effort)))
    screening = replace(
        reseeded(base, "screen"),
        replications=_lanes(8 * effort),
        parts=base.warmup + math.ceil((base.parts - base.warmup) / 2),
    )
    step = max((space.total - sum(space.lower)) // (16 * len(space.free)), 1)
    judged: dict[Allocation, Measure] = {}

    def judge(batch: list[Allocation]) -> Search[Allocation]:
        judged.update(zip(batch, (yield from problem.measure(batch, judging)), strict=True))
        return max(judged, key=lambda slots: judged[slots].mean)

    best = yield from judge([slots for slots in starts if slots in space])
    yield Step("Rounded.", best, judged[best])
    for number in range(10 + len(space)):
        run = replace(screening, first_replication=number * screening.replications)
        gains = yield from _screen(problem, best, step, run)
        before, best = best, (yield from judge(_proposals(problem, best, step, gains)))
        moved = sum(max(new - old, 0) for new, old in zip(best, before, strict=True))
        yield Step(f"Tried {len(gains)} exchanges, and moved {moved}.", best, judged[best])
        if judged[best].mean <= judged[before].mean * (1 + _WORTHWHILE / effort):
            break
    return sorted(judged, key=lambda slots: -judged[slots].mean)[:_FINALISTS]


def _lanes(replications: float) -> int:
    """The vector engine runs eight replications for the price of one."""
    return min(8 * math.ceil(replications / 8), 64)


def _screen(problem: Problem, slots: Allocation, step: int, run: Run) -> Search[dict[Move, float]]:
    """What each exchange that is worth a try gains."""
    space = problem.space
    givers = [i for i in space.free if slots[i] - step >= space.lower[i]]
    receivers = [i for i in space.free if slots[i] + step <= space.upper[i]]
    if len(givers) * (len(receivers) - 1) > _TRY_ALL_UP_TO / 3:
        moves = yield from _promising_moves(problem, slots, step, givers, receivers, run)
    else:
        moves = [
            (giver, receiver) for giver in givers for receiver in receivers if giver != receiver
        ]
    batch = [changed(changed(slots, giver, -step), receiver, step) for giver, receiver in moves]
    current, *measures = yield from problem.measure([slots, *batch], run)
    return {move: m.mean - current.mean for move, m in zip(moves, measures, strict=True)}


def _promising_moves(
    problem: Problem,
    slots: Allocation,
    step: int,
    givers: list[int],
    receivers: list[int],
    run: Run,
) -> Search[list[Move]]:
    """Moves chosen by what each buffer alone gains from more slots, and loses from fewer."""
    batch = [changed(slots, i, -step) for i in givers] + [
        changed(slots, i, step) for i in receivers
    ]
    means = [measure.mean for measure in (yield from problem.measure(batch, run))]
    without = dict(zip(givers, means, strict=False))
    with_more = dict(zip(receivers, means[len(givers) :], strict=True))

    def promise(move: Move) -> float:
        return without[move[0]] + with_more[move[1]]

    count = max(len(problem.space.free) // 2, 8)
    cheapest = heapq.nlargest(count, givers, key=without.__getitem__)
    neediest = heapq.nlargest(count, receivers, key=with_more.__getitem__)
    # In order of rank, so that these can all be made together; and the very best in any pairing.
    far = [*zip(cheapest[: count // 2], neediest, strict=False)]
    far += [(giver, receiver) for giver in cheapest[:2] for receiver in neediest[:2]]
    # Neighbours stand in for each other, so a move between them does better than its promise.
    free = problem.space.free
    near = [
        move
        for i in range(len(free) - 1)
        for move in permutations(free[i : i + 2])
        if move[0] in without and move[1] in with_more
    ]
    moves = [*far, *heapq.nlargest(count, [(a, b) for a, b in near], key=promise)]
    return [move for move in dict.fromkeys(moves) if move[0] != move[1]]


def _proposals(
    problem: Problem, slots: Allocation, step: int, gains: dict[Move, float]
) -> list[Allocation]:
    """The best two moves alone, and the best 2, 4, 8, ... of those that gain, made together."""
    space, ranked = problem.space, sorted(gains, key=lambda move: -gains[move])
    proposals = [space.move(slots, *move, step) for move in ranked[:2]]
    touched: set[int] = set()
    combined: list[Allocation] = [slots]
    for move in ranked:
        if gains[move] > 0 and touched.isdisjoint(move):
            touched.update(move)
            combined.append(changed(changed(combined[-1], move[0], -step), move[1], step))
    counts = [2**power for power in range(1, (len(combined) - 1).bit_length())]
    return [*filter(None, proposals), *(combined[count] for count in counts), combined[-1]]
