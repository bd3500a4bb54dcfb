"""The part of a problem that is about money, steps and limits on the flow."""

import math
from collections.abc import Iterator

from bufferplan_api import limits
from bufferplan_api.errors import Violation
from bufferplan_api.routes import buffers_of
from bufferplan_api.v1 import optimizer_pb2
from bufferplan_api.validation import money_violations, optional_violations
from bufferplan_theory.changes import SIZES, changes_of
from bufferplan_theory.facts import LineFacts
from optimizer_service.problem.objective import (
    COST,
    LEAD_TIME,
    SLOTS,
    THROUGHPUT,
    WIP,
    Limit,
    Objective,
)
from optimizer_service.problem.space import Space, stepped_upper

_BY_COST = ("max_cost", "frontier_max_cost")
_FRONTIERS = ("frontier_max_slots", "frontier_max_cost")
_FLOW_LIMITS = {"max_wip": WIP, "max_lead_time": LEAD_TIME}


class Money:
    """Of a problem with a valid line."""

    def __init__(self, problem: optimizer_pb2.Problem, goal: str) -> None:
        self._problem, self._goal, self._facts = problem, goal, LineFacts.of(problem.line)
        self._buffers = buffers = buffers_of(problem.line)
        economics, steps = problem.economics, tuple(buffer.slot_step for buffer in buffers)
        least = map(max, (buffer.min_buffer for buffer in buffers), self._facts.fewest_slots)
        lower = tuple(math.ceil(low / step) * step for low, step in zip(least, steps, strict=True))
        most = (
            limits.MAX_SLOTS if each.max_buffer is None else each.max_buffer for each in buffers
        )
        upper = stepped_upper(lower, tuple(most), steps)
        self.has_margin = economics.HasField("margin")
        self._any_cost = any(buffer.slot_cost is not None for buffer in buffers)
        #: The buffers whose slots have no cost, although others have, and although they may vary.
        self.uncosted = [
            buffer
            for buffer, low, high in zip(buffers, lower, upper, strict=True)
            if self._any_cost and buffer.slot_cost is None and low < high
        ]
        self.has_costs = self._any_cost and not self.uncosted
        costs = tuple(buffer.slot_cost or 0.0 for buffer in buffers) if self.has_costs else ()
        budget = getattr(problem, goal) if goal in _BY_COST else math.inf
        #: Every allocation that the buffers and the budget allow, whatever its total.
        self.space = Space(limits.MAX_SLOTS, lower, upper, steps, costs, False, budget)
        self.flow_limits = [
            Limit(figure, getattr(problem, name))
            for name, figure in _FLOW_LIMITS.items()
            if problem.HasField(name)  # type: ignore[arg-type]
        ]
        #: Whether WIP or lead time bears on the answer.
        self.needs_flow = bool(self.flow_limits or economics.holding_cost)

    @property
    def beyond_slots(self) -> str | None:
        """What the question involves beyond slots and throughput, such as "a budget", or None.

        The algorithms of the thesis cannot honour it.
        """
        named = {
            "a budget": self._goal in _BY_COST,
            "a margin": self.has_margin,
            "a slot_cost": self._any_cost and self._goal != "slots",
            "a slot_step": self.space.has_steps,
            "a limit on WIP or lead time": self.flow_limits,
        }
        return next((name for name, applies in named.items() if applies), None)

    @property
    def has_profit(self) -> bool:
        return self.has_margin and (
            self._problem.economics.payback_hours > 0 or not self._has_price
        )

    @property
    def _has_price(self) -> bool:
        return any(buffer.slot_cost for buffer in self._buffers)

    def earnings(self, throughput: float, wip: float) -> float:
        """An hour's, before the slots' cost."""
        economics = self._problem.economics
        return economics.margin * throughput - economics.holding_cost * wip

    @property
    def cost_rate(self) -> float:
        """What a unit of the slots' cost takes off an hour's profit."""
        hours = self._problem.economics.payback_hours
        return 1 / hours if hours and self._has_price else 0.0

    @property
    def objective(self) -> Objective:
        """Without costs, a slot costs 1, so the cheapest target is that of the fewest slots."""
        economics, weights, own = self._problem.economics, {THROUGHPUT: 1.0}, []
        if self._goal == "target_throughput":
            weights, own = {COST: -1.0}, [Limit(THROUGHPUT, self._problem.target_throughput)]
        if self.has_margin and self._goal not in _FRONTIERS:
            weights = {
                THROUGHPUT: economics.margin,
                WIP: -economics.holding_cost,
                COST: -self.cost_rate,
            }
        return Objective.of(weights, [*own, *self.flow_limits])

    def violations(self) -> Iterator[Violation]:
        yield from list(self._range_violations()) or self._sense_violations()

    def _range_violations(self) -> Iterator[Violation]:
        problem, economics = self._problem, self._problem.economics
        if self._goal in _BY_COST:
            yield from money_violations(self._goal, getattr(problem, self._goal))
        yield from money_violations("economics.holding_cost", economics.holding_cost)
        given = {f"economics.{field.name}": value for field, value in economics.ListFields()}
        given |= {field.name: value for field, value in problem.ListFields()}
        for name in ("economics.margin", "economics.payback_hours", *_FLOW_LIMITS):
            if not 1e-15 <= (value := given.get(name, 1)) <= 1e15:
                allowed = "above 0" if value <= 0 else "a number from 1e-15 to 1e15"
                yield Violation(name, f"must be {allowed}, not {value:g}.")
        sizes = {kind: (0, most) for kind, (_, most) in SIZES.items()}
        yield from optional_violations(
            "improve", problem.improve, **sizes, top=(1, limits.MAX_IMPROVEMENTS)
        )

    def _sense_violations(self) -> Iterator[Violation]:
        problem, goal, space = self._problem, self._goal, self.space
        for name in ("holding_cost", "payback_hours"):
            if problem.economics.HasField(name) and not self.has_margin:
                yield Violation(f"economics.{name}", "counts only toward a profit. Give a margin.")
        if goal == "improve":
            for name in filter(problem.HasField, _FLOW_LIMITS):  # type: ignore[arg-type]
                yield Violation(name, "is a limit on an allocation, and improve keeps today's.")
            if not any(changes_of(problem.line, problem.improve)):
                yield Violation("improve", "every kind of change that applies is left out.")
            return
        if self.has_margin and not self.has_profit:
            yield Violation(
                "economics.payback_hours",
                "missing. Slots have a cost, so a profit needs the hours in which they must pay "
                "for themselves.",
            )
        if goal in _BY_COST and not self._any_cost:
            remedy = "Give each buffer a slot_cost, or ask for a number of slots."
            yield Violation(goal, f"the line's slots have no cost. {remedy}")
        elif self.uncosted and (goal != "slots" or self.has_margin):
            for buffer in self.uncosted:
                yield Violation(
                    f"line.{buffer.field}.slot_cost",
                    f"missing {buffer.place}, but other slots have one. Write 0 if they are free.",
                )
        elif (least := space.cost(space.lower)) * (1 - 1e-10) > space.budget:
            yield Violation(
                goal,
                f"{space.budget:,.10g} is too little: the fewest slots that the line "
                f"may have cost {least:,.10g}.",
            )
        else:
            yield from self._endless_violations()

    def _endless_violations(self) -> Iterator[Violation]:
        """Buffers that nothing in the question keeps from growing."""
        if self._goal in ("slots", "frontier_max_slots") or self.needs_flow:
            return
        has_costs = self.has_costs or not self.has_margin
        for buffer, cost in zip(self._buffers, self.space.costs, strict=True):
            if buffer.max_buffer is None and not (has_costs and cost):
                if not has_costs:
                    yield Violation(
                        "economics.margin",
                        "more slots cost nothing, so the most profit has no end. Give a "
                        "slot_cost, a holding cost, a max_buffer or a number of slots.",
                    )
                    return
                yield Violation(
                    f"line.{buffer.field}.max_buffer",
                    f"missing {buffer.place}, whose slots are free, so there would be no end to "
                    "them.",
                )

    def against_limit(self, limit: Limit, value: float, half_width: float = 0.0) -> str:
        """Such as "a WIP of 12.3 ± 0.1 parts, where the limit is 10"."""
        facts, digits = self._facts, max(3 - math.floor(math.log10(value or 1)), 0)
        amount = f"{value:,.{digits}f}" + (f" ± {half_width:,.{digits}f}" if half_width else "")
        has, name = {
            THROUGHPUT: (f"a throughput of {amount} {facts.throughput_unit}", "the target"),
            WIP: (f"a WIP of {amount} parts", "the limit"),
            LEAD_TIME: (f"a lead time of {amount} {facts.time_unit}", "the limit"),
            COST: (f"a cost of {value:,.10g}", "the budget"),
            SLOTS: (f"{value:,.0f} slots", "the number to place"),
        }[limit.figure]
        return f"{has}, where {name} is {limit.bound:,.10g}"
