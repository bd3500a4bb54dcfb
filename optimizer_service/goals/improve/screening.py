"""Which changes are worth confirming: by one backward pass, and then by short paired trials.

The pass predicts what each change would gain if the critical path stayed where it is. But the path
moves, by more for some kinds of change than for others. So the best of each kind are tried, and
then any other that could be among the best if as much of its prediction came true.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from bufferplan_api.v1.evaluator_pb2 import Sensitivity
from bufferplan_theory.admission import line_violations
from bufferplan_theory.changes import Change, changed_line
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.run_length import VECTOR, Run, network_warmup, whole_vectors
from optimizer_service.algorithms.gradient.slopes import gradient_run
from optimizer_service.algorithms.search import Measure, Probe, Step, reseeded
from optimizer_service.goals.check import refuse_deadlock
from optimizer_service.goals.requests import Batch, Goal
from optimizer_service.problem.question import Question

_FIRST_TRIED = 3  # of each kind
_BENEFIT_OF_DOUBT = 1.25
_SPARE = 2  # confirmed beyond those asked for, since trials are noisy


class Screening:
    def __init__(self, question: Question, changes: Sequence[Change], top: int) -> None:
        self._question, self._top = question, top
        self._effort = question.problem.options.gradient.effort or 1.0
        #: Gains, as shares of throughput: by the backward pass, and in trials.
        self._predicted = dict.fromkeys(changes, math.inf)
        self._gains: dict[Change, float] = {}

    def leaders(self) -> list[Change]:
        """The best so many, and the best of each kind. Those not yet tried go by prediction."""
        ranked = sorted(
            self._predicted, key=lambda c: (-self._gains.get(c, -math.inf), -self._predicted[c])
        )
        firsts = {change.kind: change for change in reversed(ranked)}
        return list(filter(self._is_valid, dict.fromkeys([*ranked[: self._top], *firsts.values()])))

    def run(self, run: Run) -> Goal[None]:
        if len(self._predicted) <= self._top + _SPARE:
            self._top = len(self._predicted)
            return
        question, facts = self._question, self._question.facts
        yield from self._predict(run)
        corrected = question.check_aim([question.today or ()]).run.control_variates
        trial = replace(
            run, replications=whole_vectors(16 * self._effort), control_variates=corrected
        )
        if facts.is_network:  # its trials are many, and each is slow
            trial = replace(trial, parts=run.warmup + math.ceil((run.parts - run.warmup) / 2))
        yield from self._try(self._best_predicted(), reseeded(trial, "trial"))
        if not facts.is_network and (facts.period or not facts.has_gradient):
            yield from self._try_every_station(reseeded(trial, "trial"))
        while batch := self._worth_trying():
            yield from self._try(batch, reseeded(trial, "trial"))
        # Those near the end of the list get a longer trial.
        near = self._tried()[max(self._top - _SPARE, 0) : self._top + _SPARE]
        first = {change: self._gains[change] for change in near}
        longer = replace(trial, replications=max(trial.replications, VECTOR) * 2)
        yield from self._try(near, reseeded(longer, "second trial"))
        self._gains |= {
            change: (gain + 2 * self._gains[change]) / 3 for change, gain in first.items()
        }

    def _predict(self, run: Run) -> Goal[None]:
        facts, today = self._question.facts, self._question.today or ()
        if facts.is_network:  # it has no backward pass, so every change gets a very short trial
            warmup = network_warmup(facts, sum(today), run)
            measured = max(math.ceil(self._effort * (run.parts - run.warmup) / 5), 2 * warmup, 1)
            short = replace(run, replications=VECTOR, warmup=warmup, parts=warmup + measured)
            yield from self._try(list(self._predicted), reseeded(short, "screen"))
            self._predicted, self._gains = self._gains, {}
            return
        backward = replace(
            reseeded(gradient_run(facts, run), "screen"),
            replications=whole_vectors(48 * self._effort),
        )
        probe = Probe(today, backward, fractions=(0.0,) * len(today), sensitivities=True)
        [measure] = yield Batch([probe])
        self._predicted = {
            change: _predicted_gain(facts, change, measure.sensitivities)
            for change in self._predicted
        }
        yield Step(f"Screened {len(self._predicted):,} changes.", today)

    def _try_every_station(self, run: Run) -> Goal[None]:
        """One change at each station, and then all changes at the stations that gained most.

        This is for a line whose backward pass leaves out its blocking rule or its repairers, or
        approximates its hours. The pass can then miss the very stations that hold the line back.
        """
        firsts = {change.station: change for change in reversed(self._predicted)}
        yield from self._try([c for c in firsts.values() if c not in self._gains], run)
        leading = {change.station for change in self._tried()[: self._top]}
        untried = (change for change in self._predicted if change not in self._gains)
        yield from self._try([change for change in untried if change.station in leading], run)

    def _try(self, batch: list[Change], run: Run) -> Goal[None]:
        today = self._question.today or ()
        self._gains |= {change: -math.inf for change in batch if not self._is_valid(change)}
        batch = [change for change in batch if self._gains.get(change) != -math.inf]
        if not batch:
            return
        probes = [Probe(today, run, change=change) for change in (None, *batch)]
        measures: list[Measure] = yield Batch(probes)
        refuse_deadlock(today, measures[0])
        for change, measure in zip(batch, measures[1:], strict=True):
            self._gains[change] = measure.mean / measures[0].mean - 1
        yield Step(f"Changes tried against today's line: {len(batch)}.", today, measures[0])

    def _tried(self) -> list[Change]:
        """The best first."""
        return sorted(self._gains, key=lambda change: -self._gains[change])

    def _by_kind(self) -> list[list[Change]]:
        """The changes of each kind, with the best prediction first."""
        kinds = defaultdict(list)
        for change in sorted(self._predicted, key=lambda change: -self._predicted[change]):
            kinds[change.kind].append(change)
        return list(kinds.values())

    def _best_predicted(self) -> list[Change]:
        return [change for kind in self._by_kind() for change in kind[:_FIRST_TRIED]]

    def _worth_trying(self) -> list[Change]:
        """Untried changes that could make the list, going by the trials of their kind."""
        corrected: dict[Change, float] = {}
        for kind in self._by_kind():
            tried = [c for c in kind if c in self._gains and self._predicted[c] > 0][: self._top]
            came_true = max((self._gains[c] / self._predicted[c] for c in tried), default=0)
            factor = _BENEFIT_OF_DOUBT * min(max(came_true, 0), 2)
            corrected |= {c: factor * self._predicted[c] for c in kind if c not in self._gains}
        gains = sorted(self._gains.values(), reverse=True)
        needed = gains[self._top - 1] if len(gains) >= self._top else -math.inf
        worthy = sorted(
            (c for c in corrected if corrected[c] > needed), key=lambda c: -corrected[c]
        )
        trials_left = 3 * self._top + 20 - len(self._gains)
        return worthy[: max(min(trials_left, self._top // 2 + 1), 0)]

    def _is_valid(self, change: Change) -> bool:
        """A change could take a line past one of the limits on its size."""
        return not line_violations(changed_line(self._question.problem.line, change))


def _predicted_gain(facts: LineFacts, change: Change, shares: Sequence[Sensitivity]) -> float:
    """`shares` say how much of the critical path each station's work and stops take up."""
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
