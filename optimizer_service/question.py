"""A session's problem, validated and with its defaults filled in."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from bufferplan_api import limits
from bufferplan_api.errors import Violation, quoted, refuse
from bufferplan_api.v1 import optimizer_pb2
from bufferplan_api.validation import (
    enum_violations,
    optional_violations,
    range_violations,
    run_violations,
    slots_violations,
)
from bufferplan_theory import admission
from bufferplan_theory.admission import check_work, line_violations
from bufferplan_theory.facts import LineFacts, todays_allocation
from bufferplan_theory.lumping import lump_for_search
from bufferplan_theory.precision import Aim, leaves_length_open, reporting_aim
from bufferplan_theory.run_length import Run, choose_run, in_lumps, most_parts
from bufferplan_theory.statistics import exceeds
from bufferplan_theory.work import work_per_part
from optimizer_service.algorithms import ALGORITHMS, DEFAULT_ALGORITHM
from optimizer_service.algorithms.search import reseeded
from optimizer_service.algorithms.space import Allocation, Space
from optimizer_service.algorithms.starts import starting_allocation

_CHECK_REPLICATIONS = 32
_LARGEST_BLOCK = 64  # the most replications that an algorithm asks for at once, unasked


class Question:
    def __init__(self, problem: optimizer_pb2.Problem, field: str = "problem") -> None:
        """Raises INVALID_ARGUMENT, with fields named from `field`."""
        self.problem = problem
        self.algorithm_name = problem.algorithm or DEFAULT_ALGORITHM
        refuse(_within(field, self._field_violations()))
        self.algorithm = ALGORITHMS[self.algorithm_name]
        self.facts = LineFacts.of(problem.line)
        self.today = todays_allocation(problem.line)
        stations = problem.line.stations[:-1]
        self._lower = tuple(map(max, (s.min_buffer for s in stations), self.facts.fewest_slots))
        self._upper = tuple(
            station.max_buffer if station.HasField("max_buffer") else limits.MAX_SLOTS
            for station in stations
        )
        self.fewest_slots = sum(self._lower)
        self.most_slots = min(sum(self._upper), limits.MAX_SLOTS)
        self.goal = problem.WhichOneof("goal") or "slots"
        #: The total to allocate; for a frontier its last, and for a target the first to try.
        self.slots = self._total()
        refuse(_within(field, chain(self._fit_violations(), self._goal_violations())))
        self.refuse_unsearchable(self.slots, field)

    def space(self, total: int) -> Space:
        return Space(total, self._lower, self._upper)

    def run(self, total: int) -> Run:
        """The settings for a search."""
        asked = self.problem.run
        if self.algorithm.lumps and leaves_length_open(asked) and not asked.lump:
            run = in_lumps(self.facts, total, asked, lump_for_search(self.facts, total))
        else:
            run = choose_run(self.facts, total, asked)
        return replace(run, control_variates=False)

    def rough_run(self, total: int) -> Run:
        """The settings for a quick figure that guides a goal, and is not reported."""
        run, asked = reseeded(self.run(total), "rough"), self.problem.run
        corrected = self.check_aim([self._lower]).run.control_variates
        return replace(run, replications=asked.replications or 16, control_variates=corrected)

    def check_aim(self, batch: Sequence[Allocation]) -> Aim:
        """The settings for a final check of the first of these, on seeds that no search uses."""
        aim = reporting_aim(self.facts, batch, self.problem.run)
        replications = self.problem.run.replications or _CHECK_REPLICATIONS
        return replace(aim, run=replace(reseeded(aim.run, "check 0"), replications=replications))

    def start(self, total: int) -> Allocation:
        if self.problem.HasField("start_allocation"):
            return tuple(self.problem.start_allocation.slots)
        rule = self.problem.start_rule or self.algorithm.start
        criticality = self.problem.options.liba.criticality
        return starting_allocation(rule, self.facts, self.space(total), criticality)

    def refuse_unsearchable(self, total: int, field: str = "problem") -> None:
        run = self.run(total)
        # Of all totals up to this one, the one that half fills the buffers has most allocations.
        widest = total
        if self.goal == "frontier_max_slots":
            widest = min(total, (self.fewest_slots + sum(self._upper)) // 2)
        options = self.problem.options
        refuse(_within(field, self.algorithm.violations(options, self.space(widest), run)))
        parts = max(
            most_parts(self.facts, run), options.ssa.min_run_length, options.ssa.max_run_length
        )
        work = (
            work_per_part(self.facts, lump=run.lump) * parts * max(run.replications, _LARGEST_BLOCK)
        )
        check_work(work, f"{field}.run")

    def _total(self) -> int:
        problem = self.problem
        if self.goal == "target_throughput":
            return self.fewest_slots
        if problem.WhichOneof("goal"):
            return problem.slots or problem.frontier_max_slots
        return sum(self.today or problem.start_allocation.slots)

    def _field_violations(self) -> Iterator[Violation]:
        problem, name = self.problem, self.algorithm_name
        yield from line_violations(problem.line)
        yield from run_violations(problem.run)
        yield from optional_violations(
            "budget", problem.budget, max_iterations=(0, 2**31 - 1), max_seconds=(0.001, 10**9)
        )
        yield from enum_violations("start_rule", problem.start_rule, optimizer_pb2.StartRule)
        if name not in ALGORITHMS:
            known = ", ".join(ALGORITHMS)
            yield Violation("algorithm", f"{quoted(name)} is not known. Choose from {known}.")
        elif (given := problem.options.WhichOneof("options")) not in (
            None,
            ALGORITHMS[name].options,
        ):
            yield Violation(f"options.{given}", f"does not apply to the algorithm {name}.")

    def _fit_violations(self) -> Iterator[Violation]:
        """What does not apply to this line."""
        yield from admission.run_violations(self.facts, self.problem.run)
        if self.algorithm.cuts_line and not self.facts.has_sub_lines:
            obstacle = "are pallets" if self.facts.pallets else "is an assembly"
            yield Violation(
                "algorithm",
                f"{self.algorithm_name} cuts a line in two, which cannot be done where there "
                f"{obstacle}. Use {DEFAULT_ALGORITHM}.",
            )

    def _goal_violations(self) -> Iterator[Violation]:
        problem = self.problem
        if self.today is None and not (
            problem.WhichOneof("goal") or problem.start_allocation.slots
        ):
            yield Violation(
                "slots",
                "missing. Give the slots or a target, or today's buffer after every station but "
                "the last, to redistribute those.",
            )
        elif found := list(self._total_violations()):
            yield from found
        elif self.goal == "target_throughput":
            yield from self._target_violations()
        if problem.HasField("start_allocation"):
            yield from self._start_violations()
        rule = problem.start_rule or self.algorithm.start
        if problem.options.liba.criticality and (
            problem.HasField("start_allocation") or rule != optimizer_pb2.START_RULE_CRITICALITY
        ):
            yield Violation("options.liba.criticality", "applies to the criticality start only.")

    def _total_violations(self) -> Iterator[Violation]:
        total, field = self.slots, self.goal
        if not 0 <= total <= limits.MAX_SLOTS:
            yield from range_violations(field, total, 0, limits.MAX_SLOTS)
        elif total and not self._lower:
            yield Violation(field, f"a line of one station has no buffer to hold {total:,} slots.")
        elif total < self.fewest_slots:
            needy = "the min_buffer limits" + " and the conveyors" * self.facts.has_conveyors
            description = f"{needy} need {self.fewest_slots:,} slots, not {total:,}."
            yield Violation(field, description)
        elif total > self.most_slots:
            description = f"the max_buffer limits hold {self.most_slots:,} slots, not {total:,}."
            yield Violation(field, description)

    def _target_violations(self) -> Iterator[Violation]:
        target, facts = self.problem.target_throughput, self.facts
        if not (math.isfinite(target) and target > 0):
            yield Violation("target_throughput", f"must be finite and above 0, not {target:g}.")
        elif exceeds(target, facts.upper_bound):
            yield Violation(
                "target_throughput",
                f"{target:g} cannot be reached with any buffers: the bottleneck, "
                f"{facts.bottleneck.name}, allows {facts.upper_bound:.6g} {facts.throughput_unit}.",
            )

    def _start_violations(self) -> Iterator[Violation]:
        slots, field = tuple(self.problem.start_allocation.slots), "start_allocation.slots"
        if self.goal != "slots":
            yield Violation(field, "a target or a frontier tries many totals. Start from a rule.")
        elif found := [*slots_violations(slots, len(self._lower) + 1, field)] or [
            *admission.conveyor_violations(self.facts, slots, field)
        ]:
            yield from found
        elif sum(slots) != self.slots:
            yield Violation(field, f"sums to {sum(slots):,}, but there are {self.slots:,} slots.")
        else:
            for station, size, low, high in zip(
                self.facts.stations, slots, self._lower, self._upper, strict=False
            ):
                if not low <= size <= high:
                    limit = f"min_buffer is {low:,}" if size < low else f"max_buffer is {high:,}"
                    yield Violation(field, f"{size:,} slots after {station.name}, whose {limit}.")


def _within(field: str, violations: Iterable[Violation]) -> Iterator[Violation]:
    return (Violation(f"{field}.{path}", description) for path, description in violations)
