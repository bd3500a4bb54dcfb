"""Which changes are worth confirming: by one backward pass, and then by short paired trials.

The pass says what each change would gain if the critical path stayed where it is. It moves, and by
more for some kinds of change than for others. So the best of each kind are tried, and then any
other that could be among the leaders if it kept as much of its promise as those did.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from bufferplan_api.v1.evaluator_pb2 import Sensitivity
from bufferplan_theory.admission import line_violations
from bufferplan_theory.changes import Change, changed_line
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import VECTOR, Run, whole_vectors
from optimizer_service.algorithms.ascent import run_of_a_step
from optimizer_service.algorithms.search import Measure, Probe, Step, reseeded
from optimizer_service.goals.plan import Batch, Plan
from optimizer_service.question import Question

_FIRST_TRIED = 3  # of each kind
_BENEFIT_OF_DOUBT = 1.25
_SPARE = 2  # confirmed beyond those asked for, since trials are noisy


class Screening:
    def __init__(self, question: Question, changes: Sequence[Change], top: int) -> None:
        self._question, self._top = question, top
        self._effort = question.problem.options.gradient.effort or 1.0
        self._promises = dict.fromkeys(changes, math.inf)  # as shares of throughput
        self._gains: dict[Change, float] = {}

    def leaders(self) -> list[Change]:
        """The best so many, and the best of each kind. Those not yet tried go by their promise."""
        ranked = sorted(
            self._promises, key=lambda c: (-self._gains.get(c, -math.inf), -self._promises[c])
        )
        firsts = {change.kind: change for change in reversed(ranked)}
        return list(filter(self._is_valid, dict.fromkeys([*ranked[: self._top], *firsts.values()])))

    def run(self, run: Run) -> Plan[None]:
        if len(self._promises) <= self._top + _SPARE:
            self._top = len(self._promises)
            return
        question, today = self._question, self._question.today or ()
        backward = replace(
            reseeded(run_of_a_step(question.facts, run), "screen"),
            replications=whole_vectors(48 * self._effort),
        )
        probe = Probe(today, backward, fractions=(0.0,) * len(today), sensitivities=True)
        [measure] = yield Batch([probe])
        self._promises = {
            change: _promise(question.facts, change, measure.sensitivities)
            for change in self._promises
        }
        yield Step(f"Screened {len(self._promises):,} changes.", today)
        corrected = question.check_aim([today]).run.control_variates
        trial = replace(
            run, replications=whole_vectors(16 * self._effort), control_variates=corrected
        )
        while batch := self._worth_trying():
            yield from self._try(batch, reseeded(trial, "trial"))
        # Where the list ends, a closer look.
        ranked = sorted(self._gains, key=lambda change: -self._gains[change])
        near = ranked[max(self._top - _SPARE, 0) : self._top + _SPARE]
        first = {change: self._gains[change] for change in near}
        longer = replace(trial, replications=max(trial.replications, VECTOR) * 2)
        yield from self._try(near, reseeded(longer, "second trial"))
        self._gains |= {
            change: (gain + 2 * self._gains[change]) / 3 for change, gain in first.items()
        }

    def _try(self, batch: list[Change], run: Run) -> Plan[None]:
        today = self._question.today or ()
        self._gains |= {change: -math.inf for change in batch if not self._is_valid(change)}
        batch = [change for change in batch if self._gains.get(change) != -math.inf]
        probes = [Probe(today, run, change=change) for change in (None, *batch)]
        measures: list[Measure] = yield Batch(probes)
        for change, measure in zip(batch, measures[1:], strict=True):
            self._gains[change] = measure.mean / measures[0].mean - 1
        yield Step(f"Tried {len(batch)} changes in pairs.", today, measures[0])

    def _worth_trying(self) -> list[Change]:
        kinds = defaultdict(list)
        for change in sorted(self._promises, key=lambda change: -self._promises[change]):
            kinds[change.kind].append(change)
        if not self._gains:
            return [change for kind in kinds.values() for change in kind[:_FIRST_TRIED]]
        hopes: dict[Change, float] = {}
        for kind in kinds.values():
            tried = [c for c in kind if c in self._gains and self._promises[c] > 0]
            kept = max((self._gains[c] / self._promises[c] for c in tried[: self._top]), default=0)
            factor = _BENEFIT_OF_DOUBT * min(max(kept, 0), 2)
            hopes |= {c: factor * self._promises[c] for c in kind if c not in self._gains}
        gains = sorted(self._gains.values(), reverse=True)
        bar = gains[self._top - 1] if len(gains) >= self._top else -math.inf
        left = 3 * self._top + 20 - len(self._gains)
        worthy = sorted((c for c in hopes if hopes[c] > bar), key=lambda change: -hopes[change])
        return worthy[: max(min(left, self._top // 2 + 1), 0)]

    def _is_valid(self, change: Change) -> bool:
        """A change could take a line past one of the limits on its size."""
        return not line_violations(changed_line(self._question.problem.line, change))


def _promise(facts: LineFacts, change: Change, shares: Sequence[Sensitivity]) -> float:
    if change.station is None:
        return math.inf
    own, station = shares[change.station], facts.stations[change.station]
    if change.kind == "faster":  # and so fewer failures for each part, on the operating clock
        wear = (
            r for r, mode in zip(own.repairs, station.modes, strict=True) if not mode.time_clock
        )
        return (own.work + sum(wear)) * (1 - change.factor)
    if change.kind == "more_machines":  # which also work while another is down
        added = change.size / (station.machines + change.size)
        return own.work * added + (own.changeover + sum(own.repairs)) * (1 + added) / 2
    if change.kind == "shorter_changeovers":
        return own.changeover * change.size
    return own.repairs[change.mode] * change.size
