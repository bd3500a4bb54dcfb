"""From fractional sizes to the best allocation near them, by exact evaluations.

Many proposals are screened on short runs with new seeds. The most promising are judged on longer
runs whose seeds stay fixed, so that the search cannot go round in circles.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from bufferplan_theory.run_length import VECTOR, Run, shortest_warmup
from bufferplan_theory.statistics import paired
from optimizer_service.algorithms.search import Measure, Step, reseeded
from optimizer_service.algorithms.space import Allocation, changed
from optimizer_service.goals.plan import Best, Plan
from optimizer_service.goals.priced.bench import Bench
from optimizer_service.goals.priced.climb import Summit
from optimizer_service.goals.priced.combining import Options, combinations, shortlist
from optimizer_service.terms import COST, FIGURES, THROUGHPUT, Figures, total_of

_ROUND_WORK = 1e9  # for one round's screening, and as much for its judging
_CHEAP = 30  # evaluations in a round
_SPARSE, _GENEROUS = 2.5, 40  # steps for each buffer
_SHORT = 12  # buffers
_WORTHWHILE = 5e-5  # the share of the value that a round must gain to earn another
_SCREENED_AT_ONCE = 2_048
#: So many allocations can be glanced at for the work of screening one.
GLANCE = 16


class Trading:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._terms, self._lattice = bench, bench.terms, bench.lattice
        affordable = _ROUND_WORK * bench.effort / bench.work
        self.is_cheap = affordable >= _CHEAP * bench.effort
        #: How many allocations are screened in a round, and how many of those are judged.
        self.screened = int(min(max(affordable, 12), 240 * bench.effort + 12))
        self._finalists = min(max(self.screened // 8, 4), 16)
        vectors = min(max(round(affordable / self._finalists), 1 + 2 * (bench.effort > 0.5)), 16)
        base = reseeded(bench.run, "exchange")
        self._judging = replace(base, replications=max(VECTOR * vectors, VECTOR))
        self._screening, self._rounds = (
            replace(reseeded(base, "screen"), replications=VECTOR),
            count(),
        )
        self.judged: dict[Allocation, Measure] = {}
        self._figures: dict[Allocation, Figures] = {}
        #: What the final check is known to add to judged figures, and those that it has failed.
        self.offset, self.failed = np.zeros(len(FIGURES)), set[Allocation]()

    def figures(self, slots: Allocation) -> Figures:
        return self._figures[slots] + self.offset

    def ranked(self, eased: Figures | float = 0.0) -> list[Allocation]:
        left = [slots for slots in self.judged if slots not in self.failed] or list(self.judged)
        figures = np.array([self.figures(slots) + eased for slots in left])
        return [left[row] for row in self._terms.ranked(figures)] if left else []

    def judge(self, batch: Sequence[Allocation]) -> Plan[Allocation]:
        """The best of all that have been judged."""
        measures = yield from self._bench.measure(batch, self._judging)
        for slots, measure in zip(batch, measures, strict=True):
            self.judged[slots], self._figures[slots] = (
                measure,
                self._bench.figures_of(slots, measure),
            )
        best = self.ranked()[0]
        yield Best(best, self.judged[best].mean)
        return best

    def try_all(self, batch: Sequence[Allocation], run: Run) -> Plan[None]:
        best = self.ranked()[0]
        for first in range(0, len(batch), _SCREENED_AT_ONCE):
            best = yield from self._screen(best, batch[first : first + _SCREENED_AT_ONCE], run)
            done = min(first + _SCREENED_AT_ONCE, len(batch))
            yield Step(
                f"Evaluated {done:,} of {len(batch):,} allocations.", best, self.judged[best]
            )

    def glance_at(self, batch: list[Allocation]) -> Plan[list[Allocation]]:
        """As many of them as a round screens, chosen on far shorter runs."""
        run, facts = self._fresh_run(), self._bench.facts
        warmup = shortest_warmup(facts, max(map(sum, batch)), run)
        run = replace(
            run, warmup=warmup, parts=warmup + math.ceil((run.parts - run.warmup) / GLANCE)
        )
        return (yield from self._sift(self.ranked()[0], batch, run, self.screened))

    def round(self, summit: Summit) -> Plan[None]:
        """Move the summit onto the limits, as exact evaluations show them, and round it."""
        lattice, slopes = self._lattice, summit.slopes
        for moves_left in (3, 2, 1, 0):
            near = self._bench.rounded(summit.sizes.tolist())
            yield from self.judge([near])
            base = self.figures(near) + total_of((slopes * (summit.sizes - near)).T)
            if not (moves_left and self._terms.measured):
                break
            before = summit.sizes
            summit.meet(base)
            base = base + total_of((slopes * (summit.sizes - before)).T)
            if (abs(summit.sizes - before) <= 0.03 * before + np.array(lattice.steps) / 2).all():
                break
        buffers = []
        for i, size in enumerate(summit.sizes.tolist()):
            nearby = (size + away * lattice.steps[i] for away in (-0.5, 0, 1, 1.5))
            sizes = sorted({near[i], *(lattice.below(i, each) for each in nearby)})
            more = np.array(sizes) - size
            effects = more[:, np.newaxis] * slopes[:, i]
            # Each slot gains less than the one before.
            effects[:, THROUGHPUT] -= abs(slopes[THROUGHPUT, i]) * more**2 / (size + 2)
            buffers.append(Options(sizes, effects))
        phases = min(self.screened // 4, 16)
        dithered = [
            lattice.rounded(summit.sizes.tolist(), (n + 0.5) / phases) for n in range(phases)
        ]
        batch = [*self._proposals(summit, base, buffers, self.screened // 2), *dithered]
        best = yield from self._screen(near, batch, self._fresh_run())
        yield Step("Rounded.", best, self.judged[best])

    def is_worthwhile(self, summit: Summit) -> bool:
        """Whether it matters just where each step of slots goes."""
        lattice, free = self._lattice, self._lattice.free
        steps = sum((summit.sizes[i] - lattice.lower[i]) / lattice.steps[i] for i in free) / len(
            free
        )
        affordable = self.is_cheap or len(free) <= _SHORT
        return self._bench.run.lump == 1 and bool(steps < (_GENEROUS if affordable else _SPARSE))

    def exchange(self, summit: Summit, patience: int) -> Plan[None]:
        """Until so many rounds have brought nothing."""
        best = self.ranked()[0]
        for _ in range(max(round((12 if self.is_cheap else 3) * self._bench.effort), 1)):
            run = self._fresh_run()
            buffers = yield from self._single_changes(best, run)
            batch = self._proposals(summit, self.figures(best), buffers, self.screened)
            before, best = best, (yield from self._screen(best, batch, run))
            yield Step(f"Tried {len(batch)} exchanges.", best, self.judged[best])
            old, new = self.figures(before), self.figures(best)
            gain = self._terms.value(new) - self._terms.value(old)
            is_nearer = self._terms.excess(new) < self._terms.excess(old)
            patience -= not (is_nearer or gain > _WORTHWHILE * abs(self._terms.value(old)))
            if not patience:
                return

    def tied(self, best: Allocation) -> tuple[Allocation, ...]:
        """Others within the limits that a 95% paired interval cannot place below it."""

        def values(slots: Allocation) -> list[float]:
            measure = self.judged[slots]
            figures = np.tile(self._figures[slots], (len(measure.values), 1))
            for figure, series in enumerate(measure.series):
                figures[:, figure] = series or 0
            found: list[float] = self._terms.value(figures).tolist()
            return found

        others = [
            s for s in self.ranked()[:4] if s != best and not self._terms.excess(self.figures(s))
        ]
        is_judged = best in self.judged
        return tuple(s for s in others if is_judged and paired(values(best), values(s)).low <= 0)

    def _fresh_run(self) -> Run:
        return replace(self._screening, first_replication=next(self._rounds) * VECTOR)

    def _single_changes(self, slots: Allocation, run: Run) -> Plan[list[Options]]:
        """What a few steps more or fewer do in each buffer: more of them where they are cheap."""
        lattice, free = self._lattice, self._lattice.free
        dearest = max(lattice.costs[i] * lattice.steps[i] for i in free)
        tried: list[list[int]] = []
        for i, (size, step) in enumerate(zip(slots, lattice.steps, strict=True)):
            reach = min(max(dearest / (lattice.costs[i] * step or dearest or 1), 3), 12)
            reach = max(min(reach, self.screened / len(free) / 2), 1)
            if self._terms.measured and self.is_cheap and len(free) <= _SHORT:
                reach = 12  # a limit can leave two quite different allocations as the best
            away = [sign * n for n in (1, 2, 3, 5, 8, 12) if n <= reach for sign in (-1, 1)]
            tried.append(sorted({size, *(lattice.below(i, size + n * step) for n in away)}))
        batch = [changed(slots, i, n - slots[i]) for i, sizes in enumerate(tried) for n in sizes]
        here, *figures = yield from self._bench.figures([slots, *batch], run)
        buffers, effects = [], iter(figures - here)
        for sizes, step in zip(tried, lattice.steps, strict=True):
            known = np.array([next(effects) for _ in sizes])
            between = list(range(sizes[0], sizes[-1] + 1, step))
            columns = [np.interp(between, sizes, column) for column in known.T]
            buffers.append(Options(between, np.column_stack(columns)))
        return buffers

    def _proposals(
        self, summit: Summit, base: Figures, buffers: list[Options], most: int
    ) -> list[Allocation]:
        slots, figures = combinations(self._terms, summit.pricing.weights(), base, buffers)
        # The effects of neighbours do not quite add up.
        doubt = total_of(abs(summit.slopes * self._lattice.steps).T) / len(buffers) / 4
        found = shortlist(self._terms, slots, figures, doubt, most + len(self.judged))
        return [each for each in found if each not in self.judged][:most]

    def _screen(
        self, centre: Allocation, batch: Sequence[Allocation], run: Run
    ) -> Plan[Allocation]:
        """Judge the most promising of a batch."""
        batch = [s for s in dict.fromkeys(batch) if s not in self.judged and self._bench.allows(s)]
        return (yield from self.judge((yield from self._sift(centre, batch, run, self._finalists))))

    def _sift(
        self, centre: Allocation, batch: list[Allocation], run: Run, count: int
    ) -> Plan[list[Allocation]]:
        """The best so many, by how they differ from one that has been judged."""
        if len(batch) <= count:
            return batch
        own, *measures = yield from self._bench.measure([centre, *batch], run)
        figures = np.array(list(map(self._bench.figures_of, batch, measures)))
        figures[:, :COST] += (self.figures(centre) - self._bench.figures_of(centre, own))[:COST]
        doubt = np.zeros(len(FIGURES))
        rival = measures[self._terms.ranked(figures)[0]]
        for figure, (first, second) in enumerate(zip(own.series, rival.series, strict=True)):
            doubt[figure] = paired(first, second).half_width / 2 if first else 0
        return shortlist(self._terms, batch, figures, doubt, count)
