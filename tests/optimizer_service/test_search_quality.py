import itertools
import random
from dataclasses import asdict, replace

import pytest

from bufferplan import Line, SessionEnded, Station, read_line
from bufferplan.client import HEURISTICS
from optimizer_service.goals.frontier import totals
from tests.support.lines import EXAMPLES, EXPECTED, QUICK, case, exponential, fixed

FRESH = {"seed": 777, "replications": 48}


def shortfall(client, line, allocation, rival):
    ours, theirs = client.evaluate_batch(line, [allocation, rival], **FRESH)
    return 1 - ours.throughput.mean / theirs.throughput.mean


def best_by_enumeration(client, line, slots):
    sizes = itertools.product(range(slots + 1), repeat=len(line.stations) - 1)
    results = client.evaluate_batch(line, [each for each in sizes if sum(each) == slots], **FRESH)
    return max(results, key=lambda result: result.throughput.mean)


@pytest.mark.parametrize(
    "name", [name for name in EXPECTED if "best_known_allocation" in EXPECTED[name]]
)
def test_gradient_comes_within_a_thousandth_of_the_best_known(client, name):
    line, slots = case(name)
    plan = client.optimize(line, slots)
    assert plan.algorithm == "gradient"
    assert shortfall(client, line, plan.allocation, EXPECTED[name]["best_known_allocation"]) < 0.001


@pytest.mark.parametrize("name", ["seong-03", "seong-09", "seong-11", "seong-12", "seong-14"])
def test_every_heuristic_ends_within_half_a_percent(client, name):
    line, slots = case(name)
    for algorithm in HEURISTICS[1:]:
        plan = client.optimize(line, slots, algorithm=algorithm)
        assert (
            shortfall(client, line, plan.allocation, EXPECTED[name]["best_known_allocation"])
            < 0.005
        ), algorithm


@pytest.mark.parametrize("number", [1, 2, 4])
def test_ssa_gives_the_published_allocation(client, number):
    name = f"powell-harris-case-{number}"
    plan = client.optimize(*case(name), algorithm="ssa")
    assert list(plan.allocation) == EXPECTED[name]["published"][0]["allocation"]


def test_enumerate_gives_0_7_3_out_of_66(client):
    plan = client.optimize(*case("seong-09"), algorithm="enumerate")
    assert (plan.allocation, plan.iterations + 1) == ((0, 7, 3), 66)
    assert next(client.steps(plan.session)).text == "There are 66 allocations."


@pytest.mark.parametrize(
    ("seed", "stations", "slots"), [(0, 5, 9), (1, 7, 4), (2, 10, 3), (3, 4, 25)]
)
def test_gradient_finds_what_enumeration_finds_on_random_lines(client, seed, stations, slots):
    rng = random.Random(seed)
    line = Line(
        [
            exponential(rng.uniform(1, 2), mtbf=rng.uniform(5, 100), mttr=rng.uniform(1, 10))
            for _ in range(stations)
        ]
    )
    best = client.optimize(line, slots, algorithm="enumerate", replications=24)
    assert best.iterations >= 120  # or gradient would enumerate too
    assert shortfall(client, line, client.optimize(line, slots).allocation, best.allocation) < 0.001


def test_finite_differences_find_what_enumeration_finds(client):
    line = replace(case("seong-09")[0], blocking="bbs-pno")
    best = best_by_enumeration(client, line, 20)
    assert shortfall(client, line, client.optimize(line, 20).allocation, best.allocation) < 0.001


def test_the_answer_comes_from_fresh_seeds_and_can_be_repeated(client):
    line = read_line(EXAMPLES / "gearbox.csv")
    plan = client.optimize(line, algorithm="seva")
    assert plan.slots == sum(line.buffers)
    assert plan.check_run.seed != plan.search_run.seed
    batch = [plan.allocation, line.buffers, [0] * 6]
    found, today, zero = client.evaluate_batch(line, batch, **asdict(plan.check_run))
    assert (plan.throughput, plan.zero.throughput) == (found.throughput, zero.throughput)
    assert plan.today.gain == found.gain_over(today)
    assert (plan.bottleneck, plan.unlimited_throughput) == (
        "Hobbing",
        pytest.approx(3600 / 50 * 60 / 65),
    )
    assert not plan.near_bottleneck_rate


def test_it_says_when_more_slots_will_not_help_and_which_finalists_tie(client):
    plan = client.optimize(fixed(1, 2, 1), 3)
    assert plan.near_bottleneck_rate
    assert len(plan.tied) == 3


def test_precision_applies_to_the_final_check(client):
    plan = client.optimize(*case("seong-09"), algorithm="liba", precision=0.0005)
    assert plan.throughput.half_width <= 0.0005 * plan.throughput.mean
    assert plan.iterations == 5


@pytest.mark.parametrize(
    ("name", "slots"),
    [("seong-09", 1), ("seong-09", 7), ("powell-harris-case-1", 4), ("seong-11", 6)],
)
@pytest.mark.parametrize("algorithm", ["gradient", "liba"])
def test_the_target_search_matches_enumeration(client, name, slots, algorithm):
    line = case(name)[0]
    target = (
        sum(best_by_enumeration(client, line, n).throughput.mean for n in (slots - 1, slots)) / 2
    )
    plan = client.optimize(line, target=target, algorithm=algorithm)
    assert plan.slots == slots
    assert plan.throughput.low >= target


def test_targets_with_known_answers(client):
    # Two equal exponential stations give (K + 2) / (K + 3): 0.9 at 7 slots, and 0.909 at 8.
    assert client.optimize(Line([exponential()] * 2), target=0.905).slots == 8
    assert client.optimize(fixed(1, 2), target=0.5).slots == 0
    assert client.optimize(Line([exponential(min_buffer=3), exponential()]), target=0.1).slots == 3


def test_a_target_that_cannot_be_confirmed_fails_with_the_cause(client):
    with pytest.raises(SessionEnded, match="limits on the buffers allow no more"):
        client.optimize(Line([exponential(max_buffer=3), exponential()]), target=0.95)
    with pytest.raises(SessionEnded, match="too near the rate of the bottleneck, Slow"):
        client.optimize(Line([exponential(3), exponential(1, "Slow")]), target=1)


def test_a_stopped_target_says_so(client):
    line = case("seong-09")[0]
    plan = client.optimize(line, target=0.67, max_iterations=20)
    assert (plan.iterations, plan.stop_reason) == (20, "iteration-budget")
    assert plan.throughput.low >= 0.67
    assert "fewer slots may do" in plan.warnings[-1]


@pytest.mark.parametrize("algorithm", ["gradient", "liba"])
@pytest.mark.parametrize("iterations", [0, 40, 400])
def test_a_stopped_frontier_still_gives_a_whole_curve(client, algorithm, iterations):
    line = case("long-10")[0]
    plan = client.frontier(line, 60, algorithm=algorithm, max_iterations=iterations, **QUICK)
    totals = [point.slots for point in plan.points]
    assert (totals[0], totals[-1], plan.slots) == (0, 60, 60)
    assert totals == sorted(set(totals))
    assert len(totals) >= 10
    for before, after in itertools.pairwise(plan.points):
        assert sum(after.allocation) == after.slots
        assert after.throughput.high >= before.throughput.low
    assert any("better ones may exist" in warning for warning in plan.warnings)


@pytest.mark.parametrize("algorithm", ["gradient", "liba"])
def test_the_frontier_never_falls(client, algorithm):
    plan = client.frontier(case("seong-09")[0], 42, algorithm=algorithm, **QUICK)
    assert [point.slots for point in plan.points] == [*range(31), 35, 40, 42]
    for before, after in itertools.pairwise(plan.points):
        assert sum(after.allocation) == after.slots
        assert after.throughput.high >= before.throughput.mean


def test_the_frontier_of_two_stations_is_the_known_curve(client):
    points = client.frontier(Line([exponential()] * 2), 5).points
    assert [p.throughput.mean for p in points] == pytest.approx(
        [(k + 2) / (k + 3) for k in range(6)], rel=0.003
    )
    limited = Line([Station("A", 1, min_buffer=2), Station("B", 1)])
    assert [point.slots for point in client.frontier(limited, 4).points] == [2, 3, 4]
    assert len(totals(0, 1_000_000)) < 110


def test_compare_does_not_report_noise_as_a_win(client):
    line, slots = case("seong-12")
    poor, good = client.compare(line, slots, ["liba", "enumerate"], start="seong")
    assert (poor.verdict, good.verdict) == ("worse", "best")
    assert poor.difference.high < 0
    # The line is its own mirror image, so 1,0 and 0,1 are equally good.
    mirror = Line([exponential()] * 3)
    settings = {"max_iterations": 0, "parts": 1_000}
    pairs = [client.compare(mirror, 1, ["liba", "seva"], seed=s, **settings) for s in range(40)]
    assert {each.plan.allocation for each in pairs[0]} == {(0, 1), (1, 0)}
    ties = sum(sorted(each.verdict for each in pair) == ["best", "tied"] for pair in pairs)
    assert ties >= 34  # 38, less three standard deviations


def test_a_stopped_search_is_no_worse_than_a_good_start(client):
    line, slots = case("long-30")
    start = tuple(EXPECTED["long-30"]["best_known_allocation"])
    plan = client.optimize(line, slots, start=start, max_iterations=20)
    assert (plan.stop_reason, plan.allocation) == ("iteration-budget", start)


def test_a_frontier_of_free_slots_has_a_point_for_each_number_of_them(client):
    line = Line([exponential(slot_cost=0), exponential()])
    points = client.frontier(line, 5).points
    assert [point.slots for point in points] == list(range(6))
    rates = [(slots + 2) / (slots + 3) for slots in range(6)]
    assert [point.throughput.mean for point in points] == pytest.approx(rates, rel=0.003)
