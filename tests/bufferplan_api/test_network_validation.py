"""What a network may say, what it means by default, and how its faults are named."""

import math
from dataclasses import replace

import pytest

from bufferplan import Crew, Distribution, Line, Machine, Product, Route, Station
from bufferplan.rpc import decode
from bufferplan.rpc.encode import line_message
from bufferplan_api import limits
from bufferplan_api.machines import machines_of
from bufferplan_api.network import Network
from bufferplan_api.routes import buffers_of
from bufferplan_theory.admission import line_violations
from bufferplan_theory.facts import LineFacts
from bufferplan_theory.loops import loop_risks

MIX = [Product("X", 4), Product("Y", 2)]


def line(products=(), pallets=None, blocking="bas", **stations):
    """Each station is given by its settings, or by its `next` alone."""
    made = [
        Station(name, **{"cycle_time": 1} | (given if isinstance(given, dict) else {"next": given}))
        for name, given in stations.items()
    ]
    return Line(made, products=products, pallets=pallets, blocking=blocking)


def routes(**shares):
    return [Route(name, share=share) for name, share in shares.items()]


def fork(**branch):
    return line(A={"next": routes(B=None, C=None), "split": "all"}, B=branch, C=None)


def faults(given):
    return [str(violation) for violation in line_violations(line_message(given))]


LANES = routes(B=None, C=None)
ONLY_X = [Route("B", products=["X"])]


@pytest.mark.parametrize(
    ("given", "field", "cause"),
    [
        (line(A=routes(B=0.3, C=0.6), B="end", C=None), "[0].routes[1].share", "add up to 90%"),
        (line(A=routes(B=0.6, C=0.6, end=None), B=None, C=None), "[0].routes[1].share", "120%"),
        (
            line(A=routes(B=0.6, C=None, end=None), B=None, C=None),
            "[0].routes[1].share",
            "only one",
        ),
        (line(A=routes(B=math.nan, end=None), B=None), "[0].routes[0].share", "from 0 to 1"),
        (line(A=routes(Bee=None), B=None), "[0].routes[0].to", "'Bee' is not a station"),
        (line(A=[Route("B"), Route("B")], B=None), "[0].routes[1].to", "a second route to 'B'"),
        (line(A=[Route("B"), Route("end", buffer=2)], B=None), "[0].routes[1].buffer", "no buffer"),
        (line(A=ONLY_X, B=None), "[0].routes[0].products", "'X' is not a product"),
        (line(MIX, A=ONLY_X, B=None), "[0].next", "'Y' has no way to an end"),
        (line(A=routes(B=0, C=1), B=None, C=None), "[1].name", "no part can reach 'B'"),
        (line(A="end", B=None), "[1].name", "no part can reach 'B'"),
        (
            line(A=routes(B=0.5, end=None), B=None, C="B"),
            "[2].next",
            "'B', 'C' feed each other in a circle",
        ),
        (line(A=routes(C=0.1, B=None), B=None, C="A"), "[2].next", "no route leads to the end"),
        (
            line(MIX, A={"machines": [Machine("M", 9)], "cycle_times": {"X": 1, "Y": 2}}),
            "[0].machine_list[0].processing.mean",
            "never be used",
        ),
        (line(A=None, B=routes(A=1, end=0)), "[1].routes[0].to", "can never leave"),
        (line(A=None, B=routes(A=None, end=None)), "[1].routes[0].to", "Give this route a share"),
        (line(A=None, B=routes(A=0.999_999, end=None)), "[1].routes[0].to", "about 1e+06 times"),
        (
            line(A=None, B=[Route("A", share=0.1, buffer=0), Route("end")]),
            "[1].routes[0].buffer",
            "a return",
        ),
        (line(A={"join": "all"}, B=routes(A=0.1, end=None)), "[0].join", "could never start"),
        (line(A={"parts_out": 3}, B=routes(A=0.5, end=None)), "[1].routes[0].to", "would fill up"),
        (fork(scrap=0.001), "[2].join", "counts must drift apart"),
        (fork(parts_in=2), "[2].join", "counts must drift apart"),
        (fork(next=routes(C=0.9, end=None)), "[2].join", "counts must drift apart"),
        (line(A=routes(B=0.5, C=0.5), B=None, C={"join": "all"}), "[2].join", "must drift apart"),
        (line(A={"split": "all"}, B=None), "[0].split", "has one route"),
        (
            line(A={"next": routes(B=0.5, C=None), "split": "all"}, B=None, C=None),
            "[0].routes[0].share",
            "every route",
        ),
        (line(A=LANES, B={"quantity": 2}, C=None), "[1].quantity", "only an assembly"),
        (replace(fork(), pallets=3), "[0].split", "a pallet carries one part"),
        (line(pallets=3, A="C", B=None, C={"join": "any"}), "[2].join", "some without"),
        (line(A={"operator": "Cell"}), "[0].operator", "'Cell' is not a crew"),
        (line(A={"repair_crew": "Cell"}), "[0].repair_crew", "'Cell' is not a crew"),
        (line(A={"manual_time": -1}), "[0].manual_time", "above 0"),
        (line(A={"changeovers": {"X": {"Y": 5}}}), "[0].changeovers", "no products"),
        (line(MIX, A={"changeovers": {"X": {"Z": 5}}}), "[0].changeovers[0]", "'Z' is not"),
        (line(MIX, A={"changeovers": {"X": {"X": 5}}}), "[0].changeovers[0]", "product changes"),
        (
            line(A={"machines": [Machine("M", -1)]}),
            "[0].machine_list[0].processing.mean",
            "above 0",
        ),
        (line(A={"machines": [Machine("M", mtbf=9)]}), "[0].machine_list[0].repair", "missing"),
        (line(A={"machines": [Machine("M")] * 2}), "[0].machine_list[1].name", "a second machine"),
        (line(A={"machines": [Machine("M"), Machine("N")], "scrap": 2}), "[0].scrap", "a share"),
        (line(A={"machines": [Machine("M")], "mttr": 5}), "[0].uptime", "none of the machines"),
        (line(A={"machines": [Machine("M")] * 101}), "[0].machine_list", "the limit is 100"),
        (line(A=[Route("end")] * 33), "[0].routes", "the limit is 32"),
        (line(blocking="bbs-po", A=LANES, B=None, C=None), "[0].routes", "a split cannot"),
        (line(blocking="bbs-po", A={"manual_time": 1}), "[0].manual_time", "with bbs-po"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named_with_its_field(given, field, cause):
    fault = faults(given)[0]
    assert fault.startswith(f"line.stations{field}: "), fault
    assert cause in fault


def test_crews_have_names_sizes_and_a_limit():
    one = line(A=None)
    assert faults(replace(one, crews=[Crew("Cell", 0)]))[0].startswith("line.crews[0].size")
    assert faults(replace(one, crews=[Crew("Cell", 1)] * 2))[0].startswith("line.crews[1].name")
    assert "the limit is 100" in faults(replace(one, crews=[Crew("Cell", 1)] * 101))[0]


@pytest.mark.parametrize(
    "given",
    [
        fork(batch=2),
        fork(next=[Route("B", share=0.2), Route("C")]),
        line(A=LANES, B={"scrap": 0.1}, C={"join": "all"}),
        line(
            A={"scrap": 0.1, "next": LANES, "split": "all"},
            B={"parts_out": 2, "quantity": 2},
            C=None,
        ),
        line(MIX, A=[*ONLY_X, Route("C")], B={"quantity": 2}, C={"join": "all"}),
    ],
)
def test_counts_that_keep_in_step_may_be_assembled(given):
    assert faults(given) == []


@pytest.mark.parametrize(
    ("given", "merges"),
    [
        (line(A=LANES, B=None, C=None), True),
        (fork(), False),
        (line(A="C", B=None, C=None), False),
        (line(A="C", B=None, C=routes(C=0.1, end=None)), True),
    ],
)
def test_a_join_is_any_after_a_choice_or_with_a_return(given, merges):
    assert Network.of(line_message(given)).merges == [False, False, merges]


def test_only_a_route_that_closes_a_loop_is_a_return():
    given = line(A=None, B=routes(A=0.1, D=None), C="B", D=None)
    assert [each.is_return for each in buffers_of(line_message(given))] == [0, 1, 0, 0]


def test_a_station_may_be_called_end():
    given = line(A="end", end={"buffer": 3}, B=None).with_buffers([1, 2])
    assert [each.target for each in buffers_of(line_message(given))] == [1, 2]


def test_routes_take_what_they_leave_out_from_their_station():
    station = {
        "next": [Route("B", buffer=1), Route("end"), Route("C")],
        "buffer": 4,
        "slot_cost": 9,
    }
    given = line(A=station, B={"buffer": 2}, C=None)
    found = buffers_of(line_message(given))
    assert [(each.today, each.slot_cost) for each in found] == [(1, 9), (4, 9), (2, None)]
    assert (given.buffers, given.with_buffers([5, 6, 7]).buffers) == ((1, 4, 2), (5, 6, 7))
    assert decode.line(line_message(given)) == given


def test_a_machines_mean_keeps_the_shape_of_its_stations_time():
    shared = Distribution(10, "uniform", minimum=8, maximum=12)
    machines = [Machine("Slow", 20), Machine("Steady", Distribution(kind="deterministic"))]
    given = line(A={"cycle_time": shared, "machines": machines})
    slow, steady = (each.processing for each in machines_of(line_message(given).stations[0]))
    assert (slow.minimum, slow.maximum, steady.mean, steady.maximum) == (16, 24, 10, 0)
    assert decode.line(line_message(given)) == given


def test_the_bound_of_lanes_is_the_sum_of_their_slowest_stations():
    slower = {"cycle_time": 4, "next": "E"}
    given = line(
        A=routes(B=None, D=None), B={"cycle_time": 2}, C=slower, D={"cycle_time": 5}, E=None
    )
    facts = LineFacts.of(line_message(given))
    assert facts.bottleneck == ("C and D", pytest.approx(1 / 4 + 1 / 5))
    assert facts.flows[:2] == pytest.approx([5 / 9, 4 / 9], rel=1e-4)


BACK = routes(A=0.1, end=None)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (line(A=None, B=BACK), None),
        (line(A=LANES, B="D", C=None, D=BACK), None),
        (line(A={"batch": 4}, B=BACK), "A takes or gives several parts"),
        (line(A=None, B=[Route("A", share=0.1, transfer_time=1), Route("end")]), "a conveyor"),
        (line(A=None, B=routes(A=0.1, C=None), C=routes(B=0.1, end=None)), "overlaps"),
        (line(A=LANES, B="D", C=None, D=routes(B=0.1, end=None)), "also enter it at D"),
        (line(A=routes(B=0.5, C=0.5), B="D", C=None, D=BACK), "different ways from A"),
    ],
)
def test_a_loop_that_can_lock_is_named_with_the_cause(given, cause):
    risks = [risk for _, risk in loop_risks(LineFacts.of(line_message(given)))]
    assert [cause in risk for risk in risks] == ([True] if cause else [])


def test_the_longest_network_is_worked_out():
    count, stations = limits.MAX_STATIONS, []
    for n in range(count - 1):
        back = [Route(f"S{n - 1}", share=0.01)] if n % 2 else []
        stations.append(Station(f"S{n}", 1, next=[*back, Route(f"S{n + 1}")]))
    given = Line([*stations, Station(f"S{count - 1}", 1)])
    assert faults(given) == []
    assert LineFacts.of(line_message(given)).upper_bound == pytest.approx(0.99)
