"""Searches, targets and frontiers on lines of the kinds that plants have."""

from dataclasses import asdict, replace

import pytest

from bufferplan import Line, SessionEnded, read_line
from tests.support.lines import EXAMPLES, REAL, case, exponential, real

pytestmark = pytest.mark.slow


def shortfall(client, plan, allocation, rival):
    run = asdict(plan.check_run) | {"seed": 777, "replications": 96}
    ours, theirs = client.evaluate_batch(plan.line, [allocation, rival], **run)
    return 1 - ours.throughput.mean / theirs.throughput.mean


@pytest.mark.parametrize("name", REAL)
def test_gradient_comes_within_a_thousandth_of_the_best_known(client, name):
    plan = client.optimize(real(name))
    assert shortfall(client, plan, plan.allocation, REAL[name]["best_known_allocation"]) < 0.001
    assert plan.throughput.half_width <= 0.002 * plan.throughput.mean
    assert (plan.search_run.lump > 1, plan.check_run.lump) == (name == "bottling", 1)
    again = client.evaluate(plan.line, plan.allocation, **asdict(plan.check_run))
    assert again.throughput == plan.throughput


def test_gradient_finds_what_enumeration_finds_with_machines_scrap_and_the_time_clock(client):
    stations = read_line(EXAMPLES / "assembly.csv").stations
    line = Line([*stations[1:5], stations[-1]])
    best = client.optimize(line, 8, algorithm="enumerate", replications=24)
    assert best.iterations >= 120  # or gradient would enumerate too
    assert shortfall(client, best, client.optimize(line, 8).allocation, best.allocation) < 0.001


def test_the_thesis_algorithms_search_with_the_thesis_estimator(client):
    plan = client.optimize(real("tempelmeier-a"), algorithm="liba", max_iterations=3)
    assert tuple(asdict(plan.search_run).values()) == (10, 45_000, 5_000, 1, 1, False)
    assert plan.check_run.control_variates


@pytest.mark.parametrize("name", ["tempelmeier-a", "tempelmeier-c"])
def test_a_target_takes_few_slots_and_little_more_work_than_one_search(client, name):
    line, target = real(name), REAL[name]["target"]
    plan = client.optimize(line, target=target)
    assert plan.slots <= 1.02 * REAL[name]["fewest_known_slots"]
    assert plan.throughput.low >= target
    assert plan.iterations < 2.5 * client.optimize(line, plan.slots).iterations


def test_a_target_holds_enough_slots_early_and_fails_if_it_is_stopped_before(client):
    line = real("tempelmeier-a")
    plan = client.optimize(line, target=1.75, max_iterations=20)
    assert plan.throughput.low >= 1.75
    assert "fewer slots may do" in plan.warnings[-1]
    with pytest.raises(SessionEnded, match="before it had an allocation that reaches the target"):
        client.optimize(line, target=0.995 * plan.unlimited_throughput, max_iterations=4)


@pytest.mark.parametrize("limited", [range(18), range(4, 15)])
def test_a_target_beyond_the_limits_is_refused_before_any_search(client, limited):
    line = real("tempelmeier-a")
    stations = [
        replace(s, max_buffer=5 if n in limited else None) for n, s in enumerate(line.stations)
    ]
    with pytest.raises(SessionEnded, match="limits on the buffers allow no more") as failure:
        client.optimize(replace(line, stations=stations), target=1.75)
    assert failure.value.session.iterations == 0


def test_a_search_that_its_time_limit_stops_before_any_step_says_so(client):
    plan = client.optimize(Line([exponential()] * 9), 40, max_seconds=0.001, parts=400_000)
    assert (plan.iterations, plan.allocation) == (0, plan.initial_allocation)
    assert "before it had taken a step" in plan.warnings[-1]


def test_a_long_lines_frontier_is_near_what_searches_of_its_totals_find(client):
    line = case("long-30")[0]
    plan = client.frontier(line, 60)
    for point in (plan.points[12], plan.points[-3]):
        rival = client.optimize(line, point.slots).allocation
        assert shortfall(client, plan, point.allocation, rival) < 0.001
