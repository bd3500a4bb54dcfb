"""The part of a problem that is about money, steps and limits on the flow."""

import math
from collections.abc import Iterator

from bufferplan_api import limits
from bufferplan_api.buffers import broken_limits
from bufferplan_api.errors import Violation
from bufferplan_api.v1 import optimizer_pb2
from bufferplan_api.validation import money_violations, optional_violations
from bufferplan_theory.changes import SIZES, changes_of
from bufferplan_theory.facts import LineFacts
from optimizer_service.algorithms.lattice import Lattice
from optimizer_service.algorithms.space import Allocation
from optimizer_service.terms import COST, LEAD_TIME, SLOTS, THROUGHPUT, WIP, Limit, Terms

_BY_COST = ("max_cost", "frontier_max_cost")
_FRONTIERS = ("frontier_max_slots", "frontier_max_cost")
_FLOW_LIMITS = {"max_wip": WIP, "max_lead_time": LEAD_TIME}


class Money:
    """Of a problem with a valid line, and with these limits on its buffers."""

    def __init__(
        self, problem: optimizer_pb2.Problem, goal: str, lower: Allocation, upper: Allocation
    ) -> None:
        self._problem, self._goal, self._facts = problem, goal, LineFacts.of(problem.line)
        stations, economics = problem.line.stations[:-1], problem.economics
        steps = tuple(station.slot_step or 1 for station in stations)
        lower = tuple(-(-low // step) * step for low, step in zip(lower, steps, strict=True))
        self.has_steps = max(steps, default=1) > 1
        self.has_margin = economics.HasField("margin")
        self._any_cost = any(station.HasField("slot_cost") for station in stations)
        #: The stations whose slots have no cost, although others have, and although they may vary.
        self.uncosted = [
            index
            for index, station in enumerate(stations)
            if self._any_cost and not station.HasField("slot_cost") and lower[index] < upper[index]
        ]
        self.has_costs = self._any_cost and not self.uncosted
        #: Without costs, a slot counts as 1.
        costs = tuple(station.slot_cost if self.has_costs else 1.0 for station in stations)
        self.lattice = Lattice.within(lower, upper, steps, costs)
        self.flow_limits = [
            Limit(figure, getattr(problem, name))
            for name, figure in _FLOW_LIMITS.items()
            if problem.HasField(name)  # type: ignore[arg-type]
        ]
        #: Whether WIP or lead time bears on the answer.
        self.needs_flow = bool(self.flow_limits or economics.holding_cost)

    @property
    def obstacle(self) -> str | None:
        """What an algorithm that only moves slots cannot honour, if anything."""
        named = {
            "a budget": self._goal in _BY_COST,
            "a margin": self.has_margin,
            "a slot_cost": self._any_cost and self._goal != "slots",
            "a slot_step": self.has_steps,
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
        return any(station.slot_cost for station in self._problem.line.stations)

    def cost(self, slots: Allocation) -> float | None:
        return self.lattice.cost(slots) if self.has_costs else None

    def earnings(self, throughput: float, wip: float) -> float:
        """An hour's, before the slots' cost."""
        economics = self._problem.economics
        return economics.margin * throughput - economics.holding_cost * wip

    @property
    def cost_rate(self) -> float:
        """What a unit of the slots' cost takes off an hour's profit."""
        hours = self._problem.economics.payback_hours
        return 1 / hours if hours and self._has_price else 0.0

    def terms(self, total: int) -> Terms:
        """For a frontier, those of its last point."""
        problem, goal, economics = self._problem, self._goal, self._problem.economics
        weights = {COST: -1.0} if goal == "target_throughput" else {THROUGHPUT: 1.0}
        if self.has_margin and goal not in _FRONTIERS:
            weights = {
                THROUGHPUT: economics.margin,
                WIP: -economics.holding_cost,
                COST: -self.cost_rate,
            }
        own = {
            "slots": Limit(SLOTS, total, exactly=True),
            "frontier_max_slots": Limit(SLOTS, total),
            "target_throughput": Limit(THROUGHPUT, problem.target_throughput),
            "max_cost": Limit(COST, problem.max_cost),
            "frontier_max_cost": Limit(COST, problem.frontier_max_cost),
        }
        return Terms.of(weights, [*([own[goal]] if goal in own else []), *self.flow_limits])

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
        problem, goal, lattice = self._problem, self._goal, self.lattice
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
            for index in self.uncosted:
                yield Violation(
                    f"line.stations[{index}].slot_cost",
                    f"missing after {self._facts.stations[index].name}, but other slots have one. "
                    "Write 0 where they are free.",
                )
        elif goal in _BY_COST and (least := lattice.cost(lattice.lower)) * (1 - 1e-9) > getattr(
            problem, goal
        ):
            yield Violation(
                goal,
                f"{getattr(problem, goal):,.10g} is too little: the fewest slots that the line "
                f"may have cost {least:,.10g}.",
            )
        else:
            yield from self._endless_violations()

    def _endless_violations(self) -> Iterator[Violation]:
        """Buffers that nothing in the question keeps from growing."""
        problem = self._problem
        if self._goal in ("slots", "frontier_max_slots") or self.needs_flow:
            return
        has_costs = self.has_costs or not self.has_margin
        for index, station in enumerate(problem.line.stations[:-1]):
            if not (station.HasField("max_buffer") or (has_costs and self.lattice.costs[index])):
                if not has_costs:
                    yield Violation(
                        "economics.margin",
                        "nothing is set against more slots, so the most profit has no end. Give "
                        "a slot_cost, a holding cost, a max_buffer or a number of slots.",
                    )
                    return
                yield Violation(
                    f"line.stations[{index}].max_buffer",
                    f"missing after {self._facts.stations[index].name}, whose slots are free, so "
                    "there would be no end to them.",
                )

    def broken_limits(
        self, slots: Allocation, measured: dict[int, float], total: int
    ) -> Iterator[str]:
        """Those of the line and of the question that an allocation breaks."""
        yield from broken_limits(self._problem.line, slots)
        figures = measured | {COST: self.lattice.cost(slots), SLOTS: sum(slots)}
        for limit in self.terms(total).limits:
            if limit.sign * ((value := figures[limit.figure]) - limit.bound) > 1e-9 * limit.bound:
                yield f"{self.said(limit.figure, value)}, {self.asked(limit)}"

    def said(self, figure: int, value: float, half_width: float | None = None) -> str:
        """Such as "a WIP of 12.3 ± 0.1 parts"."""
        facts, digits = self._facts, max(3 - math.floor(math.log10(value or 1)), 0)
        amount = f"{value:,.{digits}f}" + (f" ± {half_width:,.{digits}f}" if half_width else "")
        return {
            THROUGHPUT: f"a throughput of {amount} {facts.throughput_unit}",
            WIP: f"a WIP of {amount} parts",
            LEAD_TIME: f"a lead time of {amount} {facts.time_unit}",
            COST: f"a cost of {value:,.10g}",
            SLOTS: f"{value:,.0f} slots",
        }[figure]

    @staticmethod
    def asked(limit: Limit) -> str:
        names = {THROUGHPUT: "the target", COST: "the budget", SLOTS: "the number to place"}
        return f"where {names.get(limit.figure, 'the limit')} is {limit.bound:,.10g}"
