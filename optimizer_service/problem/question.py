"""A session's problem, validated and with its defaults filled in."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from bufferplan_api import limits
from bufferplan_api.errors import Violation, quoted, refuse
from bufferplan_api.routes import broken_limits, buffers_of, todays_allocation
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
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.lumping import lump_for_search
from bufferplan_theory.precision import Aim, leaves_length_open, reporting_aim
from bufferplan_theory.run_length import Run, choose_run, in_lumps, most_parts
from bufferplan_theory.statistics import exceeds
from bufferplan_theory.work import work_per_part
from optimizer_service.algorithms import ALGORITHMS, DEFAULT_ALGORITHM
from optimizer_service.algorithms.search import reseeded
from optimizer_service.problem.money import Money
from optimizer_service.problem.objective import COST, SLOTS
from optimizer_service.problem.space import Allocation, Space
from optimizer_service.problem.starts import starting_allocation

_CHECK_REPLICATIONS = 32
_SHORT = 12  # stations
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
        self.buffers = buffers_of(problem.line)
        self.goal = problem.WhichOneof("goal") or (
            "profit" if problem.economics.HasField("margin") else "slots"
        )
        self.money = Money(problem, self.goal)
        self.space, self.objective = self.money.space, self.money.objective
        self.fewest_slots = sum(self.space.lower)
        self.most_slots = min(sum(self.space.upper), limits.MAX_SLOTS)
        #: The total to allocate; for a frontier its last, and where it is open the fewest.
        self.slots = self._total()
        if self.goal in ("slots", "frontier_max_slots"):
            self.space = replace(self.space, total=self.slots, exact=self.goal == "slots")
        faults = (self._fit_violations(), self._goal_violations(), self.money.violations())
        refuse(_within(field, chain(*faults)))
        self.refuse_unsearchable(self.slots, field)

    @property
    def searches_each_total(self) -> bool:
        """Whether its algorithm is only ever asked to place a given number of slots."""
        return self.algorithm_name != DEFAULT_ALGORITHM and not self.money.beyond_slots

    @property
    def is_short(self) -> bool:
        """Whether a goal that makes many searches can afford more effort for each."""
        return len(self.facts.stations) <= _SHORT

    def with_total(self, total: int) -> Space:
        """The allocations of exactly so many slots, whatever they cost."""
        return replace(self.space, total=total, exact=True, budget=math.inf)

    def cost(self, slots: Allocation) -> float | None:
        return self.space.cost(slots) if self.money.has_costs else None

    def broken_limits(self, slots: Allocation, simulated: dict[int, float]) -> Iterator[str]:
        """Those of the line and of the question that an allocation with these figures breaks."""
        yield from broken_limits(self.problem.line, slots)
        figures = simulated | {COST: self.space.cost(slots), SLOTS: sum(slots)}
        for limit in (*self.space.limits, *self.objective.limits):
            if limit.sign * (figures[limit.figure] - limit.bound) > 1e-9 * limit.bound:
                yield self.money.against_limit(limit, figures[limit.figure])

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
        corrected = self.check_aim([self.space.lower]).run.control_variates
        return replace(run, replications=asked.replications or 16, control_variates=corrected)

    def check_aim(self, batch: Sequence[Allocation]) -> Aim:
        """The settings for a final check of the first of these, on seeds that no search uses."""
        aim = reporting_aim(self.facts, batch, self.problem.run)
        replications = self.problem.run.replications or _CHECK_REPLICATIONS
        return replace(aim, run=replace(reseeded(aim.run, "check 0"), replications=replications))

    def start(self, total: int) -> Allocation:
        if self.problem.HasField("start_allocation"):
            return tuple(self.problem.start_allocation.slots)
        if self.goal == "improve":
            return self.today or ()
        if self.space.has_steps:
            total = self.space.nearest_totals(total)[0] or 0
        return self.by_rule(self.with_total(total))

    def by_rule(self, space: Space) -> Allocation:
        rule = self.problem.start_rule or self.algorithm.start
        criticality = self.problem.options.liba.criticality
        return starting_allocation(rule, self.facts, self.buffers, space, criticality)

    @property
    def remarks(self) -> Iterator[str]:
        """Warnings that follow from the question alone."""
        if self.today is None and any(buffer.today is not None for buffer in self.buffers):
            yield (
                "Today's buffer is given for some stations only, so there is no comparison with "
                "today. Write 0 where there is none."
            )
        if self.money.uncosted:
            place = self.money.uncosted[0].place
            yield f"No cost is shown: the slots {place} have none. Write 0 if they are free."
        if self._redistributes and self.slots < sum(self.today or ()):
            yield (
                f"The slot_step limits cannot make today's {sum(self.today or ()):,} slots, so "
                f"{self.slots:,} were placed."
            )

    @property
    def _redistributes(self) -> bool:
        return self.goal == "slots" and not self.problem.WhichOneof("goal")

    def refuse_unsearchable(self, total: int, field: str = "problem") -> None:
        run = self.run(total)
        space, options = self.space, self.problem.options
        if not self.money.beyond_slots:
            # Of all totals up to this one, that which half fills the buffers has most allocations.
            half = (self.fewest_slots + sum(space.upper)) // 2
            space = self.with_total(
                min(total, half) if self.goal == "frontier_max_slots" else total
            )
        elif self.objective.weights[COST] and not space.exact:
            # Only the search can tell how many allocations are cheap enough to count.
            space = self.with_total(self.fewest_slots)
        refuse(_within(field, self.algorithm.violations(options, space, run)))
        parts = max(
            most_parts(self.facts, run), options.ssa.min_run_length, options.ssa.max_run_length
        )
        each = work_per_part(self.facts, lump=run.lump)
        check_work(each * parts * max(run.replications, _LARGEST_BLOCK), f"{field}.run")

    def _total(self) -> int:
        problem = self.problem
        if self.goal == "improve":
            return sum(self.today or ())
        if self.goal not in ("slots", "frontier_max_slots"):
            return self.fewest_slots
        if not self._redistributes:
            return problem.slots or problem.frontier_max_slots
        total = sum(self.today or problem.start_allocation.slots)
        if self.space.has_steps and self.fewest_slots <= total <= limits.MAX_SLOTS:
            return self.space.nearest_totals(total)[0] or 0
        return total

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
        if self.goal == "improve":
            if self.algorithm_name != DEFAULT_ALGORITHM:
                cause = (
                    f"{self.algorithm_name} only moves slots. Use {DEFAULT_ALGORITHM} to improve."
                )
                yield Violation("algorithm", cause)
        elif self.money.beyond_slots and not self.algorithm.any_problem:
            able = " or ".join(name for name, each in ALGORITHMS.items() if each.any_problem)
            cause = f"{self.algorithm_name} cannot honour {self.money.beyond_slots}. Use {able}."
            yield Violation("algorithm", cause)
        elif self.algorithm.cuts_line and not self.facts.has_sub_lines:
            feature = "is an assembly"
            if self.facts.pallets:
                feature = "are pallets"
            elif not self.facts.network.is_tree:
                feature = "is a split, a merge or a loop"
            yield Violation(
                "algorithm",
                f"{self.algorithm_name} cuts a line in two, which cannot be done where there "
                f"{feature}. Use {DEFAULT_ALGORITHM}.",
            )

    def _goal_violations(self) -> Iterator[Violation]:
        problem = self.problem
        if self.goal == "improve":
            yield from self._today_violations()
        elif self.today is None and self._redistributes and not problem.start_allocation.slots:
            yield Violation(
                "slots",
                "missing. Give the slots or a target, or today's slots in every buffer, to "
                "redistribute those.",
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

    def _today_violations(self) -> Iterator[Violation]:
        if self.today is None:
            cause = "needs today's slots in every buffer. Write 0 for none."
            yield Violation("improve", cause)
        else:
            yield from admission.fewest_slots_violations(self.facts, self.today, "improve")
        if self.problem.start_rule:
            yield Violation("start_rule", "improve keeps today's buffers.")

    def _total_violations(self) -> Iterator[Violation]:
        total, field = self.slots, "economics.margin" if self.goal == "profit" else self.goal
        if not 0 <= total <= limits.MAX_SLOTS:
            yield from range_violations(field, total, 0, limits.MAX_SLOTS)
        elif total and not self.buffers:
            yield Violation(field, f"a line of one station has no buffer to hold {total:,} slots.")
        elif total < self.fewest_slots:
            causes = {
                "the min_buffer limits": any(buffer.min_buffer for buffer in self.buffers),
                "the conveyors": self.facts.has_conveyors,
                "the returns": self.facts.network.has_loops,
            }
            needy = " and ".join(cause for cause, applies in causes.items() if applies)
            if self.space.has_steps:
                needy += ", in their steps,"
            slots = "slot" if self.fewest_slots == 1 else "slots"
            description = f"{needy} need {self.fewest_slots:,} {slots}, not {total:,}."
            yield Violation(field, description)
        elif total > self.most_slots:
            description = f"the max_buffer limits hold {self.most_slots:,} slots, not {total:,}."
            yield Violation(field, description)
        elif self.goal == "slots" and self.space.has_steps:
            nearest = self.space.nearest_totals(total)
            if total not in nearest:
                can = " or ".join(f"{each:,}" for each in nearest if each is not None)
                yield Violation(field, f"the slot_step limits can make {can} slots, not {total:,}.")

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
            yield Violation(field, "this question tries many totals. Start from a rule.")
        elif found := [
            *slots_violations(slots, len(self.facts.stations), len(self.buffers), field)
        ] or [*admission.fewest_slots_violations(self.facts, slots, field)]:
            yield from found
        elif sum(slots) != self.slots:
            yield Violation(field, f"sums to {sum(slots):,}, but there are {self.slots:,} slots.")
        else:
            yield from (
                Violation(field, f"{text}.") for text in broken_limits(self.problem.line, slots)
            )


def _within(field: str, violations: Iterable[Violation]) -> Iterator[Violation]:
    return (Violation(f"{field}.{path}", description) for path, description in violations)
