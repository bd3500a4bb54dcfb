"""Networks against Markov chains, against Ciw, and against cases worked by hand."""

from dataclasses import replace

import ciw
import pytest

from bufferplan import Crew, Distribution, InvalidInput, Line, Machine, Product, Route, Station
from bufferplan.rpc.encode import line_message
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.statistics import interval
from tests.support import network_chains
from tests.support.lines import NETWORKS, network
from tests.support.networks import OVERLAPPING_LOOPS

SHORT = {"parts": 1_300, "warmup": 100, "replications": 2}


def at_rate(name, rate, **settings):
    return Station(name, Distribution(1 / rate, "exponential"), **settings)


def assert_exact(client, line, slots, exact):
    found = client.evaluate(line, slots, parts=21_000, warmup=1_000, replications=16).throughput
    assert abs(found.mean - exact) < 2 * found.half_width < 0.01 * exact


@pytest.mark.parametrize("name", NETWORKS)
def test_the_examples_give_what_a_separate_simulator_gives(client, name):
    line, known = network(name), NETWORKS[name]
    found = client.evaluate(line, parts=21_000, warmup=1_000, replications=16).throughput
    assert abs(found.mean - known["throughput"]) < found.half_width + known["half_width"]


@pytest.mark.parametrize("shares", [None, (0.3, 0.7)])
@pytest.mark.parametrize("slots", [(0, 0), (2, 1)])
def test_a_split_agrees_with_its_markov_chain(client, slots, shares):
    routes = [Route("A", share=shares and shares[0]), Route("B")]
    line = Line([at_rate("Feed", 1.5, next=routes), at_rate("A", 0.5, next="end"), at_rate("B", 1)])
    assert_exact(client, line, slots, network_chains.split(1.5, (0.5, 1), slots, shares))


@pytest.mark.parametrize("slots", [(0, 1), (2, 2)])
def test_a_loop_agrees_with_its_markov_chain(client, slots):
    test = at_rate("Test", 1.2, next=[Route("Make", share=0.4), Route("end")])
    exact = network_chains.loop(1, 1.2, 0.4, *slots)
    assert_exact(client, Line([at_rate("Make", 1), test]), slots, exact)


@pytest.mark.parametrize("slots", [(0, 0), (1, 2)])
def test_shared_operators_agree_with_their_markov_chain(client, slots):
    rates = (1, 0.8, 1.3)
    stations = [at_rate(f"M{n}", rate, operator="Cell") for n, rate in enumerate(rates)]
    line = Line(stations, crews=[Crew("Cell", 2)])
    assert_exact(client, line, slots, network_chains.shared_operator(rates, slots))


def test_ciw_agrees_on_splits_by_share_with_several_ends(client):
    rates, machines, slots = [1.2, 0.2, 0.9, 0.4], [1, 2, 1, 1], [1, 2, 0]
    queues = ciw.create_network(
        # Arrivals far faster than service, to a short queue that drops the rest: never starved.
        arrival_distributions=[ciw.dists.Deterministic(0.3), None, None, None],
        service_distributions=[ciw.dists.Exponential(rate) for rate in rates],
        number_of_servers=machines,
        queue_capacities=[6, *slots],
        routing=[[0.0, 0.25, 0.75, 0.0], [0.0] * 4, [0.0, 0.0, 0.0, 0.5], [0.0] * 4],
    )
    values = []
    for seed in range(8):
        ciw.seed(seed)
        simulation = ciw.Simulation(queues)
        simulation.simulate_until_max_time(4_200)
        records = simulation.get_all_records(only=["service"])
        values.append(sum(r.destination == -1 and r.exit_date > 200 for r in records) / 4_000)
    theirs = interval(values)
    nexts = [[Route("M1", share=0.25), Route("M2")], "end", [Route("M3", share=0.5), Route("end")]]
    stations = zip(rates, machines, [*nexts, None], strict=True)
    line = Line([at_rate(f"M{n}", r, machines=m, next=to) for n, (r, m, to) in enumerate(stations)])
    assert theirs.half_width < 0.025 * theirs.mean
    assert abs(client.evaluate(line, slots).throughput.mean - theirs.mean) < 1.5 * theirs.half_width


def test_flows_follow_the_shares_and_littles_law_holds(client):
    line = network("repair-loop")
    result = client.evaluate(line, details=True, parts=10_000, warmup=500, replications=4)
    details, made = result.details, result.throughput.mean
    again = 0.12 / 0.88
    expected = [1, 1 + again, again, 1, again, 1]
    assert LineFacts.of(line_message(line)).flows == pytest.approx(expected)
    assert [route.flow.mean / made for route in details.routes] == pytest.approx(expected, rel=0.04)
    assert [route.target for route in details.routes] == [1, 2, 3, 4, 1, None]
    assert details.wip.mean == pytest.approx(made / 3600 * details.lead_time.mean, rel=0.005)


def test_one_operator_is_the_bottleneck_of_two_machines(client):
    # Each machine runs for 2 by itself, and then waits 1 while the other is still being loaded.
    line = Line(
        [Station("Turn", 2, machines=2, manual_time=3, operator="Cell")], crews=[Crew("Cell", 1)]
    )
    assert LineFacts.of(line_message(line)).bottleneck == ("the crew Cell", pytest.approx(1 / 3))
    result = client.evaluate(line, [], details=True, **SHORT)
    assert result.throughput.mean == pytest.approx(1 / 3)
    assert [(crew.name, crew.load) for crew in result.details.crews] == [("Cell", pytest.approx(1))]
    assert result.details.stations[0].waiting_for_operator == pytest.approx(1 / 6)


def test_a_round_of_lots_takes_the_changeovers_of_its_pairs(client):
    matrix = {"White": {"Grey": 0}, "Black": {"White": 9}, "Grey": {"White": 100}}
    products = [Product("White", 3), Product("Grey", 2), Product("Black", 1)]
    line = Line([Station("Mix", 1, changeover=5, changeovers=matrix)], products=products)
    exact = 6 / (6 + 0 + 5 + 9)
    assert LineFacts.of(line_message(line)).upper_bound == pytest.approx(exact)
    assert client.evaluate(line, [], **SHORT).throughput.mean == pytest.approx(exact)


def test_unlike_machines_add_their_rates(client):
    machines = [Machine("New", mtbf=0), Machine("Old", 4, scrap=0.5)]
    line = Line([Station("Turn", Distribution(1, cv=0.3), mtbf=8, mttr=2, machines=machines)])
    exact = 1 + 0.8 * 0.5 / 4
    assert LineFacts.of(line_message(line)).upper_bound == pytest.approx(exact)
    result = client.evaluate(line, [], details=True, parts=20_000, replications=4)
    assert result.details.routes[0].flow.mean == pytest.approx(exact, rel=0.005)
    working = {each.name: each.working for each in result.details.stations[0].machines}
    assert working == pytest.approx({"New": 1, "Old": 0.8}, rel=0.01)
    [old] = result.details.stations[0].failures
    assert (old.name, old.down) == ("Old", pytest.approx(0.2 / 2, rel=0.05))


@pytest.mark.parametrize(("when_down", "parts_a_day"), [("frozen", 53), ("passes", 54)])
def test_a_frozen_machine_takes_no_part_in_its_break(client, when_down, parts_a_day):
    # Press starts again at 14:00, and finishes its 53rd part at 12:05, when Mark is closed. If Mark
    # takes that part, Press makes one more.
    stations = [Station("Press", 25), Station("Mark", 0.01, hours="14:00-12:00")]
    line = Line(stations, time_unit="minute", when_down=when_down)
    assert 24 * client.evaluate(line, [0], **SHORT).throughput.mean == pytest.approx(parts_a_day)


def test_a_lock_fails_an_evaluation_even_while_another_lane_runs_on(client):
    feed = Station("Feed", 0.1, next=[Route("Spare"), Route("Make")])
    line = replace(
        OVERLAPPING_LOOPS,
        stations=[feed, Station("Spare", 1, next="end"), *OVERLAPPING_LOOPS.stations],
    )
    for engine in ("auto", "simpy"):
        with pytest.raises(InvalidInput, match=r"deadlocked \(waiting for room: 'Make', 'Test'"):
            client.evaluate(line, [0, 0, 0, 0, 1, 1], engine=engine, **SHORT)
