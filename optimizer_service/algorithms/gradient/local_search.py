"""Local search among whole allocations, to regain what rounding lost.

A round first tries each buffer with more and fewer slots. From those effects it proposes moves,
which it screens. The best moves, alone and together, are compared with where the search stands.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations, product

import numpy as np

from bufferplan_theory.run_length import Run
from optimizer_service.algorithms.gradient.ascent import FractionalOptimum
from optimizer_service.algorithms.gradient.beam import Choices, best_combinations
from optimizer_service.algorithms.gradient.candidates import FEW_BUFFERS, Candidates, best_rows
from optimizer_service.algorithms.search import Search, Step
from optimizer_service.problem.objective import Figures, total_of
from optimizer_service.problem.space import Allocation, changed

_WORTHWHILE = 5e-5  # the share of the objective that a round must gain, to earn another
_AMPLE = 40  # steps in an average buffer, beyond which one step more or less does not matter
_MANY_BUFFERS = 50
_ROUNDS_WELL = 1.5  # slots in an average buffer, beyond which rounding loses little on a long line


def is_worthwhile(candidates: Candidates, optimum: FractionalOptimum) -> bool:
    """On a long line, the gain of a single move is soon lost in the noise."""
    problem = candidates.problem
    if problem.run.lump > 1 or optimum.steps_per_buffer >= _AMPLE:
        return False
    is_long = len(problem.space.free) > (FEW_BUFFERS if problem.warm else _MANY_BUFFERS)
    if is_long and problem.slots_are_alike and problem.facts.has_gradient:
        return optimum.steps_per_buffer < _ROUNDS_WELL
    if optimum.is_sparse or candidates.can_try_every_buffer:
        return True
    # On a network, a round costs as much as the whole ascent, and learns less.
    return not (problem.facts.has_gradient or problem.facts.is_network)


class LocalSearch:
    def __init__(self, candidates: Candidates, optimum: FractionalOptimum) -> None:
        self._candidates, self._optimum = candidates, optimum
        self._problem, self._space = candidates.problem, candidates.problem.space
        self._visited: set[Allocation] = set()

    def run(self, starts: Sequence[Allocation], attempt: int) -> Search[None]:
        """From the first of these, or from several where slots form patterns."""
        candidates, problem = self._candidates, self._problem
        # A later attempt only has a corrected limit to meet.
        repeats = self._optimum.is_sparse or not problem.slots_are_alike
        last_attempt = (math.inf if candidates.is_cheap else 1) if repeats else 0
        if attempt > last_attempt or not is_worthwhile(candidates, self._optimum):
            return
        count, patience = 1, 1
        if self._has_patterns and not problem.warm:
            count = math.ceil(problem.effort * (3 if len(self._space.free) <= _MANY_BUFFERS else 1))
        if candidates.is_cheap and not problem.slots_are_alike and attempt == 0:
            patience = 2
        self._visited.clear()
        for start in starts[:count]:
            yield from self._improve(start, patience)

    @property
    def _has_patterns(self) -> bool:
        """Whether sparse slots form patterns, which the search can afford to shift."""
        affordable = self._candidates.can_try_every_buffer and self._problem.facts.is_recursive
        return affordable and self._optimum.is_sparse

    def _improve(self, slots: Allocation, patience: int) -> Search[None]:
        """Until `patience` rounds have gained nothing."""
        candidates, objective = self._candidates, self._problem.objective
        rounds = (12 if candidates.can_try_every_buffer else 3) * self._problem.effort
        if slots in self._visited:
            return
        for _ in range(max(round(rounds), 1)):
            self._visited.add(slots)
            before, (slots, tried) = slots, (yield from self._round(slots))
            best = candidates.ranked()[0]
            yield Step(f"Tried {tried} moves.", best, candidates.measures[best])
            old, new = candidates.figures(before), candidates.figures(slots)
            # The best of several moves nearly always gains a little by luck.
            gain = candidates.paired_difference(slots, before)
            least = _WORTHWHILE * abs(objective.value(old)) / self._problem.effort
            if not (
                objective.excess(new) < objective.excess(old) or gain.low > 0 < gain.mean - least
            ):
                patience -= 1
            if patience == 0 or (slots != before and slots in self._visited):
                return

    def _round(self, slots: Allocation) -> Search[tuple[Allocation, int]]:
        """The best allocation that one round finds, and how many moves it tried."""
        candidates, space = self._candidates, self._space
        run, here = candidates.screening_run(), candidates.figures(slots)
        buffers = yield from self._single_changes(slots, run)
        count = 4 if self._problem.slots_are_alike else candidates.screened
        moves = best_combinations(candidates, self._optimum, here, buffers, count)
        moves += self._transfers(slots, buffers)
        if self._has_patterns:
            moves += _rotations(slots, space.free)
        moves = [each for each in dict.fromkeys(moves) if each != slots and each in space]
        if not moves:
            return slots, 0
        figures, error = yield from candidates.screen(slots, moves, run)
        rows = best_rows(self._problem.objective, figures, error, candidates.finalists)
        together = _together(slots, moves, self._worth(figures - here))
        finalists = [*(moves[row] for row in rows), *(each for each in together if each in space)]
        return (yield from candidates.compare([slots, *finalists])), len(moves)

    def _worth(self, effects: Figures) -> Figures:
        """What each row of effects adds to the objective, with the limits at their prices."""
        return total_of((effects * self._optimum.multipliers.lagrangian()).T)

    def _single_changes(self, slots: Allocation, run: Run) -> Search[list[Choices]]:
        """What a few steps more or fewer do in each buffer."""
        space, tried = self._space, []
        for i, (size, step) in enumerate(zip(slots, space.steps, strict=True)):
            away = [n * step for n in (1, 2, 3, 5, 8, 12) if n <= self._reach(slots, i)]
            wanted = (size + sign * each for each in away for sign in (-1, 1))
            tried.append(sorted({size, *(space.below(i, each) for each in wanted)}))
        batch = [changed(slots, i, n - slots[i]) for i, sizes in enumerate(tried) for n in sizes]
        here, *figures = yield from self._problem.measure_figures([slots, *batch], run)
        buffers, effects = [], iter(figures - here)
        for sizes, step in zip(tried, space.steps, strict=True):
            measured = np.array([next(effects) for _ in sizes])
            between = list(range(sizes[0], sizes[-1] + 1, step))
            columns = [np.interp(between, sizes, column) for column in measured.T]
            buffers.append(Choices(between, np.column_stack(columns)))
        return buffers

    def _reach(self, slots: Allocation, buffer: int) -> float:
        """How many steps a buffer may change by. Several cheap ones pay for a costly one."""
        candidates, space = self._candidates, self._space
        if self._problem.slots_are_alike:
            # A stretch that had no slots in the answer to a similar problem needs none now.
            is_idle = len(space) > _MANY_BUFFERS and not any(slots[max(buffer - 2, 0) : buffer + 3])
            return 0 if is_idle and self._problem.warm else 1
        if (
            self._problem.objective.limits
            and candidates.is_cheap
            and len(space.free) <= FEW_BUFFERS
        ):
            return 12  # a limit can leave two quite different allocations as the best
        costliest = max(space.costs[i] * space.steps[i] for i in space.free)
        reach = max(costliest / (space.costs[buffer] * space.steps[buffer] or costliest or 1), 3)
        return max(min(reach, candidates.screened / len(space.free) / 2), 1)

    def _transfers(self, slots: Allocation, buffers: Sequence[Choices]) -> list[Allocation]:
        """Promising moves of one step from a giver to a receiver."""
        free, steps = self._space.free, self._space.steps
        worth = [dict(zip(b.sizes, self._worth(b.effects).tolist(), strict=True)) for b in buffers]
        fewer = {i: worth[i][slots[i] - steps[i]] for i in free if slots[i] - steps[i] in worth[i]}
        more = {i: worth[i][slots[i] + steps[i]] for i in free if slots[i] + steps[i] in worth[i]}
        count = max(len(free) // 4, 4)
        givers = heapq.nlargest(count, fewer, key=fewer.__getitem__)
        receivers = heapq.nlargest(count, more, key=more.__getitem__)
        # The k-th best giver goes with the k-th best receiver, so that these moves can be combined.
        # The best three of each are also tried in every pairing.
        far = [*zip(givers, receivers, strict=False), *product(givers[:3], receivers[:3])]
        # Neighbours stand in for each other, so a move between them does better than predicted.
        near = [pair for each in pairwise(free) for pair in permutations(each)]
        near = [
            (giver, receiver) for giver, receiver in near if giver in fewer and receiver in more
        ]
        near.sort(key=lambda pair: -(fewer[pair[0]] + more[pair[1]]))
        pairs = far + (near if self._has_patterns else near[: 2 * count])
        return [changed(changed(slots, a, -steps[a]), b, steps[b]) for a, b in pairs]


def _rotations(slots: Allocation, free: list[int]) -> Iterator[Allocation]:
    """The pattern of a stretch of buffers, rotated by one place either way."""
    for length in (4, 6, 10, 16):
        for first in range(0, len(free) - length + 1, max(length // 4, 1)):
            stretch = free[first : first + length]
            for turned in (stretch[1:] + stretch[:1], stretch[-1:] + stretch[:-1]):
                sources = dict(zip(stretch, turned, strict=True))
                yield tuple(slots[sources.get(i, i)] for i in range(len(slots)))


def _together(slots: Allocation, moves: Sequence[Allocation], gains: Figures) -> list[Allocation]:
    """The best move taken further, and the best 2, 4, 8, ... moves that share no buffer."""
    changes = np.array(moves) - slots
    gainful = [row for row in np.argsort(-gains, kind="stable") if gains[row] > 0]
    sums = [np.zeros(len(slots), np.int64)]
    for row in gainful:
        if not (sums[-1] * changes[row]).any():
            sums.append(sums[-1] + changes[row])
    counts = [2**power for power in range(1, (len(sums) - 1).bit_length())]
    chosen = [*(3 * each for each in sums[1:2]), *(sums[count] for count in counts), sums[-1]]
    return [tuple((change + slots).tolist()) for change in chosen]
