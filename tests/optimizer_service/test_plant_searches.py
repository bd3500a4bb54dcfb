"""Every question, on lines with what a plant can have."""

from dataclasses import asdict, replace
from itertools import product

import pytest

from bufferplan import InvalidInput, Line, SessionEnded, Station
from tests.support.lines import PLANTS, QUICK, plant

pytestmark = pytest.mark.slow

# Each slot lengthens the way that the pallets have to go.
LOOP = Line(
    [
        Station("A", 10, mtbf=300, mttr=40, transfer_time_per_slot=4),
        Station("B", 10, mtbf=200, mttr=30, transfer_time_per_slot=3),
        Station("C", 9, mtbf=400, mttr=60),
    ],
    pallets=6,
)


def shortfall(client, plan, rival):
    run = asdict(plan.check_run) | {"seed": 777, "replications": 48}
    ours, theirs = client.evaluate_batch(plan.line, [plan.allocation, rival], **run)
    return 1 - ours.throughput.mean / theirs.throughput.mean


def longer_loop():
    line = plant("pallets")
    return replace(
        line, stations=[replace(line.stations[1], name="Feed"), *line.stations], pallets=12
    )


@pytest.mark.parametrize(("line", "slots"), [(plant("assembly"), 6), (longer_loop(), 12)])
def test_gradient_finds_what_enumeration_finds(client, line, slots):
    best = client.optimize(line, slots, algorithm="enumerate", replications=16)
    assert best.iterations >= 120  # or gradient would enumerate too
    assert shortfall(client, client.optimize(line, slots), best.allocation) < 0.001


def second_half_on_two_shifts():
    """The buffer in the middle fills overnight, and the best size for it is a narrow peak."""
    stations = [replace(station, hours=None) for station in plant("shifts-14").stations]
    for number in range(7, 14):
        time = stations[number].cycle_time
        faster = replace(time, mean=time.mean * 0.66)
        stations[number] = replace(stations[number], cycle_time=faster, hours="06:00-22:00")
    return Line(stations, time_unit="second")


@pytest.mark.parametrize("line", [plant("shifts-14"), second_half_on_two_shifts()])
def test_with_shifts_no_exchange_of_slots_gains_a_thousandth(client, line):
    plan = client.optimize(line, 455)
    best, exchanges = plan.allocation, []
    largest = sorted(range(len(best)), key=lambda buffer: -best[buffer])[:4]
    for giver, receiver in product(largest, range(len(best))):
        slots, count = list(best), min(best[giver], best[receiver] + 10) // 4
        slots[giver] -= count
        slots[receiver] += count
        exchanges.append(slots)
    run = asdict(plan.check_run) | {"seed": 5, "replications": 32}
    leader = max(client.evaluate_batch(line, exchanges, **run), key=lambda e: e.throughput.mean)
    assert shortfall(client, plan, leader.allocation) < 0.001


def test_the_engine_plant_beats_todays_buffers(client):
    plan = client.optimize(plant("engine-plant"))
    assert plan.today.gain.low > 0
    assert plan.zero.allocation == (1, 1, 0, 0, 0, 0)
    assert plan.throughput.high < plan.unlimited_throughput


@pytest.mark.parametrize("name", PLANTS)
def test_every_question_is_answered(client, name):
    line, run = plant(name), {"parts": 600, "warmup": 100, "replications": 8}
    today, total = client.evaluate(line, **run).throughput, sum(line.buffers)
    assert client.optimize(line, target=0.9 * today.mean, **run).slots <= total
    assert client.frontier(line, 5, **run).points[-1].slots == 5
    contenders = client.compare(line, max_iterations=12, **run)
    assert {each.plan.slots for each in contenders} == {total}
    cannot_be_cut = name in ("assembly", "pallets", "engine-plant")
    assert ("liba" in {each.plan.algorithm for each in contenders}) != cannot_be_cut


@pytest.mark.parametrize(("name", "cause"), [("assembly", "an assembly"), ("pallets", "pallets")])
def test_liba_is_refused_where_a_line_cannot_be_cut(client, name, cause):
    with pytest.raises(InvalidInput, match=f"liba cuts a line in two.*{cause}"):
        client.optimize(plant(name), algorithm="liba")


def test_where_more_slots_do_harm_a_target_near_the_peak_is_found_and_one_above_it_refused(client):
    points = client.frontier(LOOP, 16, **QUICK).points
    peak = max(points, key=lambda point: point.throughput.mean)
    assert points[-1].throughput.high < peak.throughput.low
    assert client.optimize(LOOP, target=0.985 * peak.throughput.mean).slots <= peak.slots
    with pytest.raises(SessionEnded, match="more slots give no more"):
        client.optimize(LOOP, target=1.03 * peak.throughput.mean, **QUICK)
