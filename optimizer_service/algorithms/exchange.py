"""Exact exchanges of slots between buffers, to mend what rounding lost.

Each round screens many moves on short runs with new seeds. The most promising, alone and combined,
are then judged on longer runs whose seeds stay fixed, so the search cannot go round in circles and
is not led by the noise of the screening.
"""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, pairwise

from bufferplan_theory.run_length import Run, whole_vectors
from bufferplan_theory.statistics import paired
from optimizer_service.algorithms.search import Measure, Problem, Search, Step, reseeded
from optimizer_service.algorithms.space import Allocation, changed, round_along, round_shares

Move = tuple[tuple[int, int], ...]  # (buffer, change) pairs whose changes sum to 0

_WORTHWHILE = 5e-5  # the share of throughput that a round must gain to earn another
_TRY_ALL_UP_TO = 42  # transfers
_TIGHT = 2.5  # slots for each buffer, below which it matters just where each one goes
_SHORT = 12  # buffers
_LONG = 50  # buffers, beyond which any one slot matters little
_FINALISTS = 4


def exchange(problem: Problem, sizes: Sequence[float], effort: float) -> Search[list[Allocation]]:
    """The best few allocations found around fractional sizes, the best first."""
    space, search = problem.space, _Exchanges(problem, effort)
    starts = [round_shares(sizes, space.total), round_along(sizes)]
    if search.tight:
        # Sparse slots form patterns, such as one in every other buffer, that single moves are slow
        # to shift. So try many roundings, and climb from several.
        climbs = math.ceil(effort * (3 if len(space.free) <= _LONG else 1))
        phases = round(16 * effort) + 1
        starts += [round_along(sizes, (phase + 0.5) / phases) for phase in range(phases)]
        starts = yield from search.shortlist([s for s in starts if s in space], climbs)
    best = yield from search.judge([problem.start, *(s for s in starts if s in space)])
    yield Step("Rounded.", best, search.judged[best])
    if not search.worthwhile:
        return search.ranked()[:_FINALISTS]
    for start in dict.fromkeys([best, *starts] if search.tight else [best]):
        yield from search.climb(start)
    return search.ranked()[:_FINALISTS]


def mend(problem: Problem, sizes: Sequence[float], effort: float) -> Search[Allocation]:
    """The better rounding, after one round of exchanges if it matters where each slot goes."""
    search, starts = (
        _Exchanges(problem, effort),
        [round_shares(sizes, problem.space.total), round_along(sizes)],
    )
    best = yield from search.judge([problem.start, *(s for s in starts if s in problem.space)])
    if search.sparse:
        yield from search.climb(best, once=True)
    return search.ranked()[0]


class _Exchanges:
    def __init__(self, problem: Problem, effort: float) -> None:
        self._problem, self._effort, space = problem, effort, problem.space
        base = reseeded(problem.run, "exchange")
        self._judging = replace(base, replications=max(base.replications, _lanes(24 * effort)))
        self._screening = replace(
            reseeded(base, "screen"),
            replications=_lanes(8 * effort),
            parts=base.warmup + math.ceil((base.parts - base.warmup) * min(effort, 1) / 2),
        )
        self._rounds = count()
        lumps = (space.total - sum(space.lower)) // (16 * len(space.free) * base.lump)
        self._step = max(lumps, 1) * base.lump
        self.sparse = space.total - sum(space.lower) < _TIGHT * len(space.free)
        # On lines that are not plain, exchanges cost ten times as much, and their paired runs are
        # too noisy to mend a generous allocation of many buffers.
        cheap = problem.facts.is_plain or len(space.free) <= _SHORT
        self.worthwhile = cheap or self.sparse or not problem.facts.has_gradient
        # The wider search costs the square of the line's length.
        affordable = problem.facts.is_recursive and not (problem.warm and len(space.free) > _LONG)
        self.tight = self.sparse and cheap and affordable
        self.judged: dict[Allocation, Measure] = {}
        self._climbed: set[Allocation] = set()

    def ranked(self) -> list[Allocation]:
        return sorted(self.judged, key=lambda slots: -self.judged[slots].mean)

    def judge(self, batch: list[Allocation]) -> Search[Allocation]:
        """The best of a batch; of equals, the first."""
        measures = yield from self._problem.measure(batch, self._judging)
        self.judged.update(zip(batch, measures, strict=True))
        return max(batch, key=lambda slots: self.judged[slots].mean)

    def shortlist(self, batch: list[Allocation], size: int) -> Search[list[Allocation]]:
        measures = yield from self._problem.measure(batch, self._fresh_run())
        means = {slots: measure.mean for slots, measure in zip(batch, measures, strict=True)}
        return heapq.nlargest(size, means, key=means.__getitem__)

    def climb(self, slots: Allocation, once: bool = False) -> Search[None]:
        while slots not in self._climbed:
            self._climbed.add(slots)
            gains = yield from self._screen(slots, self._fresh_run())
            proposals = [each for each in _proposals(slots, gains) if each in self._problem.space]
            before, slots = slots, (yield from self.judge([slots, *proposals]))
            moved = sum(max(new - old, 0) for new, old in zip(slots, before, strict=True))
            best = self.ranked()[0]
            yield Step(f"Tried {len(gains)} exchanges, and moved {moved}.", best, self.judged[best])
            # On a long line, the best of several proposals nearly always gains a little by luck.
            gain = paired(self.judged[slots].values, self.judged[before].values)
            if (
                once
                or gain.low <= 0
                or gain.mean < self.judged[before].mean * _WORTHWHILE / self._effort
            ):
                return

    def _fresh_run(self) -> Run:
        first = next(self._rounds) * self._screening.replications
        return replace(self._screening, first_replication=first)

    def _screen(self, slots: Allocation, run: Run) -> Search[dict[Move, float]]:
        """What each move that is worth a try gains."""
        space, step = self._problem.space, self._step
        givers = [i for i in space.free if slots[i] - step >= space.lower[i]]
        receivers = [i for i in space.free if slots[i] + step <= space.upper[i]]
        if len(givers) * (len(receivers) - 1) > _TRY_ALL_UP_TO * (3 if self.tight else 1):
            pairs = yield from self._promising(slots, givers, receivers, run)
        else:
            pairs = [(giver, receiver) for giver in givers for receiver in receivers]
        moves: list[Move] = [((a, -step), (b, step)) for a, b in pairs if a != b]
        if self.tight:
            moves += _shifts(slots, space.free)
        batch = {after: move for move in moves if (after := _applied(slots, move)) in space}
        current, *measures = yield from self._problem.measure([slots, *batch], run)
        return {
            move: m.mean - current.mean for move, m in zip(batch.values(), measures, strict=True)
        }

    def _promising(
        self, slots: Allocation, givers: list[int], receivers: list[int], run: Run
    ) -> Search[list[tuple[int, int]]]:
        """Transfers chosen by what each buffer gains from more slots, and loses from fewer."""
        free = self._problem.space.free
        batch = [changed(slots, i, -self._step) for i in givers]
        batch += [changed(slots, i, self._step) for i in receivers]
        means = [measure.mean for measure in (yield from self._problem.measure(batch, run))]
        fewer = dict(zip(givers, means, strict=False))
        more = dict(zip(receivers, means[len(givers) :], strict=True))
        size = max(len(free) // 4, 4)
        cheapest = heapq.nlargest(size, givers, key=fewer.__getitem__)
        neediest = heapq.nlargest(size, receivers, key=more.__getitem__)
        # In order of rank, so that these can all be made together; and the best in any pairing.
        far = [*zip(cheapest, neediest, strict=False)]
        far += [(giver, receiver) for giver in cheapest[:3] for receiver in neediest[:3]]
        # Neighbours stand in for each other, so a move between them does better than its promise.
        near = [pair for a, b in pairwise(free) for pair in ((a, b), (b, a))]
        near = [(a, b) for a, b in near if a in fewer and b in more]
        near.sort(key=lambda pair: -(fewer[pair[0]] + more[pair[1]]))
        return far + (near if self.tight else near[: 2 * size])


def _lanes(replications: float) -> int:
    return min(whole_vectors(replications), 64)


def _applied(slots: Allocation, move: Iterable[tuple[int, int]], times: int = 1) -> Allocation:
    result = list(slots)
    for buffer, change in move:
        result[buffer] += change * times
    return tuple(result)


def _shifts(slots: Allocation, free: list[int]) -> list[Move]:
    """The pattern of a stretch of buffers, rotated by one place either way."""
    moves = []
    for length in (4, 6, 10, 16):
        for first in range(0, len(free) - length + 1, max(length // 4, 1)):
            stretch = free[first : first + length]
            for turned in (stretch[1:] + stretch[:1], stretch[-1:] + stretch[:-1]):
                changes = [(i, slots[j] - slots[i]) for i, j in zip(stretch, turned, strict=True)]
                moves.append(tuple(change for change in changes if change[1]))
    return [move for move in moves if len(move) > 2]


def _proposals(slots: Allocation, gains: dict[Move, float]) -> list[Allocation]:
    """The best two moves; the best taken further; and the best 2, 4, 8, ... made together."""
    ranked = sorted(gains, key=lambda move: -gains[move])
    proposals = [_applied(slots, move) for move in ranked[:2]]
    proposals += [_applied(slots, move, 3) for move in ranked[:1] if gains[move] > 0]
    touched: set[int] = set()
    combined = [slots]
    for move in ranked:
        stretch = {buffer for buffer, _ in move}
        if gains[move] > 0 and touched.isdisjoint(stretch):
            touched |= stretch
            combined.append(_applied(combined[-1], move))
    sizes = [2**power for power in range(1, (len(combined) - 1).bit_length())]
    return [*proposals, *(combined[size] for size in sizes), combined[-1]]
