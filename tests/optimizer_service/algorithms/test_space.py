import itertools
import math
import random

import pytest

from bufferplan import Line, Station
from bufferplan.rpc.encode import line_message
from bufferplan_api.v1 import optimizer_pb2 as pb
from bufferplan_api.v1 import options_pb2
from bufferplan_theory.facts import LineFacts
from optimizer_service.algorithms.space import COUNTLESS, Space
from optimizer_service.algorithms.starts import starting_allocation
from tests.support.lines import EXPECTED, case, fixed
from tests.support.objectives import unlimited


def start(rule, line, slots, criticality=0):
    space = unlimited(slots, len(line.stations) - 1)
    return starting_allocation(rule, LineFacts.of(line_message(line)), space, criticality)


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
