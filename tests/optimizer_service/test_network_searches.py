"""Every question, on networks."""

from dataclasses import replace

import pytest

from bufferplan import InvalidInput, Line, Route, SessionEnded, Station
from tests.optimizer_service.test_plant_searches import shortfall
from tests.support.lines import network
from tests.support.networks import OVERLAPPING_LOOPS

pytestmark = pytest.mark.slow

RUN = {"parts": 700, "warmup": 100, "replications": 4}
# The oven needs six doors at once, and meanwhile their bodies must wait somewhere.
OVEN = Line(
    [
        Station("Doors off", 1, mtbf=50, mttr=4, split="all", next=[Route("Oven"), Route("Trim")]),
        Station("Oven", 5, batch=6, next="Doors on"),
        Station("Trim", 1, mtbf=40, mttr=3),
        Station("Doors on", 1, mtbf=60, mttr=5),
    ]
)


def test_gradient_finds_what_enumeration_finds(client):
    line, run = network("repair-loop"), {"parts": 10_500, "warmup": 500}
    best = client.optimize(line, 6, algorithm="enumerate", **run)
    assert best.iterations >= 120  # or gradient would enumerate too
    assert shortfall(client, client.optimize(line, 6, **run), best.allocation) < 0.001


def test_every_question_is_answered_on_lanes_with_a_repair_bay_and_shifts(client):
    line = network("repair-loop")
    place, solder, test, repair, pack = (replace(each, slot_cost=100) for each in line.stations)
    place = replace(place, next=[Route("Solder"), Route("Hand solder")], hours="06:00-22:00")
    by_hand = replace(solder, name="Hand solder", cycle_time=90, operator="Cell", next="Test")
    repair = replace(repair, next="Place")
    stations = [
        place,
        replace(solder, next="Test"),
        by_hand,
        test,
        repair,
        replace(pack, slot_cost=None),
    ]
    line = replace(line, stations=stations, crews=network("u-cell").crews)
    today, quick = client.evaluate(line, details=True, **RUN), {"options": {"effort": 0.2}, **RUN}
    made, wip, cost = today.throughput.mean, today.details.wip.mean, 100 * sum(line.buffers)

    assert client.optimize(line, target=0.95 * made, **quick).cost < cost
    within = client.optimize(line, budget=cost, max_wip=0.8 * wip, **quick)
    assert within.wip.mean <= 0.8 * wip
    assert within.cost <= cost
    richest = client.optimize(line, margin=2, payback_hours=2_000, holding_cost=0.05, **quick)
    assert richest.today.profit_change.high > 0
    points = client.frontier(line, 4, **quick).points
    assert (points[0].allocation, points[-1].slots) == ((0, 0, 0, 0, 0, 0, 1), 4)


def test_improve_finds_the_crew_that_holds_a_line_back(client):
    line = network("u-cell")
    line = replace(line, crews=[replace(line.crews[0], size=1)])
    best = client.improve(line, top=3, **RUN).improvements[0]
    assert (best.kind, best.crew, best.before, best.after) == ("more-crew", "Cell", 1, 2)
    two = client.evaluate(network("u-cell"), **RUN).throughput.mean
    assert best.gain.mean == pytest.approx(
        two - client.evaluate(line, **RUN).throughput.mean, rel=0.1
    )


def test_improve_lists_the_changes_that_gain_most_when_all_are_tried(client):
    line, run = network("two-lanes"), {"parts": 6_300, "warmup": 300, "replications": 8}
    listed, every = (client.improve(line, top=top, **run).improvements for top in (3, 200))
    for found, best in zip(listed[:3], every, strict=False):  # which may be tied with the next
        assert found.gain.high > best.gain.low


def test_improve_changes_unlike_machines_one_by_one(client):
    plan = client.improve(network("old-and-new"), top=20, **RUN)
    described = {each.description for each in plan.improvements}
    assert {"Repairs 20% shorter at Turn (Old)", "One more machine like New at Turn"} <= described


def test_liba_is_refused_on_a_split_and_runs_on_a_line_in_series(client):
    with pytest.raises(InvalidInput, match=r"liba cuts a line in two.*a split"):
        client.optimize(network("two-lanes"), algorithm="liba")
    contenders = client.compare(network("two-trades"), max_iterations=12, **RUN)
    assert {"liba", "seva", "ssa"} <= {each.plan.algorithm for each in contenders}


def test_a_search_passes_over_allocations_that_lock(client):
    plan = client.optimize(OVEN, 5, start=[3, 0, 2, 0], **RUN)
    # Six bodies wait while the oven fills. Three of them can stay on machines.
    assert plan.allocation[1] + plan.allocation[3] >= 3
    assert plan.throughput.low > plan.zero.throughput.mean == 0
    assert any("Some allocations lock" in warning for warning in plan.warnings)
    assert [point.slots for point in client.frontier(OVEN, 6, **RUN).points] == [3, 4, 5, 6]


def test_frozen_stations_on_opposite_shifts_need_a_slot_between_them(client):
    stations = [Station("Day", 1, hours="00:00-12:00"), Station("Night", 1, hours="12:00-24:00")]
    line = Line(stations, time_unit="minute", when_down="frozen")
    with pytest.raises(InvalidInput, match="no part can pass from 'Day' to 'Night'"):
        client.evaluate(line, [0], **RUN)
    plan = client.optimize(line, 48, **RUN)
    assert (plan.zero.throughput.mean, plan.throughput.mean) == (0, pytest.approx(48 / 24))


def test_a_line_that_always_locks_names_its_stations(client):
    with pytest.raises(SessionEnded, match=r"No allocation was found .* room: 'Make', 'Test'"):
        client.optimize(OVERLAPPING_LOOPS, 2, **RUN)
    with pytest.raises(SessionEnded, match="with the buffers 0,0,0,0, the line is deadlocked"):
        client.improve(OVEN.with_buffers([0, 0, 0, 0]), **RUN)
