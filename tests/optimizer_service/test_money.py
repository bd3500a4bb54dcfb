"""Budgets, cheapest targets, profit and limits, against enumeration and Markov chains."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from bufferplan import InvalidInput, Line, SessionEnded, Station
from tests.support.lines import QUICK, costed, exponential, plant, real
from tests.support.markov import exponential_line, two_stations

#: Each station's rate, and each buffer's slot cost, step and limit.
SMALL = {
    "uneven": ([1, 0.9, 1.1, 0.95], [(1, 1, 11), (7, 1, 9), (2.5, 2, 10)]),
    "racks": ([1.1, 1, 0.85, 1.05], [(3, 3, 15), (1, 1, 12), (5, 1, 8)]),
}
PRICES = {"margin": 100, "holding_cost": 0.6, "payback_hours": 5}


def small(name):
    rates, buffers = SMALL[name]
    settings = [
        dict(zip(("slot_cost", "slot_step", "max_buffer"), b, strict=True)) for b in buffers
    ]
    stations = zip(rates, "ABCD", [*settings, {}], strict=True)
    return Line([exponential(rate, title, **own) for rate, title, own in stations])


@cache
def exact(name, slots):
    throughput, wip = exponential_line(SMALL[name][0], slots)
    cost = sum(size * buffer[0] for size, buffer in zip(slots, SMALL[name][1], strict=True))
    return {"throughput": throughput, "wip": wip, "lead": wip / throughput, "cost": cost}


@cache
def every(name):
    return list(product(*(range(0, most + 1, step) for _, step, most in SMALL[name][1])))


def profit(figures):
    earned = PRICES["margin"] * figures["throughput"] - PRICES["holding_cost"] * figures["wip"]
    return earned - figures["cost"] / PRICES["payback_hours"]


def test_the_two_markov_chains_agree():
    assert exponential_line([1, 1.25], [3]) == pytest.approx(two_stations(1, 1.25, 3))
    # Hunt (1956): three equal stations with no buffers.
    assert exponential_line([1, 1, 1], [0, 0])[0] == pytest.approx(22 / 39)


def throughput(figures):
    return figures["throughput"]


def saving(figures):
    return -figures["cost"]


#: What is asked, what is then to be raised, and the limits on an allocation with its figures.
QUESTIONS = {
    "budget": ({"budget": 40}, throughput, lambda f, s: f["cost"] <= 40),
    "target": ({"target": 0.7}, saving, lambda f, s: f["throughput"] >= 0.7),
    "profit": (PRICES, profit, lambda f, s: True),
    "profit-budget": (PRICES | {"budget": 20}, profit, lambda f, s: f["cost"] <= 20),
    "wip": (
        {"budget": 60, "max_wip": 8},
        throughput,
        lambda f, s: f["cost"] <= 60 and f["wip"] <= 8,
    ),
    "lead-time": (
        {"slots": 16, "max_lead_time": 12},
        throughput,
        lambda f, s: sum(s) == 16 and f["lead"] <= 12,
    ),
    "target-wip": (
        {"target": 0.7, "max_wip": 7.5},
        saving,
        lambda f, s: f["throughput"] >= 0.7 and f["wip"] <= 7.5,
    ),
}


@pytest.mark.parametrize(
    ("name", "question"),
    [*(("uneven", each) for each in QUESTIONS), *(("racks", each) for each in list(QUESTIONS)[:3])],
)
def test_small_lines_match_enumeration_of_their_markov_chains(client, name, question):
    asked, value, keeps = QUESTIONS[question]
    plan = client.optimize(small(name), **asked)
    # One that is less than 0.1% above a target cannot be shown to reach it.
    doubted = {
        s: exact(name, s) | {"throughput": throughput(exact(name, s)) / 1.001} for s in every(name)
    }
    best = max(value(exact(name, s)) for s in every(name) if keeps(doubted[s], s))
    own = exact(name, plan.allocation)
    assert plan.allocation in every(name)
    assert keeps(own, plan.allocation)
    assert value(own) >= best - 0.001 * abs(best)
    assert plan.cost == pytest.approx(own["cost"])
    assert abs(plan.wip.mean - own["wip"]) < 2 * plan.wip.half_width
    assert abs(plan.lead_time.mean - own["lead"]) < 2 * plan.lead_time.half_width


def test_a_tight_limit_on_wip_under_a_loose_budget(client):
    asked = {"budget": 90, "max_wip": 5.2}
    plan = client.optimize(small("uneven"), **asked)
    kept = [
        f for s in every("uneven") if (f := exact("uneven", s))["cost"] <= 90 and f["wip"] <= 5.2
    ]
    best = max(map(throughput, kept))
    assert throughput(exact("uneven", plan.allocation)) == pytest.approx(best, rel=0.001)


@pytest.mark.parametrize(
    ("asked", "value", "keeps"),
    [
        ({"budget": 25}, throughput, lambda f, s: f["cost"] <= 25),
        ({"target": 0.66}, saving, lambda f, s: f["throughput"] >= 0.66),
        ({"slots": 9, "max_wip": 6.5}, throughput, lambda f, s: sum(s) == 9 and f["wip"] <= 6.5),
    ],
)
def test_enumerate_honours_costs_steps_and_limits(client, asked, value, keeps):
    """It gives the best by the Markov chains, of all allocations in the steps and the limits."""
    plan = client.optimize(small("uneven"), algorithm="enumerate", **asked)
    allowed = {s: value(f) for s in every("uneven") if keeps(f := exact("uneven", s), s)}
    assert allowed[plan.allocation] == pytest.approx(max(allowed.values()), rel=0.001)
    assert plan.cost == pytest.approx(exact("uneven", plan.allocation)["cost"])
    assert any("Evaluated" in step.text for step in client.steps(plan.session))


@pytest.mark.parametrize("asked", [{"target": 0.7}, {"margin": 10_000, "payback_hours": 4}])
def test_enumerate_needs_no_limit_on_the_buffers_where_slots_have_a_price(client, asked):
    line = costed(Line([exponential()] * 3))
    found = client.optimize(line, algorithm="enumerate", **asked)
    assert found.allocation == client.optimize(line, **asked).allocation


@pytest.mark.parametrize("slot_cost", [None, 3])
def test_two_exponential_stations_earn_what_their_formulas_say(client, slot_cost):
    line = Line([exponential(1, "A", slot_cost=slot_cost, buffer=1), exponential(1.1, "B")])
    prices = {"margin": 50, "holding_cost": 0.4, "payback_hours": slot_cost and 20}
    plan = client.optimize(line, **prices)

    def earned(slots):
        throughput, wip = two_stations(1, 1.1, slots)
        return 50 * throughput - 0.4 * wip

    def profit(slots):
        return earned(slots) - slots * (slot_cost or 0) / 20

    [slots] = plan.allocation
    assert profit(slots) == pytest.approx(max(map(profit, range(100))), rel=0.001)
    assert abs(plan.profit.mean - profit(slots)) < 2 * plan.profit.half_width < 0.01 * profit(slots)
    assert abs(plan.wip.mean - two_stations(1, 1.1, slots)[1]) < 2 * plan.wip.half_width
    change = plan.today.profit_change
    assert abs(change.mean - profit(slots) + profit(1)) < 2 * change.half_width
    if slot_cost:
        hours = slot_cost * (slots - 1) / (earned(slots) - earned(1))
        assert plan.payback.shortest_hours < plan.payback.hours < plan.payback.longest_hours
        assert plan.payback.hours == pytest.approx(hours, rel=0.03)
    else:
        assert plan.cost is plan.payback is None


def test_every_plan_has_its_wip_and_lead_time_whatever_the_algorithm(client):
    line = Line([exponential(1, buffer=0, slot_cost=2.5), exponential(1.25)])
    plan = client.optimize(line, 4, algorithm="liba")
    for found, slots in ((plan, 4), (plan.today, 0)):
        assert abs(found.wip.mean - two_stations(1, 1.25, slots)[1]) < 2 * found.wip.half_width
    assert (plan.cost, plan.today.cost, plan.profit) == (10, 0, None)


@pytest.mark.parametrize(
    "asked", [{"budget": 60, "max_wip": 8}, {"budget": 90, "max_lead_time": 9}]
)
def test_the_ascent_finds_what_evaluating_all_allocations_finds(client, asked):
    """Without max_buffer, and at a lower effort, there are too many to evaluate."""
    line = small("uneven")
    *inner, last = line.stations
    wide = replace(line, stations=[*(replace(s, max_buffer=None) for s in inner), last])
    found, plan = (
        client.optimize(line, **asked),
        client.optimize(wide, **asked, options={"effort": 0.3}),
    )
    assert any("the gradient" in step.text for step in client.steps(plan.session))
    reached = (throughput(exact("uneven", each.allocation)) for each in (plan, found))
    assert next(reached) >= 0.999 * next(reached)


def test_a_frontier_runs_over_cost_and_each_point_is_the_best_for_its_cost(client):
    plan = client.frontier(small("uneven"), max_cost=50, **PRICES)
    costs = [point.cost for point in plan.points]
    assert costs == sorted(set(costs))
    assert (costs[0], len(costs) > 12, costs[-1] <= 50) == (0, True, True)
    for point in plan.points:
        cheaper = (exact("uneven", s) for s in every("uneven"))
        best = max(each["throughput"] for each in cheaper if each["cost"] <= point.cost)
        own = exact("uneven", point.allocation)
        assert own["throughput"] == pytest.approx(best, rel=0.002)
        assert abs(point.profit.mean - profit(own)) < 2 * point.profit.half_width


def test_a_frontier_to_so_many_slots_runs_over_cost_too_and_keeps_its_limits(client):
    plan = client.frontier(small("racks"), 12, max_wip=7, **QUICK)
    assert all(point.slots <= 12 and not point.allocation[0] % 3 for point in plan.points)
    assert [point.cost for point in plan.points] == sorted({point.cost for point in plan.points})
    assert all(exact("racks", point.allocation)["wip"] < 7.2 for point in plan.points)


def test_a_limit_that_nothing_meets_fails_with_the_nearest(client):
    totals = [s for s in every("uneven") if sum(s) == 14]
    least = min(exact("uneven", s)["wip"] for s in totals)
    with pytest.raises(SessionEnded, match=r"nearest has a WIP of .* where the limit is 3,") as end:
        client.optimize(small("uneven"), 14, max_wip=3)
    assert float(str(end.value).split("a WIP of ")[1].split()[0]) == pytest.approx(least, rel=0.01)
    with pytest.raises(SessionEnded, match="the limits on the buffers allow no more"):
        client.optimize(small("uneven"), target=0.89)
    with pytest.raises(SessionEnded, match="The nearest has"):
        client.optimize(small("uneven"), target=0.75, max_wip=5, **QUICK)


def test_todays_total_is_rounded_down_to_the_steps_and_says_so(client):
    line = costed(Line([exponential(buffer=5), exponential(buffer=2), exponential()]), steps=[3])
    plan = client.optimize(line, **QUICK)
    assert plan.allocation == (3, 3)
    assert "cannot make today's 7 slots, so 6 were placed" in plan.warnings[-1]
    assert plan.today.broken_limits[0] == "5 slots after M1, whose slot_step is 3"


def test_a_huge_budget_is_not_spent_on_idle_slots(client):
    line = costed(Line([exponential(1), exponential(2), exponential(3)]))
    plan = client.optimize(line, budget=1e12)
    assert plan.slots < 200
    assert plan.throughput.high > 0.999


def test_a_stopped_search_gives_its_best_so_far_within_the_limits(client):
    line = small("uneven")
    for most in (0, 5, 40):
        plan = client.optimize(line, budget=40, max_iterations=most)
        assert (plan.stop_reason, plan.cost <= 40) == ("iteration-budget", True)
    plan = client.optimize(line, target=0.7, max_iterations=20)
    assert plan.throughput.low >= 0.7
    with pytest.raises(SessionEnded, match="before it had an allocation that reaches"):
        client.optimize(line, target=0.79, max_iterations=0)


@pytest.mark.parametrize(
    "line",
    [
        *map(plant, ("assembly", "conveyors", "packing", "pallets", "repairers", "shifts")),
        replace(plant("rework"), blocking="bbs-po"),
    ],
    ids=["assembly", "conveyors", "packing", "pallets", "repairers", "shifts", "bbs"],
)
def test_on_any_plant_a_limit_is_kept_and_the_plan_beats_what_else_keeps_it(client, line):
    """Today's buffers keep these limits, with a little to spare."""
    line, run = costed(line), {"parts": 2_000, "warmup": 500, "replications": 8}
    today = client.evaluate_against(line, line, **run).evaluation
    cost = np.dot(line.buffers, [station.slot_cost for station in line.stations[:-1]])
    limit = 1.05 * today.lead_time.high
    plan = client.optimize(line, budget=cost, max_lead_time=limit, options={"effort": 0.3}, **run)
    assert (plan.cost <= cost, plan.lead_time.mean <= limit) == (True, True)
    assert not plan.today.broken_limits
    assert plan.today.gain.high > -0.002 * plan.throughput.mean


def test_a_high_speed_line_is_priced_in_lumps(client):
    line = costed(real("bottling"), costs=[1, 3, 2], steps=[50])
    cost = np.dot(line.buffers, [station.slot_cost for station in line.stations[:-1]])
    plan = client.optimize(line, budget=cost, options={"effort": 0.5})
    assert plan.search_run.lump > 1
    assert 0.98 * cost < plan.cost <= cost
    assert not any(size % 50 for size in plan.allocation)
    assert plan.today.gain.low > 0


def test_a_line_of_one_station_has_a_profit(client):
    plan = client.optimize(Line([Station("Only", 2.0)]), margin=10, holding_cost=1)
    assert (plan.allocation, plan.profit.mean) == ((), pytest.approx(4))


def three(**first):
    return Line([exponential(1, "A", **first), exponential(1, "B", slot_cost=2), exponential()])


PLAIN = Line([exponential(), exponential(), exponential()])


@pytest.mark.parametrize(
    ("line", "asked", "said"),
    [
        (three(slot_cost=-1), {"slots": 3}, r"stations\[0\].slot_cost: cannot be negative"),
        (three(slot_cost=1), {"budget": -5}, "max_cost: cannot be negative"),
        (three(slot_cost=1), {"budget": float("nan")}, "max_cost: must be a number"),
        (three(slot_cost=1), {"budget": 5, "slots": 3}, "not both"),
        (three(slot_cost=4, min_buffer=2), {"budget": 5}, "too little: .* cost 8"),
        (PLAIN, {"budget": 5}, "slots have no cost"),
        (three(), {"budget": 5}, r"stations\[0\].slot_cost: missing after A"),
        (three(slot_cost=0), {"budget": 5}, r"max_buffer: missing after A, whose slots are free"),
        (three(slot_cost=1), {"margin": 5}, "payback_hours: missing"),
        (three(slot_cost=1), {"margin": 0, "payback_hours": 1}, "margin: must be above 0"),
        (three(slot_cost=1), {"margin": 5, "payback_hours": 0}, "payback_hours: must be above 0"),
        (PLAIN, {"margin": 5, "holding_cost": -1}, "holding_cost: cannot be negative"),
        (PLAIN, {"slots": 3, "holding_cost": 1}, "holding_cost: counts only toward a profit"),
        (PLAIN, {"margin": 5}, "the most profit has no end"),
        (PLAIN, {"slots": 3, "max_wip": 0}, "max_wip: must be above 0"),
        (PLAIN, {"slots": 3, "max_lead_time": float("inf")}, "max_lead_time: must be a number"),
        (costed(PLAIN, steps=[4]), {"slots": 10}, "can make 8 or 12 slots, not 10"),
        (costed(PLAIN, steps=[4]), {"slots": 8, "start": [3, 5]}, "whose slot_step is 4"),
        (costed(PLAIN), {"budget": 900, "start": [1, 0]}, "Start from a rule"),
        (costed(PLAIN), {"budget": 900, "algorithm": "liba"}, "liba cannot honour a budget"),
        (costed(PLAIN), {"budget": 1e6, "algorithm": "enumerate"}, "Over 200,000 allocations"),
        (costed(PLAIN), {"target": 0.6, "algorithm": "ssa"}, "ssa cannot honour a slot_cost"),
        (costed(PLAIN, steps=[2]), {"slots": 4, "algorithm": "seva"}, "cannot honour a slot_step"),
        (PLAIN, {"slots": 4, "max_wip": 5, "algorithm": "liba"}, "cannot honour a limit on WIP"),
    ],
)
def test_bad_questions_are_refused_by_name(client, line, asked, said):
    with pytest.raises(InvalidInput, match=said):
        client.submit(line, **asked)
