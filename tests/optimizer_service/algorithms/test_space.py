import itertools
import math
import random
from dataclasses import replace

import pytest

from bufferplan import Line, Station
from bufferplan.rpc.encode import line_message
from bufferplan_api.routes import buffers_of
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_api.v1 import options_pb2
from bufferplan_theory.facts import LineFacts
from optimizer_service.problem.space import COUNTLESS, Space, stepped_upper
from optimizer_service.problem.starts import starting_allocation
from tests.support.lines import EXPECTED, case, fixed
from tests.support.objectives import unlimited


def start(rule, line, slots, criticality=0):
    space = unlimited(slots, len(line.stations) - 1)
    message = line_message(line)
    return starting_allocation(rule, LineFacts.of(message), buffers_of(message), space, criticality)


@pytest.mark.parametrize("seed", range(40))
def test_a_space_is_what_brute_force_finds(seed):
    rng = random.Random(seed)
    lower = tuple(rng.randint(0, 2) for _ in range(rng.randint(0, 5)))
    upper = tuple(low + rng.choice([0, 1, 3, 6]) for low in lower)
    space = Space(rng.randint(sum(lower), sum(upper)), lower, upper)
    ranges = [range(low, high + 1) for low, high in zip(lower, upper, strict=True)]
    expected = [slots for slots in itertools.product(*ranges) if sum(slots) == space.total]
    assert list(space.allocations()) == expected
    assert space.count() == len(expected)
    assert space.fit([rng.choice([0, 0.5, 40]) for _ in lower]) in expected


@pytest.mark.parametrize("seed", range(60))
def test_a_space_with_steps_and_a_budget_is_what_brute_force_finds(seed):
    rng = random.Random(seed)
    steps = tuple(rng.choice([1, 2, 3, 4, 6]) for _ in range(rng.randint(1, 4)))
    lower = tuple(step * rng.randint(0, 2) for step in steps)
    upper = tuple(low + rng.randint(0, 14) for low in lower)
    costs = tuple(rng.choice([0, 0.1, 1, 7]) for _ in steps)
    every = list(itertools.product(*map(range, lower, (top + 1 for top in upper), steps)))
    total = sum(rng.choice(every))
    exact = Space(total, lower, stepped_upper(lower, upper, steps), steps, costs)
    budget = exact.cost(rng.choice(every))
    at_most = replace(exact, exact=False, budget=budget)

    of_total = [slots for slots in every if sum(slots) == total]
    within = [s for s in every if sum(s) <= total and round(exact.cost(s) - budget, 9) <= 0]
    assert list(exact.allocations()) == of_total == [slots for slots in every if slots in exact]
    assert list(at_most.allocations()) == within == [slots for slots in every if slots in at_most]

    sizes = [rng.uniform(0, 20) for _ in lower]
    assert exact.fit(sizes) in of_total
    assert at_most.fit(sizes) in within

    totals, asked = {sum(slots) for slots in every}, total + 1
    fewer, more = [t for t in totals if t <= asked], [t for t in totals if t >= asked]
    assert exact.nearest_totals(asked) == (max(fewer), min(more, default=None))


def test_large_spaces_are_counted_without_listing_them():
    assert unlimited(60, 9).count() == math.comb(68, 8)
    assert unlimited(1_000_000, 1_999).count() == COUNTLESS


def test_criticality_gives_the_published_starts():
    # The rates of seong-05 were printed too roughly to give its start.
    for name in set(EXPECTED) - {"seong-05"}:
        if published := EXPECTED[name].get("published_initial_allocation"):
            assert start(pb.START_RULE_CRITICALITY, *case(name)) == tuple(published), name
    assert start(pb.START_RULE_CRITICALITY, fixed(*[1] * 10), 47) == (5, 5, 5, 5, 6, 6, 5, 5, 5)
    assert start(pb.START_RULE_CRITICALITY, fixed(1, 1, 1), 15) == (7, 8)


def test_the_three_criticality_functions_give_tables_5_3_to_5_5():
    functions = options_pb2.Criticality.values()[1:]
    starts = [start(pb.START_RULE_CRITICALITY, *case("seong-09"), each) for each in functions]
    assert starts == [(2, 5, 3), (2, 4, 4), (2, 4, 4)]


def test_seong_and_even_starts():
    assert start(pb.START_RULE_SEONG, *case("seong-09")) == (5, 5, 0)
    assert start(pb.START_RULE_EVEN, *case("seong-09")) == (3, 4, 3)
    assert start(pb.START_RULE_SEONG, fixed(1, 1), 4) == (4,)


def test_isolated_rates_allow_for_machines_failures_and_scrap():
    line = Line(
        [Station("A", 4, machines=2, scrap=0.5), Station("B", 1, mtbf=3, mttr=1, scrap=0.2)]
    )
    assert LineFacts.of(line_message(line)).isolated_rates == pytest.approx(
        [2 / 4 * 0.5 * 0.8, 0.75 * 0.8]
    )
